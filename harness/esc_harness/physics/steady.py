"""What it takes to fly a given motion, and the steady cost of a lap."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from esc_harness.physics.airframe import Airframe
from esc_harness.physics.drag import body_force_n, rotor_drag_n
from esc_harness.physics.jit import compiled
from esc_harness.physics.optimum import Optimum
from esc_harness.physics.power import electric_power_w
from esc_harness.physics.power_model import PowerModel
from esc_harness.physics.power_scale import (
    GRID_AIRSPEEDS_MPS,
    GRID_SIDESLIPS_DEG,
    OUR_LAW,
    PowerScale,
    power_factors,
)
from esc_harness.physics.vectors import Vector, norm, plus, scaled
from esc_harness.physics.vehicle import GRAVITY_MPS2
from esc_harness.trace import Floats
from esc_onboard.settings import PathSettings

_POINTS_PER_LAP = 72
# At a standstill every sideslip costs the same over a lap; the best one is taken from just above.
_SLOWEST_WITH_SIDESLIP_MPS = 0.5


@compiled
def trim(
    airframe: Airframe, air_mps: Vector, acceleration_mps2: Vector, yaw_rad: float
) -> tuple[Vector, float]:
    """The direction and size of the thrust that gives this acceleration at this airspeed."""
    needed_n = scaled(airframe.mass_kg, plus(acceleration_mps2, -GRAVITY_MPS2, (0.0, 0.0, 1.0)))
    thrust_n = max(norm(needed_n), 1e-9)
    up = scaled(1.0 / thrust_n, needed_n)
    for _ in range(12):
        force_n = plus(needed_n, -1.0, body_force_n(airframe, air_mps, up, yaw_rad, thrust_n))
        force_n = plus(force_n, -1.0, rotor_drag_n(airframe, air_mps, up, thrust_n))
        thrust_n = max(norm(force_n), 1e-9)
        up = scaled(1.0 / thrust_n, force_n)
    return up, thrust_n


@compiled
def motion_power_w(
    airframe: Airframe, air_mps: Floats, acceleration_mps2: Floats, yaw_rad: Floats
) -> Floats:
    """Electric power for each row of airspeed (n × 3), acceleration (n × 3) and yaw (n)."""
    return motion_needs(airframe, air_mps, acceleration_mps2, yaw_rad)[0]


@compiled
def motion_needs(
    airframe: Airframe, air_mps: Floats, acceleration_mps2: Floats, yaw_rad: Floats
) -> tuple[Floats, Floats]:
    """The power, and the north and east parts of the thrust's unit vector (n × 2)."""
    power_w, lean = np.empty(len(yaw_rad)), np.empty((len(yaw_rad), 2))
    for i in range(len(yaw_rad)):
        air = (air_mps[i, 0], air_mps[i, 1], air_mps[i, 2])
        acceleration = (acceleration_mps2[i, 0], acceleration_mps2[i, 1], acceleration_mps2[i, 2])
        up, thrust_n = trim(airframe, air, acceleration, yaw_rad[i])
        power_w[i] = electric_power_w(airframe, air, up, thrust_n)
        lean[i, 0], lean[i, 1] = up[0], up[1]
    return power_w, lean


def power_on_course_w(
    airframe: Airframe,
    speed_mps: ArrayLike,
    sideslip_deg: ArrayLike,
    course_rad: Floats,
    curvature_per_m: Floats,
    wind_mps: ArrayLike,
    scale: PowerScale = OUR_LAW,
) -> Floats:
    """Power at constant speed and sideslip, at points of a level path. The arguments broadcast.

    The last axis of `wind_mps` is north, east and down.
    """
    speed = np.asarray(speed_mps)
    cos, sin, zero = np.cos(course_rad), np.sin(course_rad), np.zeros_like(course_rad)
    air = speed[..., None] * np.stack([cos, sin, zero], -1) - wind_mps
    turn = (speed**2 * curvature_per_m)[..., None] * np.stack([-sin, cos, zero], -1)
    yaw_rad = course_rad - np.radians(sideslip_deg)
    air, shape, yaw_rad = air.reshape(-1, 3), yaw_rad.shape, yaw_rad.ravel()
    power_w = motion_power_w(airframe, air, turn.reshape(-1, 3), yaw_rad)
    if scale is not OUR_LAW:
        power_w *= power_factors(scale.excess, air, yaw_rad)
    return np.asarray(power_w.reshape(shape))


