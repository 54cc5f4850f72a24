import itertools
import math

import pytest

from esc_onboard.paths import Circle, WaypointLoop, nearest_distance_m

SQUARE = [(30, 30), (-30, 30), (-30, -30), (30, -30)]
# Uneven legs, away from the origin, with turns to both sides.
KIDNEY = [(50, 5), (35, 42), (-10, 55), (-28, 30), (2, 12), (-15, -25), (20, -31)]
SHAPES = {
    "circle": lambda: Circle(17),
    "triangle": lambda: WaypointLoop([(0, 0), (3, 0), (1, 2)]),
    "kidney": lambda: WaypointLoop(KIDNEY),
    "anticlockwise": lambda: WaypointLoop(KIDNEY[::-1]),
}


@pytest.fixture(params=SHAPES)
def path(request):
    return SHAPES[request.param]()


def lap(path, count):
    return [path.at(path.length_m * i / count) for i in range(count + 1)]


def ring(count, radius_m):
    bearings = [math.tau * i / count for i in range(count)]
    return [(radius_m * math.cos(b), radius_m * math.sin(b)) for b in bearings]


def test_a_circle_runs_clockwise_from_its_northernmost_point():
    assert Circle(30).at(0) == pytest.approx((30, 0, math.pi / 2, 1 / 30))
    assert Circle(30).at(15 * math.pi) == pytest.approx((0, 30, math.pi, 1 / 30))


def test_waypoints_on_a_circle_give_that_circle():
    loop = WaypointLoop(ring(16, 40))
    assert loop.length_m == pytest.approx(80 * math.pi, rel=1e-3)
    assert loop.max_curvature_per_m == pytest.approx(1 / 40, rel=0.02)


def test_a_loop_passes_each_waypoint_and_is_addressed_by_distance():
    loop = WaypointLoop(SQUARE)
    points = [loop.at(0.1 * i)[:2] for i in range(round(11 * loop.length_m))]
    for waypoint in SQUARE:
        assert min(math.dist(waypoint, point) for point in points) < 0.06
    for before, after in itertools.pairwise(points):
        assert math.dist(before, after) == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize(
    "waypoints",
    [
        SQUARE[:2],
        [*SQUARE[:2], SQUARE[0]],
        [],
        ring(1000, 900),
        [(0, 0), (0, 0.5), (20, 20)],
        [(0, 0), (20, 20), (0, 0.5)],
        [(0, 0), (90_000, 0), (0, 200_000)],
        [(0, 0), (10, 0), (20, 0)],
        [(0, 0), (10, math.nan), (20, 5)],
    ],
)
def test_a_loop_that_cannot_be_flown_is_refused(waypoints):
    with pytest.raises(ValueError, match=r"\w"):
        WaypointLoop(waypoints)


@pytest.mark.parametrize("waypoints", [ring(3, 1.2), ring(100, 90)], ids=["3", "100"])
def test_few_or_many_waypoints_make_a_loop(waypoints):
    assert WaypointLoop(waypoints).at(0)[:2] == pytest.approx(waypoints[0])


def test_a_loop_is_the_same_curve_in_either_direction():
    forwards, backwards = WaypointLoop(KIDNEY), WaypointLoop([KIDNEY[0], *KIDNEY[:0:-1]])
    for there, back in zip(lap(forwards, 20), reversed(lap(backwards, 20)), strict=True):
        assert there[:2] == pytest.approx(back[:2], abs=0.01)


def test_a_long_narrow_loop_is_not_taken_for_one_that_doubles_back():
    assert WaypointLoop([(80, 0), (0, 3), (-80, 0), (0, -3)]).length_m == pytest.approx(320, 0.01)


def test_a_loop_may_be_written_closed():
    assert lap(WaypointLoop([*KIDNEY, KIDNEY[0]]), 9) == lap(WaypointLoop(KIDNEY), 9)


def test_heading_and_curvature_are_those_of_the_points(path):
    step_m = 1e-5 * path.length_m
    for i in range(97):  # the first lies across the seam
        before, here, after = (path.at(path.length_m * i / 97 + k * step_m) for k in (-1, 0, 1))
        north_m, east_m = after[0] - before[0], after[1] - before[1]
        chord_m = math.hypot(north_m, east_m)
        assert chord_m == pytest.approx(2 * step_m, rel=0.03)
        assert abs(math.remainder(math.atan2(east_m, north_m) - here[2], math.tau)) < 1e-4
        turn_rad = math.remainder(after[2] - before[2], math.tau)
        assert turn_rad / chord_m == pytest.approx(here[3], abs=1e-3 * path.max_curvature_per_m)


def test_a_lap_has_no_corner_and_keeps_to_the_stated_length_reach_and_curvature(path):
    points = lap(path, 1500)
    steps = list(itertools.pairwise(points))
    assert sum(math.dist(a[:2], b[:2]) for a, b in steps) == pytest.approx(path.length_m, rel=1e-3)
    assert max(math.hypot(*p[:2]) for p in points) == pytest.approx(path.reach_m, rel=1e-3)
    assert max(abs(p[3]) for p in points) == pytest.approx(path.max_curvature_per_m, rel=0.02)
    for a, b in steps:
        turn_rad = math.remainder(b[2] - a[2], math.tau)
        assert turn_rad == pytest.approx(0.5 * (a[3] + b[3]) * math.dist(a[:2], b[:2]), abs=2e-4)


def test_distances_wrap_round_the_loop(path):
    for distance_m in (-1e-17, 3 * path.length_m, -path.length_m):
        assert path.at(distance_m)[:2] == pytest.approx(path.at(0)[:2], abs=1e-6)


def test_the_nearest_point_is_found_on_every_side(path):
    for north_m, east_m, heading_rad, _ in lap(path, 7):
        aside_m = 0.005 * path.length_m
        near = (north_m - aside_m * math.sin(heading_rad), east_m + aside_m * math.cos(heading_rad))
        found = path.at(nearest_distance_m(path, *near))
        assert math.dist(found[:2], (north_m, east_m)) < 0.006 * path.length_m
