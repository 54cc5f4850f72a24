import math

import pytest

from esc_onboard.paths import WaypointLoop
from onboard.test_paths import SQUARE, ring


@pytest.mark.parametrize(
    ("waypoints", "cause"),
    [
        (SQUARE[:2], "3 to 200"),
        ([*SQUARE[:2], SQUARE[0]], "3 to 200"),
        ([], "3 to 200"),
        (ring(201, 90), "3 to 200"),
        ([(0, 0), (0, 0.95), (20, 20)], "apart"),
        ([(0, 0), (20, 20), (0, 0.95)], "apart"),
        ([(0, 0), (10, 0), (0, 101_000)], "100 km"),
        ([(0, 0), (10, 0), (20, 0)], "doubles back"),
        ([(0, 0), (10, math.nan), (20, 5)], "finite"),
    ],
)
def test_a_loop_that_cannot_be_flown_is_refused(waypoints, cause):
    with pytest.raises(ValueError, match=cause):
        WaypointLoop(waypoints)


@pytest.mark.parametrize("waypoints", [ring(3, 0.6), ring(200, 90)], ids=["3", "200"])
def test_3_to_200_waypoints_a_metre_apart_make_a_loop(waypoints):
    assert WaypointLoop(waypoints).at(0)[:2] == pytest.approx(waypoints[0])
