"""A flight's state by string keys, and the embedded autopilot before it had sensors and limits."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from esc_harness.backends.embedded.cascade import Gains
from esc_harness.backends.world.flight_state import FlightState
from esc_harness.backends.world.instruments import new_instruments
from esc_harness.physics.airframe import Airframe, Pack
from esc_harness.physics.vectors import Vector
from esc_harness.scenario.schema import Scenario
from esc_harness.scenario.sensors import CLEAN
from esc_harness.trace import Floats

ROTOR_COUNT = 4
ROTOR_LAYOUT = ((1.0, 1.0, 1.0), (-1.0, -1.0, 1.0), (1.0, -1.0, -1.0), (-1.0, 1.0, -1.0))
PRESSURE_PA_PER_M = 12.01

# PX4's defaults, in the order of `Gains`.
_LIMITS = {"MPC_THR_MIN": 0.12, "MPC_Z_VEL_MAX_UP": 3.0, "MPC_Z_VEL_MAX_DN": 1.5}
_RATE_SCALES = {f"MC_{axis}RATE_K": 1.0 for axis in ("ROLL", "PITCH", "YAW")}
_ZERO_IF_ABSENT = (
    *("MPC_Z_P", "MPC_Z_VEL_P_ACC", "MPC_Z_VEL_I_ACC", "MPC_Z_VEL_D_ACC"),
    *(f"MC_{a}{g}" for a in ("ROLL", "PITCH", "YAW") for g in ("_P", "RATE_P", "RATE_I", "RATE_D")),
)


class Field(FlightState):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.states, self.panels = self.truth.array, self.array
        self.state, self.panel = fields_of(self.states), fields_of(self.panels)


def fields_of(records: Any) -> dict[str, Any]:
    """Views of a one-record array's fields. Index a single number with 0."""
    return {name: records[name].reshape(-1) for name in records.dtype.names}


def gains(
    today: Callable[..., Gains],
    cls: type[Gains],
    position_p: Vector,
    velocity_p: Vector,
    velocity_i: Vector,
    velocity_d: Vector,
    attitude_p: Vector,
    rate_p: Vector,
    rate_i: Vector,
    rate_d: Vector,
    max_speed_mps: float,
    max_tilt_rad: float,
    hover_throttle: float,
) -> Gains:
    loops = (position_p, velocity_p, velocity_i, velocity_d, attitude_p, rate_p, rate_i, rate_d)
    return today(cls, *loops, max_speed_mps, max_tilt_rad, hover_throttle, *_LIMITS.values())


def gains_from(today: Callable[..., Gains], parameters: dict[str, float]) -> Gains:
    return today(dict.fromkeys(_ZERO_IF_ABSENT, 0.0) | _RATE_SCALES | _LIMITS | parameters)


def record_tick(
    today: Callable[..., None],
    airframe: Airframe,
    pack: Pack,
    states: Any,
    panels: Any,
    wind_mps: Floats,
    sensor_noise: Floats,
    rows: Any,
) -> None:
    """Clean instruments remember nothing, so each tick can have new ones."""
    clean, no_noise = new_instruments(CLEAN, np.zeros(3)).array, np.zeros((1, 5))
    today(airframe, pack, states, panels, clean, wind_mps, sensor_noise, no_noise, rows)
