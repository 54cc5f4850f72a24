"""Between Gazebo's frames and ours, and the one force that Gazebo cannot work out itself."""

from __future__ import annotations

import math
from typing import Any

from esc_harness.physics import vectors as v
from esc_harness.physics.airframe import Airframe
from esc_harness.physics.drag import body_force_n
from esc_harness.physics.jit import compiled
from esc_harness.physics.rigid_body import airspeed_mps, thrust_n
from esc_harness.physics.state import STEP_S
from esc_harness.physics.vehicle import GRAVITY_MPS2, ROTOR_COUNT
from esc_harness.trace import Floats


@compiled
def swap_frame(vector: v.Vector) -> v.Vector:
    """East-north-up to north-east-down, and back."""
    return vector[1], vector[0], -vector[2]


@compiled
def couple(
    airframe: Airframe,
    spawned: tuple[float, float, float],
    report: Floats,
    states: Any,
    orders: Floats,
) -> None:
    """Copy the host's report into the state, and fill in its orders for the next step.

    `spawned` is the model's mass, its leg height and its rotor slowdown.
    """
    state = states[0]
    model_mass_kg, legs_m, slowdown = spawned
    velocity = swap_frame(v.load(report[8:11]))
    acceleration = v.scaled(1.0 / STEP_S, v.plus(velocity, -1.0, v.load(state.velocity_mps)))
    w, x, y, z = v.load4(report[4:8])
    half = math.sqrt(0.5)
    attitude = (half * (w + z), half * (x + y), half * (x - y), half * (w - z))
    v.store(state.position_m, swap_frame((report[1], report[2], report[3] - legs_m)))
    v.store(state.attitude, attitude)
    v.store(state.velocity_mps, velocity)
    for i in range(ROTOR_COUNT):
        state.rotors_rad_s[i] = abs(report[11 + i]) * slowdown
    # The wind is Gazebo's own, read back, so the rotors and the body feel the same air.
    v.store(state.wind_mps, swap_frame(v.load(report[15:18])))

    up, yaw_rad = v.up_axis(attitude), v.yaw_rad(attitude)
    force_n = body_force_n(airframe, airspeed_mps(state), up, yaw_rad, thrust_n(airframe, state))
    # A link's mass cannot change in flight, so a dropped or added payload acts as a force.
    if state.position_m[2] < -0.05:
        weight_less_inertia = v.plus((0.0, 0.0, GRAVITY_MPS2), -1.0, acceleration)
        force_n = v.plus(force_n, airframe.mass_kg - model_mass_kg, weight_less_inertia)
    v.store(orders[0:3], swap_frame(force_n))
    v.store(orders[3:6], swap_frame(v.load(state.ordered_wind_mps)))
