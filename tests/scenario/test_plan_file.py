"""A QGroundControl plan read as points, speeds, a fence and notes."""

import copy
import json
import math

import pytest

from esc_harness.errors import InputError
from esc_harness.scenario.plan_file import read_plan
from plan_samples import (
    ABSOLUTE,
    HOME_DEG,
    RELATIVE,
    TERRAIN,
    change_speed,
    circle,
    item,
    land,
    pattern,
    plan,
    polygon,
    position,
    return_to_launch,
    survey,
    take_off,
    waypoint,
    write_plan,
)

OUT = (take_off(20), waypoint(100, 0, 20))
OUT_M = ((0, 0, 20), (100, 0, 20))
LANDED = (*OUT, land(100, 0))
TRIANGLE_M = ((-50, -50), (200, 0), (-50, 50))
NO_STOP = "The vehicle does not stop there, and that time is in no figure."


@pytest.fixture
def path(tmp_path):
    return tmp_path / "field.plan"


@pytest.fixture
def read(path):
    return lambda document, **options: read_plan(write_plan(path, document), **options)


@pytest.fixture
def refusal(path):
    """The error for a document or a file's bytes, after the file's name."""

    def refuse(content):
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        with pytest.raises(InputError) as caught:
            read_plan(path)
        assert str(caught.value).startswith(f"{path}:")
        return str(caught.value).removeprefix(f"{path}:").lstrip()

    return refuse


def test_degrees_become_metres_from_home_to_the_centimetre(read):
    # A thousandth of a degree is 111.195 m of a great circle, and half that along 60 north.
    north = item(16, 0, 0, 0, None, 60.001, 10, 12.344, frame=RELATIVE)
    west = item(16, 0, 0, 0, None, 60, 9.999, 30, frame=RELATIVE)
    found = read(plan(north, west, plannedHomePosition=[60, 10, 85], hoverSpeed=7))
    assert found.points_m == ((111.19, 0, 12.34), (0, -55.6, 30))
    assert (found.home_deg, found.home_elevation_m, found.usual_speed_mps) == ((60, 10), 85, 7)


def test_a_plan_that_is_flown_whole_has_no_notes(read):
    found = read(plan(*LANDED))
    assert (found.points_m, found.speeds_mps) == (OUT_M, (None, None))
    assert (found.fence, found.notes) == ((), ())


def test_a_take_off_away_from_home_is_a_point_there(read):
    assert read(plan(take_off(15, 30, 40))).points_m == ((30, 40, 15),)


@pytest.mark.parametrize("unset", [0, None])
def test_a_take_off_or_landing_with_no_position_is_where_the_vehicle_is(read, unset):
    up, down = (item(command, 0, 0, 0, 0, unset, unset, 20, frame=RELATIVE) for command in (22, 21))
    found = read(plan(up, waypoint(100, 0, 20), down))
    assert found.points_m == OUT_M
    assert found.notes == (
        "The take-off has no position, so it is at home.",
        "The landing has no position, so it is under the point before it.",
    )


def test_a_landing_is_approached_at_the_height_before_it(read):
    assert read(plan(*OUT, land(100, 60))).points_m == (*OUT_M, (100, 60, 20))


def test_a_plan_with_no_ending_says_where_it_lands(read):
    assert "lands under its last point" in read(plan(*OUT)).notes[0]


@pytest.mark.parametrize(
    ("distance_m", "height_m", "return_height_m", "added_m"),
    [
        (100, 20, 30, [(100, 0, 30), (0, 0, 30)]),
        (100, 20, 45, [(100, 0, 45), (0, 0, 45)]),
        (100, 50, 30, [(0, 0, 50)]),  # it never descends to return
        (11, 3, 30, [(11, 0, 30), (0, 0, 30)]),  # beyond RTL_MIN_DIST
        (8, 3, 30, [(8, 0, 8), (0, 0, 8)]),  # in the cone
        (8, 3, 5, [(8, 0, 5), (0, 0, 5)]),
        (3, 3, 30, [(3, 0, 4), (0, 0, 4)]),  # twice NAV_ACC_RAD at least
        (1.5, 2, 30, [(1.5, 0, 3), (0, 0, 3)]),  # within NAV_ACC_RAD, twice the distance
        (0, 10, 30, []),
    ],
)
def test_a_return_climbs_by_px4s_cone_rule(read, distance_m, height_m, return_height_m, added_m):
    document = plan(waypoint(distance_m, 0, height_m), return_to_launch())
    assert list(read(document, return_height_m=return_height_m).points_m[1:]) == added_m


