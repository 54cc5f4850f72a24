"""The setpoints along a route, against the geometry of its points and the limits of PX4."""

import math
import random
from functools import cache
from itertools import pairwise

import pytest

from esc_onboard import Reference
from esc_onboard.route_follower import RouteFollower
from esc_onboard.telemetry import Telemetry
from onboard_bench import HOVERING, STEP_S, assert_smooth, route_settings

PX4_CLIMB_MPS, PX4_SINK_MPS = 3.0, 1.5
TURN_MPS2 = 8.0  # the bench's safety.max_turn_acceleration_mps2


def wild_points(seed):
    """Legs from a hand's width to 30 m, in any direction."""
    rng, points = random.Random(seed), [(10.0, 0.0, 60.0)]
    for _ in range(6):
        size_m = rng.choice([0.15, 0.6, 4.0, 18.0])
        north, east, up = (rng.uniform(-size_m, size_m) for _ in range(3))
        points.append((points[-1][0] + north, points[-1][1] + east, points[-1][2] + 0.4 * up))
    return points


# By name: the points, and corner_m.
ROUTES = {
    "one leg": ([(30, -40, 20)], 1.5),
    "survey": ([(60, 0, 20), (60, 15, 20), (0, 15, 20), (0, 30, 20), (60, 30, 20)], 1.5),
    "wide corners": ([(80, 0, 20), (80, 80, 20), (100, 80, 20)], 10),
    "no cut": ([(30, 0, 20), (50, 20, 20)], 0),
    "U-turn": ([(40, 0, 20), (0, 0, 20)], 1.5),
    "hairpin": ([(40, 0, 20), (0, 3, 20)], 5),
    "tiny legs": ([(0.11 * n, 0, 20) for n in range(500)], 1.5),
    "a tiny last leg": ([(60, 0, 20), (60, 0.2, 20)], 1.5),
    "vertical legs": ([(0, 0, 20), (0, 0, 30), (20, 0, 30), (20, 0, 22)], 1.5),
    "repeated points": ([(0, 0, 20), *[(20, 0, 20)] * 3, (20, 20, 20), (20, 20.01, 20)], 1.5),
    "a climb that turns back": ([(0, 0, 20), (40, 0, 40), (0, 0, 60)], 10),
    "a descent that turns back": ([(0, 0, 40), (20, 0, 30), (0, 0, 20)], 1.5),
    **{f"wild {seed}": (wild_points(seed), (0.2, 1.5, 10)[seed % 3]) for seed in range(6)},
}


def follow(points_m, speed_mps=12.0, floor_m=0.0, most_mps=math.inf, step_s=STEP_S, **settings):
    """Every setpoint, and where the vehicle was then. It obeys as fast as `most_mps` lets it."""
    now = HOVERING._replace(north_m=0.0, down_m=-max(points_m[0][2], floor_m))
    follower, flown = RouteFollower(route_settings(points_m, **settings), now, floor_m), []
    while not follower.finished:
        setpoint = follower.advance(Reference(speed_mps, 0.3), now, step_s)
        flown.append((setpoint, now))
        share = min(most_mps * step_s / max(math.dist(setpoint[:3], now[1:4]), 1e-9), 1.0)
        place = (at + share * (to - at) for at, to in zip(now[1:4], setpoint[:3], strict=True))
        now = Telemetry(0.0, *place, *now[4:])
        assert len(flown) * step_s < 200.0, "it never reaches the end"
    return flown


def setpoints(*arguments, **more):
    return [setpoint for setpoint, _ in follow(*arguments, **more)]


@cache
def along(name):
    points_m, corner_m = ROUTES[name]
    return setpoints(points_m, path={"corner_m": corner_m})


def place_m(setpoint):
    return setpoint.north_m, setpoint.east_m, -setpoint.down_m


def speed_mps(setpoint):
    return math.hypot(*setpoint[3:6])


def speed_at(point_m, flown):
    return speed_mps(min(flown, key=lambda setpoint: math.dist(place_m(setpoint), point_m)))


