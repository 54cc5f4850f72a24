"""The six degrees of freedom, against Newton and Euler. Frames are north-east-down."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from esc_harness.physics.airframe import build_airframe
from esc_harness.physics.rigid_body import step
from esc_harness.physics.state import STEP_S, state_on_the_ground
from scenario_samples import payload, vehicle

G, INERTIA = 9.80665, np.array([0.01, 0.012, 0.02])
IN_VACUUM = vehicle(drag={"area_m2": 0, "broadside_area_m2": 0}, rotors={"drag_n_per_mps": 0})


def rotor_rad_s(thrust_n):
    return 1000 * np.sqrt(np.asarray(thrust_n) / 8)


def fly(duration_s, quad=IN_VACUUM, thrusts_n=(0, 0, 0, 0), **start):
    states = state_on_the_ground()
    speeds = rotor_rad_s(thrusts_n)
    defaults = {"position_m": (0, 0, -1e4), "rotors_rad_s": speeds, "rotor_commands_rad_s": speeds}
    for name, value in (defaults | start).items():
        states[name][0, : len(value)] = value
    airframe, state = build_airframe(quad, None), states.view(np.recarray)[0]
    for _ in range(round(duration_s / STEP_S)):
        step(airframe, state)
    return state


def test_a_body_falls_freely_and_its_accelerometer_reads_nothing():
    state = fly(2)
    assert state.velocity_mps == pytest.approx([0, 0, 2 * G])
    assert state.position_m[2] + 1e4 == pytest.approx(0.5 * G * 2**2, rel=0.003)
    assert state.specific_force_mps2 == pytest.approx([0, 0, 0])


def test_a_fall_through_air_ends_at_terminal_velocity():
    quad = vehicle(drag={"area_m2": 0.2, "broadside_area_m2": 0})
    assert fly(8, quad).velocity_mps[2] == pytest.approx(math.sqrt(2 * G / (1.225 * 0.2)))


def test_thrust_equal_to_the_weight_hovers():
    state = fly(1, thrusts_n=[G / 4] * 4)
    assert [*state.velocity_mps, *state.rates_rad_s] == pytest.approx([0] * 6, abs=1e-9)
    assert state.specific_force_mps2 == pytest.approx([0, 0, -G])


def test_rolling_right_while_facing_north_accelerates_east():
    attitude = (math.cos(math.radians(15)), math.sin(math.radians(15)), 0, 0)
    state = fly(1, thrusts_n=[G / 4 / math.cos(math.radians(30))] * 4, attitude=attitude)
    assert state.velocity_mps == pytest.approx([0, G * math.tan(math.radians(30)), 0], abs=1e-9)


@pytest.mark.parametrize(
    ("motor", "roll_right", "nose_up", "nose_right"),
    [
        pytest.param(0, -1, 1, 1, id="front right, anticlockwise"),
        pytest.param(1, 1, -1, 1, id="rear left, anticlockwise"),
        pytest.param(2, 1, 1, -1, id="front left, clockwise"),
        pytest.param(3, -1, -1, -1, id="rear right, clockwise"),
    ],
)
def test_each_motor_of_px4s_quad_x_turns_the_body_its_way(motor, roll_right, nose_up, nose_right):
    arm_m = 0.2 * math.sin(math.radians(45))
    torque_nm = np.array([roll_right * arm_m, nose_up * arm_m, nose_right * 0.02])
    state = fly(STEP_S, thrusts_n=np.eye(4)[motor])
    assert state.rates_rad_s == pytest.approx(torque_nm / INERTIA * STEP_S)


def test_a_motor_covers_63_percent_of_a_step_in_one_time_constant():
    state = fly(0.04, rotor_commands_rad_s=[500] * 4)
    assert state.rotors_rad_s[:4] == pytest.approx([500 * (1 - 1 / math.e)] * 4)


def test_a_tumbling_body_keeps_its_angular_momentum():
    rates = np.array([1.0, 2.0, 1.5])
    state = fly(1, rates_rad_s=rates)
    momentum = Rotation.from_quat(np.roll(state.attitude, -1)).apply(INERTIA * state.rates_rad_s)
    assert momentum == pytest.approx(INERTIA * rates, abs=5e-4)
    assert not np.allclose(state.rates_rad_s, rates, atol=0.1)


@pytest.mark.parametrize(("sideslip_deg", "area_m2"), [(110, 0.01), (20, 0.03), (335, 0.02)])
def test_drag_follows_the_sideslip_law(sideslip_deg, area_m2):
    track = np.array(
        [math.cos(math.radians(sideslip_deg)), math.sin(math.radians(sideslip_deg)), 0]
    )
    state = fly(STEP_S, vehicle(), wind_mps=-10 * track)
    assert state.specific_force_mps2 == pytest.approx(-0.5 * 1.225 * area_m2 * 100 * track)


def test_a_parked_vehicle_stays_put_in_wind():
    state = fly(2, vehicle(), position_m=(0, 0, 0), wind_mps=(10, 0, 0))
    assert state.position_m == pytest.approx([0, 0, 0], abs=0.02)
    assert state.specific_force_mps2 == pytest.approx([0, 0, -G], abs=1e-3)


def test_a_payload_adds_its_mass_a_boxs_inertia_and_its_drag_at_every_sideslip():
    both = build_airframe(vehicle(), payload())
    assert both.mass_kg == pytest.approx(1.2)
    assert both.inertia_kg_m2 == pytest.approx(INERTIA + np.array([0.13, 0.10, 0.05]) * 0.2 / 12)
    angles = np.radians(np.arange(0, 180, 7))
    own = 0.01 + 0.02 * np.sin(angles - np.radians(110)) ** 2
    box = 0.01 + 0.03 * np.sin(angles - np.radians(70)) ** 2
    joint = (
        both.drag_area_m2 + both.broadside_area_m2 * np.sin(angles - both.best_sideslip_rad) ** 2
    )
    assert joint == pytest.approx(own + box)
