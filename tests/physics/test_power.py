"""Power and the battery, against textbook results worked out here."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from esc_harness.physics.airframe import build_airframe, build_pack
from esc_harness.physics.battery import terminal_voltage_v
from esc_harness.physics.power import electric_power_w, induced_velocity_mps
from esc_harness.physics.steady import motion_power_w
from scenario_samples import payload, vehicle

G, RHO, DISCS_M2, UP = 9.80665, 1.225, 4 * math.pi * 0.1**2, (0.0, 0.0, -1.0)
NO_DRAG = {"area_m2": 0, "broadside_area_m2": 0, "best_sideslip_deg": 0}
IDEAL = vehicle(
    power={"induced_factor": 1, "profile_w": 0, "efficiency": 1, "avionics_w": 0},
    rotors={"drag_n_per_mps": 0},
    drag=NO_DRAG,
)
HOVER_MPS = math.sqrt(G / (2 * RHO * DISCS_M2))


def power_w(quad, air=(0, 0, 0), acceleration=(0, 0, 0), load=None):
    air, acceleration = np.array([air], float), np.array([acceleration], float)
    return motion_power_w(build_airframe(quad, load), air, acceleration, np.zeros(1))[0]


def test_hover_power_matches_momentum_theory():
    assert power_w(IDEAL) == pytest.approx(G**1.5 / math.sqrt(2 * RHO * DISCS_M2))


def test_losses_add_to_the_ideal_as_the_vehicle_file_defines_them():
    # At half their top speed the rotors give a quarter of 32 N, and take profile_w.
    ideal_w = 8**1.5 / math.sqrt(2 * RHO * DISCS_M2)
    found_w = electric_power_w(build_airframe(vehicle(), None), (0.0, 0.0, 0.0), UP, 8.0)
    assert found_w == pytest.approx(8 + (1.2 * ideal_w + 10) / 0.7)


def test_hover_power_grows_with_weight_to_the_power_one_and_a_half():
    assert power_w(IDEAL, load=payload()) / power_w(IDEAL) == pytest.approx(1.2**1.5)


def test_the_wake_on_a_box_costs_its_share_of_the_thrust():
    ratio = power_w(IDEAL, load=payload(download_fraction=0.1)) / power_w(IDEAL, load=payload())
    assert ratio == pytest.approx(0.9**-1.5)


def test_climb_power_matches_axial_momentum_theory():
    assert power_w(IDEAL, air=(0, 0, -3)) == pytest.approx(G * (1.5 + math.hypot(1.5, HOVER_MPS)))


@pytest.mark.parametrize("speed_mps", [1, 5, 20])
def test_level_flight_matches_glauerts_closed_form(speed_mps):
    induced_mps = math.sqrt(math.hypot(speed_mps**2 / 2, HOVER_MPS**2) - speed_mps**2 / 2)
    assert power_w(IDEAL, air=(speed_mps, 0, 0)) == pytest.approx(G * induced_mps)


@pytest.mark.parametrize("axial_mps", [-2.4, 0.0, 12.0])
@pytest.mark.parametrize("in_plane_mps", [0.0, 2.0, 25.0])
def test_induced_velocity_matches_a_bracketing_solver(axial_mps, in_plane_mps):
    root = brentq(lambda v: v * math.hypot(in_plane_mps, axial_mps + v) - 25.0, 0.0, 20.0)
    assert induced_velocity_mps(5.0, axial_mps, in_plane_mps) == pytest.approx(root)


def test_a_turn_costs_as_much_as_the_weight_that_its_load_factor_adds():
    sideways_mps2 = G * math.sqrt(1.2**2 - 1)
    turning_w = power_w(IDEAL, (8, 0, 0), (0, sideways_mps2, 0))
    assert turning_w == pytest.approx(power_w(IDEAL, (8, 0, 0), load=payload(drag=NO_DRAG)))
    assert turning_w > 1.3 * power_w(IDEAL, (8, 0, 0))


def test_accelerating_costs_the_rate_of_gain_of_kinetic_energy():
    extra_w = power_w(IDEAL, (20, 0, 0), (0.1, 0, 0)) - power_w(IDEAL, (20, 0, 0))
    assert extra_w == pytest.approx(1.0 * 0.1 * 20, rel=0.01)


def test_drag_costs_force_times_speed():
    draggy = IDEAL.model_copy(update={"drag": IDEAL.drag.model_copy(update={"area_m2": 0.001})})
    extra_w = power_w(draggy, (20, 0, 0)) - power_w(IDEAL, (20, 0, 0))
    assert extra_w == pytest.approx(0.5 * RHO * 0.001 * 20**3, rel=0.01)


def test_hard_braking_puts_nothing_back_into_the_battery():
    assert power_w(vehicle(rotors={"drag_n_per_mps": 0}), (20, 0, 0), (-15, 0, 0)) >= 8


def test_a_resting_pack_falls_from_full_to_empty_as_lithium_polymer_does():
    volts = [terminal_voltage_v(build_pack(vehicle()), c, 0.0) for c in np.linspace(0, 1, 41)]
    assert (volts[0], volts[-1]) == pytest.approx((4 * 3.3, 4 * 4.2))
    assert np.all(np.diff(volts) > 0)


def test_the_battery_sags_by_ohms_law():
    # 10 A through 0.05 ohm drops 0.5 V, which leaves 163 W at the terminals.
    assert terminal_voltage_v(build_pack(vehicle()), 1.0, 163.0) == pytest.approx(16.3)