def test_a_point_within_ten_centimetres_is_dropped_but_a_vertical_leg_is_kept(read):
    found = read(plan(*OUT, waypoint(100.1, 0, 20), waypoint(100, 0, 20.2)))
    assert found.points_m == (*OUT_M, (100, 0, 20.2))


@pytest.mark.parametrize("kind", ["survey", "CorridorScan"])
def test_a_pattern_is_flown_through_its_stored_waypoints(read, kind):
    lanes = survey(waypoint(100, 0, 20), item(206, 25), waypoint(100, 10, 20), kind=kind)
    assert read(plan(take_off(20), lanes)).points_m == (*OUT_M, (100, 10, 20))


def test_a_condition_gate_is_not_steered_to(read):
    gate = item(4501, 0, 1, 0, 0, *position(50, 30), 20, frame=RELATIVE)
    found = read(plan(take_off(20), gate, waypoint(100, 0, 20), land(100, 0)))
    assert found.points_m == OUT_M
    assert found.notes[0].startswith("1 condition gate is left out. PX4 does not steer")


def test_absolute_and_relative_altitudes_mix(read):
    found = read(plan(*OUT, waypoint(100, 50, 642, frame=ABSOLUTE), home_elevation_m=600))
    assert found.points_m == (*OUT_M, (100, 50, 42))
    assert "Altitudes above sea level are flown from a home at 600 m." in found.notes


def test_only_absolute_altitudes_need_the_altitude_of_home(read, refusal):
    assert read(plan(*OUT, home_elevation_m=None)).home_elevation_m is None
    problem = refusal(plan(*OUT, waypoint(0, 9, 642, frame=ABSOLUTE), home_elevation_m=None))
    assert problem.startswith("item 3: its altitude is above sea level")


def test_an_older_item_with_its_coordinate_apart_is_read(read):
    older = item(16, frame=RELATIVE) | {"params": [0] * 4, "coordinate": [*position(100, 0), 20]}
    assert read(plan(take_off(20), older)).points_m == OUT_M


def test_a_speed_holds_from_the_next_leg_until_the_return(read):
    items = (*OUT, change_speed(8), waypoint(100, 50, 20), waypoint(0, 50, 20), return_to_launch())
    assert read(plan(*items)).speeds_mps == (None, None, 8, 8, None, None)


def test_a_speed_holds_on_the_way_to_a_landing(read):
    assert read(plan(change_speed(8), *OUT, land(0, 0))).speeds_mps == (8, 8, 8)


@pytest.mark.parametrize("speed_mps", [-1, -2, 0, None])
def test_a_speed_change_with_no_speed_restores_the_usual_one(read, speed_mps):
    found = read(plan(change_speed(8), *OUT, change_speed(speed_mps), land(0, 0)))
    assert found.speeds_mps == (8, 8, None)


@pytest.mark.parametrize(("kind", "notes"), [(0, 0), (1, 0), (2, 1), (3, 1)])
def test_every_type_of_speed_sets_the_horizontal_one(read, kind, notes):
    found = read(plan(change_speed(3, kind), *LANDED))
    assert (found.speeds_mps, len(found.notes)) == ((3, 3), notes)


def test_what_leaves_the_track_alone_is_counted_by_kind(read):
    extras = (item(530), item(206, 25), item(205), item(195, frame=RELATIVE), item(183))
    turned = waypoint(100, 0, 20, heading_deg=0)
    found = read(plan(take_off(20), *extras, turned, land(100, 0), item(2001), rally_m=((5, 5),)))
    assert found.points_m == OUT_M
    assert found.notes == (
        "3 camera items are left out.",
        "1 gimbal item is left out.",
        "1 region-of-interest item is left out.",
        "1 servo or relay item is left out.",
        "1 waypoint heading is left out.",
        "1 rally point is left out.",
    )


@pytest.mark.parametrize(
    ("stop", "kind"),
    [
        (waypoint(100, 0, 20, hold_s=5), "hold time"),
        (item(93, 5), "delay"),
        (survey(waypoint(100, 0, 20, hold_s=4), hover_and_capture=True), "hover-and-capture stop"),
        (waypoint(100, 0, 20) | {"autoContinue": False}, "operator pause"),
    ],
)
def test_a_stop_is_said_to_be_in_no_figure(read, stop, kind):
    assert read(plan(*OUT, stop, land(100, 0))).notes == (f"1 {kind} is left out. {NO_STOP}",)


def test_a_return_says_that_px4_might_take_a_rally_point(read):
    notes = read(plan(*OUT, return_to_launch(), rally_m=((90, 0), (0, 90)))).notes
    assert "2 rally points are left out. PX4 would return to one that is nearer than home." in notes


