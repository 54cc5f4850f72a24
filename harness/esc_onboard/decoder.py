"""Folds PX4's MAVLink messages into Telemetry."""

from __future__ import annotations

import math
from typing import Any

from pymavlink.dialects.v20 import development as mavlink

from esc_onboard.px4_modes import decode_mode
from esc_onboard.telemetry import Mode, Telemetry

_UNUSED_CELL = 65535
# PX4's "no current" of -1 A arrives as one or the other, depending on its version.
_NO_CURRENT = (-1, -100)


class TelemetryDecoder:
    """Follows the first PX4 autopilot that it hears, and that autopilot's first battery."""

    def __init__(self) -> None:
        self.address: tuple[int, int] | None = None
        """The autopilot's system and component id, once heard."""
        self.time_s = math.nan
        self.mode = Mode.OTHER
        self.armed = False
        self._mode_time_s = -math.inf
        self._yaw_rad = math.nan
        self._power_w = math.nan
        self._power_time_s = -math.inf
        self._battery_pct = math.nan
        self._battery_id = 256
        self._landed: bool | None = None
        self._position_valid = False

    def feed(self, message: Any) -> Telemetry | None:
        """Take one message. Each position report yields a sample, once the rest is known."""
        kind = message.get_type()
        sender = (message.get_srcSystem(), message.get_srcComponent())
        if kind == "HEARTBEAT" and message.autopilot == mavlink.MAV_AUTOPILOT_PX4:
            self.address = self.address or sender
        if sender != self.address:
            return None

        if kind == "LOCAL_POSITION_NED":
            return self._sample(message)
        if kind == "BATTERY_STATUS":
            self._read_battery(message)
        elif kind == "ATTITUDE":
            self._yaw_rad = message.yaw
        elif kind in ("HEARTBEAT", "CURRENT_MODE"):
            self.mode, self._mode_time_s = decode_mode(message.custom_mode), self.time_s
            if kind == "HEARTBEAT":
                self.armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        elif kind == "ESTIMATOR_STATUS":
            self._position_valid = bool(message.flags & mavlink.ESTIMATOR_POS_HORIZ_REL)
        elif kind == "EXTENDED_SYS_STATE":
            self._landed = message.landed_state == mavlink.MAV_LANDED_STATE_ON_GROUND
        return None

    def _read_battery(self, message: Any) -> None:
        if message.id > self._battery_id:
            return
        self._battery_id = message.id
        cells_mv = (*message.voltages, *message.voltages_ext)
        voltage_v = sum(cell for cell in cells_mv if cell != _UNUSED_CELL) / 1000.0
        measured = message.current_battery not in _NO_CURRENT
        self._power_w = voltage_v * message.current_battery / 100.0 if measured else math.nan
        # BATTERY_STATUS carries no time of its own.
        self._power_time_s = self.time_s
        known = message.battery_remaining >= 0
        self._battery_pct = message.battery_remaining if known else math.nan

    def _sample(self, position: Any) -> Telemetry | None:
        self.time_s = position.time_boot_ms / 1000.0
        if self._landed is None or math.isnan(self._yaw_rad):
            return None
        return Telemetry(
            self.time_s,
            position.x,
            position.y,
            position.z,
            position.vx,
            position.vy,
            position.vz,
            self._yaw_rad,
            self._power_w,
            self._power_time_s,
            self._battery_pct,
            self.mode,
            self._mode_time_s,
            self.armed,
            self._landed,
            self._position_valid,
        )
