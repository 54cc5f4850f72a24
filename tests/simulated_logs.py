"""Simulated flights of another vehicle than the shipped one, as an autopilot would log them."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from esc_harness.backends.launch import fly
from esc_harness.backends.options import BackendOptions
from esc_harness.scenario.loading import run_from_data

OTHER_VEHICLE = {
    "mass_kg": 1.5,
    "inertia_kg_m2": [0.018, 0.018, 0.032],
    "max_speed_mps": 15,
    "rotors": {
        "diagonal_m": 0.45,
        "diameter_m": 0.254,
        "max_thrust_n": 10.0,
        "max_speed_rad_s": 1000,
        "torque_per_thrust_m": 0.018,
        "time_constant_s": 0.03,
        "drag_n_per_mps": 0.15,
    },
    "drag": {"area_m2": 0.05, "broadside_area_m2": 0.04, "best_sideslip_deg": 35},
    "power": {"induced_factor": 1.35, "profile_w": 14, "efficiency": 0.75, "avionics_w": 12},
    "battery": {
        "cells": 4,
        "capacity_ah": 8,
        "resistance_ohm": 0.02,
        "voltage_noise_v": 0.05,
        "current_noise_a": 0.5,
    },
}
# The start, and the wind's speed and direction.
FLIGHTS = [(3, 100, 2.0, 270), (7, 150, 3.0, 45), (12, 60, 0.0, 0)]


def flown(folder, vehicle, speed_mps, sideslip_deg, **more):
    start = {"speed_mps": speed_mps, "sideslip_deg": sideslip_deg}
    data = {"objective": "range", "expect": {"outcome": "completed"}, "hold_s": 0, "start": start}
    return fly(run_from_data(data | more | {"vehicle": vehicle}).scenario, BackendOptions(), folder)


@cache
def true_trace(number):
    speed_mps, sideslip_deg, wind_mps, from_deg = FLIGHTS[number % len(FLIGHTS)]
    wind = {"mean_mps": wind_mps, "from_deg": from_deg, "turbulence_mps": 0.3}
    more = {"wind": wind, "seed": number, "duration_s": 120}
    with tempfile.TemporaryDirectory() as folder:
        return flown(Path(folder), OTHER_VEHICLE, speed_mps, sideslip_deg, **more).trace


def attitude_of(trace):
    """From forward-right-down to north-east-down."""
    lean_rad, tilt_rad = np.radians(trace["lean_deg"]), np.radians(trace["tilt_deg"])
    axis = np.column_stack([np.sin(lean_rad), -np.cos(lean_rad), 0 * lean_rad])
    heading = Rotation.from_euler("Z", trace["yaw_deg"][:, None], degrees=True)
    return Rotation.from_rotvec(tilt_rad[:, None] * axis) * heading


def logged_topics(number, lag_s=0.5):
    return topics_of(true_trace(number), number, lag_s)


def topics_of(trace, seed, lag_s=0.5):
    """At 10 Hz, with a noisy estimate, a crooked autopilot, and a power sensor that lags."""
    random, blend = np.random.default_rng(seed), 0.02 / (0.02 + lag_s)
    voltage_v, current_a = (
        lfilter([blend], [1, blend - 1], values - values[0]) + values[0]
        for values in (trace["voltage_v"], trace["power_w"] / trace["voltage_v"])
    )
    crooked = attitude_of(trace) * Rotation.from_euler("XY", [1.5, -1.0], degrees=True)
    topics = {
        "vehicle_local_position": {
            "vx": random.normal(trace["v_north_mps"], 0.05),
            "vy": random.normal(trace["v_east_mps"], 0.05),
            "vz": random.normal(-trace["v_up_mps"], 0.03),
        },
        "vehicle_attitude": {"q": np.roll(crooked.as_quat(), 1, axis=1)},
        "battery_status": {
            "voltage_v": random.normal(voltage_v, 0.01),
            "current_a": random.normal(current_a, 0.2),
        },
        "vehicle_land_detected": {"landed": trace["height_m"] < 0.5},
    }
    return {
        name: {key: values[::5] for key, values in (fields | {"time_s": trace["time_s"]}).items()}
        for name, fields in topics.items()
    }
