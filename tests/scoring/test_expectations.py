"""Verdicts on metrics, and their wording."""

from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from esc_harness.physics.optimum import Optimum
from esc_harness.scenario.expect import METRIC_NAMES, Expect
from esc_harness.scoring.expectations import check_ending, check_limits
from esc_harness.scoring.target import Target
from esc_onboard.settings import Settings

MODEL = SimpleNamespace(optimum=lambda low_mps, high_mps: Optimum(10.0, 100.0, 12.8))
ENDED = {"final_speed_mps": 7.5, "final_sideslip_deg": 98.0}


def judged(name, limit, duration_s=400, **metrics):
    target = Target(Settings(duration_s=duration_s), MODEL)
    (check,) = check_limits(Expect(**{name: limit}), dict.fromkeys(METRIC_NAMES) | metrics, target)
    return check.passed, check.message


@pytest.mark.parametrize("name", METRIC_NAMES)
@pytest.mark.parametrize("limit", [{"max": 1e9}, {"min": -1e9}])
def test_a_metric_that_was_not_measured_fails_any_limit(name, limit):
    assert judged(name, limit)[0] is False


@pytest.mark.parametrize(
    ("value", "passed"), [(0.999, False), (1, True), (2, True), (2.001, False)]
)
def test_limits_are_inclusive(value, passed):
    assert judged("energy_wh", {"min": 1, "max": 2}, energy_wh=value)[0] is passed


@given(st.integers(1, 500_000), st.integers(-20, 20))
def test_the_figure_shown_is_on_the_same_side_of_the_limit_as_the_verdict(thousandths, off):
    limit = thousandths / 1000
    passed, message = judged("energy_wh", {"max": limit}, energy_wh=round(limit + off / 1e4, 4))
    assert passed == (off <= 0) == (float(message.split()[1]) <= limit)


@pytest.mark.parametrize(
    ("flown_deg", "passed"), [(5, True), (175, True), (20, False), (90, False)]
)
@pytest.mark.parametrize("limit", [{"min": -10, "max": 10}, {"min": 170, "max": 190}])
def test_a_range_of_sideslip_is_compared_modulo_a_half_turn(limit, flown_deg, passed):
    assert judged("final_sideslip_deg", limit, final_sideslip_deg=flown_deg)[0] is passed


def test_late_convergence_names_the_slower_channel():
    times = {"speed_convergence_time_s": 90.0, "sideslip_convergence_time_s": 212.3}
    assert judged("convergence_time_s", {"max": 150}, convergence_time_s=212.3, **times) == (
        False,
        "converged at 212 s, limit 150 s; sideslip was the last to settle",
    )


@pytest.mark.parametrize("name", ["convergence_time_s", "speed_convergence_time_s"])
def test_no_convergence_says_which_channel_ended_where(name):
    _, message = judged(name, {"max": 150}, sideslip_convergence_time_s=40.0, **ENDED)
    assert message.endswith(
        "never converged, limit 150 s; speed did not stay within ±1 m/s of 10.0 m/s "
        "for the last 50 s (it ended at 7.5 m/s)"
    )


def test_a_flight_too_short_to_tell_is_not_blamed_on_the_controller():
    assert "make duration_s over 50" in judged("convergence_time_s", {"max": 9}, 30, **ENDED)[1]
    assert "longer than 30.1 s" in judged("perturbation_cost_pct", {"max": 4})[1]
    assert "add a payload or wind event" in judged("reconvergence_time_s", {"max": 9})[1]


@pytest.mark.parametrize(
    ("name", "value", "limit", "message"),
    [
        ("perturbation_cost_pct", 5.678, {"max": 4.2}, "perturbation cost 5.68 %, limit 4.2 %"),
        ("max_tilt_deg", 60.004, {"max": 60}, "max tilt 60.004°, limit 60°"),
        ("final_speed_mps", 3, {"min": 5, "max": 7}, "final speed 3 m/s, needs 5 to 7 m/s"),
        ("dither_restarts", 0, {"min": 1}, "dither restarts 0, needs at least 1"),
    ],
)
def test_a_failure_shows_the_value_and_the_limit_with_their_unit(name, value, limit, message):
    assert judged(name, limit, **{name: value}) == (False, message)


def test_the_mission_must_complete_even_if_the_scenario_does_not_say_so():
    (check,) = check_ending(Expect(energy_wh={"max": 1}), "geofence", "101 m out", "hold")
    assert not check.passed
    assert check.message == "the mission ended as 'geofence' (101 m out), expected 'completed'"


@pytest.mark.parametrize(("mode", "passed"), [("land", True), ("hold", False), (None, False)])
def test_an_expected_ending_needs_its_outcome_and_its_mode(mode, passed):
    checks = check_ending(Expect(outcome="low_battery", final_mode="land"), "low_battery", "", mode)
    assert [check.passed for check in checks] == [True, passed]