def off_leg_m(point, start, end):
    along_m2 = sum((p - s) * (e - s) for p, s, e in zip(point, start, end, strict=True))
    share = min(max(along_m2 / (math.dist(start, end) ** 2 or 1.0), 0.0), 1.0)
    return math.dist(point, [s + share * (e - s) for s, e in zip(start, end, strict=True)])


@pytest.mark.parametrize("name", ROUTES)
def test_it_passes_each_point_in_order_within_the_cut_and_stops_at_the_last(name):
    points_m, corner_m = ROUTES[name]
    places_m = [place_m(setpoint) for setpoint in along(name)]
    step = 0
    for point_m in points_m:
        while math.dist(places_m[step], point_m) > corner_m + 0.15:  # half a step at 15 m/s
            step += 1
            assert step < len(places_m), f"it never passes {point_m}"
    assert math.dist(places_m[-1], points_m[-1]) < 0.11
    assert speed_mps(along(name)[-1]) == 0.0


@pytest.mark.parametrize("name", [name for name in ROUTES if name != "tiny legs"])
def test_it_is_never_further_from_the_legs_than_the_cut(name):
    points_m, corner_m = ROUTES[name]
    legs = list(pairwise([(0, 0, points_m[0][2]), *points_m]))
    for setpoint in along(name)[::10]:
        assert min(off_leg_m(place_m(setpoint), *leg) for leg in legs) <= corner_m + 0.01


def test_away_from_a_corner_it_is_on_the_leg_itself():
    """An arc that cuts a right angle by 1.5 m begins 1.5 / tan(22.5°) = 3.62 m before it."""
    flown = setpoints([(60, 0, 20), (60, 60, 20)])
    away = [s for s in flown if math.dist(s[:2], (60, 0)) > 3.7]
    assert all(min(abs(s.east_m), abs(s.north_m - 60)) < 1e-6 for s in away)
    assert min(math.dist(s[:2], (60, 0)) for s in flown) == pytest.approx(1.5, abs=0.01)


@pytest.mark.parametrize("name", ROUTES)
def test_it_keeps_within_the_limits_of_acceleration_speed_climb_and_sink(name):
    for before, after in pairwise(along(name)):
        assert math.dist(before[3:6], after[3:6]) / STEP_S <= TURN_MPS2
        assert speed_mps(after) <= 12.0 + 1e-9
        assert -PX4_CLIMB_MPS <= after.v_down_mps <= PX4_SINK_MPS
        assert abs(after.yaw_rate_rad_s) <= math.radians(120)


@pytest.mark.parametrize("name", ["survey", "wide corners", "U-turn", "hairpin", "tiny legs"])
def test_each_feed_forward_term_is_the_rate_of_what_it_feeds(name):
    assert_smooth(along(name))


@pytest.mark.parametrize("step_s", [0.1, 0.5])
def test_on_a_slow_link_it_still_stops_at_the_end_and_no_further(step_s):
    flown = setpoints([(100, 0, 20)], step_s=step_s)
    assert max(s.north_m for s in flown) == flown[-1].north_m == 100.0
    assert all(speed_mps(a) - speed_mps(b) <= TURN_MPS2 * step_s for a, b in pairwise(flown))


@pytest.mark.parametrize(
    ("turn_deg", "corner_m"), [(5, 1.5), (45, 1.5), (90, 1.5), (90, 9), (150, 3)]
)
def test_it_slows_for_a_corner_as_much_as_its_radius_needs_and_no_more(turn_deg, corner_m):
    turn_rad = math.radians(turn_deg)
    end_m = (150 + 150 * math.cos(turn_rad), 150 * math.sin(turn_rad), 20)
    flown = setpoints([(150, 0, 20), end_m], path={"corner_m": corner_m}, step_s=0.05)
    radius_m = corner_m / (1.0 / math.cos(0.5 * turn_rad) - 1.0)
    least_mps, most_mps = (min(math.sqrt(a * radius_m), 12.0) for a in (TURN_MPS2 / 3, TURN_MPS2))
    assert least_mps - 0.01 <= speed_at((150, 0, 20), flown) <= most_mps
    assert speed_at((75, 0, 20), flown) == pytest.approx(12.0, abs=0.01)
    assert speed_at((0.5 * (150 + end_m[0]), 0.5 * end_m[1], 20), flown) > 11.9


