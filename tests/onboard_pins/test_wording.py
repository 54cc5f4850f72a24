"""The words that the manual quotes, and those that tell a pilot what is wrong and what to do."""

import logging
import math
import re

import pytest

from esc_onboard import SettingError
from esc_onboard.safety import Outcome
from esc_onboard.telemetry import Mode
from onboard import test_cli
from onboard.test_readiness import GPS, OLD_PX4, at, judge
from onboard.test_settings_file import read
from onboard.test_steady_frame import DOWN, EAST, V_NORTH, YAW, Flight
from onboard_bench import Bench, make_bundle

run = test_cli.run

# By words of a line of `check`, as "level subject: text": the vehicle that gets it.
FINDINGS = {
    "FAIL link: PX4 systems 1, 2 share it": {"rivals": [1, 2]},
    "but the bundle passed on 1.16.2 (0123456789); flash that": {"version": ("1.16.1", "0")},
    "FAIL parameters: COM_DISARM_LAND is 3, tested with 2": {"COM_DISARM_LAND": 3},
    "do not override Offboard; COM_RC_OVERRIDE is 1, set it to 3": {"COM_RC_OVERRIDE": 1},
    "do not override Hold or Land": {"COM_RC_OVERRIDE": 2},
    "the vehicle goes to Position mode": {"COM_OBL_RC_ACT": 0},
    "the vehicle drifts in Altitude mode": {"COM_OBL_RC_ACT": 1},
    "the vehicle takes the throttle stick as it stands": {"COM_OBL_RC_ACT": 2},
    "the vehicle returns home": {"COM_OBL_RC_ACT": 3},
    "the vehicle lands; set COM_OBL_RC_ACT to 5 (Hold)": {"COM_OBL_RC_ACT": 4},
    "the vehicle terminates the flight": {"COM_OBL_RC_ACT": 6},
    "the vehicle disarms in the air": {"COM_OBL_RC_ACT": 7},
    "set it to 17, or set controller.max_speed_mps to 10": {"MPC_XY_VEL_MAX": 12},
    "set it to 53, with FD_FAIL_P and FD_FAIL_R at 63 or more": {"tilt_deg": 52.5},
    "past 45° (FD_FAIL_P) PX4 stops the motors": {"CBRK_FLIGHTTERM": 0, "FD_FAIL_P": 45},
    "raise FD_FAIL_P and FD_FAIL_R to 55, or lower MPC_TILTMAX_AIR to 35": {"FD_FAIL_P": 45},
    "hovers until it is empty; set COM_LOW_BAT_ACT to 2 (Land)": {"COM_LOW_BAT_ACT": 0},
    "would end the flight; set it to 33 or more": {"GF_MAX_HOR_DIST": 32},
    "would stop the motors before the mission's own limit": {"GF_MAX_HOR_DIST": 90, "GF_ACTION": 4},
    "the mission takes about 590 s": {"COM_FLT_TIME_MAX": 589},
    "without it the vehicle climbs to 10 m. It cannot be proved on the ground": GPS | at(2.5),
    "without it the vehicle lands": GPS | {"settings": {"safety": {"max_height_m": 11}}},
    "from 5 to 10, or fit a range finder that reaches 7.1 m, not 7 m": GPS | {"reach_m": 7},
    "not measured; check the power module and BAT1_SOURCE": {"power_w": math.nan},
    "check the sensor's direction and calibration": {"power_w": -7},
    "controller.power_filter_s of 0.3 comes nearest": OLD_PX4 | {"gate_lag_s": 0.39},
}
# By words of the output in flight: the change in telemetry that brings them, once.
NEWS = {
    "power reading missing": {"power_w": math.nan},
    "power reading stale": {"power_time_s": -1.0},
    "done (height_limit on the ground)": {"landed": True},
    "done (left_offboard disarmed)": {"armed": False},
    "done (left_offboard mode land)": {"mode": Mode.LAND},
    "done (position_lost mode descend)": {"mode": Mode.DESCEND},
}
# By words of the output: the axis and the size of a reset of the estimate.
RESETS = {
    "the height estimate jumped by +3.0 m": (DOWN, -3.0),
    "the position estimate jumped by 3.0 m": (EAST, -3.0),
    "the velocity estimate jumped by 1.0 m/s": (V_NORTH, 1.0),
    "the heading jumped by -29°": (YAW, -0.5),
}
# By words of a refusal: the settings file that gets it.
MISTAKES = {
    "objective: is missing; add it": "{}",
    "hold_s: is given twice": '{"hold_s": 1, "hold_s": 2}',
    "hold_s: must be at least 0": '{"hold_s": -1}',
    "unknown key; did you mean 'hold_s'?": '{"hold": 1}',
    "'speed' is not a choice; use one of: range, endurance": '{"objective": "speed"}',
    "with a point": '{"hold_s": "6,5"}',
    "no comma before a closing bracket": '{"hold_s": 1,}',
    "save it as UTF-8": b"\xb0",
    "outside the geofence of 100 m; shrink it": '{"path": {"radius_m": 150}}',
}
# By words of a refusal on the ground: the facts of the bundle that gets it.
REFUSALS = {
    "the installed code is not the code that passed": {"onboard_digest": "0"},
    "not the settings that passed; copy the bundle again": {"settings_digest": "0"},
    "has format 2; install the bundle's own wheel": {"format": 2},
    "no heartbeat from PX4 in 30 s; check the cable": {},
}


