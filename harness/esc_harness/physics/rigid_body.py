"""Six degrees of freedom, lagging motors and flat ground."""

from __future__ import annotations

import math

from esc_harness.physics import vectors as v
from esc_harness.physics.airframe import HUB_RADIUS_PER_ARM, Airframe
from esc_harness.physics.drag import body_force_n, spinning_drag_n
from esc_harness.physics.jit import compiled
from esc_harness.physics.layouts import LEVERS
from esc_harness.physics.state import STEP_S, Record
from esc_harness.physics.vehicle import GRAVITY_MPS2

# The legs are a critically damped spring, soft enough that touchdown does not clip an IMU.
_LEGS_RAD_S = 30.0


@compiled
def thrust_n(airframe: Airframe, state: Record) -> float:
    total = 0.0
    for i in range(airframe.rotor_count):
        total += airframe.thrust_n_s2 * state.rotors_rad_s[i] * state.rotors_rad_s[i]
    return total


@compiled
def airspeed_mps(state: Record) -> v.Vector:
    return v.plus(v.load(state.velocity_mps), -1.0, v.load(state.wind_mps))


@compiled
def driven_speed_rad_s(state: Record, rotor: int) -> float:
    """What its motor makes of the command. Thrust goes with the square of the speed."""
    return float(state.rotor_commands_rad_s[rotor] * math.sqrt(state.thrust_shares[rotor]))


@compiled
def motor_loss_pct(airframe: Airframe, state: Record) -> float:
    """How far each faulty motor's true thrust is below its command, summed over them."""
    loss = 0.0
    for i in range(airframe.rotor_count):
        if state.thrust_shares[i] < 1.0 and state.rotor_commands_rad_s[i] > 0.0:
            loss += 1.0 - (state.rotors_rad_s[i] / state.rotor_commands_rad_s[i]) ** 2
    return 100.0 * loss


@compiled
def _spin_rotors(airframe: Airframe, state: Record) -> tuple[v.Vector, float]:
    """Move each rotor towards its command. Returns their torque on the body, and total speed."""
    blend = -math.expm1(-STEP_S / airframe.motor_lag_s)
    turning, total_speed_rad_s = (0.0, 0.0, 0.0), 0.0
    for i in range(airframe.rotor_count):
        state.rotors_rad_s[i] += blend * (driven_speed_rad_s(state, i) - state.rotors_rad_s[i])
        force_n = airframe.thrust_n_s2 * state.rotors_rad_s[i] * state.rotors_rad_s[i]
        turning = v.plus(turning, force_n, v.load(LEVERS[airframe.layout, i]))
        total_speed_rad_s += state.rotors_rad_s[i]
    radius_m, reaction_m = HUB_RADIUS_PER_ARM * airframe.arm_m, airframe.torque_per_thrust_m
    torque_nm = (radius_m * turning[0], radius_m * turning[1], reaction_m * turning[2])
    return torque_nm, total_speed_rad_s


@compiled
def step(airframe: Airframe, state: Record) -> None:
    """Advance by one physics step, by semi-implicit Euler."""
    torque_nm, total_speed_rad_s = _spin_rotors(airframe, state)
    attitude, rates = v.load4(state.attitude), v.load(state.rates_rad_s)
    velocity, air = v.load(state.velocity_mps), airspeed_mps(state)
    up, thrust = v.up_axis(attitude), thrust_n(airframe, state)

    force_n = v.plus(body_force_n(airframe, air, up, v.yaw_rad(attitude), thrust), thrust, up)
    force_n = v.plus(force_n, 1.0, spinning_drag_n(airframe, air, up, total_speed_rad_s))
    specific = v.scaled(1.0 / airframe.mass_kg, force_n)
    inertia = airframe.inertia_kg_m2
    momentum = (inertia[0] * rates[0], inertia[1] * rates[1], inertia[2] * rates[2])
    torque_nm = v.plus(torque_nm, -1.0, v.cross(rates, momentum))
    spin_up = (torque_nm[0] / inertia[0], torque_nm[1] / inertia[1], torque_nm[2] / inertia[2])

    if state.position_m[2] >= 0.0:
        damping, stiffness = 2.0 * _LEGS_RAD_S, _LEGS_RAD_S * _LEGS_RAD_S
        push = max(stiffness * state.position_m[2] + damping * velocity[2], 0.0)
        # Friction cancels the wind's push too, so a parked vehicle does not creep.
        specific = (-damping * velocity[0], -damping * velocity[1], specific[2] - push)
        lean = v.to_body(attitude, v.cross(up, (0.0, 0.0, -1.0)))
        spin_up = v.plus(v.plus(spin_up, stiffness, lean), -damping, rates)

    velocity = v.plus(velocity, STEP_S, v.plus(specific, GRAVITY_MPS2, (0.0, 0.0, 1.0)))
    rates = v.plus(rates, STEP_S, spin_up)
    v.store(state.specific_force_mps2, v.to_body(attitude, specific))
    v.store(state.velocity_mps, velocity)
    v.store(state.position_m, v.plus(v.load(state.position_m), STEP_S, velocity))
    v.store(state.rates_rad_s, rates)
    v.store(state.attitude, v.turned(attitude, v.scaled(STEP_S, rates)))
