import itertools
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from esc_onboard.paths import Circle, WaypointLoop
from esc_onboard.telemetry import Mode
from onboard_bench import STEP_S, Bench

SQUARE = [(30, 30), (-30, 30), (-30, -30), (30, -30)]


def test_a_circle_runs_clockwise_from_its_northernmost_point():
    assert Circle(30).at(0) == pytest.approx((30, 0, math.pi / 2, 1 / 30))
    assert Circle(30).at(15 * math.pi) == pytest.approx((0, 30, math.pi, 1 / 30))


def test_waypoints_on_a_circle_give_that_circle():
    bearings = [math.tau * i / 16 for i in range(16)]
    loop = WaypointLoop([(40 * math.cos(b), 40 * math.sin(b)) for b in bearings])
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
    ("waypoints", "cause"),
    [
        (SQUARE[:2], "3 to 200"),
        ([(0, 0), (0, 0.1), (20, 20)], "apart"),
        ([(0, 0), (10, 0), (20, 0)], "doubles back"),
        ([(0, 0), (10, math.nan), (20, 5)], "finite"),
    ],
)
def test_a_loop_that_cannot_be_flown_is_refused(waypoints, cause):
    with pytest.raises(ValueError, match=cause):
        WaypointLoop(waypoints)


@settings(max_examples=12)
@given(st.floats(-45, 45), st.floats(-45, 45), st.floats(2, 20), st.floats(-6, 6), st.floats(-3, 3))
def test_the_join_starts_at_the_vehicle_and_reaches_the_path_without_a_jump(
    north_m, east_m, height_m, v_east_mps, yaw_rad
):
    here = {"north_m": north_m, "east_m": east_m, "down_m": -height_m, "yaw_rad": yaw_rad}
    bench = Bench(state=here | {"v_east_mps": v_east_mps})
    setpoints = [c.setpoint for c in (*bench.run(0.1)[1:], *bench.run(22, mode=Mode.OFFBOARD))]
    assert setpoints[0][:5] == (north_m, east_m, -height_m, 0.0, v_east_mps)
    for before, after in itertools.pairwise(setpoints):
        assert math.dist(before[:3], after[:3]) < 12.0 * STEP_S
        assert math.dist(before[3:6], after[3:6]) < 7.0 * STEP_S
        assert abs(math.remainder(after.yaw_rad - before.yaw_rad, math.tau)) < 1.3 * STEP_S
    assert math.hypot(*setpoints[-1][:2]) == pytest.approx(30.0)
    assert setpoints[-1].down_m == -5.0


def test_sideslip_runs_clockwise_from_the_nose_to_the_track():
    bench = Bench(start={"speed_mps": 3, "sideslip_deg": 60})
    bench.run(0.1)
    setpoint = bench.run(8.0, mode=Mode.OFFBOARD)[-1].setpoint
    track_rad = math.atan2(setpoint.v_east_mps, setpoint.v_north_mps)
    assert math.degrees(track_rad - setpoint.yaw_rad) % 360 == pytest.approx(60)


def test_a_tight_turn_caps_the_speed_at_the_allowed_acceleration():
    bench = Bench(
        state={"north_m": 5.0}, path={"radius_m": 5}, safety={"max_turn_acceleration_mps2": 3.2}
    ).seeking()
    speeds_mps = [math.hypot(*command.setpoint[3:5]) for command in bench.run(40.0)]
    assert 3.8 < max(speeds_mps) <= math.sqrt(3.2 * 5)
