"""The simulated power sensor's reading, as a BATTERY_STATUS message."""

from __future__ import annotations

from typing import Any

from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.field import Field
from esc_harness.backends.recorder import Sensor

_SLOTS = 10
_UNUSED_CELL = 65535
_NO_TEMPERATURE = 32767


def battery_status(field: Field) -> Any | None:
    """None while the sensor is lost."""
    panel, charge = field.panel, field.state["charge"][0]
    if panel["sensor"][0] == Sensor.LOST:
        return None
    # PX4 sums the ten slots, and keeps the millivolts best if each holds one cell's share.
    cells = min(int(field.pack.cells), _SLOTS)
    share_mv, rest_mv = divmod(round(1000.0 * panel["sensor_voltage_v"][0]), cells)
    voltages_mv = [
        share_mv + rest_mv,
        *[share_mv] * (cells - 1),
        *[_UNUSED_CELL] * (_SLOTS - cells),
    ]
    current_ca = max(min(round(100.0 * panel["sensor_current_a"][0]), 32767), -32768)
    return mavlink.MAVLink_battery_status_message(
        id=0,
        battery_function=mavlink.MAV_BATTERY_FUNCTION_ALL,
        type=mavlink.MAV_BATTERY_TYPE_LIPO,
        temperature=_NO_TEMPERATURE,
        voltages=voltages_mv,
        current_battery=-1 if panel["sensor"][0] == Sensor.NO_CURRENT else current_ca,
        current_consumed=round(1000.0 * field.pack.capacity_ah * (1.0 - charge)),
        energy_consumed=-1,
        battery_remaining=round(100.0 * charge),
    )
