"""A route in the settings file and the bundle, and the routes that are refused."""

import math

import pytest

from esc_onboard import SettingError
from esc_onboard.bundle import open_bundle
from esc_onboard.digest import settings_digest
from esc_onboard.fence import MOST_CORNERS
from esc_onboard.route import MOST_POINTS
from esc_onboard.settings_file import dump_settings, read_settings
from onboard_bench import bench_settings, make_bundle, route_settings

POINTS_M = [[0, 0, 20], [400.123456789, 0, 20], [400, 30, 35]]
TRIANGLE = [[-90, -900], [-90, 900], [900, 0]]
PLAN = {
    "corner_m": 3,
    "speeds_mps": [None, 8, 4.5],
    "may_exceed_speeds": True,
    "home_deg": [-33.8567844, 151.2152967],
    "fence": [
        {"keep": "inside", "corners_m": TRIANGLE},
        {"keep": "outside", "centre_m": [200, 50], "radius_m": 20},
    ],
}


def ring(corners):
    angles = (math.tau * n / corners for n in range(corners))
    return {"keep": "inside", "corners_m": [[900 * math.cos(a), 900 * math.sin(a)] for a in angles]}


def test_a_plan_comes_back_whole_from_the_settings_file_and_from_the_bundle(tmp_path):
    settings = route_settings(POINTS_M, PLAN)
    make_bundle(tmp_path, settings.to_dict())
    for path in (read_settings(tmp_path / "settings.json").path, open_bundle(tmp_path)[0].path):
        assert list(map(list, path.points_m)) == POINTS_M
        assert (path.corner_m, path.speeds_mps, path.may_exceed_speeds) == (3, (None, 8, 4.5), True)
        assert list(path.home_deg) == PLAN["home_deg"]
        polygon, circle = path.fence
        assert (polygon.keep, list(map(list, polygon.corners_m))) == ("inside", TRIANGLE)
        assert (circle.keep, circle.centre_m, circle.radius_m) == ("outside", (200, 50), 20)
    assert (tmp_path / "settings.json").read_text() == dump_settings(settings)


@pytest.mark.parametrize(
    "change",
    [
        {"points_m": [*POINTS_M[:2], [400, 30, 35.001]]},
        {"corner_m": 2},
        {"speeds_mps": [None, 8, None]},
        {"may_exceed_speeds": False},
        {"home_deg": [-33.8567845, 151.2152967]},
        {"fence": PLAN["fence"][:1]},
        {"fence": [PLAN["fence"][0], PLAN["fence"][1] | {"radius_m": 21}]},
    ],
)
def test_each_part_of_a_plan_is_in_the_digest(change):
    digests = {settings_digest(route_settings(POINTS_M, PLAN | c)) for c in ({}, change)}
    assert len(digests) == 2


@pytest.mark.parametrize("key", [*PLAN, "points_m"])
def test_a_closed_path_neither_takes_a_routes_key_nor_writes_it(key):
    assert f'"{key}"' not in dump_settings(bench_settings())
    value = {**PLAN, "points_m": POINTS_M, "corner_m": 77}[key]
    with pytest.raises(SettingError, match=f"path.{key}: .*route"):
        bench_settings(path={key: value})


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ({"points_m": []}, "points_m: "),
        ({"points_m": [[10, 0]]}, "points_m: .*3"),
        ({"points_m": [[0, 0, 20], [0, 0, 30]]}, "points_m: .*home"),
        ({"points_m": [[9, 0, 20], [50, 0, 0]]}, "points_m: point 2 "),
        ({"points_m": [[9, 0, 20], [50, 0, -20]]}, "points_m: point 2 .*-20"),
        ({"points_m": [[9, 0, math.nan]]}, "points_m: point 1 "),
        ({"points_m": [[9, 0, 20], [math.nan, 0, 20]]}, "points_m: point 2 "),
        ({"points_m": [[9, math.inf, 20]]}, "points_m: point 1 "),
        ({"points_m": [[9, 0, 20], [50, 0, 120]]}, "points_m: .*max_height_m"),
        ({"points_m": [[4000, 3001, 20], [9, 0, 20]]}, "geofence_radius_m"),
        ({"waypoints_m": [[9, 0], [0, 9], [-9, 0]]}, "waypoints_m: .*points_m"),
        ({"corner_m": -1}, "corner_m: "),
        ({"corner_m": math.nan}, "corner_m: "),
        ({"speeds_mps": [5, 5]}, "speeds_mps: .*3"),
        *(({"speeds_mps": [5, bad, 5]}, "speeds_mps: ") for bad in (0, -1, math.nan, math.inf)),
        ({"may_exceed_speeds": "no"}, "may_exceed_speeds: "),
        *(({"home_deg": bad}, "home_deg: ") for bad in ([151, -33], [0, 181], [math.nan, 0], [47])),
        ({"fence": {"radius_m": 900}}, "fence: .*list"),
        ({"fence": [{}]}, "fence.corners_m: .*radius_m"),
        ({"fence": [{"corners_m": TRIANGLE[:2]}]}, "fence.corners_m: "),
        ({"fence": [{"corners_m": TRIANGLE, "radius_m": 900}]}, "fence.corners_m: "),
        ({"fence": [{"corners_m": [*TRIANGLE, [math.nan, 0]]}]}, "fence.corners_m: "),
        ({"fence": [{"keep": "outside", "centre_m": [math.nan, 0], "radius_m": 9}]}, "fence."),
        ({"fence": [{"keep": "outside", "radius_m": 0}]}, "fence.radius_m: "),
        ({"fence": [{"keep": "out", "radius_m": 9}]}, "fence.keep: .*outside"),
    ],
)
def test_a_route_that_cannot_be_flown_is_refused_by_its_key(path, message):
    with pytest.raises(SettingError, match=message):
        route_settings(POINTS_M, path)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"objective": "endurance"}, "objective: .*range"),
        ({"start": {"speed_mps": 0}}, "start.speed_mps: "),
        ({"safety": {"min_height_m": 20}}, "points_m: .*min_height_m"),
        ({"controller": {"method": "regression", "rest": {}}}, "controller.rest: "),
    ],
)
def test_settings_that_do_not_suit_a_route_are_refused_by_their_key(changes, message):
    with pytest.raises(SettingError, match=message):
        route_settings(POINTS_M, **changes)


def test_a_route_and_a_fence_may_be_as_large_as_their_limits_and_no_larger():
    zigzag = [[n / 10, n % 2, 20] for n in range(1, MOST_POINTS + 2)]
    assert len(route_settings(zigzag[:-1]).path.route.legs) == MOST_POINTS
    with pytest.raises(SettingError, match=f"points_m: .*{MOST_POINTS}"):
        route_settings(zigzag)
    assert route_settings(POINTS_M, {"fence": [ring(MOST_CORNERS)]}).path.fence
    with pytest.raises(SettingError, match=f"fence: .*{MOST_CORNERS}"):
        route_settings(POINTS_M, {"fence": [ring(MOST_CORNERS), {"radius_m": 900}]})
