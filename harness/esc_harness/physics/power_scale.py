"""A power model as compiled code uses it: how far it is from our law, on a grid."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from esc_harness.physics.jit import compiled
from esc_harness.physics.vectors import Vector
from esc_harness.trace import Floats

_SPEED_STEP_MPS, _SPEEDS, _SIDESLIPS = 0.25, 161, 72
GRID_AIRSPEEDS_MPS = _SPEED_STEP_MPS * np.arange(_SPEEDS)
GRID_SIDESLIPS_DEG = 180.0 / _SIDESLIPS * np.arange(_SIDESLIPS)
GRID_SIZE = _SPEEDS * _SIDESLIPS


@dataclass(frozen=True)
class PowerScale:
    """The default is our law itself."""

    packed: bytes = bytes(8 * GRID_SIZE)
    """`excess`, in a form that can be hashed."""

    def __repr__(self) -> str:
        return f"PowerScale({1.0 + self.excess.min():.3g} to {1.0 + self.excess.max():.3g})"

    @property
    def excess(self) -> Floats:
        """The model's power over the law's, less one: all sideslips of each airspeed in turn."""
        return np.frombuffer(self.packed)


OUR_LAW = PowerScale()


@compiled
def power_factor(excess: Floats, air_mps: Vector, yaw_rad: float) -> float:
    speed = min(math.hypot(air_mps[0], air_mps[1]) / _SPEED_STEP_MPS, _SPEEDS - 1.0)
    sideslip = (math.atan2(air_mps[1], air_mps[0]) - yaw_rad) / math.pi % 1.0 * _SIDESLIPS
    if not math.isfinite(speed + sideslip):
        return 1.0
    row, column = min(int(speed), _SPEEDS - 2), int(sideslip)
    left = row * _SIDESLIPS + column % _SIDESLIPS
    right = row * _SIDESLIPS + (column + 1) % _SIDESLIPS
    slower = excess[left] + (sideslip - column) * (excess[right] - excess[left])
    left, right = left + _SIDESLIPS, right + _SIDESLIPS
    faster = excess[left] + (sideslip - column) * (excess[right] - excess[left])
    return float(1.0 + slower + (speed - row) * (faster - slower))


@compiled
def power_factors(excess: Floats, air_mps: Floats, yaw_rad: Floats) -> Floats:
    """For each row of airspeed (n × 3) and yaw (n)."""
    factors = np.empty(len(yaw_rad))
    for i in range(len(yaw_rad)):
        factors[i] = power_factor(excess, (air_mps[i, 0], air_mps[i, 1], 0.0), yaw_rad[i])
    return factors
