"""Electric power from the thrust and airflow of the moment, by momentum theory.

The law is `_rotor_power_w`. A flight sums it rotor by rotor, in `metered_power_w`. The true optimum
and calibration take the rotors to share the thrust equally, in `electric_power_w`.
"""

from __future__ import annotations

import math

from esc_harness.physics.airframe import Airframe
from esc_harness.physics.drag import rotor_speed_rad_s
from esc_harness.physics.jit import compiled
from esc_harness.physics.vectors import Vector, dot
from esc_harness.trace import Floats

# Blade-element theory's growth of profile power with the advance ratio squared.
_PROFILE_GROWTH = 4.65


@compiled
def induced_velocity_mps(hover_mps: float, axial_mps: float, in_plane_mps: float) -> float:
    """Solve Glauert's v·|flow through the disc| = v_hover² by Newton's method."""
    # Momentum theory has no answer in the vortex ring state; a steep descent is cut off here.
    axial_mps = max(axial_mps, -0.5 * hover_mps)
    induced_mps = hover_mps
    for _ in range(6):
        through_mps = axial_mps + induced_mps
        flow_mps = math.sqrt(in_plane_mps * in_plane_mps + through_mps * through_mps)
        slope_mps = flow_mps + induced_mps * through_mps / flow_mps
        induced_mps -= (induced_mps * flow_mps - hover_mps * hover_mps) / slope_mps
    return induced_mps


@compiled
def electric_power_w(airframe: Airframe, air_mps: Vector, up: Vector, thrust_n: float) -> float:
    """Power at the battery's terminals, with the rotors sharing this thrust equally."""
    each_w = _rotor_power_w(airframe, air_mps, up, rotor_speed_rad_s(airframe, max(thrust_n, 0.0)))
    return airframe.avionics_w + airframe.rotor_count * each_w


@compiled
def metered_power_w(airframe: Airframe, air_mps: Vector, up: Vector, rotors_rad_s: Floats) -> float:
    """Power at the battery's terminals, with each rotor at its own speed."""
    power_w = airframe.avionics_w
    for i in range(airframe.rotor_count):
        power_w += _rotor_power_w(airframe, air_mps, up, rotors_rad_s[i])
    return power_w


@compiled
def _rotor_power_w(airframe: Airframe, air_mps: Vector, up: Vector, speed_rad_s: float) -> float:
    """What one motor draws. It does not regenerate."""
    thrust_n = airframe.thrust_n_s2 * speed_rad_s * speed_rad_s
    if thrust_n < 1e-7:
        return 0.0
    radius_m = airframe.rotor_radius_m
    disc_area_m2 = math.pi * radius_m * radius_m
    hover_mps = math.sqrt(thrust_n / (2.0 * airframe.air_density_kg_m3 * disc_area_m2))
    axial_mps = dot(air_mps, up)
    in_plane_mps = math.sqrt(max(dot(air_mps, air_mps) - axial_mps * axial_mps, 0.0))
    induced_mps = induced_velocity_mps(hover_mps, axial_mps, in_plane_mps)

    advance = in_plane_mps / (speed_rad_s * radius_m)
    profile_w = airframe.profile_w_s3 * speed_rad_s * speed_rad_s * speed_rad_s
    profile_w *= 1.0 + _PROFILE_GROWTH * advance * advance
    shaft_w = thrust_n * (airframe.induced_factor * induced_mps + axial_mps) + profile_w
    return max(shaft_w, 0.0) / airframe.efficiency
