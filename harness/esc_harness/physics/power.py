"""Electric power from the thrust and airflow of the moment, by momentum theory."""

from __future__ import annotations

import math

from esc_harness.physics.airframe import Airframe
from esc_harness.physics.drag import rotor_speed_rad_s
from esc_harness.physics.jit import compiled
from esc_harness.physics.vectors import Vector, dot
from esc_harness.physics.vehicle import AIR_DENSITY_KG_M3, ROTOR_COUNT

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
    """Power at the battery's terminals. The motors do not regenerate."""
    if thrust_n < 1e-6:
        return airframe.avionics_w
    radius_m = airframe.rotor_radius_m
    disc_area_m2 = ROTOR_COUNT * math.pi * radius_m * radius_m
    hover_mps = math.sqrt(thrust_n / (2.0 * AIR_DENSITY_KG_M3 * disc_area_m2))
    axial_mps = dot(air_mps, up)
    in_plane_mps = math.sqrt(max(dot(air_mps, air_mps) - axial_mps * axial_mps, 0.0))
    induced_mps = induced_velocity_mps(hover_mps, axial_mps, in_plane_mps)

    speed_rad_s = rotor_speed_rad_s(airframe, thrust_n)
    advance = in_plane_mps / (speed_rad_s * radius_m)
    profile_w = ROTOR_COUNT * airframe.profile_w_s3 * speed_rad_s * speed_rad_s * speed_rad_s
    profile_w *= 1.0 + _PROFILE_GROWTH * advance * advance
    shaft_w = thrust_n * (airframe.induced_factor * induced_mps + axial_mps) + profile_w
    return airframe.avionics_w + max(shaft_w, 0.0) / airframe.efficiency
