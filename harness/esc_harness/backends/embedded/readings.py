"""One compiled call for a whole tick, and the numbers that the autopilot reports after it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from esc_harness.backends.embedded.cascade import DOWN, Gains, fly_tick
from esc_harness.backends.world import site_and_sensors as site
from esc_harness.backends.world.instruments import PowerSensorHealth
from esc_harness.backends.world.recorder import record_tick
from esc_harness.backends.world.sensor_faults import Sensor, pass_on_number
from esc_harness.physics.airframe import Airframe, Pack
from esc_harness.physics.jit import compiled
from esc_harness.physics.shared_record import SharedRecord, shared, vector
from esc_harness.physics.state import TICK_S, Record
from esc_harness.physics.vectors import load, load4, to_body
from esc_harness.trace import Floats

TICKS_PER_HEIGHTS = 5
_BAROMETER_NOISE_M = 0.15  # PX4's 20 Hz mean of the readings of the real backends' barometer

# Telemetry's numbers up to its mode, and those that follow its flags.
_TIME, _ESTIMATE, _POWER, _POWER_TIME, _BATTERY = 0, 1, 8, 9, 10
_CLEARANCE, _BAROMETER, _ABOVE_HOME, _RANGE_TIME = 0, 1, 2, 3
_BAROMETER_TIME, _COMPASS_REPEAT_TIME, _ROLL, _PITCH, _ORIGIN = 0, 1, 2, 3, 4

Report = tuple[tuple[float, ...], tuple[float, ...], tuple[float, ...]]
"""The three vectors of `Readings`."""


@shared
class Readings(SharedRecord):
    """The vectors are in the order of Telemetry's fields."""

    numbers: Floats = vector(11)
    heights_m: Floats = vector(4)
    last_numbers: Floats = vector(6)
    level_error_rad: Floats = vector(2)  # in roll and in pitch
    compass_deg: float
    last_range_m: float
    home_down_m: float
    elevation_m: float
    reads_tilt_each_tick: int  # otherwise, with the heights

    def __init__(self, elevation_m: float = site.ELEVATION_M) -> None:
        """At the origin, with no sensor read yet."""
        self.numbers[_POWER:] = math.nan, -math.inf, math.nan
        self.heights_m[:] = math.nan, math.nan, math.nan, -math.inf
        self.last_numbers[:] = self.last_range_m = math.nan
        self.elevation_m = elevation_m

    def set_origin(self, latitude_deg: float, longitude_deg: float) -> None:
        self.last_numbers[_ORIGIN:] = latitude_deg, longitude_deg


@compiled
def _read_power(readings: Record, status: Record, unit: Record, charge: float) -> None:
    if status.sensor == PowerSensorHealth.LOST:
        status.measured_power_w = math.nan
    elif unit.power_is_new:
        measured = status.sensor != PowerSensorHealth.NO_CURRENT
        power_w = status.sensor_voltage_v * status.sensor_current_a if measured else math.nan
        readings.numbers[_POWER] = status.measured_power_w = power_w
        readings.numbers[_BATTERY] = status.measured_battery_pct = np.rint(100.0 * charge)
        readings.numbers[_POWER_TIME] = readings.numbers[_TIME]


@compiled
def _read_heights(readings: Record, belief: Record, unit: Record, barometer_m: float) -> None:
    if unit.range_m >= unit.min_range_m:
        if abs(unit.range_m - readings.last_range_m) > 0.0:
            readings.heights_m[_RANGE_TIME] = readings.numbers[_TIME]
        readings.last_range_m = unit.range_m
    down_m, ranging = belief.estimate[DOWN], belief.clearance_left_s > 0.0
    clearance_m = max(belief.ground_down_m - down_m, 0.0)
    readings.heights_m[_CLEARANCE] = clearance_m if ranging else math.nan
    # With no new reading, PX4 goes on reporting the last that it had.
    if not (math.isnan(barometer_m) or barometer_m == readings.heights_m[_BAROMETER]):
        readings.heights_m[_BAROMETER] = barometer_m
        readings.last_numbers[_BAROMETER_TIME] = readings.numbers[_TIME]
    readings.heights_m[_ABOVE_HOME] = readings.home_down_m - down_m


@compiled
def _read_compass(readings: Record, belief: Record, unit: Record) -> None:
    """With one that is stuck or lost, the heading stays good, as PX4's does by gyro and GPS."""
    heading_deg = math.degrees(belief.estimate[6])
    sent_deg = pass_on_number(unit, Sensor.COMPASS.value, heading_deg, heading_deg)
    if math.isnan(sent_deg) or sent_deg == readings.compass_deg:
        readings.last_numbers[_COMPASS_REPEAT_TIME] = readings.numbers[_TIME]
    else:
        readings.compass_deg = sent_deg


@compiled
def fly_and_read(
    airframe: Airframe,
    pack: Pack,
    gains: Gains,
    pilots: Any,
    beliefs: Any,
    all_readings: Any,
    navigation_noise: Floats,
    barometer_noise: Floats,
    states: Any,
    statuses: Any,
    instruments: Any,
    wind_mps: Floats,
    power_noise: Floats,
    position_noise: Floats,
    rows: Any,
) -> None:
    """The arguments from `states` on are `FlightState.arrays`."""
    readings, belief, state, unit = all_readings[0], beliefs[0], states[0], instruments[0]
    tick = statuses[0].tick
    # As through PX4, a power reading reaches the onboard computer one tick after it was taken.
    _read_power(readings, statuses[0], unit, state.charge)
    fly_tick(airframe, gains, pilots, beliefs, states, instruments, navigation_noise, tick)
    record_tick(
        airframe, pack, states, statuses, instruments, wind_mps, power_noise, position_noise, rows
    )
    readings.numbers[_TIME] = (tick + 1) * TICK_S
    for i in range(len(belief.estimate)):
        readings.numbers[_ESTIMATE + i] = belief.estimate[i]
    if tick % TICKS_PER_HEIGHTS == 0:
        barometer_m = readings.elevation_m - state.position_m[DOWN] + unit.barometer_error_m
        noise_m = _BAROMETER_NOISE_M * barometer_noise[tick // TICKS_PER_HEIGHTS]
        sound_m, barometer = barometer_m + noise_m, Sensor.BAROMETER.value
        sent_m = pass_on_number(unit, barometer, sound_m, sound_m + unit.bias[barometer])
        _read_heights(readings, belief, unit, sent_m)
        _read_compass(readings, belief, unit)
    if tick % TICKS_PER_HEIGHTS == 0 or readings.reads_tilt_each_tick:
        down = to_body(load4(state.attitude), (0.0, 0.0, 1.0))
        pitch_rad = math.atan2(-down[0], math.hypot(down[1], down[2]))
        readings.last_numbers[_ROLL] = math.atan2(down[1], down[2]) + readings.level_error_rad[0]
        readings.last_numbers[_PITCH] = pitch_rad + readings.level_error_rad[1]


@compiled
def fly_and_report(flight: Any) -> Report:
    """`flight` holds the arguments of `fly_and_read`: see `jit.held`."""
    fly_and_read(*flight.arguments)
    return report_of(flight.arguments[5])


@compiled
def report_of(all_readings: Any) -> Report:
    readings = all_readings[0]
    numbers, last = readings.numbers, readings.last_numbers
    return (
        (*load4(numbers), *load4(numbers[4:]), *load(numbers[8:])),
        load4(readings.heights_m),
        (*load(last), *load(last[3:])),
    )
