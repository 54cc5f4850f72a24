"""The judge of a route can fail, and says why."""

import re

import numpy as np
import pytest

import esc_harness as esc
from esc_harness.scoring.by_leg import flown_legs
from esc_harness.scoring.metrics import compute_metrics
from esc_harness.scoring.rules import broken_rules
from esc_harness.scoring.target import target_of
from esc_harness.trace import Trace
from esc_onboard.mission import Phase

TAKEOVER = {"events": [{"type": "pilot_takeover", "at_s": 22}]}


@pytest.fixture
def target(corner):
    return target_of(esc.load(corner)[0].scenario)


def doctored(trace, **columns):
    return Trace({name: trace[name] for name in trace.columns} | columns)


def half_way_up_the_first_leg(trace):
    return abs(trace["north_m"] - 60) < 10


def test_the_routes_energy_is_its_power_over_its_time_without_take_off_and_landing(calm, target):
    trace = calm.trace
    on_route = trace["phase"] == Phase.SEEK
    time_s = np.ptp(trace["time_s"][on_route])
    metrics = compute_metrics(doctored(trace, power_w=np.where(on_route, 360.0, 999.0)), target)
    assert metrics["route_time_s"] == pytest.approx(time_s, abs=1e-3)
    assert metrics["route_energy_wh"] == pytest.approx(time_s / 10, abs=1e-3)


def test_a_fifth_more_power_is_a_fifth_more_over_the_least(calm, target):
    metrics = compute_metrics(doctored(calm.trace, power_w=1.2 * calm.trace["power_w"]), target)
    expected_pct = 1.2 * (100 + calm.metrics["route_excess_pct"]) - 100
    assert metrics["route_excess_pct"] == pytest.approx(expected_pct, abs=0.01)


def test_a_flight_at_the_best_choice_passes_and_a_slow_one_fails_and_names_its_worst_leg(
    fly, corner
):
    frozen = {"controller.speed.gain": 0, "controller.sideslip.amplitude_deg": 0}
    limit = {"expect.route_excess_pct.max": 5}
    best_mps = esc.route(corner, overrides=frozen).best_fixed_speed_mps
    good = fly(frozen | limit | {"start.speed_mps": best_mps})
    assert (good.verdict, good.metrics["route_excess_pct"]) == ("pass", pytest.approx(0, abs=5))
    slow = fly(frozen | limit | {"start.speed_mps": 4})
    (failure,) = slow.failures
    assert re.fullmatch(r"energy above the route's least \d\d\.\d %, limit 5 %", failure)
    worst = r"leg 1 lost the most, .* flown at 4\.\d m/s and 0°, and its best is 1\d\.\d m/s and 0°"
    assert re.fullmatch(worst, slow.diagnosis[0])
    assert "controller.method: regression chooses for each leg" in slow.diagnosis[-1]


def test_each_leg_is_held_to_the_least_for_the_load_that_it_was_flown_with(calm, corner):
    def least_wh(overrides):
        target = target_of(esc.load(corner, overrides)[0].scenario)
        return [leg.best_energy_wh for leg in flown_legs(calm.trace, target)]

    seek = calm.trace.during(Phase.SEEK)
    corner_s = seek["time_s"][seek["east_m"] > 0.7][0] - seek["time_s"][0]
    drop = [{"type": "payload", "payload": "none", "at_s": corner_s}]
    expected_wh = [least_wh({"payload": "box"})[0], least_wh({"controller.max_speed_mps": 12})[1]]
    assert least_wh({"payload": "box", "events": drop}) == pytest.approx(expected_wh, rel=0.01)


@pytest.mark.parametrize(
    ("column", "metric"), [("east_m", "max_path_error_m"), ("height_m", "max_height_error_m")]
)
def test_the_error_is_the_distance_from_the_leg(column, metric, calm, target):
    trace = calm.trace
    moved = trace[column] + 7.0 * half_way_up_the_first_leg(trace)
    metrics = compute_metrics(doctored(trace, **{column: moved}), target)
    assert (calm.metrics[metric] < 1.5, metrics[metric]) == (True, pytest.approx(7, abs=0.3))


@pytest.mark.parametrize(
    ("cause", "where"),
    [
        (
            {"wind.gusts": [{"at_s": 5, "duration_s": 4, "peak_mps": 22, "from_deg": 90}]},
            "on leg 1, after [789] s",
        ),
        ({"path.corner_m": 15}, r".*, in a corner that path.corner_m lets it cut by 15 m"),
    ],
    ids=["gust", "corner"],
)
def test_a_flight_that_leaves_its_legs_fails_and_says_where(cause, where, fly):
    run = fly({"expect.max_path_error_m.max": 3, **cause})
    (failure,), (reason,) = run.failures, run.diagnosis
    assert failure.startswith("max path error")
    assert re.fullmatch(f"it was furthest from the route {where}", reason)


def test_an_unfinished_route_meets_no_limit_on_its_energy_however_little_it_used(fly):
    limits = {"route_energy_wh": {"max": 99}, "route_excess_pct": {"max": 99}}
    run = fly(TAKEOVER | {"expect": {"outcome": "left_offboard", **limits}})
    assert [text.endswith("it was not flown to its end") for text in run.failures] == [True, True]
    assert run.metrics["energy_saved_pct"] is None
    assert run.diagnosis[0].startswith("the route was left on leg 2 of 2, after 22 s")


def test_an_early_ending_that_was_expected_is_not_blamed_for_another_failure(fly):
    run = fly(TAKEOVER | {"expect": {"outcome": "left_offboard", "max_tilt_deg": {"max": 1}}})
    assert (run.verdict, run.diagnosis) == ("fail", [])


def test_a_flight_that_ends_before_its_route_says_so(fly):
    event = {"type": "pilot_takeover", "phase": "join", "at_s": 0.5}
    run = fly({"events": [event], "expect.max_path_error_m.max": 3})
    assert "max path error could not be measured, limit 3 m" in run.failures
    assert run.diagnosis[0].startswith("the flight ended before the route began")


@pytest.mark.parametrize(("column", "most_m", "leg"), [("north_m", 110, 1), ("east_m", 50, 2)])
def test_a_mission_that_claims_a_route_that_it_cut_short_fails(column, most_m, leg, calm, target):
    assert broken_rules(calm.trace, target, "completed", ()) == []
    short = doctored(calm.trace, **{column: np.minimum(calm.trace[column], most_m)})
    (check,) = broken_rules(short, target, "completed", ())
    assert (check.name, check.passed, check.safety) == ("whole_route", False, True)
    assert f"leg {leg} was not flown to its end" in check.message
    assert broken_rules(short, target, "left_offboard", ()) == []


def test_flying_on_through_the_fence_fails_unless_the_estimate_did_not_show_it(calm, corner):
    mast = [{"keep": "outside", "centre_m": [60, 20], "radius_m": 15}]
    target = target_of(esc.load(corner, {"path.fence": mast})[0].scenario)
    trace = calm.trace
    east_m = trace["east_m"] + 20.0 * half_way_up_the_first_leg(trace)
    through = doctored(trace, east_m=east_m, estimated_east_m=east_m)
    (check,) = broken_rules(through, target, "completed", ())
    assert check.message.startswith("path.fence was crossed; it stayed in Offboard for")
    assert compute_metrics(through, target)["time_beyond_limits_s"] > 2
    assert broken_rules(doctored(trace, east_m=east_m), target, "completed", ()) == []
