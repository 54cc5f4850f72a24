"""Setpoints, held to calculus and to what PX4 flies with its default limits."""

import itertools
import math

import pytest

from esc_onboard import Reference
from esc_onboard.telemetry import Setpoint
from esc_onboard.trajectory import PathFollower, brake, climb, stay
from onboard_bench import HOVERING, STEP_S, Bench, assert_smooth, bench_settings

MPC_ACC_HOR, MPC_ACC_HOR_MAX, MPC_Z_VEL_MAX_UP, MPC_Z_VEL_MAX_DN = 3.0, 5.0, 3.0, 1.5
LOOP = {"type": "waypoints", "waypoints_m": [[50, 5], [0, 55], [-45, 9], [-9, -40]]}
HANDOVERS = {
    "on the path": {},
    "at the centre": {"north_m": 1.0, "east_m": -2.0, "yaw_rad": 2.0},
    "far and high": {"north_m": -60.0, "east_m": 45.0, "down_m": -12.0, "yaw_rad": -3.0},
    "far above": {"north_m": -20.0, "east_m": -22.0, "down_m": -25.0},
    "low and climbing": {"north_m": 0.0, "east_m": -35.0, "down_m": -2.0, "v_down_mps": -1.0},
    "fast": {"north_m": 10.0, "east_m": 25.0, "v_north_mps": -8.0, "v_east_mps": 6.0},
}


class Follower:
    """The vehicle is where the last setpoint was, unless it is `stuck`."""

    def __init__(self, state=(), **settings):
        self.now, self.stuck = HOVERING._replace(**dict(state)), False
        self.follower = PathFollower(bench_settings(**settings), self.now)

    def fly(self, seconds, speed_mps, sideslip_deg=0.0):
        reference, setpoints = Reference(speed_mps, math.radians(sideslip_deg)), []
        for _ in range(round(seconds / STEP_S)):
            setpoints.append(s := self.follower.advance(reference, self.now, STEP_S))
            if not self.stuck:
                self.now = self.now._replace(north_m=s.north_m, east_m=s.east_m)
        return setpoints

    def join(self, speed_mps, sideslip_deg=0.0):
        setpoints = []
        while not self.follower.joined:
            setpoints += self.fly(0.2, speed_mps, sideslip_deg)
            assert len(setpoints) * STEP_S < 60.0
        return setpoints


def speed_mps(setpoint):
    return math.hypot(setpoint.v_north_mps, setpoint.v_east_mps)


def sideslip_deg(setpoint):
    track_rad = math.atan2(setpoint.v_east_mps, setpoint.v_north_mps)
    return math.degrees(math.remainder(track_rad - setpoint.yaw_rad, math.tau))


def test_a_fast_join_from_the_centre_of_a_large_circle_stays_inside_a_close_geofence():
    limits = {"path": {"radius_m": 90.0}, "safety": {"geofence_radius_m": 93.0}}
    setpoints = Follower({"north_m": 1.0, "east_m": 0.0}, **limits).join(14.0)
    assert max(math.hypot(s.north_m, s.east_m) for s in setpoints) < 93.0


@pytest.mark.parametrize("handover", HANDOVERS)
def test_the_join_leads_gently_from_the_vehicle_to_the_nearest_point_of_the_path(handover):
    vehicle = Follower(HANDOVERS[handover])
    start = vehicle.now
    setpoints = vehicle.join(0.0) + vehicle.fly(0.5, 0.0)
    assert setpoints[0][:6] == pytest.approx(start[1:7], abs=0.2)
    assert setpoints[0].yaw_rad == pytest.approx(start.yaw_rad, abs=0.04)
    assert_smooth(setpoints)
    assert max(math.hypot(s.a_north_mps2, s.a_east_mps2) for s in setpoints) < MPC_ACC_HOR_MAX - 0.5
    assert max(map(speed_mps, setpoints)) < max(speed_mps(start) + 0.1, 8.0)
    assert all(-MPC_Z_VEL_MAX_UP < s.v_down_mps < MPC_Z_VEL_MAX_DN for s in setpoints)
    share = 30.0 / math.hypot(start.north_m, start.east_m)
    assert setpoints[-1][:2] == pytest.approx((share * start.north_m, share * start.east_m), abs=1)
    assert setpoints[-1][2:8] == pytest.approx((-5.0, 0, 0, 0, 0, 0), abs=1e-9)


