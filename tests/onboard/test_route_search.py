"""The search on a route, against the best that a grid over the bench vehicle's power gives."""

import cmath
import math
from functools import cache

import pytest

from esc_onboard.mission import Phase
from esc_onboard.safety import Outcome
from esc_onboard.telemetry import Request
from onboard_bench import RouteBench, bench_settings, route_power_w, route_settings

REGRESSION = {"method": "regression"}
OWN = """
from esc_onboard import Reference

class Mine:
    def __init__(self, config, speed_mps, sideslip_rad, eager=False, fails_on=0):
        self.estimate, self.learns_in_manoeuvres, self.fails_on = Reference(7, 1.0), eager, fails_on

    def observe_motion(self, motion):
        if motion.leg:
            assert motion.leg.number != self.fails_on
            self.estimate = Reference(4.0 + motion.leg.number, 1.0)

    def hold(self, dt_s):
        return self.estimate

    def update(self, cost, dt_s):
        return self.estimate
"""
CORNER_AND_CLIMB = [(80, 0, 12), (80, 80, 12), (80, 200, 24)]


@pytest.fixture
def own(tmp_path):
    (tmp_path / "mine.py").write_text(OWN)
    return {"class": f"{tmp_path / 'mine.py'}:Mine"}


def near(bench, north_m, east_m):
    """The telemetry and the status there."""
    return min(bench.route, key=lambda step: math.dist(step[0][1:3], (north_m, east_m)))


def excess_pct(bench, course_deg, north_m, east_m):
    """Of the energy for a metre at the estimate there, over the least on that course."""

    def cost(speed_mps, sideslip_deg):
        air_mps = cmath.rect(speed_mps, math.radians(course_deg)) - bench.wind_mps
        return route_power_w(air_mps, math.radians(course_deg - sideslip_deg)) / speed_mps

    status = near(bench, north_m, east_m)[1]
    least = min(cost(n / 4, degrees) for n in range(8, 61) for degrees in range(-90, 90, 5))
    return 100.0 * (cost(status.speed_estimate_mps, status.sideslip_estimate_deg) / least - 1.0)


@cache
def square_in_wind():
    """Twice round, in 6 m/s towards the east."""
    square = [(300, 0, 12), (300, 300, 12), (0, 300, 12), (0, 0, 12)]
    return RouteBench(route_settings(square * 2, controller=REGRESSION), 6j).fly()


@pytest.mark.parametrize("method", ["adaptive", "standard", "regression", "own"])
@pytest.mark.parametrize("path", ["route", "circle"])
def test_without_a_sideslip_dither_the_sideslip_is_kept_and_the_speed_is_sought(method, path, own):
    controller = {
        "sideslip": {"amplitude_deg": 0},
        **(own if method == "own" else {"method": method}),
    }
    changes = {"controller": controller, "start": {"speed_mps": 4, "sideslip_deg": 30}}
    if path == "route":
        settings = route_settings([(0, 200, 12)], **changes)
    else:
        settings = bench_settings(**changes)
    bench = RouteBench(settings, wind_mps=3 + 0j).fly(50.0)
    cruising = [t for t, _ in bench.route[30:] if math.hypot(*t[4:6]) > 2.0]
    flown_rad = [math.atan2(t.v_east_mps, t.v_north_mps) - t.yaw_rad for t in cruising]
    assert max(abs(math.remainder(rad - math.radians(30), math.tau)) for rad in flown_rad) < 0.01
    assert bench.route[-1][1].sideslip_estimate_deg == pytest.approx(30.0)
    assert bench.route[-1][1].speed_estimate_mps > 4.3


