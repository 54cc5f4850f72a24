"""An estimate that jumps and drifts, judged by a point mass's true motion under PX4's gains."""

import copy
import functools
import math
import random

import pytest

from esc_onboard.mission import Mission, Phase
from esc_onboard.safety import Outcome
from esc_onboard.telemetry import Mode
from onboard_bench import HOVERING, ON_THE_GROUND, STEP_S, Bench, bench_settings, requests, silent


class Vehicle:
    """Handed over at 5 m. `error` is added to its position, velocity and yaw for the estimate."""

    def __init__(self, range_finder=False, barometer=False, speed_mps=8, **settings):
        still = {"speed": {"gain": 0}, "sideslip": {"gain": 0}}
        flight = {"objective": "range", "start": {"speed_mps": speed_mps}, "controller": still}
        self.mission = Mission(bench_settings(**flight | settings))
        self.range_finder, self.barometer = range_finder, barometer
        self.state, self.error = [30.0, 0.0, -5.0, 0.0, 0.0, 0.0, 0.0], [0.0] * 7
        self.time_s = self.ground_m = self.barometer_error_m = self.clearance_error_m = 0.0
        self.lost_samples, self.mode, self.setpoint = 0, Mode.HOLD, None
        self.fly(0.1)
        self.mode = Mode.OFFBOARD
        while self.mission.phase < Phase.SEEK and self.time_s < 30.0:
            self.fly(0.1)
        self.fly(4.0).fly(0.0)  # with nothing recorded
        assert self.mission.phase is Phase.SEEK

    def fly(self, seconds, disturb=lambda: None):
        self.heights_m, self.radii_m, self.pushes, self.yaw_rates = [], [], [], []
        for _ in range(round(seconds / STEP_S)):
            disturb()
            self._step()
        return self

    def _step(self):
        self.time_s += STEP_S
        estimate = [value + error for value, error in zip(self.state, self.error, strict=True)]
        height_m = -self.state[2] - self.ground_m
        self.heights_m.append(height_m)
        self.radii_m.append(math.hypot(*self.state[:2]))
        if self.lost_samples:
            self.lost_samples -= 1
        else:
            self.setpoint = self.mission.step(self._report(estimate, height_m)).setpoint
            self._steer(estimate)
        for axis in range(3):
            self.state[axis] += (self.state[axis + 3] + 0.5 * self.push[axis] * STEP_S) * STEP_S
            self.state[axis + 3] += self.push[axis] * STEP_S
        self.state[6] += self.yaw_rate * STEP_S
        self.pushes.append(self.push)
        self.yaw_rates.append(self.yaw_rate)

    def _report(self, estimate, height_m):
        return HOVERING._replace(
            **dict(zip(HOVERING._fields[:8], [self.time_s, *estimate], strict=True)),
            mode=self.mode,
            mode_time_s=self.time_s,
            clearance_m=height_m + self.clearance_error_m if self.range_finder else math.nan,
            barometer_m=488 - self.state[2] + self.barometer_error_m
            if self.barometer
            else math.nan,
        )

    def _steer(self, estimate):
        self.push, self.yaw_rate, s = [0.0] * 3, 0.0, self.setpoint
        if s and self.mode is Mode.OFFBOARD:
            for axis, (p, v, ahead) in enumerate([(0.95, 1.8, s[6]), (0.95, 1.8, s[7]), (1, 4, 0)]):
                wanted_mps = s[axis + 3] + p * (s[axis] - estimate[axis])
                self.push[axis] = ahead + v * (wanted_mps - estimate[axis + 3])
            self.yaw_rate = s[9] + 2.8 * math.remainder(s[8] - estimate[6], math.tau)


_seeking = functools.cache(Vehicle)


def seeking(**options):
    """A vehicle of its own for each test, without flying the same join again."""
    return copy.deepcopy(_seeking(**options))


def extra_push_mps2(vehicle, undisturbed):
    return max(map(math.dist, vehicle.pushes, undisturbed.pushes))


