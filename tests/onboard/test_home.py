"""A plan is flown over the same ground, wherever PX4 was switched on."""

import cmath
import logging
import math

import pytest

from esc_onboard.mission import Phase
from esc_onboard.safety import Outcome
from esc_onboard.telemetry import Request
from onboard_bench import RouteBench, route_settings, silent

HOME_DEG = (47.4, 8.5)
POINTS_M = [(40, 0, 12), (40, 30, 12)]


def origin_at(from_home_m, home_deg=HOME_DEG):
    """That far north + j·east of home, along a great circle of PX4's sphere."""
    arc, bearing = abs(from_home_m) / 6_371_000.0, cmath.phase(from_home_m)
    sin, cos = math.sin(math.radians(home_deg[0])), math.cos(math.radians(home_deg[0]))
    new_sin = sin * math.cos(arc) + cos * math.sin(arc) * math.cos(bearing)
    east_rad = math.atan2(math.sin(bearing) * math.sin(arc) * cos, math.cos(arc) - sin * new_sin)
    return {
        "origin_latitude_deg": math.degrees(math.asin(new_sin)),
        "origin_longitude_deg": math.remainder(home_deg[1] + math.degrees(east_rad), 360.0),
    }


def switched_on(origin_m, vehicle_m, home_deg=HOME_DEG, **path):
    """Both places count from the plan's home."""
    limits = {"geofence_radius_m": 200}
    settings = route_settings(POINTS_M, {"home_deg": home_deg, **path}, safety=limits)
    local_m = vehicle_m - origin_m
    place = {"north_m": local_m.real, "east_m": local_m.imag}
    return RouteBench(settings, **place, **origin_at(origin_m, home_deg))


@pytest.mark.parametrize(
    ("origin_m", "vehicle_m", "home_deg"),
    [
        (-15 + 20j, -15 + 20j, HOME_DEG),
        (300 - 200j, 4 + 3j, HOME_DEG),
        (-200 - 300j, 0j, (-68.0, -70.0)),
        (300j, 0j, (-16.8, 179.999)),
        (20 + 0j, 0j, (0.0, 0.0)),
    ],
)
def test_the_route_and_its_fence_count_from_the_plans_home(origin_m, vehicle_m, home_deg):
    bench = switched_on(origin_m, vehicle_m, home_deg, fence=[{"radius_m": 60}]).fly()
    assert bench.ending == (Outcome.COMPLETED, Request.LAND)
    first, last = (origin_m + complex(*t[1:3]) for t in (bench.route[0][0], bench.now))
    assert abs(first) < 0.3
    assert abs(last - (40 + 30j)) < 0.3


def test_it_goes_straight_up_before_it_moves_to_the_plans_home():
    bench = switched_on(300j, 20 + 0j).fly(30.0)
    low = [s for s, _ in bench.commands if s and -s.down_m < 11.0]
    assert max(abs(complex(*s[:2]) - (20 - 300j)) for s in low) < 0.01
    assert bench.mission.phase >= Phase.JOIN


@pytest.mark.parametrize(
    ("origin_m", "vehicle_m", "figure"),
    [(180j, 180j, "180 m"), (0j, 180j, "180 m"), (2e6 + 0j, 2e6 + 0j, "2,000"), (6e3j, 0j, "6000")],
)
def test_far_from_home_it_offers_nothing_and_says_how_far(origin_m, vehicle_m, figure, caplog):
    caplog.set_level(logging.INFO)
    assert silent(switched_on(origin_m, vehicle_m).fly(5.0).commands)
    assert figure in caplog.text


def test_it_waits_until_px4_has_said_where_on_earth_it_is():
    bench = RouteBench(route_settings(POINTS_M, {"home_deg": HOME_DEG}))
    assert silent(bench.fly(5.0).commands)
    bench.fly(**origin_at(-20 + 0j))
    assert bench.now[1:3] == pytest.approx((60, 30), abs=0.3)


@pytest.mark.parametrize("origin_m", [25j, 0j])
def test_a_jump_of_px4s_position_moves_nothing_with_a_new_origin_or_without(origin_m):
    bench = switched_on(0j, 0j).fly(15.0)
    assert bench.mission.phase is Phase.SEEK
    bench.step(east_m=bench.now.east_m - 25.0, **origin_at(origin_m))
    assert bench.fly().ending == (Outcome.COMPLETED, Request.LAND)
    assert bench.now[1:3] == pytest.approx((40, 5), abs=0.3)


def test_a_route_without_a_home_counts_from_the_origin():
    bench = RouteBench(route_settings(POINTS_M), north_m=5.0, **origin_at(900j)).fly()
    assert bench.now[1:4] == pytest.approx((40, 30, -12), abs=0.1)
