"""A route's fence, on paper and in flight. As in PX4, every zone holds at once."""

import logging

import pytest

from esc_onboard import SettingError
from esc_onboard.fence import Zone
from esc_onboard.mission import Phase
from esc_onboard.safety import Outcome
from esc_onboard.telemetry import Request
from onboard_bench import RouteBench, route_settings, silent

# An L: 100 m to the north, and then 100 m to the east, 20 m wide.
ELL = [[-10, -10], [110, -10], [110, 110], [90, 110], [90, 10], [-10, 10]]
THROUGH_THE_ELL = [(100, 0, 12), (100, 100, 12)]


def box(south_m, north_m, west_m, east_m, keep="outside"):
    corners = [[south_m, west_m], [north_m, west_m], [north_m, east_m], [south_m, east_m]]
    return {"keep": keep, "corners_m": corners}


def disc(north_m, east_m, radius_m, keep="outside"):
    return {"keep": keep, "centre_m": [north_m, east_m], "radius_m": radius_m}


@pytest.mark.parametrize("keep", ["inside", "outside"])
@pytest.mark.parametrize("corners", [ELL, ELL[::-1], [*ELL, ELL[0]]])
def test_a_polygon_holds_what_its_two_rectangles_do(keep, corners):
    zone = Zone.from_dict({"keep": keep, "corners_m": corners})
    for north_m in range(-15, 125, 10):
        for east_m in (-10.5, -9.5, 0, 9.5, 10.5, 50, 109.5, 110.5):
            within = -10 < north_m < 110 and -10 < east_m < (110 if north_m > 90 else 10)
            assert zone.allows(north_m, east_m) is (within is (keep == "inside"))


def test_a_point_in_line_with_a_corner_is_on_the_right_side():
    zone = Zone.from_dict({"keep": "inside", "corners_m": [[9, 0], [0, 9], [-9, 0], [0, -9]]})
    assert [zone.allows(north_m, 0) for north_m in (-20, 0, 20)] == [False, True, False]
    assert not zone.allows(-20, 9)
    assert not zone.allows(-20, -9)


@pytest.mark.parametrize("keep", ["inside", "outside"])
def test_a_circle_holds_what_is_nearer_than_its_radius(keep):
    zone = Zone.from_dict(disc(100, -50, 5, keep))
    assert zone.allows(102.9, -46.1) is (keep == "inside")
    assert zone.allows(103.1, -45.9) is (keep == "outside")


@pytest.mark.parametrize(
    ("fence", "corner_m", "named"),
    [
        ([{"keep": "inside", "corners_m": ELL}], 1.5, None),
        ([disc(0, 0, 142, "inside"), disc(50, 6, 5), box(101, 120, 20, 30)], 1.5, None),
        ([disc(0, 0, 141, "inside")], 1.5, "leg 2 .*zone 1"),
        ([disc(0, 0, 200, "inside"), disc(50, 4, 5)], 1.5, "leg 1 .*zone 2"),
        ([box(99, 120, 20, 21)], 1.5, "leg 2 .*zone 1"),
        ([{"keep": "outside", "corners_m": [[40, 0], [50, 9], [60, 0], [50, -9]]}], 1.5, "leg 1 "),
        ([box(-500, 500, -500, 500)], 1.5, "leg 1 "),
        ([box(5, 200, -50, 200, "inside")], 1.5, "leg 1 "),  # home is part of the route
        ([box(-9, 109, -9, 9, "inside"), box(91, 109, -9, 109, "inside")], 1.5, "leg "),
        # The inner corner of the L is 14.1 m from the route's.
        ([{"keep": "inside", "corners_m": ELL}], 13, None),
        ([{"keep": "inside", "corners_m": ELL}], 15, "leg 1 .*corner_m"),
        ([disc(97, 3, 2.9)], 1.5, "leg 1 .*corner_m"),
    ],
)
def test_a_route_is_refused_if_a_leg_or_a_corner_crosses_its_fence(fence, corner_m, named):
    path = {"fence": fence, "corner_m": corner_m}
    if named:
        with pytest.raises(SettingError, match=f"path.fence: .*{named}"):
            route_settings(THROUGH_THE_ELL, path)
    else:
        assert len(route_settings(THROUGH_THE_ELL, path).path.fence) == len(fence)


def test_a_leg_between_two_points_inside_may_not_cross_a_bay():
    with pytest.raises(SettingError, match="leg 1 "):
        route_settings([(100, 100, 12)], {"fence": [{"keep": "inside", "corners_m": ELL}]})


@pytest.mark.parametrize(
    "zone",
    [
        {"keep": "inside", "corners_m": ELL},
        disc(50, -890, 900, "inside"),
        box(-50, 120, 10, 80),
        disc(50, 910, 900),
    ],
)
def test_a_vehicle_that_is_blown_over_the_fence_stops_there_and_holds(zone):
    """Each of these runs 10 m east of the leg, to within half a metre."""
    bench = RouteBench(route_settings([(100, 0, 12)], {"fence": [disc(-90, 0, 5), zone]})).fly(14.0)
    assert bench.mission.phase is Phase.SEEK
    east_m = 0.0
    while not bench.mission.outcome:
        east_m += 0.2
        bench.step(east_m=east_m, v_east_mps=2.0)
    assert 6.0 < east_m < 10.9
    assert bench.fly(1.0).ending == (Outcome.GEOFENCE, Request.HOLD)
    assert "zone 2" in bench.mission.detail


def test_the_fence_holds_where_px4_puts_the_vehicle_after_a_jump_of_its_position():
    bench = RouteBench(route_settings([(100, 0, 12)], {"fence": [box(-50, 80, 10, 80)]})).fly(14.0)
    bench.step(east_m=15.0)
    assert bench.fly(1.0).ending == (Outcome.GEOFENCE, Request.HOLD)


@pytest.mark.parametrize(("north_m", "starts"), [(-8.0, True), (-15.0, False), (-25.0, False)])
def test_it_starts_neither_in_a_forbidden_zone_nor_behind_one(north_m, starts, caplog):
    caplog.set_level(logging.INFO)
    settings = route_settings([(50, 0, 12)], {"fence": [box(-20, -10, -30, 30)]})
    assert silent(RouteBench(settings, north_m=north_m).fly(3.0).commands) is not starts
    assert ("zone 1" in caplog.text) is not starts
