"""Programs in flight. Each test holds on the embedded autopilot and on real PX4."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

import esc_harness as esc
from short_flights import PASSES

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="programs fly only on Linux")

EXAMPLE = Path(__file__).parents[2] / "examples/mavsdk_seeker.yaml"
MISSION = [sys.executable, str(Path(__file__).with_name("mission_program.py")), "{port}"]


@pytest.fixture(params=["embedded", pytest.param("px4", marks=pytest.mark.px4)])
def fly(request, tmp_path):
    def fly(scenario, **overrides):
        out = tmp_path / "out"
        (run,) = esc.run(scenario, backend=request.param, overrides=overrides, jobs=1, out=out)
        if "cannot keep real time" in (run.error or ""):
            pytest.skip(run.error)
        assert run.backend == request.param
        assert ("px4" in run.versions) == (request.param == "px4")
        return run

    return fly


def test_a_program_that_exits_fails_with_the_end_of_its_output(fly):
    command = [sys.executable, "-c", "import not_installed", "{port}"]
    run = fly(yaml.safe_load(PASSES) | {"controller": {"command": command}})
    assert (run.verdict, run.outcome) == ("fail", "controller_fault")
    assert "No module named 'not_installed'" in run.diagnosis[-1]


def test_a_program_that_announces_its_phases_flies_in_lockstep(fly, tmp_path):
    mission = {k: v for k, v in yaml.safe_load(PASSES).items() if k != "expect"} | {"hold_s": 1}
    (tmp_path / "settings.json").write_text(json.dumps(mission))
    command = [sys.executable, "-m", "esc_onboard", "fly", "--settings", "settings.json"]
    command += ["--link", "udpin:127.0.0.1:{port}", "--takeoff"]
    controller = {"command": command, "clock": "autopilot", "folder": tmp_path}
    run = fly(mission | {"controller": controller, "expect": {"final_mode": "land"}})
    assert run.verdict == "pass", run
    assert run.trace.during(esc.Phase.HOLD_DITHER).duration_s == pytest.approx(1, abs=0.15)
    assert set(run.unmeasured) == {name for name, value in run.metrics.items() if value is None}
    assert {"cost_error_pct", "speed_bias_pct"} < set(run.unmeasured)


def test_the_mavsdk_example_is_launched_flown_and_landed(fly, monkeypatch):
    pytest.importorskip("mavsdk")
    # The example runs `python`, and Gazebo's environment brings one that has no MAVSDK.
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    brief = {"duration_s": 5, "expect.convergence_time_s": None, "expect.final_mode": "land"}
    run = fly(EXAMPLE, **brief, **{"expect.final_cost_excess_pct": None})
    assert run.verdict == "pass", run
    seek = run.trace.during(esc.Phase.SEEK)
    assert (seek.duration_s, seek["speed_mps"].mean()) == pytest.approx((5, 6), abs=0.6)
    assert run.trace["height_m"][-1] < 0.1


# Climbs for five seconds, and then does as it is told.
RECKLESS = """\
import sys
from pymavlink import mavutil

link, deed = mavutil.mavlink_connection(f"udpin:127.0.0.1:{sys.argv[1]}"), sys.argv[2]
link.wait_heartbeat()
command = lambda number, *p: link.mav.command_long_send(1, 1, number, 0, *p, *[0] * (7 - len(p)))
began_s = asked_s = 0
while True:
    now_s = link.recv_match(type="LOCAL_POSITION_NED", blocking=True).time_boot_ms / 1000
    if not began_s and link.motors_armed() and link.flightmode == "OFFBOARD":
        began_s = now_s
    if not began_s and now_s - asked_s > 1:
        asked_s = now_s
        command(176, 1, 6)
        command(400, 1)
    flown_s = now_s - began_s if began_s else 0
    velocity = (0, 0, -1.5) if flown_s < 5 else (8 * (deed == "leave"), 0, 0)
    link.mav.set_position_target_local_ned_send(0, 1, 1, 1, 0xDC7, 0, 0, 0, *velocity, *[0] * 5)
    if deed != "leave" and began_s:
        phase = 3 if flown_s < 8 else 6 if deed == "kill" else 8  # seek, stop, done
        link.mav.named_value_int_send(0, b"ESC_PHASE", phase)
    if deed == "kill" and flown_s > 9:
        command(400, 0, 21196)