def test_a_point_on_a_straight_line_costs_no_speed():
    assert speed_at((30, 0, 20), setpoints([(30, 0, 20), (60, 0, 20)], 6.0)) > 5.99
    assert speed_at((27.5, 0, 20), along("tiny legs")) > 7.0


@pytest.mark.parametrize(("may_exceed", "expected_mps"), [(False, [3, 8, 2]), (True, [8, 8, 8])])
def test_a_planned_speed_holds_on_all_of_its_leg_unless_it_may_be_exceeded(
    may_exceed, expected_mps
):
    points_m = [(0, 0, 20), (40, 0, 20), (40, 0, 20), (120, 0, 20), (180, 0, 20)]
    path = {"speeds_mps": [1, 3, 1, None, 2], "may_exceed_speeds": may_exceed}
    flown = setpoints(points_m, 8.0, path=path, step_s=0.05)
    legs_m = [(0, 40), (40, 120), (120.5, 180)]
    fastest_mps = [max(speed_mps(s) for s in flown if a <= s.north_m < b) for a, b in legs_m]
    assert fastest_mps == pytest.approx(expected_mps, abs=0.01)


@pytest.mark.parametrize(("asked_mps", "least_mps", "most_mps"), [(99, 14.9, 15), (-3, 0.3, 3)])
def test_whatever_is_asked_it_keeps_the_speed_limit_and_moves_on(asked_mps, least_mps, most_mps):
    flown = setpoints([(10 * most_mps, 0, 20)], asked_mps, step_s=0.1)
    assert least_mps <= max(map(speed_mps, flown)) <= most_mps


def test_the_nose_points_the_sideslip_to_the_left_of_each_leg():
    flown = along("wide corners")
    for point_m, course_rad in [((40, 0), 0.0), ((80, 45), 0.5 * math.pi)]:
        setpoint = min(flown, key=lambda s, at=point_m: math.dist(s[:2], at))
        assert setpoint.yaw_rad == pytest.approx(course_rad - 0.3)


def test_a_vertical_leg_turns_the_nose_to_no_course_of_its_own():
    flown = setpoints([(0, 20, 20), (0, 20, 30), (0, 40, 30), (0, 40, 25)], step_s=0.1)
    yaws_rad = [s.yaw_rad for s in flown if s.east_m > 15]
    assert yaws_rad == pytest.approx([0.5 * math.pi - 0.3] * len(yaws_rad))


def test_the_setpoint_waits_for_a_vehicle_that_cannot_keep_up():
    flown = follow([(200, 0, 20), (200, 100, 20)], most_mps=4.0, step_s=0.1)
    assert max(math.dist(setpoint[:3], now[1:4]) for setpoint, now in flown) < 20.0


@pytest.mark.parametrize(
    ("points_m", "dip_m"),
    [
        ([(20, 0, 2), (20, 0, 9.5), (40, 0, 9.5)], 0.2),
        ([(20, 0, 2), (20, 0, 40), (40, 0, 40)], 0.2),
        ([(20, 0, 20), (20, 0, 2)], 1.0),  # the descent is under way, and has to be stopped
    ],
)
def test_it_flies_the_whole_route_above_a_floor_that_cuts_through_it(points_m, dip_m):
    flown = setpoints(points_m, floor_m=10.0, step_s=0.05)
    assert min(-s.down_m for s in flown) > 10.0 - dip_m
    assert all(-PX4_CLIMB_MPS <= s.v_down_mps <= PX4_SINK_MPS for s in flown)
    assert place_m(flown[-1]) == pytest.approx((*points_m[-1][:2], max(points_m[-1][2], 10)), abs=1)


def test_it_is_not_finished_until_a_vehicle_that_lags_has_reached_the_end():
    setpoint, vehicle = follow([(40, 0, 20)], most_mps=1.0)[-1]
    assert setpoint.north_m == pytest.approx(40)
    assert vehicle.north_m > 37