def scale_to(model: PowerModel, airframe: Airframe) -> PowerScale:
    """Raises ValueError if the model gives anything but a positive power for each point."""
    speeds_mps = np.clip(GRID_AIRSPEEDS_MPS, *model.known_airspeeds_mps)
    speed, sideslip = np.meshgrid(speeds_mps, GRID_SIDESLIPS_DEG, indexing="ij")
    straight = np.zeros(1)
    law_w = power_on_course_w(airframe, speed, sideslip, straight, straight, (0.0, 0.0, 0.0))
    model_w = np.asarray(model.steady_power_w(speed.copy(), sideslip.copy()), dtype=float)
    if model_w.shape != law_w.shape:
        raise ValueError(f"expected an array of {law_w.shape}, got one of {model_w.shape}")
    if (wrong := ~(np.isfinite(model_w) & (model_w > 0.0))).any():
        raise ValueError(
            f"it gives {model_w[wrong][0]:g} W at {speed[wrong][0]:g} m/s and "
            f"{sideslip[wrong][0]:g}°; mend that, or narrow its known_airspeeds_mps"
        )
    return PowerScale((model_w / law_w - 1.0).tobytes())


@dataclass(frozen=True)
class CostModel:
    """The cost of lapping a path at constant ground speed and sideslip, in a steady wind."""

    airframe: Airframe
    objective: str
    path: PathSettings
    wind_mps: tuple[float, float] = (0.0, 0.0)
    """Where the air moves to: north and east."""
    scale: PowerScale = OUR_LAW

    @cached_property
    def _lap(self) -> tuple[Floats, Floats]:
        """Heading and curvature at evenly spaced points."""
        path = self.path.build()
        count = 1 if self.path.type == "circle" and not any(self.wind_mps) else _POINTS_PER_LAP
        points = np.array([path.at(path.length_m * i / count) for i in range(count)])
        return points[:, 2], points[:, 3]

    def power_w(self, speed_mps: ArrayLike, sideslip_deg: ArrayLike) -> Floats:
        """Mean power over a lap. The arguments broadcast against each other."""
        speed, sideslip = (both[..., None] for both in np.broadcast_arrays(speed_mps, sideslip_deg))
        lap = *self._lap, (*self.wind_mps, 0.0)
        power_w = power_on_course_w(self.airframe, speed, sideslip, *lap, self.scale)
        return np.asarray(power_w.mean(axis=-1))

    def cost(self, speed_mps: ArrayLike, sideslip_deg: ArrayLike) -> Floats:
        """Watts for endurance, joules per metre for range."""
        power_w = self.power_w(speed_mps, sideslip_deg)
        return power_w / np.maximum(speed_mps, 1e-3) if self.objective == "range" else power_w

    def optimum(self, low_mps: float, high_mps: float, kept_deg: float | None = None) -> Optimum:
        """The lowest cost within the speed limits, at any sideslip or at the one that is kept."""
        return _optimum(self, low_mps, high_mps, kept_deg)


@lru_cache(maxsize=64)
def _optimum(model: CostModel, low_mps: float, high_mps: float, kept_deg: float | None) -> Optimum:
    speeds = np.linspace(low_mps, high_mps, 1 + math.ceil(high_mps - low_mps))
    sideslips = np.arange(0.0, 180.0, 15.0) if kept_deg is None else np.array([kept_deg])
    kept_rad = None if kept_deg is None else math.radians(kept_deg)
    grid = model.cost(speeds[:, None], sideslips)
    row, column = np.unravel_index(grid.argmin(), grid.shape)
    best = minimize(
        lambda point: float(model.cost(point[0], math.degrees(point[1]))),
        (speeds[row], math.radians(sideslips[column])),
        bounds=((low_mps, high_mps), (kept_rad, kept_rad)),
        method="SLSQP",
        tol=1e-10,
    )
    speed_mps, sideslip_deg = float(best.x[0]), math.degrees(best.x[1]) % 180.0
    if kept_deg is None and speed_mps < _SLOWEST_WITH_SIDESLIP_MPS:
        sideslips = np.arange(180.0)
        sideslip_deg = float(model.cost(_SLOWEST_WITH_SIDESLIP_MPS, sideslips).argmin())
    return Optimum(speed_mps, sideslip_deg, float(best.fun))
