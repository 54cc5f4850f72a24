from pathlib import Path

import numpy as np
import pytest

from esc_harness.errors import InputError
from esc_harness.logs.analysis import analyze_flight
from esc_harness.logs.calibration.conditions import logged_layouts
from esc_harness.logs.reading import read_log
from ideal_flight import usual_flight
from ulog_writer import message, write_ulog

PUBLIC = Path(__file__).absolute().parents[3] / "shared" / "logs"
TIME_S = np.linspace(10.0, 46.0, 361)
ONES = np.ones_like(TIME_S)


def analyzed(path, battery=None):
    return analyze_flight(read_log(path, battery=battery))[0]


def public_file(name):
    if not (PUBLIC / name).exists():
        pytest.skip(f"the public PX4 log {name} is not in ../shared/logs")
    return PUBLIC / name


def public(name):
    return analyzed(public_file(name))


def battery(current_a, time_s=TIME_S):
    return {"time_s": time_s, "voltage_v": 10.0 + 0 * time_s, "current_a": current_a + 0 * time_s}


def cruise(heading_field="heading"):
    """Due east at 5 m/s, the nose 30° left of the track."""
    fields = {"time_s": TIME_S, "vx": 0 * ONES, "vy": 5 * ONES}
    return {"vehicle_local_position": fields | {heading_field: np.radians(60.0) * ONES}}


@pytest.mark.parametrize(
    ("name", "energy_wh", "duration_s", "speed_mps"),
    [("octocopter_v1.14.ulg", 13.14, 55.4, 6.0), ("hexacopter_v1.9.ulg", 13.39, 39.4, 5.9)],
)
def test_public_flights_give_their_known_totals(name, energy_wh, duration_s, speed_mps):
    result = public(name)
    assert result.flew
    assert result.energy_wh == pytest.approx(energy_wh, abs=0.005)
    assert result.duration_s == pytest.approx(duration_s, abs=0.05)
    assert result.max_speed_mps == pytest.approx(speed_mps, abs=0.05)
    assert result.phase_source is None


@pytest.mark.parametrize(
    ("name", "layout", "pressure_pa"),
    # Despite its name, the first has four ESCs and MAV_TYPE 2.
    [("hexacopter_v1.9.ulg", "quad_x", 98_015), ("octocopter_v1.14.ulg", "octo_coax", 101_933)],
)
def test_public_flights_tell_their_layout_and_their_air(name, layout, pressure_pa):
    recording = read_log(public_file(name))
    assert logged_layouts([recording])[0] == layout
    assert recording.air_pressure_pa == pytest.approx(pressure_pa, abs=2)


def test_public_log_on_the_ground_never_flew():
    result = public("on_ground_two_batteries.ulg")
    assert "never flew" in result.notes
    assert result.energy_wh == pytest.approx(0.011, abs=0.0005)
    assert list(result.battery_energy_wh) == [0, 1]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("sitl_no_current.ulg", "no current measurement"),
        ("no_battery_topic.ulg", "no battery data"),
    ],
)
def test_public_logs_without_power_say_so(name, words):
    result = public(name)
    assert result.energy_wh is None
    assert words in " ".join(result.notes)


@pytest.mark.parametrize("field", ["heading", "yaw"])
def test_new_and_old_field_names_give_the_same_power_map(tmp_path, field):
    path = write_ulog(tmp_path / "a", cruise(field) | {"battery_status": battery(10.0)})
    (cell,) = analyzed(path).power_map
    assert (cell.speed_mps, cell.sideslip_deg, cell.power_w, cell.time_s) == (5, 30, 100, 36)


@pytest.mark.parametrize(("choice", "energy_wh"), [(None, 1.0), ("1", 3.0), ("all", 4.0)])
def test_the_chosen_batteries_are_metered(tmp_path, choice, energy_wh):
    packs = {("battery_status", 0): battery(10.0), ("battery_status", 1): battery(30.0)}
    result = analyzed(write_ulog(tmp_path / "a", cruise() | packs), choice)
    assert result.energy_wh == pytest.approx(energy_wh)
    assert result.battery_energy_wh == {0: 1.0, 1: 3.0}


def test_a_battery_that_is_not_there_is_refused(tmp_path):
    with pytest.raises(InputError, match="no battery 2; give --battery 0 or all"):
        analyzed(write_ulog(tmp_path / "a", cruise() | {"battery_status": battery(1.0)}), "2")


@pytest.mark.parametrize("current_a", [-1.0, 0.0])
def test_an_absent_current_sensor_is_no_energy(tmp_path, current_a):
    result = analyzed(write_ulog(tmp_path / "a", cruise() | {"battery_status": battery(current_a)}))
    assert result.energy_wh is None
    assert "no current measurement" in result.notes[0]


def test_energy_is_not_invented_across_a_long_dropout(tmp_path):
    with_gap = battery(10.0, TIME_S[(TIME_S < 20.05) | (TIME_S > 37.95)])
    path = write_ulog(tmp_path / "a", cruise() | {"battery_status": with_gap})
    path.write_bytes(path.read_bytes() + message("O", (18_000).to_bytes(2, "little")))
    result = analyzed(path)
    assert result.energy_wh == pytest.approx(0.5)
    assert result.metrics["energy_wh"] is None
    assert "logger dropouts: 1, 18.00 s in all" in result.notes
    assert "power is missing for 18 s, which the energy leaves out" in result.notes


@pytest.mark.parametrize("row", [0, 100, -1])
def test_a_damaged_timestamp_costs_only_its_row(tmp_path, row):
    time_s = TIME_S.copy()
    time_s[row] = 9e9
    result = analyzed(write_ulog(tmp_path / "a", {"battery_status": battery(10.0, time_s)}))
    assert result.energy_wh == pytest.approx(1.0, abs=0.003)


def test_a_file_cut_off_anywhere_is_read_or_refused(tmp_path):
    whole = write_ulog(tmp_path / "a", usual_flight().topics()).read_bytes()
    durations_s = []
    for size in (7, 15, 16, 40, 300, 600, 2000, 5000, len(whole) // 2, len(whole) - 3):
        (tmp_path / "cut").write_bytes(whole[:size])
        try:
            durations_s.append(analyzed(tmp_path / "cut").duration_s)
        except InputError as error:
            durations_s.append(0.0 if "cut" in str(error) else None)
    assert durations_s == sorted(durations_s)
    assert durations_s[-2] == pytest.approx(0.5 * durations_s[-1], abs=6.0)


def test_a_state_logged_only_when_it_changes_is_kept(tmp_path):
    time_s = np.arange(0.0, 400.0)
    landed = {"time_s": np.array([0.0, 10.0, 310.0]), "landed": np.array([True, False, True])}
    topics = {"battery_status": battery(10.0, time_s), "vehicle_land_detected": landed}
    assert analyzed(write_ulog(tmp_path / "a", topics)).airborne_s == 300.0