def test_a_return_after_the_landing_is_noted_and_not_flown(read):
    found = read(plan(*LANDED, return_to_launch()))
    assert found.points_m == OUT_M
    assert found.notes == ("A return or speed change after item 3 is never reached.",)


@pytest.mark.parametrize(
    ("third", "problem"),
    [
        (pattern("StructureScan"), "a structure scan"),
        (pattern("fwLandingPattern"), "a landing pattern"),
        (pattern("vtolLandingPattern"), "a landing pattern"),
        (pattern("Spiral"), 'a pattern of type "Spiral"'),
        (pattern("survey", version=3), "this survey stores no waypoints"),
        (survey(kind="CorridorScan"), "this corridor scan stores no waypoints"),
        (waypoint(0, 9, 20, frame=TERRAIN), "an altitude in the terrain frame"),
        (waypoint(0, 9, 20, frame=1), "frame 1 has no latitude"),
        (item(177, 1, 3), "a jump"),
        *[(item(command), "a loiter") for command in (17, 18, 19, 31)],
        *[(item(command), "a VTOL item") for command in (84, 85, 3000)],
        (take_off(30), "a second take-off"),
        (land(0, 0), "a landing ends the flight, but item 4 flies on"),
        (return_to_launch(), "a return to launch ends the flight, but item 4 flies on"),
        (item(179), "MAV_CMD_DO_SET_HOME (command 179)"),
        (item(12345), "command 12345"),
        (waypoint(0, 9, 1.99), "1.99 m above home"),
        (waypoint(0, 9, 1000.01), "1000.01 m above home"),
        (waypoint(0, 9, 50, frame=ABSOLUTE), "-550 m above home"),
        (waypoint(0, 100_100, 20), "100.1 km from home"),
        (item(16, 0, 0, 0, 0, None, None, 20, frame=RELATIVE), "has no position"),
        (item(16, 0, 0, 0, 0, *HOME_DEG, None, frame=RELATIVE), "has no altitude"),
        (item(16, 0, 0, 0, 0, 406.5, 7.25, 20, frame=RELATIVE), "406.5, 7.25 is not a latitude"),
    ],
)
def test_what_cannot_be_flown_is_refused_by_name_with_a_cure(refusal, third, problem):
    found = refusal(plan(*OUT, third, waypoint(50, 50, 20)))
    assert found.startswith(f"item 3: {problem}")
    assert "; " in found


def test_items_are_numbered_through_a_survey_as_qgroundcontrol_does(refusal):
    lanes = survey(waypoint(10, 0, 20), item(206), waypoint(20, 0, 20))
    assert refusal(plan(take_off(20), lanes, item(177) | {"doJumpId": 9})).startswith("item 5: ")
    low = survey(waypoint(10, 0, 20), waypoint(20, 0, 1))
    assert refusal(plan(take_off(20), low)).startswith("item 3 (in the survey at item 2): ")


@pytest.mark.parametrize(("code", "name"), [(1, "a fixed wing"), (10, "a rover"), (20, "a VTOL")])
def test_a_plan_for_another_kind_of_vehicle_is_refused(refusal, code, name):
    assert refusal(plan(*OUT, vehicleType=code)).startswith(f"a plan for {name} ")


def test_a_plan_that_never_leaves_the_ground_is_refused(refusal):
    assert refusal(plan(item(530))).startswith("has no take-off and no waypoint")
    assert refusal(plan(return_to_launch())).startswith("item 1: ends the flight before")


def test_fence_zones_are_in_metres_and_keep_their_side(read):
    zones = (polygon(*TRIANGLE_M), circle(40, 20, 5.126, inclusion=False))
    assert read(plan(*OUT, zones=zones)).fence == (
        {"keep": "inside", "corners_m": [[-50, -50], [200, 0], [-50, 50]]},
        {"keep": "outside", "centre_m": [40, 20], "radius_m": 5.13},
    )


def test_a_fences_return_point_and_another_autopilot_are_noted(read):
    document = plan(*LANDED, firmwareType=3)
    document["geoFence"]["breachReturn"] = [*HOME_DEG, 30]
    fence_note, autopilot_note = read(document).notes
    assert "return point" in fence_note
    assert "ArduPilot" in autopilot_note