@pytest.mark.parametrize(
    ("sensors", "lost_samples"), [({}, 10), ({"range_finder": True, "barometer": True}, 0)]
)
@pytest.mark.parametrize(("axis", "jump_m"), [(0, 20), (1, -1), (2, -5), (2, -12), (2, 12)])
def test_a_position_reset_does_not_move_the_vehicle(axis, jump_m, sensors, lost_samples):
    vehicle = seeking(**sensors)
    vehicle.error[axis], vehicle.lost_samples = jump_m, lost_samples
    undisturbed = seeking(**sensors)
    undisturbed.lost_samples = lost_samples
    assert extra_push_mps2(vehicle.fly(10.0), undisturbed.fly(10.0)) < 0.05
    assert vehicle.mission.phase is Phase.SEEK


@pytest.mark.parametrize("jump_m", [12.0, -4.9])
def test_a_reset_that_takes_the_distance_to_the_ground_along_does_not_move_it(jump_m):
    """As on PX4 1.14, which leaves its ground where it was for ten seconds."""
    vehicle = seeking(range_finder=True)
    vehicle.error[2], vehicle.clearance_error_m = -jump_m, jump_m
    assert vehicle.fly(10.0).heights_m == pytest.approx([5.0] * 500, abs=0.01)
    vehicle.clearance_error_m, vehicle.ground_m = 0.0, 2.0
    assert vehicle.fly(15.0).heights_m[-1] == pytest.approx(5.0, abs=0.05)


def test_a_velocity_reset_is_eased_into():
    vehicle = seeking()
    vehicle.state[3] += 2.0  # what the estimate did not know until now
    assert extra_push_mps2(vehicle.fly(12.0), seeking().fly(12.0)) < 2.0  # 3.6 if met at once
    assert max(abs(radius_m - 30.0) for radius_m in vehicle.radii_m) < 3.2
    assert vehicle.radii_m[-1] == pytest.approx(30.0, abs=0.1)


def test_a_sink_that_a_reset_brings_to_light_is_stopped_at_once():
    vehicle = seeking()
    vehicle.state[5] += 2.0
    assert min(vehicle.fly(8.0).heights_m) > 4.5


@pytest.mark.parametrize("jump_deg", [12, -40, 170])
def test_a_heading_reset_is_eased_into(jump_deg):
    vehicle, undisturbed = seeking(), seeking().fly(33.0)
    vehicle.error[6] = math.radians(jump_deg)
    rates = zip(vehicle.fly(33.0).yaw_rates, undisturbed.yaw_rates, strict=True)
    assert max(abs(a - b) for a, b in rates) < math.radians(21)
    turned_rad = math.remainder(undisturbed.state[6] - vehicle.state[6], math.tau)
    assert math.degrees(turned_rad) == pytest.approx(jump_deg, abs=0.5)


def test_a_jump_beyond_the_geofence_ends_in_hold_since_it_may_be_true():
    vehicle = seeking()
    vehicle.error[0] = 150.0
    assert vehicle.fly(0.1).mission.outcome is Outcome.GEOFENCE


@pytest.mark.parametrize(("sensor", "least_m"), [("range_finder", 4.9), ("barometer", 4.0)])
def test_a_gps_step_that_drags_the_estimate_does_not_ground_the_vehicle(sensor, least_m):
    vehicle = seeking(**{sensor: True})

    def drag():
        vehicle.error[2] += (-12.0 - vehicle.error[2]) * STEP_S / 3.0

    assert min(vehicle.fly(20.0, drag).heights_m) > least_m
    assert vehicle.mission.phase is Phase.SEEK


def test_a_range_finder_holds_the_height_while_gps_wanders():
    vehicle, noise = seeking(range_finder=True, speed_mps=15), random.Random(1)

    def wander():
        share = STEP_S / 60.0
        vehicle.error[2] += (
            2.0 * math.sqrt(2 * share) * noise.gauss(0, 1) - share * vehicle.error[2]
        )

    assert max(abs(height_m - 5.0) for height_m in vehicle.fly(60.0, wander).heights_m) < 0.1


def test_bumps_in_the_ground_ask_for_little_thrust():
    vehicle = seeking(range_finder=True)

    def bumps():  # 20 cm from trough to crest, 8 m apart
        vehicle.ground_m = 0.1 * math.sin(math.tau * vehicle.time_s)

    assert max(abs(push[2]) for push in vehicle.fly(20.0, bumps).pushes) < 0.015 * 9.81


