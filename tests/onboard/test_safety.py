"""The limits, on both sides, in every direction."""

import math

import pytest

from esc_onboard.safety import SecondOpinion, find_breach
from onboard_bench import HOVERING, bench_settings

LIMITS = bench_settings().safety


def breach(airborne=True, **state):
    found = find_breach(HOVERING._replace(**state), LIMITS, airborne)
    return found and found[0].value


@pytest.mark.parametrize(("north", "east"), [(1, 0), (0, -1), (-0.6, 0.8)])
def test_the_fence_and_the_speed_limit_are_round(north, east):
    for share, fence, speed in [(0.999, None, None), (1.001, "geofence", "speed_limit")]:
        assert breach(north_m=100 * share * north, east_m=100 * share * east) == fence
        assert breach(v_north_mps=18 * share * north, v_east_mps=18 * share * east) == speed


@pytest.mark.parametrize(
    ("state", "in_flight", "before"),
    [
        ({"down_m": -29.9}, None, None),
        ({"down_m": -30.1}, "height_limit", "height_limit"),
        ({"down_m": -1.01}, None, None),
        ({"down_m": -0.99}, "height_limit", None),
        ({"landed": True}, "height_limit", None),
        ({"armed": False}, "height_limit", None),
        ({"battery_pct": 20}, None, None),
        ({"battery_pct": math.nan}, None, None),
        ({"battery_pct": 19}, "low_battery", "low_battery"),
        ({"position_valid": False}, "position_lost", "position_lost"),
        *(
            ({name: math.nan}, "position_lost", "position_lost")
            for name in ("east_m", "down_m", "v_north_mps")
        ),
    ],
)
def test_each_limit_holds_in_flight_and_all_but_the_floor_before_it(state, in_flight, before):
    assert (breach(**state), breach(airborne=False, **state)) == (in_flight, before)


def test_a_position_is_lost_after_more_than_one_report_and_within_two_seconds():
    opinion = SecondOpinion(LIMITS)
    reports = [
        (50, False),
        (51.02, False),
        (51.04, True),
        (52, False),
        (53.02, False),
        (54.0, False),
    ]
    samples = [HOVERING._replace(time_s=t, position_valid=valid) for t, valid in reports]
    assert [opinion.confirmed(s).position_valid for s in samples] == [True] * 5 + [False]


@pytest.mark.parametrize(
    "reports",
    [
        [(50.0, 50.0, 19), (50.5, 50.0, 19), (50.6, 50.6, 19)],
        [(50.0, 50.0, 0), (50.1, 50.1, 20), (50.2, 50.2, 0), (50.3, 50.3, 0)],
        [(50.0, 50.0, 19), (51.02, 50.0, 19), (52.5, 50.0, 19)],
    ],
    ids=["twice", "twice running", "once and then silence"],
)
def test_a_battery_is_low_at_the_second_report_or_when_none_follows(reports):
    opinion, low = SecondOpinion(LIMITS), []
    for time_s, reported_s, charge_pct in reports:
        sample = HOVERING._replace(time_s=time_s, power_time_s=reported_s, battery_pct=charge_pct)
        low.append(opinion.confirmed(sample).battery_pct < 20)
    assert low == [False] * (len(reports) - 1) + [True]
