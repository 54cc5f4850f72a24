"""A vehicle and its payload as the plain numbers that compiled code works with."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

from esc_harness.physics.layouts import DEFAULT_LAYOUT, LAYOUTS
from esc_harness.physics.site import AIR_DENSITY_KG_M3
from esc_harness.physics.vehicle import GRAVITY_MPS2, Payload, Vehicle

IDLE_FRACTION = 0.1
"""Rotor speed at zero throttle, armed, over the top speed."""

HUB_RADIUS_PER_ARM = math.sqrt(2.0)


class Airframe(NamedTuple):
    """Rotor coefficients are for one rotor, in the flight's air, with any coaxial loss."""

    mass_kg: float
    inertia_kg_m2: tuple[float, float, float]
    arm_m: float
    """How far forward, and how far right, a hub at 45° from the nose is."""
    rotor_radius_m: float
    thrust_n_s2: float
    """Thrust over rotor speed squared."""
    max_rotor_rad_s: float
    torque_per_thrust_m: float
    motor_lag_s: float
    rotor_drag_n_s2_per_m: float
    """In-plane force over rotor speed and in-plane airspeed."""
    drag_area_m2: float
    broadside_area_m2: float
    best_sideslip_rad: float
    download_fraction: float
    download_fade_mps: float
    induced_factor: float
    profile_w_s3: float
    """Profile power over rotor speed cubed."""
    efficiency: float
    avionics_w: float
    layout: int = 0
    """Its place in `layouts.LAYOUTS`."""
    rotor_count: int = LAYOUTS[DEFAULT_LAYOUT].count
    air_density_kg_m3: float = AIR_DENSITY_KG_M3

    @property
    def hover_throttle(self) -> float:
        """PX4's normalised thrust in hover, with THR_MDL_FAC=1."""
        each_n = self.mass_kg * GRAVITY_MPS2 / self.rotor_count
        speed_rad_s = math.sqrt(each_n / self.thrust_n_s2)
        return ((speed_rad_s / self.max_rotor_rad_s - IDLE_FRACTION) / (1.0 - IDLE_FRACTION)) ** 2


class Pack(NamedTuple):
    """The battery and its sensor."""

    cells: float
    capacity_ah: float
    resistance_ohm: float
    voltage_noise_v: float
    current_noise_a: float


def build_pack(vehicle: Vehicle) -> Pack:
    return Pack(**{name: float(value) for name, value in vehicle.battery})


def build_airframe(
    vehicle: Vehicle, payload: Payload | None, air_density_kg_m3: float = AIR_DENSITY_KG_M3
) -> Airframe:
    rotors, power, layout = vehicle.rotors, vehicle.power, vehicle.rotors.arrangement
    # At a given speed, a blade's lift and drag are both in proportion to the air's density.
    air = air_density_kg_m3 / AIR_DENSITY_KG_M3
    half_speed_rad_s = 0.5 * rotors.max_speed_rad_s
    drags = [vehicle.drag, payload.drag] if payload else [vehicle.drag]
    # sin² is a constant and a wave in twice the angle, so two drag laws add as phasors.
    wave = sum(
        cmath.rect(d.broadside_area_m2, 2 * math.radians(d.best_sideslip_deg)) for d in drags
    )
    mean_area_m2 = sum(d.area_m2 + 0.5 * d.broadside_area_m2 for d in drags)
    roll, pitch, yaw = vehicle.inertia_kg_m2
    if payload:
        x2, y2, z2 = (payload.mass_kg * side_m**2 / 12.0 for side_m in payload.size_m)
        roll, pitch, yaw = roll + y2 + z2, pitch + x2 + z2, yaw + x2 + y2
    return Airframe(
        mass_kg=vehicle.mass_kg + (payload.mass_kg if payload else 0.0),
        inertia_kg_m2=(roll, pitch, yaw),
        arm_m=rotors.diagonal_m / math.sqrt(8.0),
        rotor_radius_m=0.5 * rotors.diameter_m,
        thrust_n_s2=air * layout.thrust_factor * rotors.max_thrust_n / rotors.max_speed_rad_s**2,
        max_rotor_rad_s=rotors.max_speed_rad_s,
        torque_per_thrust_m=rotors.torque_per_thrust_m,
        motor_lag_s=rotors.time_constant_s,
        rotor_drag_n_s2_per_m=air * rotors.drag_n_per_mps / (layout.count * half_speed_rad_s),
        drag_area_m2=mean_area_m2 - 0.5 * abs(wave),
        broadside_area_m2=abs(wave),
        best_sideslip_rad=0.5 * cmath.phase(wave) % math.pi,
        download_fraction=payload.download_fraction if payload else 0.0,
        download_fade_mps=payload.download_fade_mps if payload else 1.0,
        induced_factor=layout.induced_factor * power.induced_factor,
        profile_w_s3=air * power.profile_w / (layout.count * half_speed_rad_s**3),
        efficiency=power.efficiency,
        avionics_w=power.avionics_w,
        layout=list(LAYOUTS).index(rotors.layout),
        rotor_count=layout.count,
        air_density_kg_m3=air_density_kg_m3,
    )
