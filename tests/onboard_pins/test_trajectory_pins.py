import itertools
import math

import pytest

from esc_onboard.telemetry import Setpoint
from esc_onboard.trajectory import brake
from onboard.test_trajectory import (
    HANDOVERS,
    MPC_ACC_HOR,
    MPC_ACC_HOR_MAX,
    MPC_Z_VEL_MAX_DN,
    MPC_Z_VEL_MAX_UP,
    Follower,
    sideslip_deg,
    speed_mps,
)
from onboard_bench import STEP_S, assert_smooth


@pytest.mark.parametrize("handover", HANDOVERS)
def test_the_join_leads_gently_from_the_vehicle_to_the_nearest_point_of_the_path(handover):
    vehicle = Follower(HANDOVERS[handover])
    start = vehicle.now
    setpoints = vehicle.join(0.0) + vehicle.fly(0.5, 0.0)
    assert setpoints[0][:6] == pytest.approx(start[1:7], abs=0.2)
    assert setpoints[0].yaw_rad == pytest.approx(start.yaw_rad, abs=0.04)
    assert_smooth(setpoints)
    assert max(math.hypot(s.a_north_mps2, s.a_east_mps2) for s in setpoints) < MPC_ACC_HOR + 0.5
    assert max(map(speed_mps, setpoints)) < max(speed_mps(start) + 0.1, 8.0)
    assert all(-MPC_Z_VEL_MAX_UP < s.v_down_mps < MPC_Z_VEL_MAX_DN for s in setpoints)
    share = 30.0 / math.hypot(start.north_m, start.east_m)
    assert setpoints[-1][:2] == pytest.approx((share * start.north_m, share * start.east_m), abs=1)
    assert setpoints[-1][2:8] == pytest.approx((-5.0, 0, 0, 0, 0, 0), abs=1e-9)


@pytest.mark.parametrize("velocity", [{"v_down_mps": 3.0}, {"v_down_mps": 0.5}])
def test_a_descent_at_the_handover_is_stopped_firmly_but_within_the_thrust(velocity):
    setpoints = Follower(velocity).join(0.0)
    assert_smooth(setpoints)
    assert min(-s.down_m for s in setpoints) > 5.0 - 0.3 * velocity["v_down_mps"] ** 2 - 0.1
    for before, after in itertools.pairwise(setpoints):
        assert abs(after.v_down_mps - before.v_down_mps) < 4.0 * STEP_S  # MPC_ACC_UP_MAX


@pytest.mark.parametrize(("wanted_mps", "flown_mps"), [(99.0, 12.0), (-99.0, 2.0)])
@pytest.mark.parametrize("wanted_deg", [170.0, -170.0])
def test_a_wild_reference_is_followed_briskly_within_bounds(wanted_mps, flown_mps, wanted_deg):
    vehicle = Follower(controller={"min_speed_mps": 2, "max_speed_mps": 12})
    setpoints = vehicle.join(7.0)[-1:] + vehicle.fly(7.0, wanted_mps, wanted_deg)
    for before, after in itertools.pairwise(setpoints):
        assert abs(speed_mps(after) - speed_mps(before)) <= MPC_ACC_HOR * STEP_S
        assert abs(sideslip_deg(after) - sideslip_deg(before)) <= 90.0 * STEP_S
    end = setpoints[-1]
    assert (speed_mps(end), sideslip_deg(end)) == pytest.approx((flown_mps, wanted_deg), abs=0.01)


def test_slowing_down_keeps_to_the_path_and_the_sideslip_and_never_reverses():
    vehicle = Follower()
    setpoints = vehicle.join(9.0, 50.0)[-1:]
    assert vehicle.follower.moving
    vehicle.now = vehicle.now._replace(north_m=math.nan)
    setpoints += [vehicle.follower.slow_down(vehicle.now, STEP_S) for _ in range(160)]
    assert_smooth(setpoints)
    assert not vehicle.follower.moving
    assert speed_mps(setpoints[-1]) == pytest.approx(0.0, abs=1e-9)
    assert speed_mps(setpoints[50]) > 9.0 - MPC_ACC_HOR_MAX
    assert sideslip_deg(setpoints[50]) == pytest.approx(50.0)
    assert math.hypot(*setpoints[-1][:2]) == pytest.approx(30.0)


@pytest.mark.parametrize("velocity_mps", [(9.0, 12.0), (-15.0, 0.0), (0.0, -15.0)])
def test_braking_is_straight_and_level_and_takes_v_squared_over_six(velocity_mps):
    setpoints = [Setpoint(4.0, -7.0, -5.0, *velocity_mps, 0.8, 1.0, 2.0, 0.7, 0.5)]
    for _ in range(260):
        setpoints.append(brake(setpoints[-1], STEP_S))
    assert_smooth(setpoints[1:])
    end = setpoints[-1]
    assert end[2:] == (-5.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.7, 0.0)
    distance_m = math.dist(end[:2], (4.0, -7.0))
    assert 15**2 / (2 * MPC_ACC_HOR_MAX) < distance_m <= 15**2 / 6
    ahead_m = [distance_m * v / 15.0 for v in velocity_mps]
    assert end[:2] == pytest.approx((4.0 + ahead_m[0], -7.0 + ahead_m[1]))