@pytest.mark.parametrize(
    ("fence", "problem"),
    [
        ({"version": 1, "polygon": [HOME_DEG] * 3}, "a fence of version 1"),
        ({"version": None, "circles": [circle(0, 0, 9)]}, "a fence of version 1, or of none"),
        ({"version": 3}, "expected version 2, got 3"),
        ({"ellipses": [{}]}, 'unknown shape "ellipses"'),
        ({"circles": [circle(0, 0, 9) | {"version": 2}]}, "expected version 1, got 2"),
        ({"circles": [circle(0, 0, 0)]}, "expected a radius above 0"),
        ({"circles": [circle(101_000, 0, 9)]}, "101.0 km from home"),
        ({"polygons": [polygon((0, 0), (9, 9))]}, "expected 3 corners or more"),
    ],
)
def test_a_fence_that_is_not_understood_is_refused(refusal, fence, problem):
    assert problem in refusal(plan(*OUT) | {"geoFence": {"version": 2} | fence})


def test_an_empty_fence_of_the_first_version_is_no_fence(read):
    assert read(plan(*OUT) | {"geoFence": {"version": 1, "polygon": []}}).fence == ()


def test_five_thousand_points_are_the_most(read, refusal):
    items = [waypoint(north_m, 0, 20) for north_m in range(2001)]
    assert len(read(plan(*items[:-1])).points_m) == 2000
    assert refusal(plan(*items)).startswith("item 2001: more than 2,000 points")


def test_a_thousand_corners_are_the_most_in_all_zones_together(read, refusal):
    squares = (polygon((0, 0), (0, 9), (9, 9), (9, 0)),) * 250
    assert len(read(plan(*OUT, zones=squares)).fence) == 250
    assert "more than 1,000 corners" in refusal(plan(*OUT, zones=(*squares, circle(0, 0, 9))))


def test_ten_megabytes_are_the_most(path, refusal):
    content = json.dumps(plan(*OUT)).encode().ljust(10_000_000)
    path.write_bytes(content)
    assert read_plan(path).points_m == OUT_M
    assert refusal(content + b" ").startswith("larger than 10 MB")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_plan_is_read_however_an_editor_encoded_it(path, encoding):
    path.write_text(json.dumps(plan(*OUT), indent=1), encoding=encoding, newline="\r\n")
    assert read_plan(path).points_m == OUT_M


def test_nan_from_a_script_means_not_set(read):
    found = read(plan(waypoint(100, 0, 20, heading_deg=math.nan), land(100, 0)))
    assert (found.points_m, found.notes) == (((100, 0, 20),), ())


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        pytest.param(b'{\r\n  "fileType": Plan\r\n}', "2:15: broken JSON", id="broken"),
        pytest.param(b" \n", "is empty", id="empty"),
        pytest.param(b"QGC WPL 110\n0\t1\t0\t16", "a waypoint list", id="wpl"),
        pytest.param(b'<?xml version="1.0"?><kml/>', "KML", id="kml"),
        pytest.param(b"PK\x03\x04\xff", "a KMZ", id="kmz"),
        pytest.param(b'{"a": "\xe9"}', "not UTF-8", id="code page"),
        pytest.param(b"[" * 1_000_000, "nested far deeper", id="nested"),
        pytest.param(b"9" * 5000, "not a plan", id="long number"),
        pytest.param(b'{"fileType": "Mission"}', "not a plan", id="mission"),
        pytest.param(b'{"fileType": "Plan", "version": 2}', "version: expected", id="version"),
    ],
)
def test_a_file_that_is_no_plan_is_told_what_it_is(refusal, content, problem):
    assert refusal(content).startswith(problem)


def test_a_missing_file_is_bad_input(path):
    with pytest.raises(InputError, match="check the path"):
        read_plan(path)


def test_a_value_of_the_wrong_type_is_named_with_its_place(refusal):
    problem = refusal(plan(take_off(20), waypoint(100, 0, "20")))
    assert problem.startswith('item 2.params[6]: expected a number, got "20"; ')


def _places(value, trail=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*trail, key)
            yield from _places(value[key], (*trail, key))


@pytest.mark.parametrize(
    "wrong",
    [..., None, math.nan, math.inf, 1e308, 10**400, -1, True, "x", [], [[]], {}],
    ids=lambda wrong: repr(wrong)[:8],
)
def test_any_value_removed_or_replaced_gives_finite_numbers_or_an_input_error(read, wrong):
    items = (take_off(9), change_speed(4), survey(waypoint(9, 0, 620, frame=ABSOLUTE)), land(0, 0))
    whole = plan(*items, zones=(polygon(*TRIANGLE_M), circle(0, 0, 9)), rally_m=((5, 5),))
    for *trail, last in _places(whole):
        holder = document = copy.deepcopy(whole)
        for key in trail:
            holder = holder[key]
        if wrong is ...:
            del holder[last]
        else:
            holder[last] = wrong
        try:
            found = read(document)
        except InputError:
            continue
        json.dumps(vars(found), allow_nan=False)