@pytest.mark.parametrize("velocity", [{"v_down_mps": 3.0}, {"v_down_mps": 0.5}])
def test_a_descent_at_the_handover_is_stopped_firmly_but_within_the_thrust(velocity):
    setpoints = Follower(velocity).join(0.0)
    assert_smooth(setpoints)
    assert min(-s.down_m for s in setpoints) > 5.0 - 0.37 * velocity["v_down_mps"] ** 2 - 0.1
    for before, after in itertools.pairwise(setpoints):
        assert abs(after.v_down_mps - before.v_down_mps) < 4.0 * STEP_S  # MPC_ACC_UP_MAX


@pytest.mark.parametrize(
    "start", [{"north_m": 1.0}, *({"north_m": 0.0, "east_m": at} for at in (-1.0, -60.0))]
)
def test_the_join_keeps_to_the_speed_limit(start):
    setpoints = Follower(start, controller={"max_speed_mps": 3}).join(3.0)
    assert 2.9 < max(map(speed_mps, setpoints)) < 3.1


def test_a_handover_above_the_speed_limit_never_runs_the_path_backwards():
    vehicle = Follower({"v_north_mps": 9.0}, controller={"max_speed_mps": 3})
    assert all(0.0 <= s.v_east_mps < 0.1 for s in vehicle.fly(1.0, 3.0))


@pytest.mark.parametrize("path", [{}, LOOP], ids=["circle", "waypoints"])
def test_the_feed_forward_terms_are_the_derivatives_of_the_path_flown(path):
    vehicle = Follower({"north_m": 20.0, "east_m": 8.0}, path=path)
    setpoints = vehicle.join(3.0, 40.0) + vehicle.fly(12.0, 7.0, -100.0) + vehicle.fly(5, 2.0, 30.0)
    assert_smooth(setpoints)
    assert all(abs(s.yaw_rad) <= math.pi for s in setpoints)
    assert (speed_mps(setpoints[-1]), sideslip_deg(setpoints[-1])) == pytest.approx((2, 30), 1e-3)


@pytest.mark.parametrize("smoothing_s", [0.0, 0.25, 1.0])
def test_the_speed_lags_its_reference_by_the_smoothing(smoothing_s):
    vehicle = Follower(controller={"speed_smoothing_s": smoothing_s})
    vehicle.join(4.0)
    vehicle.fly(10.0, 4.0)
    shortfalls = [(4.02 - speed_mps(s)) / 0.02 for s in vehicle.fly(6.0, 4.02)]
    assert sum(shortfalls) * STEP_S == pytest.approx(smoothing_s, abs=0.02)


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


@pytest.mark.parametrize("start_deg", [60.0, -150.0, 330.0])
@pytest.mark.parametrize("off_deg", [20.0, -20.0])
def test_the_nose_turns_the_short_way_to_the_start_sideslip(start_deg, off_deg):
    yaw_rad = math.remainder(math.radians(90.0 - start_deg + off_deg), math.tau)
    vehicle = Follower({"yaw_rad": yaw_rad}, start={"sideslip_deg": start_deg})
    turned_rad = sum(s.yaw_rate_rad_s for s in vehicle.fly(1.0, 0.0, start_deg)) * STEP_S
    assert math.degrees(turned_rad) == pytest.approx(-off_deg)


@pytest.mark.parametrize("bearing_rad", [0.0, 0.9, 2.5, 4.0, 4.8])
def test_the_setpoint_waits_for_a_vehicle_that_cannot_keep_up(bearing_rad):
    vehicle = Follower(
        {"north_m": 30 * math.cos(bearing_rad), "east_m": 30 * math.sin(bearing_rad)}
    )
    vehicle.join(0.0)
    vehicle.stuck = True
    leads_m = [math.dist(s[:2], vehicle.now[1:3]) for s in vehicle.fly(8.0, 6.0)]
    assert 4.0 < leads_m[-1] < 12.0
    assert leads_m[-1] == pytest.approx(max(leads_m), abs=0.01)


