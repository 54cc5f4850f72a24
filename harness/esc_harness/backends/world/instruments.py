"""The GPS receiver, compass, barometer, range finder and power module of a scenario.

They live in one record, `FlightState.instruments`, which compiled code can take.
`FlightState.record` moves it on once a tick. A backend gives its autopilot:

- GPS: the true position plus `take_gps_error_m(...)`, every `gps_interval_s`. The velocity stays
  the true one.
- Compass: a heading that is the true one plus `compass_error_rad`. For a magnetometer, turn the
  Earth's field about the vertical by minus that angle.
- Barometer: the pressure at the true height plus `barometer_error_m`.
- Range finder, if `has_range_finder`: `range_m`, along the body's down axis. It is NaN while the
  ground is beyond `max_range_m`. Like the real sensor's, it may be below `min_range_m`, which
  the autopilot must be told. While its `health` is LOST, nothing is sent.
- Power: `power_module.battery_frame`, each tick.

The range has its faults in it already. `sensor_faults.py` says how the other sensors get theirs.
"""

from __future__ import annotations

import math
from enum import IntEnum
from typing import Any

import numpy as np

from esc_harness.backends.world.sensor_faults import Sensor, pass_on_number
from esc_harness.physics import vectors as v
from esc_harness.physics.jit import compiled
from esc_harness.physics.shared_record import SharedRecord, shared, vector
from esc_harness.physics.state import TICK_S, Record
from esc_harness.physics.vehicle import GRAVITY_MPS2
from esc_harness.scenario.sensors import Sensors
from esc_harness.trace import Floats


class PowerSensorHealth(IntEnum):
    """The power module's health."""

    WORKING = 0
    FROZEN = 1
    LOST = 2
    NO_CURRENT = 3


@shared
class Instruments(SharedRecord):
    """Vectors are north, east and down. Pairs are voltage and current."""

    gps_interval_s: float
    gps_wander_size_m: Floats = vector(3)
    gps_wander_time_s: float
    gps_wander_m: Floats = vector(3)
    gps_first_wander_m: Floats = vector(3)
    gps_jump_m: Floats = vector(3)
    gps_error_taken_m: Floats = vector(3)
    compass_error_rad: float
    barometer_drift_size_m: float
    barometer_drift_time_s: float
    barometer_suction: float
    barometer_drift_m: float
    barometer_error_m: float
    has_range_finder: int
    min_range_m: float
    max_range_m: float
    range_noise_m: float
    range_m: float
    power_interval_s: float
    power_steps: Floats = vector(2)
    power_offsets: Floats = vector(2)
    power_filters_s: Floats = vector(2)
    power_sums: Floats = vector(2)
    power_samples: int
    power_elapsed_s: float
    power_reading: Floats = vector(2)
    power_is_new: int  # whether the last tick ended with a reading
    # One for each Sensor.
    health: Floats = vector(len(Sensor))  # a SensorHealth
    bias: Floats = vector(len(Sensor))
    fault_errors: Floats = vector(len(Sensor))
    last_readings: Floats = vector(3 * len(Sensor))


def new_instruments(sensors: Sensors, first_wander: Floats) -> Instruments:
    """`first_wander` is three unit normal numbers: the receiver was on before the flight."""
    gps, finder, module = sensors.gps, sensors.range_finder, sensors.power_module
    size_m = np.array([gps.horizontal_wander_m, gps.horizontal_wander_m, gps.vertical_wander_m])
    unit = Instruments()
    unit.gps_interval_s = 1.0 / gps.rate_hz
    unit.gps_wander_size_m[:] = size_m
    unit.gps_wander_time_s = gps.wander_time_s
    unit.gps_wander_m[:] = size_m * first_wander
    unit.gps_first_wander_m[:] = size_m * first_wander
    unit.compass_error_rad = math.radians(sensors.compass.error_deg)
    unit.barometer_drift_size_m = sensors.barometer.drift_m
    unit.barometer_drift_time_s = sensors.barometer.drift_time_s
    unit.barometer_suction = sensors.barometer.suction
    unit.has_range_finder = finder.fitted
    unit.min_range_m = finder.min_range_m
    unit.max_range_m = finder.max_range_m
    unit.range_noise_m = finder.noise_m
    unit.range_m = 0.0 if finder.fitted else math.nan
    unit.power_interval_s = 1.0 / module.rate_hz
    unit.power_steps[:] = (module.voltage_step_v, module.current_step_a)
    unit.power_offsets[:] = (0.0, module.current_offset_a)
    unit.power_elapsed_s = 1.0 / module.rate_hz - TICK_S
    unit.power_is_new = True
    return unit


