"""The true state of a flight, in one record that compiled code and Python share."""

from __future__ import annotations

from typing import Any

import numpy as np

STEP_S = 0.004
STEPS_PER_TICK = 5
TICK_S = STEP_S * STEPS_PER_TICK
"""Physics runs at 250 Hz; the power sensor, the wind and the trace at 50 Hz."""

Record = Any
"""One element of a numpy structured array, read and written by attribute."""

STATE = np.dtype(
    [
        ("position_m", float, 3),
        ("velocity_mps", float, 3),
        ("attitude", float, 4),
        ("rates_rad_s", float, 3),
        ("specific_force_mps2", float, 3),  # what an accelerometer reads, in the body
        ("rotors_rad_s", float, 4),
        ("rotor_commands_rad_s", float, 4),
        ("wind_mps", float, 3),
        ("ordered_wind_mps", float, 3),  # what the scenario asks for; Gazebo reports its own
        ("charge", float),  # 0 to 1
    ]
)


def new_record(dtype: np.dtype[Any]) -> Any:
    """A zeroed array of one record. Compiled code takes the array and works on `array[0]`."""
    return np.zeros(1, np.dtype((np.record, dtype)))  # has attributes with numba off, too


def state_on_the_ground() -> Any:
    state = new_record(STATE)
    state["attitude"] = (1.0, 0.0, 0.0, 0.0)
    state["charge"] = 1.0
    return state