def test_slowing_down_keeps_to_the_path_and_the_sideslip_and_never_reverses():
    vehicle = Follower()
    setpoints = vehicle.join(9.0, 50.0)[-1:]
    assert vehicle.follower.moving
    vehicle.now = vehicle.now._replace(north_m=math.nan)
    setpoints += [vehicle.follower.slow_down(vehicle.now, STEP_S) for _ in range(210)]
    assert_smooth(setpoints)
    assert not vehicle.follower.moving
    assert speed_mps(setpoints[-1]) == pytest.approx(0.0, abs=1e-9)
    assert speed_mps(setpoints[50]) > 9.0 - MPC_ACC_HOR_MAX
    assert sideslip_deg(setpoints[50]) == pytest.approx(50.0)
    assert math.hypot(*setpoints[-1][:2]) == pytest.approx(30.0)


@pytest.mark.parametrize("velocity_mps", [(9.0, 12.0), (-15.0, 0.0), (0.0, -15.0)])
def test_braking_is_straight_and_level_and_firm_but_within_px4s_limit(velocity_mps):
    setpoints = [Setpoint(4.0, -7.0, -5.0, *velocity_mps, 0.8, 1.0, 2.0, 0.7, 0.5)]
    for _ in range(340):
        setpoints.append(brake(setpoints[-1], STEP_S))
    assert_smooth(setpoints[1:])
    end = setpoints[-1]
    assert end[2:] == (-5.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.7, 0.0)
    distance_m = math.dist(end[:2], (4.0, -7.0))
    assert 15**2 / (2 * MPC_ACC_HOR_MAX) < distance_m <= 15**2 / (2 * 2.3)
    ahead_m = [distance_m * v / 15.0 for v in velocity_mps]
    assert end[:2] == pytest.approx((4.0 + ahead_m[0], -7.0 + ahead_m[1]))


def test_braking_covers_the_same_ground_across_a_gap_in_the_telemetry():
    start = stepwise = Setpoint(4.0, -7.0, -5.0, 9.0, 12.0, 0.0, 0.0, 0.0, 0.7, 0.0)
    for _ in range(20):
        stepwise = brake(stepwise, STEP_S)
    assert brake(start, 20 * STEP_S) == pytest.approx(stepwise)


def test_before_the_handover_the_setpoint_is_the_vehicles_own_state():
    state = dict(zip(HOVERING._fields[1:8], (1.0, 2.0, -3.0, 4.0, 5.0, -0.6, 0.7), strict=True))
    assert stay(HOVERING._replace(**state)) == (1.0, 2.0, -3.0, 4.0, 5.0, -0.6, 0.0, 0.0, 0.7, 0.0)


def test_the_climb_is_straight_up_just_ahead_of_the_vehicle_and_ends_at_the_height():
    ground = Setpoint(3.0, 4.0, 0.0, 0.2, -0.2, 0.0, 0.0, 0.0, 0.7, 0.0)
    for height_m in (0.0, 4.0):
        s = climb(ground, HOVERING._replace(down_m=-height_m), 10.0)
        assert (*s[:2], *s[3:5], *s[6:]) == (3.0, 4.0, 0.0, 0.0, 0.0, 0.0, 0.7, 0.0)
        assert 0.5 <= -s.down_m - height_m <= 1.5
        assert 0.5 < -s.v_down_mps < MPC_Z_VEL_MAX_UP
    for height_m in (9.8, 11.0):
        s = climb(ground, HOVERING._replace(down_m=-height_m), 10.0)
        assert (s.down_m, s.v_down_mps) == (-10.0, 0.0)


def test_a_tight_turn_caps_the_speed_at_the_allowed_acceleration():
    bench = Bench(
        state={"north_m": 5.0}, path={"radius_m": 5}, safety={"max_turn_acceleration_mps2": 3.2}
    ).seeking()
    assert 3.8 < max(speed_mps(c.setpoint) for c in bench.run(40.0)) <= math.sqrt(3.2 * 5)