@compiled
def gps_wander_m(unit: Record) -> v.Vector:
    """Counted from the start, since an autopilot puts its origin at its first fix."""
    return v.plus(v.load(unit.gps_wander_m), -1.0, v.load(unit.gps_first_wander_m))


@compiled
def take_gps_error_m(instruments: Any) -> v.Vector:
    """The error of a fix taken now: north, east and down. Call it for each fix, and only then.

    The trace holds what was last taken, which is how a `gps_jump` is seen to have had an effect.
    """
    unit = instruments[0]
    error_m = v.plus(gps_wander_m(unit), 1.0, v.load(unit.gps_jump_m))
    v.store(unit.gps_error_taken_m, error_m)
    return error_m


@compiled
def sense_position(
    unit: Record, height_m: float, up: v.Vector, airspeed_mps: float, noise: Floats
) -> None:
    """Move the errors on by a tick, and read the range finder, from five unit normal numbers."""
    share = TICK_S / unit.gps_wander_time_s
    for i in range(3):
        kick_m = unit.gps_wander_size_m[i] * math.sqrt(2.0 * share) * noise[i]
        unit.gps_wander_m[i] += kick_m - share * unit.gps_wander_m[i]
    share = TICK_S / unit.barometer_drift_time_s
    kick_m = unit.barometer_drift_size_m * math.sqrt(2.0 * share) * noise[4]
    unit.barometer_drift_m += kick_m - share * unit.barometer_drift_m
    suction_m = unit.barometer_suction * airspeed_mps**2 / (2.0 * GRAVITY_MPS2)
    unit.barometer_error_m = unit.barometer_drift_m + suction_m
    if unit.has_range_finder:
        finder = Sensor.RANGE_FINDER.value
        slant_m = height_m / -up[2] if up[2] < 0.0 else math.inf
        slant_m += unit.range_noise_m * noise[3]
        biased_m = _in_whole_cm(slant_m + unit.bias[finder])
        range_m = pass_on_number(unit, finder, _in_whole_cm(slant_m), biased_m)
        unit.range_m = range_m if range_m <= unit.max_range_m else math.nan


@compiled
def _in_whole_cm(range_m: float) -> float:
    return float(np.rint(100.0 * max(range_m, 0.0)) / 100.0)


@compiled
def sense_power(unit: Record, voltage_v: float, current_a: float) -> None:
    """Take one tick's sample. If that ends an interval, `power_reading` moves on."""
    unit.power_sums[0] += voltage_v
    unit.power_sums[1] += current_a
    unit.power_samples += 1
    unit.power_elapsed_s += TICK_S
    unit.power_is_new = unit.power_elapsed_s >= unit.power_interval_s - 1e-9
    if not unit.power_is_new:
        return
    is_first = unit.power_reading[0] == 0.0
    for i in range(2):
        mean = unit.power_sums[i] / unit.power_samples + unit.power_offsets[i]
        step = unit.power_steps[i]
        if step > 0.0:
            mean = step * np.rint(mean / step)
        filter_s = 0.0 if is_first else unit.power_filters_s[i]
        kept = filter_s / (filter_s + unit.power_interval_s)
        unit.power_reading[i] = mean + kept * (unit.power_reading[i] - mean)
        unit.power_sums[i] = 0.0
    unit.power_samples = 0
    unit.power_elapsed_s -= unit.power_interval_s
