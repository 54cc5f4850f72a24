"""Forces of the air on the vehicle. `air_mps` is its velocity through the air, in the world."""

from __future__ import annotations

import math

from esc_harness.physics.airframe import Airframe
from esc_harness.physics.jit import compiled
from esc_harness.physics.vectors import Vector, dot, norm, plus, scaled


@compiled
def rotor_speed_rad_s(airframe: Airframe, thrust_n: float) -> float:
    """Speed of the rotors when they share this thrust equally."""
    return math.sqrt(thrust_n / (airframe.rotor_count * airframe.thrust_n_s2))


@compiled
def body_force_n(
    airframe: Airframe, air_mps: Vector, up: Vector, yaw_rad: float, thrust_n: float
) -> Vector:
    """Drag of the frame and payload, and the push of the rotors' wake on the payload."""
    off_best = math.sin(math.atan2(air_mps[1], air_mps[0]) - yaw_rad - airframe.best_sideslip_rad)
    area_m2 = airframe.drag_area_m2 + airframe.broadside_area_m2 * off_best * off_best
    speed_mps = norm(air_mps)
    drag_n = scaled(-0.5 * airframe.air_density_kg_m3 * area_m2 * speed_mps, air_mps)
    swept = speed_mps / airframe.download_fade_mps
    return plus(drag_n, -airframe.download_fraction * math.exp(-swept * swept) * thrust_n, up)


@compiled
def rotor_drag_n(airframe: Airframe, air_mps: Vector, up: Vector, thrust_n: float) -> Vector:
    """In-plane drag of rotors that share this thrust equally."""
    total_speed_rad_s = airframe.rotor_count * rotor_speed_rad_s(airframe, thrust_n)
    return spinning_drag_n(airframe, air_mps, up, total_speed_rad_s)


@compiled
def spinning_drag_n(
    airframe: Airframe, air_mps: Vector, up: Vector, total_speed_rad_s: float
) -> Vector:
    """In-plane drag of the rotors: the law of Gazebo's motor model, which applies it there."""
    in_plane_mps = plus(air_mps, -dot(air_mps, up), up)
    return scaled(-airframe.rotor_drag_n_s2_per_m * total_speed_rad_s, in_plane_mps)