def test_it_climbs_with_a_slope_and_stays_level_when_the_range_finder_drops_out():
    vehicle = seeking(range_finder=True, barometer=True)

    def slope():
        vehicle.ground_m += 0.75 * STEP_S  # 5 % at 15 m/s

    assert min(vehicle.fly(10.0, slope).heights_m) > 3.0
    vehicle.fly(15.0).range_finder = False
    assert vehicle.fly(10.0).heights_m == pytest.approx([5.0] * 500, abs=0.05)


def test_a_range_finder_that_sees_a_slung_load_cannot_lift_it_through_the_ceiling():
    vehicle = seeking(range_finder=True)

    def slung_load():
        vehicle.ground_m = -vehicle.state[2] - 3.0

    assert vehicle.fly(30.0, slung_load).mission.outcome is Outcome.HEIGHT_LIMIT


@pytest.mark.parametrize(
    ("error_m", "height_m"), [(4.0, 5.0), (-0.4, 5.0), (-1.7, 6.0), (-3.5, 5.0)]
)
def test_a_wrong_barometer_can_only_lift_the_vehicle(error_m, height_m):
    vehicle = seeking(barometer=True)
    vehicle.barometer_error_m = error_m
    assert min(vehicle.fly(20.0).heights_m) > 4.99
    assert vehicle.heights_m[-1] == pytest.approx(height_m, abs=0.1 if height_m == 5.0 else 0.3)


@pytest.mark.parametrize("step_m", [-60.0, 60.0])
def test_a_barometer_that_px4_sets_anew_neither_lifts_the_vehicle_nor_stops_guarding_it(step_m):
    vehicle = seeking(barometer=True)
    vehicle.barometer_error_m = step_m
    assert vehicle.fly(10.0).heights_m == pytest.approx([5.0] * 500, abs=0.05)

    def drag():
        vehicle.error[2] += (-12.0 - vehicle.error[2]) * STEP_S / 3.0

    assert min(vehicle.fly(20.0, drag).heights_m) > 3.0


@pytest.mark.parametrize("origin_m", [-4.0, 4.0, -40.0])
def test_the_height_counts_from_the_take_off_point(origin_m):
    bench = Bench(take_off=True, state=ON_THE_GROUND | {"down_m": origin_m})
    bench.run(1.5)
    bench.run(0.02, mode=Mode.OFFBOARD, armed=True)
    assert bench.run(20.0, landed=False)[-1].setpoint.down_m == pytest.approx(
        origin_m - 5.0, abs=0.01
    )


def test_a_process_started_in_the_air_takes_the_take_off_point_from_px4():
    bench = Bench(state={"down_m": -11.0})
    bench.run(0.1)  # the position comes first
    bench.run(0.1, above_home_m=8.0)
    assert bench.seeking().now.down_m == pytest.approx(-8.0)


@pytest.mark.parametrize("armed", [False, True])
def test_nothing_is_sent_on_the_ground_however_far_the_estimate_drifts(armed):
    bench = Bench(state=ON_THE_GROUND | {"armed": armed})
    assert silent(bench.run(1.0) + bench.glide(down_m=-6.0) + bench.run(2.0))


def test_a_touchdown_in_mid_mission_ends_the_setpoints():
    bench = Bench().seeking()
    assert silent(bench.run(0.1, landed=True) + bench.run(2.0, landed=False))
    assert bench.mission.outcome is Outcome.HEIGHT_LIMIT


def test_a_position_flag_that_clears_for_a_second_does_not_end_the_mission():
    bench = Bench().seeking()
    for _ in range(3):
        assert not requests(bench.run(1.0, position_valid=False))
        bench.run(0.2, position_valid=True)
    assert bench.mission.phase is Phase.SEEK


def test_one_low_battery_report_does_not_end_the_mission():
    bench = Bench().seeking()
    bench.run(0.4, battery_pct=0.0, power_time_s=bench.now.time_s)
    bench.run(1.0, battery_pct=80.0)
    assert bench.mission.phase is Phase.SEEK


def test_land_is_not_asked_for_at_speed():
    bench = Bench(start={"speed_mps": 14, "sideslip_deg": 0}).seeking()
    asking = [command for command in bench.run(12.0, position_valid=False) if command.request]
    assert {command.setpoint[3:5] for command in asking} == {(0.0, 0.0)}
    assert math.hypot(bench.now.north_m, bench.now.east_m) == pytest.approx(30.0, abs=0.1)
