import math

import pytest

from esc_onboard.mission import Phase
from esc_onboard.safety import Outcome
from onboard.test_estimate import extra_push_mps2, seeking
from onboard_bench import STEP_S, Bench, silent


def test_a_velocity_reset_is_eased_into():
    vehicle = seeking()
    vehicle.state[3] += 2.0  # what the estimate did not know until now
    assert extra_push_mps2(vehicle.fly(12.0), seeking().fly(12.0)) < 1.5  # 3.6 if met at once
    assert max(abs(radius_m - 30.0) for radius_m in vehicle.radii_m) < 2.5
    assert vehicle.radii_m[-1] == pytest.approx(30.0, abs=0.1)


@pytest.mark.parametrize("jump_deg", [12, -40, 170])
def test_a_heading_reset_is_eased_into(jump_deg):
    vehicle, undisturbed = seeking(), seeking().fly(25.0)
    vehicle.error[6] = math.radians(jump_deg)
    rates = zip(vehicle.fly(25.0).yaw_rates, undisturbed.yaw_rates, strict=True)
    assert max(abs(a - b) for a, b in rates) < math.radians(16)
    turned_rad = math.remainder(undisturbed.state[6] - vehicle.state[6], math.tau)
    assert math.degrees(turned_rad) == pytest.approx(jump_deg, abs=0.5)


@pytest.mark.parametrize(("sensor", "least_m"), [("range_finder", 4.9), ("barometer", 4.2)])
def test_a_gps_step_that_drags_the_estimate_does_not_ground_the_vehicle(sensor, least_m):
    vehicle = seeking(**{sensor: True})

    def drag():
        vehicle.error[2] += (-12.0 - vehicle.error[2]) * STEP_S / 3.0

    assert min(vehicle.fly(20.0, drag).heights_m) > least_m
    assert vehicle.mission.phase is Phase.SEEK


def test_bumps_in_the_ground_ask_for_little_thrust():
    vehicle = seeking(range_finder=True)

    def bumps():  # 20 cm from trough to crest, 8 m apart
        vehicle.ground_m = 0.1 * math.sin(math.tau * vehicle.time_s)

    assert max(abs(push[2]) for push in vehicle.fly(20.0, bumps).pushes) < 0.01 * 9.81


def test_it_climbs_with_a_slope_and_stays_level_when_the_range_finder_drops_out():
    vehicle = seeking(range_finder=True, barometer=True)

    def slope():
        vehicle.ground_m += 0.75 * STEP_S  # 5 % at 15 m/s

    assert min(vehicle.fly(10.0, slope).heights_m) > 3.4
    vehicle.fly(15.0).range_finder = False
    assert vehicle.fly(10.0).heights_m == pytest.approx([5.0] * 500, abs=0.05)


@pytest.mark.parametrize(
    ("error_m", "height_m"), [(4.0, 5.0), (-0.6, 5.0), (-2.0, 6.3), (-3.0, 5.0)]
)
def test_a_wrong_barometer_can_only_lift_the_vehicle(error_m, height_m):
    vehicle = seeking(barometer=True)
    vehicle.barometer_error_m = error_m
    assert min(vehicle.fly(20.0).heights_m) > 4.99
    assert vehicle.heights_m[-1] == pytest.approx(height_m, abs=0.1)


def test_a_touchdown_in_mid_mission_ends_the_setpoints():
    bench = Bench().seeking()
    assert silent(bench.run(0.1, landed=True) + bench.run(2.0, landed=False))
    assert (bench.mission.outcome, bench.mission.detail) == (Outcome.HEIGHT_LIMIT, "on the ground")
