"""`tune` and `explore` of a program, with no PX4."""

import sys

import pytest
import yaml

import esc_harness as esc
from esc_harness.exploration.draws import Lengths, drawn, listed
from esc_harness.exploration.subject import Subject
from short_flights import PASSES

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="programs fly only on Linux")

# It flies north at the speed that it is given.
CRUISER = """\
import sys
from pymavlink import mavutil

link = mavutil.mavlink_connection(f"udpin:127.0.0.1:{sys.argv[1]}")
for message in (31, 33, 105, 331, 30):
    link.recv_match(type="HEARTBEAT", blocking=message == 31)
    link.mav.command_long_send(1, 1, 511, 0, message, -1, *[0] * 5)
while True:
    link.recv_match(type="LOCAL_POSITION_NED", blocking=True)
    north = float(sys.argv[2]) * (link.flightmode == "OFFBOARD")
    link.mav.set_position_target_local_ned_send(0, 1, 1, 1, 0xDC7, 0, 0, 0, north, 0, 0, *[0] * 5)
"""


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "cruiser.py").write_text(CRUISER)
    controller = {
        "command": [sys.executable, "cruiser.py", "{port}", "{speed}"],
        "options": {"speed": 1},
        **{"clock": "autopilot", "seek_delay_s": 4},
    }
    keys = {"controller": controller, "launch": "pilot", "duration_s": 13}
    (tmp_path / "a.yaml").write_text(yaml.safe_dump(yaml.safe_load(PASSES) | keys))
    return tmp_path / "a.yaml"


def test_tune_writes_the_option_with_which_the_program_flies_furthest(scenario):
    out, vary = scenario.with_name("tuned.yaml"), {"controller.options.speed": "1,4"}
    esc.tune(scenario, out, vary=vary, candidates=2, seeds=2, check_seeds=2, jobs=1)
    assert esc.load(out)[0].scenario.controller.options == {"speed": 4}


@pytest.mark.parametrize(
    ("vary", "advice"),
    [
        (None, "your own program, so say what to search, like --vary controller.options.speed="),
        ({"controller.speed.gain": "0.1:1"}, "never reaches a program"),
    ],
)
def test_tune_searches_only_what_reaches_the_program(scenario, vary, advice):
    with pytest.raises(esc.InputError, match=advice):
        esc.tune(scenario, scenario.with_name("tuned.yaml"), vary=vary)


def test_explore_finds_that_it_flies_out_of_the_fence(scenario, monkeypatch):
    monkeypatch.setattr("esc_harness.exploration.hunt._LEAST_RECOVERY_S", 1.0)  # short flights
    monkeypatch.setattr("esc_harness.exploration.hunt._PLAIN_SEEDS", 1)
    overrides = {"controller.options.speed": 4, "safety.geofence_radius_m": 20}
    found = esc.explore(
        scenario,
        overrides=overrides,
        flights=0,
        limits=False,
        most_defects=1,
        jobs=1,
        vary={"wind.mean_mps": "0:1"},
        out=scenario.parent / "out",
    )
    assert found.exit_code == 1
    assert "geofence_radius_m" in "".join(found.explanation())


def test_explore_leaves_a_programs_own_start_alone(scenario):
    subject, lengths = Subject.of(esc.load(scenario, {"launch": "onboard"})[0]), Lengths(20, 40)
    conditions = [*listed(subject, lengths), *(drawn(subject, lengths, n) for n in range(200))]
    keys = {key for each in conditions for key in each}
    assert {"events", "wind.mean_mps"} < keys
    assert not {"launch", "ground_wait_s", "hold_s", "start.speed_mps", "start.sideslip_deg"} & keys
