"""The setpoints of the modes that the embedded autopilot flies by itself."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping, Sequence

import numpy as np

from esc_harness.backends.embedded.cascade import (
    ACCELERATION,
    DOWN,
    POSITION,
    VELOCITY,
    YAW,
    YAW_RATE,
)
from esc_harness.physics.state import TICK_S
from esc_harness.trace import Floats

# The take-off setpoint waits this far above a vehicle whose motors are still spooling up.
_CLIMB_LEAD_M = 1.0
# MPC_Z_V_AUTO_DN, which holds down to MPC_LAND_ALT1. From MPC_LAND_ALT2 it is MPC_LAND_SPEED.
_DESCENT_MPS, _SLOWING_HEIGHTS_M = 1.5, (5.0, 10.0)
_RETURN_CLIMB_MPS, _YAW_RAD_S = 3.0, math.radians(45.0)  # MPC_Z_V_AUTO_UP and MPC_YAWRAUTO_MAX
_NEAR_HOME_M, _ARRIVED_M = 10.0, 0.5  # within RTL_MIN_DIST, it climbs only as far as it is away


class Navigator:
    """Edits the setpoint that the cascade holds, so a reset of the estimate shifts it too."""

    def __init__(self, parameters: Mapping[str, float], setpoint: Floats, estimate: Floats) -> None:
        self.take_parameters(parameters)
        self._return_down_m = math.nan
        self._is_home = False
        self._setpoint = setpoint
        self._estimate = estimate

    def take_parameters(self, parameters: Mapping[str, float]) -> None:
        self._braking_mps2 = parameters["MPC_ACC_HOR"]
        self._climb_mps = parameters["MPC_TKO_SPEED"]
        self._sink_mps = parameters["MPC_LAND_SPEED"]
        self._cruise_mps = parameters["MPC_XY_CRUISE"]
        self._return_height_m = parameters["RTL_RETURN_ALT"]

    def start_from_here(self) -> None:
        self._setpoint[:] = 0.0
        self._setpoint[:ACCELERATION], self._setpoint[YAW] = self._estimate[:6], self._estimate[6]
        self._return_down_m, self._is_home = math.nan, False

    def go_home(self, home_m: Sequence[float]) -> bool:
        """One tick of Return: stop, climb, and fly straight there, nose first. True once there."""
        goal = self._setpoint
        way_m = complex(home_m[0] - goal[POSITION], home_m[1] - goal[POSITION + 1])
        if math.isnan(self._return_down_m):
            height_m = self._return_height_m
            height_m = height_m if abs(way_m) > _NEAR_HOME_M else min(height_m, abs(way_m))
            self._return_down_m = min(home_m[DOWN] - height_m, goal[POSITION + DOWN])
        if self._is_home:
            return True
        if self._estimate[DOWN] > self._return_down_m + _ARRIVED_M:
            self.climb(self._return_down_m, _RETURN_CLIMB_MPS)
            return False
        velocity_mps = complex(goal[VELOCITY], goal[VELOCITY + 1])
        speed_mps = min(self._cruise_mps, math.sqrt(0.8 * self._braking_mps2 * abs(way_m)))
        push_mps2 = (cmath.rect(speed_mps, cmath.phase(way_m)) - velocity_mps) / TICK_S
        push_mps2 = cmath.rect(min(abs(push_mps2), self._braking_mps2), cmath.phase(push_mps2))
        for axis, change_mps2 in enumerate((push_mps2.real, push_mps2.imag)):
            goal[ACCELERATION + axis] = change_mps2
            goal[VELOCITY + axis] += change_mps2 * TICK_S
            goal[POSITION + axis] += goal[VELOCITY + axis] * TICK_S
        goal[POSITION + DOWN], goal[VELOCITY + DOWN] = self._return_down_m, 0.0
        turn_rad = math.remainder(cmath.phase(way_m) - goal[YAW], math.tau)
        goal[YAW] += min(max(turn_rad, -_YAW_RAD_S * TICK_S), _YAW_RAD_S * TICK_S)
        self._is_home = abs(way_m) < _ARRIVED_M
        return False

    def hold(self) -> None:
        """One tick of braking in a straight line, at the same height."""
        goal = self._setpoint
        speed_mps = math.hypot(goal[VELOCITY], goal[VELOCITY + 1])
        shed = min(self._braking_mps2 * TICK_S / speed_mps, 1.0) if speed_mps else 0.0
        for axis in (0, 1):
            change_mps = -shed * goal[VELOCITY + axis]
            goal[ACCELERATION + axis] = change_mps / TICK_S
            goal[VELOCITY + axis] += change_mps
            goal[POSITION + axis] += goal[VELOCITY + axis] * TICK_S
        goal[VELOCITY + DOWN] = goal[YAW_RATE] = 0.0

    def climb(self, to_down_m: float, climb_mps: float | None = None) -> None:
        self.hold()
        down_m = max(to_down_m, self._estimate[DOWN] - _CLIMB_LEAD_M)
        self._setpoint[POSITION + DOWN] = down_m
        self._setpoint[VELOCITY + DOWN] = max(to_down_m - down_m, -(climb_mps or self._climb_mps))

    def descend(self, blind: bool = False, height_m: float = 0.0) -> None:
        """Without a position it can only keep level, and goes where the air takes it."""
        self.hold()
        if blind:
            for first, value in ((POSITION, math.nan), (VELOCITY, math.nan), (ACCELERATION, 0.0)):
                self._setpoint[first : first + 2] = value
        self._setpoint[POSITION + DOWN] = self._estimate[DOWN]
        speeds_mps = self._sink_mps, _DESCENT_MPS
        self._setpoint[VELOCITY + DOWN] = np.interp(height_m, _SLOWING_HEIGHTS_M, speeds_mps)
