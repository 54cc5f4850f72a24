"""What PX4's sensors read from our rigid body."""

from __future__ import annotations

import math
from typing import Any

from esc_harness.backends import site_and_sensors as site
from esc_harness.physics import rigid_body
from esc_harness.physics import vectors as v
from esc_harness.physics.airframe import Airframe
from esc_harness.physics.jit import compiled
from esc_harness.trace import Floats

NOISE_CHANNELS = 10
_EARTH_RADIUS_M = 6_371_000.0  # PX4's own, so that its map and ours agree
_GPS_NOISE_M, _GPS_NOISE_MPS = 0.03, 0.02


@compiled
def step_and_sense(airframe: Airframe, states: Any, noise: Floats, row: int) -> tuple[float, ...]:
    """One physics step; then accelerometer, gyroscope, magnetometer and pressure (hPa)."""
    state, n = states[0], noise[row]
    rigid_body.step(airframe, state)
    field_gauss = v.to_body(v.load4(state.attitude), site.MAGNETIC_FIELD_GAUSS)
    altitude_m = site.ELEVATION_M - state.position_m[2]
    pressure_pa = 101_325.0 * (1.0 - 2.25577e-5 * altitude_m) ** 5.25588
    return (
        *v.plus(v.load(state.specific_force_mps2), site.ACCELEROMETER_NOISE_MPS2, v.load(n)),
        *v.plus(v.load(state.rates_rad_s), site.GYRO_NOISE_RAD_S, (n[3], n[4], n[5])),
        *v.plus(field_gauss, site.MAGNETOMETER_NOISE_GAUSS, (n[6], n[7], n[8])),
        0.01 * (pressure_pa + site.BAROMETER_NOISE_PA * n[9]),
    )


def gps_fix(position_m: Floats, velocity_mps: Floats, noise: Floats) -> dict[str, int]:
    """HIL_GPS's position and velocity fields, from six unit normal numbers."""
    north_m, east_m, down_m = (position_m + _GPS_NOISE_M * noise[:3]).tolist()
    vn, ve, vd = (100.0 * (velocity_mps + _GPS_NOISE_MPS * noise[3:])).tolist()
    parallel_m = _EARTH_RADIUS_M * math.cos(math.radians(site.LATITUDE_DEG))
    return {
        "lat": round(1e7 * (site.LATITUDE_DEG + math.degrees(north_m / _EARTH_RADIUS_M))),
        "lon": round(1e7 * (site.LONGITUDE_DEG + math.degrees(east_m / parallel_m))),
        "alt": round(1e3 * (site.ELEVATION_M - down_m)),
        "vel": round(math.hypot(vn, ve)),
        "vn": round(vn),
        "ve": round(ve),
        "vd": round(vd),
    }