"""


@pytest.mark.parametrize(
    ("deed", "outcome", "failure"),
    [
        ("kill", "crashed", "the mission ended as 'crashed'"),
        ("leave", "completed", "safety.geofence_radius_m is 10 m, and the vehicle reached"),
        ("linger", "completed", "m up and in offboard mode"),
    ],
)
def test_a_reckless_program_fails_with_nothing_expected_but_its_outcome(
    deed, outcome, failure, fly, tmp_path
):
    (tmp_path / "reckless.py").write_text(RECKLESS)
    command = [sys.executable, "reckless.py", "{port}", deed]
    controller = {"command": command, "clock": "autopilot", "folder": tmp_path, "seek_delay_s": 3}
    keys = {"controller": controller, "duration_s": 8, "safety": {"geofence_radius_m": 10}}
    run = fly(yaml.safe_load(PASSES) | keys | {"expect": {"outcome": "completed"}})
    assert (run.verdict, run.outcome) == ("fail", outcome)
    assert any(failure in text for text in run.failures), run.failures


# It asks once for all that it needs, as soon as it has sent some setpoints, or with none.
HASTY = """\
import sys
from pymavlink import mavutil

port, deed = sys.argv[1:]
link = mavutil.mavlink_connection(f"{'udpout' if deed == 'call' else 'udpin'}:127.0.0.1:{port}")
command = lambda number, *p: link.mav.command_long_send(1, 1, number, 0, *p, *[0] * (7 - len(p)))
for count in range(10**6):
    link.recv_match(type="LOCAL_POSITION_NED", blocking=True)
    if deed == "fly":
        climb = 0, 0, -1.5 * (count < 200)
        link.mav.set_position_target_local_ned_send(0, 1, 1, 1, 0xDC7, 0, 0, 0, *climb, *[0] * 5)
    if count == 15:
        command(176, 1, 6)
    if count == 30:
        command(400, 1)
"""


def hasty(folder, deed):
    (folder / "hasty.py").write_text(HASTY)
    controller = {
        "command": [sys.executable, "hasty.py", "{port}", "{deed}"],
        "options": {"deed": deed},
        **{"clock": "autopilot", "folder": folder, "seek_delay_s": 6, "start_timeout_s": 3},
    }
    return yaml.safe_load(PASSES) | {"controller": controller}


def test_a_program_is_started_when_the_vehicle_can_arm_so_once_is_enough(fly, tmp_path):
    run = fly(hasty(tmp_path, "fly"))
    assert (run.verdict, run.caveats) == ("pass", []), run


@pytest.mark.parametrize(
    ("deed", "words"),
    [
        ("rush", "refused to arm (temporarily rejected; Offboard needs setpoints to be flowing"),
        ("call", "the program must listen there"),
    ],
)
def test_a_program_that_never_flies_is_told_why(deed, words, fly, tmp_path):
    run = fly(hasty(tmp_path, deed))
    assert (run.verdict, run.outcome) == ("fail", "controller_fault")
    assert any(words in sentence for sentence in run.diagnosis), run.diagnosis


def test_a_mission_is_scored_on_px4_and_is_no_verdict_on_embedded(fly):
    path = {"type": "route", "points_m": [[0, 0, 8], [40, 0, 8], [40, 30, 8]]}
    keys = {"path": path, "controller": {"command": MISSION, "clock": "autopilot"}}
    keys |= {"objective": "range", "start": {"speed_mps": 5, "sideslip_deg": 0}}
    run = fly(keys | {"expect": {"max_path_error_m": {"max": 5}}})
    if run.backend == "embedded":
        assert run.verdict == "error"
        assert "upload of a mission" in run.error
        assert "use `--backend px4`" in run.error
    else:
        assert (run.verdict, run.outcome) == ("pass", "completed"), run
        # 70 m at PX4's 5 m/s, and some seconds to speed up and slow down.
        assert 14 < run.metrics["route_time_s"] < 22


# Publishes the autopilot's time once a second, and gives up after five.
PUBLISHER = """\
import sys
from pymavlink import mavutil

link, second = mavutil.mavlink_connection(f"udpin:127.0.0.1:{sys.argv[1]}"), 0
for _ in range(5):
    while (now := link.recv_match(type="ATTITUDE", blocking=True).time_boot_ms // 1000) == second:
        pass
    link.mav.named_value_float_send(0, b"Whole.s", second := now)
    link.mav.named_value_float_send(0, b"2nd", 0)
"""


def test_a_named_float_of_a_program_is_a_column_that_holds_each_value(fly):
    controller = {"command": [sys.executable, "-c", PUBLISHER, "{port}"], "clock": "autopilot"}
    run = fly(yaml.safe_load(PASSES) | {"controller": controller})
    published = run.trace["signal_whole_s"]
    rows = np.flatnonzero(np.diff(published) > 0) + 1
    assert np.isnan(published[0])
    assert len(rows) >= 3
    assert published[rows] == pytest.approx(run.trace["time_s"][rows], abs=0.1)
    assert len([caveat for caveat in run.caveats if "'2nd' is not recorded" in caveat]) == 1
