"""Stands between each sensor and the autopilot, and spoils its readings when an event says so.

A backend adds the sensor's `bias` to a reading, hands it to `pass_on`, and sends what comes back.
It then notes in `fault_errors` how far that was from the sound reading, which the trace keeps as
the evidence. Both are in the unit of the sensor's `bias_` key.
"""

from __future__ import annotations

import math
from enum import IntEnum

from esc_harness.physics import vectors as v
from esc_harness.physics.jit import compiled
from esc_harness.physics.state import Record


class Sensor(IntEnum):
    """Its place in the vectors of `Instruments`."""

    ACCELEROMETER = 0
    GYRO = 1
    COMPASS = 2
    BAROMETER = 3
    RANGE_FINDER = 4


class SensorHealth(IntEnum):
    WORKING = 0
    STUCK = 1
    LOST = 2
    BIAS = 3


@compiled
def pass_on(unit: Record, sensor: int, reading: v.Vector) -> v.Vector:
    """What the autopilot gets for this reading. NaN stands for nothing."""
    if unit.health[sensor] == SensorHealth.LOST.value:
        return math.nan, math.nan, math.nan
    last = unit.last_readings[3 * sensor : 3 * sensor + 3]
    if unit.health[sensor] != SensorHealth.STUCK.value:
        v.store(last, reading)
    return v.load(last)


@compiled
def pass_on_number(unit: Record, sensor: int, sound: float, biased: float) -> float:
    """The same for a reading that is one number in the sensor's unit, with the error noted."""
    sent = pass_on(unit, sensor, (biased, 0.0, 0.0))[0]
    unit.fault_errors[sensor] = sent - sound
    return sent
