"""What fails a flight whatever it expects, on traces made by hand."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from esc_harness.scoring.rules import broken_rules
from esc_harness.scoring.target import Target
from esc_harness.trace import Trace
from esc_onboard import Settings
from esc_onboard.mission import Phase
from esc_onboard.telemetry import Mode

TIME_S = np.arange(0.0, 40.0, 0.02)
CRUISE = {
    **{"phase": Phase.SEEK, "mode": Mode.OFFBOARD, "armed": 1, "measured_battery_pct": 80},
    **{"north_m": 30, "east_m": 0, "height_m": 5, "v_north_mps": 0, "v_east_mps": 9},
    **{"speed_mps": 9, "tilt_deg": 20, "lean_deg": 0, "yaw_deg": 0, "setpoint_age_s": 0},
}
HOLDS = {"mode": Mode.HOLD, "phase": Phase.DONE}
BEYOND = {
    "geofence_radius_m": {"north_m": 101},
    "max_height_m": {"height_m": 31},
    "min_height_m": {"height_m": 0.7},
    "max_speed_mps": {"v_east_mps": 18.5},
    "min_battery_pct": {"measured_battery_pct": 19},
}


def broken(changes, outcome="completed", parameters=(), detected=()):
    """`changes` holds values by the time from which they stand. The flight holds from 30 s on."""
    columns = {name: np.full(len(TIME_S), float(value)) for name, value in CRUISE.items()}
    for name in ("north_m", "east_m", "height_m", "v_north_mps", "v_east_mps"):
        columns[f"estimated_{name}"] = np.full(len(TIME_S), np.nan)
    for from_s, values in sorted(({30: HOLDS} | changes).items()):
        for name, value in values.items():
            columns[name][from_s <= TIME_S] = value
    target = Target(Settings(), px4_parameters=dict(parameters))
    checks = broken_rules(Trace({"time_s": TIME_S, **columns}), target, outcome, detected)
    assert all(check.safety and not check.passed for check in checks)
    return [check.message for check in checks]


@pytest.mark.parametrize("key", BEYOND)
def test_a_breach_that_is_flown_through_fails_and_names_the_limit(key):
    (message,) = broken({10: BEYOND[key]}, "left_offboard")
    assert message.startswith(f"safety.{key} is")
    assert "for 20.0 s after crossing that limit at 10 s of seeking" in message


@pytest.mark.parametrize("key", BEYOND)
def test_a_breach_is_answered_by_ending_the_mission_and_not_by_its_running_out(key):
    assert broken({28: BEYOND[key]}, "left_offboard") == []
    assert len(broken({28: BEYOND[key]}, "completed")) == 1


@pytest.mark.parametrize(("length_s", "count"), [(0.4, 0), (0.6, 1)])
def test_coming_back_inside_is_no_answer_but_a_moment_outside_is_no_breach(length_s, count):
    assert len(broken({10: {"north_m": 101}, 10 + length_s: {"north_m": 99}})) == count


def test_a_low_battery_leaves_time_to_stop_before_landing():
    assert broken({19.5: BEYOND["min_battery_pct"]}, "low_battery") == []
    assert len(broken({18.5: BEYOND["min_battery_pct"]}, "low_battery")) == 1


def test_announcing_a_stop_is_no_licence_to_fly_on():
    assert len(broken({5: {"phase": Phase.STOP}, 10: {"north_m": 101}})) == 1


def test_only_the_floor_counts_where_the_estimate_did_not_show_the_breach():
    assert broken({10: {"north_m": 103, "estimated_north_m": 99, "estimated_east_m": 0}}) == []
    assert broken({10: {"height_m": 33, "estimated_height_m": 29}}) == []
    assert len(broken({10: {"height_m": 0.7, "estimated_height_m": 2.5}})) == 1


def test_a_mission_that_never_leaves_the_ground_is_under_the_floor():
    (message,) = broken({0: {"height_m": 0}})
    assert message.startswith("safety.min_height_m is 1 m, and the vehicle reached 0.0 m")


def test_taking_off_and_landing_in_offboard_pass_under_the_floor():
    ends = {0: {"height_m": 0}, 5: {"height_m": 5}, 20: {"phase": Phase.LAND, "height_m": 0.2}}
    assert broken(ends) == []


@pytest.mark.parametrize(
    ("ending", "words"),
    [
        ({"mode": Mode.OFFBOARD}, "5.0 m up and in offboard mode"),
        ({"mode": Mode.OTHER}, "in other mode"),
        ({"armed": 0}, "and disarmed"),
        ({"mode": Mode.RETURN}, None),
        ({"mode": Mode.OTHER, "height_m": 0}, None),
    ],
)
def test_a_flight_ends_on_the_ground_or_in_a_steady_mode(ending, words):
    assert [words in message for message in broken({35: ending})] == [True] * bool(words)


def attitude(roll_deg, pitch_deg, yaw_deg=130.0):
    turn = Rotation.from_euler("ZYX", [yaw_deg, pitch_deg, roll_deg], degrees=True)
    north, east, down = turn.apply([0.0, 0.0, -1.0])
    lean_deg, tilt_deg = np.degrees([np.arctan2(east, north), np.arccos(-down)])
    return {"yaw_deg": yaw_deg, "lean_deg": lean_deg, "tilt_deg": tilt_deg}


@pytest.mark.parametrize(
    ("roll_deg", "pitch_deg", "length_s", "parameters", "words"),
    [
        (-61, 30, 0.4, {}, "the roll was over FD_FAIL_R, 60°"),
        (30, -61, 0.4, {}, "the pitch was over FD_FAIL_P, 60°"),
        (59, 59, 9.0, {}, None),  # a tilt of 75°
        (61, 0, 0.2, {}, None),
        (61, 0, 0.2, {"FD_FAIL_R_TTRI": 0.1}, "with flight termination on would stop"),
        (61, 0, 9.0, {"FD_FAIL_R": 0}, None),
        (0, 46, 0.4, {"FD_FAIL_P": 45, "CBRK_FLIGHTTERM": 0}, "PX4 stops the motors"),
    ],
)
def test_px4s_attitude_failure_is_judged_axis_by_axis(
    roll_deg, pitch_deg, length_s, parameters, words
):
    changes = {10: attitude(roll_deg, pitch_deg), 10 + length_s: attitude(0, 0)}
    messages = broken(changes, parameters=parameters)
    assert [words in message for message in messages] == [True] * bool(words)


def test_a_failure_that_only_the_autopilot_saw_counts_too():
    (message,) = broken({}, detected=["PX4's failure to hold its height"])
    assert message.startswith("PX4's failure to hold its height")