@pytest.mark.parametrize("eager", [False, True])
def test_a_class_is_told_each_leg_and_learns_in_corners_and_climbs_only_if_it_asks(own, eager):
    controller = {**own, "options": {"eager": eager}}
    bench = RouteBench(route_settings(CORNER_AND_CLIMB, controller=controller)).fly()
    assert bench.ending == (Outcome.COMPLETED, Request.LAND)
    places_m = [(50, 0), (80, 0), (80, 35), (80, 170)]
    assert [near(bench, *at)[1].adapting for at in places_m] == [True, eager, True, eager]
    speeds_mps = [math.hypot(*near(bench, *at)[0][4:7]) for at in places_m]
    assert (speeds_mps[0], speeds_mps[2]) == pytest.approx((5.0, 6.0))


def test_a_class_that_fails_on_a_route_ends_in_hold(own):
    controller = {**own, "options": {"fails_on": 2}}
    bench = RouteBench(route_settings(CORNER_AND_CLIMB, controller=controller)).fly()
    assert bench.ending == (Outcome.CONTROLLER_FAULT, Request.HOLD)


def test_a_route_ends_at_its_end_whatever_the_duration_and_has_no_holds():
    bench = RouteBench(route_settings(CORNER_AND_CLIMB, duration_s=5))
    phases = set()
    while not bench.mission.outcome:
        phases.add(bench.fly(0.1).mission.phase)
    assert phases == {Phase.WAIT, Phase.TAKEOFF, Phase.JOIN, Phase.SEEK, Phase.STOP}
    assert bench.fly().ending == (Outcome.COMPLETED, Request.LAND)
    assert bench.now[1:7] == pytest.approx((80, 200, -24, 0, 0, 0), abs=0.05)


def last_lap():
    bench = square_in_wind()
    lap = RouteBench(bench.mission.settings, bench.wind_mps)
    lap.route = bench.route[-len(bench.route) * 45 // 100 :]
    return lap


@pytest.mark.parametrize(
    ("course_deg", "place_m"), [(0, (200, 0)), (90, (300, 100)), (180, (200, 300)), (270, (0, 200))]
)
def test_regression_finds_the_best_choice_for_each_leg_in_a_wind(course_deg, place_m):
    assert excess_pct(last_lap(), course_deg, *place_m) < 4.0


def test_regression_turns_the_nose_into_a_crosswind_from_the_start_of_a_leg():
    """At 8 to 15 m/s, 6 m/s from the side turns the airflow by 37° to 22°."""
    assert 10.0 < near(last_lap(), 200, 0)[1].sideslip_estimate_deg < 50.0
    assert -50.0 < near(last_lap(), 285, 300)[1].sideslip_estimate_deg < -10.0


def test_regression_begins_a_leg_at_the_speed_that_suits_its_wind():
    """Downwind, after a leg across the wind."""
    first, later = (near(last_lap(), 300, east_m)[1].speed_estimate_mps for east_m in (1, 250))
    assert first == pytest.approx(later, abs=0.6)
    assert later > near(last_lap(), 250, 0)[1].speed_estimate_mps + 1.5


def test_regression_does_not_take_a_climb_for_drag():
    """Uphill it flies slowly at a high power, and downhill slowly at a low one."""
    for heights_m in ([12, 60, 12, 60, 100], [100, 70, 40, 20, 12]):
        hills = [(200 * n, 0, height_m) for n, height_m in enumerate(heights_m)]
        points_m = [*hills, (1000, 0, heights_m[-1])]
        bench = RouteBench(route_settings(points_m, controller=REGRESSION)).fly()
        assert excess_pct(bench, 0, 820, 0) < 3.0


@pytest.mark.parametrize("lost", [{"power_w": math.nan}, {"pitch_rad": math.nan}])
def test_regression_flies_on_to_the_end_without_a_power_or_a_lean(lost):
    bench = RouteBench(route_settings(CORNER_AND_CLIMB, controller=REGRESSION), 4j)
    assert bench.fly(20.0).fly(**lost).ending == (Outcome.COMPLETED, Request.LAND)


def test_the_papers_method_still_learns_on_a_leg_whose_planned_speed_holds_it_back():
    settings = route_settings([(400, 0, 12)], {"speeds_mps": [4]}, start={"speed_mps": 6})
    assert near(RouteBench(settings).fly(), 300, 0)[1].adapting
