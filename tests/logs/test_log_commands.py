import json

import pytest
from typer.testing import CliRunner

from esc_harness.cli import app
from esc_harness.errors import InputError
from esc_harness.scenario.models import load_vehicle
from ideal_flight import usual_flight
from simulated_logs import logged_topics
from ulog_writer import write_ulog

SCENARIO = """
objective: endurance
start: {speed_mps: 4, sideslip_deg: 70}
duration_s: 80
hold_s: 32
expect: {max_speed_mps: {max: 12}}
"""


def command(*arguments):
    return CliRunner().invoke(app, [str(word) for word in arguments], catch_exceptions=False)


@pytest.fixture
def ulog(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_ulog(tmp_path / "flight.ulg", usual_flight().topics())


def test_analyze_keeps_earlier_results_and_the_readable_logs(ulog, tmp_path):
    assert command("analyze", ulog, "--out", "out").exit_code == 0
    with pytest.raises(InputError, match=r"absent\.ulg: No such file"):
        command("analyze", "absent.ulg", ulog, "--out", "out")
    for folder in (tmp_path / "out", tmp_path / "out/earlier/1"):
        results = json.loads((folder / "results.json").read_text())
        assert results["format"] == 1
        assert {"energy_wh", "duration_s", "max_speed_mps"} < set(results["flights"][0])
        assert "flight.ulg" in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("limit_mps", "code"), [(12, 0), (2, 1)])
def test_analyze_exits_by_the_scenarios_verdict(ulog, tmp_path, limit_mps, code):
    (tmp_path / "s.yaml").write_text(SCENARIO)
    limit = f"expect.max_speed_mps.max={limit_mps}"
    done = command("analyze", ulog, "--scenario", "s.yaml", "--set", limit, "--out", "out")
    assert done.exit_code == code
    assert "by the dither in the offboard setpoints" in done.output
    assert "(simulated: " in done.output


def test_calibrate_writes_a_vehicle_and_never_overwrites_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    parameters = {"BAT1_CAPACITY": 5200.0, "MPC_XY_P": 0.8, "CAL_ACC0_ID": 7}
    write_ulog(tmp_path / "flight.ulg", logged_topics(0), parameters)
    (tmp_path / "cut.ulg").touch()
    arguments = ("calibrate", tmp_path, "--mass-kg", "1.5", "--out", "mine.yaml")
    output = command(*arguments).output
    assert "Error on held-out parts of flights" in output
    assert "cut.ulg: the file is empty" in " ".join(output.split())
    vehicle = load_vehicle("mine.yaml")
    assert (vehicle.mass_kg, vehicle.battery.capacity_ah) == (1.5, 5.2)
    assert vehicle.px4_parameters == {"MPC_XY_P": 0.8}
    page = (tmp_path / "mine.calibration.html").read_text(encoding="utf-8")
    (drawn,) = json.loads(page.split('id="data">')[1].split("</script>")[0])["flights"]
    assert drawn["predicted_w"] == pytest.approx(drawn["measured_w"], rel=0.1)
    assert json.loads((tmp_path / "mine.calibration.json").read_text())["format"] == 1
    with pytest.raises(InputError, match="is not overwritten"):
        command(*arguments)


def test_calibrate_says_why_a_log_is_of_no_use(tmp_path):
    topics = usual_flight().topics()
    del topics["battery_status"]
    with pytest.raises(InputError, match="no battery data"):
        command("calibrate", write_ulog(tmp_path / "a", topics), "--mass-kg", "1")


@pytest.mark.parametrize(("mav_type", "words"), [(1, "fixed wing"), (10, "rover"), (20, "VTOL")])
def test_calibrate_refuses_another_kind_of_vehicle_by_its_name(tmp_path, mav_type, words):
    ulog = write_ulog(tmp_path / "a", usual_flight().topics(), {"MAV_TYPE": mav_type})
    with pytest.raises(InputError, match=f"{words}.*only a multicopter"):
        command("calibrate", ulog, "--mass-kg", "1")


def test_calibrate_refuses_a_dead_current_sensor(tmp_path):
    topics = usual_flight().topics()
    topics["battery_status"]["current_a"] *= 0.0004
    with pytest.raises(InputError, match="current sensor is dead"):
        command("calibrate", write_ulog(tmp_path / "a", topics), "--mass-kg", "1")