@pytest.mark.parametrize("words", FINDINGS)
def test_check_says_what_px4_would_do_and_what_to_set(words):
    assert words in "\n".join(f"{f.level} {f.subject}: {f.text}" for f in judge(**FINDINGS[words]))


@pytest.mark.parametrize("words", REFUSALS)
def test_check_says_why_it_cannot_begin(words, run, tmp_path, capsys):
    make_bundle(tmp_path / "other", **REFUSALS[words])
    run("check --bundle other", **test_cli.SILENT)
    assert words in capsys.readouterr().err


@pytest.mark.parametrize("words", MISTAKES)
def test_a_mistake_in_a_settings_file_is_told_with_its_remedy(words, tmp_path):
    with pytest.raises(SettingError, match=re.escape(words)):
        read(tmp_path, MISTAKES[words])


@pytest.mark.parametrize("words", RESETS)
def test_the_output_names_the_estimate_that_jumped(words, caplog):
    caplog.set_level(logging.INFO)
    Flight().jump(*RESETS[words]).fly(0.2)
    assert words in caplog.text


@pytest.mark.parametrize("words", NEWS)
def test_the_output_names_each_event_in_flight_once(words, caplog):
    bench = Bench()
    bench.run(0.1)
    bench.run(1.0, mode=Mode.OFFBOARD)
    caplog.set_level(logging.INFO)
    bench.run(0.1, **NEWS[words])
    assert caplog.text.count(words) == 1


def test_the_output_leads_the_pilot_through_the_handover(caplog):
    caplog.set_level(logging.INFO, "esc_onboard.mission")
    bench = Bench()
    bench.run(0.1, mode=Mode.OFFBOARD)
    bench.run(0.1, battery_pct=9)
    bench.run(0.1, battery_pct=90, mode=Mode.HOLD)
    bench.run(0.1, mode=Mode.OFFBOARD)
    assert [line.partition(" s: ")[2] for line in caplog.messages] == [
        "not ready: select Position or Hold first, and then Offboard",
        "not ready: battery at 9 %",
        "ready",
        "join",
    ]


def test_the_outcomes_have_the_names_in_the_manuals_table_of_safe_states():
    assert {outcome.value for outcome in Outcome} == {
        *("completed", "left_offboard", "low_battery", "position_lost", "geofence", "height_limit"),
        *("height_source_lost", "speed_limit", "terminated", "controller_fault", "link_lost"),
    }
