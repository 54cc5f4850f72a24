"""MAVLink's commands, carried out and answered as PX4 does."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.embedded.autopilot import Autopilot
from esc_harness.backends.embedded.streams import Schedule
from esc_harness.backends.link.mode_numbers import mode_name, mode_numbered
from esc_harness.backends.link.names import command_name, message_name
from esc_harness.backends.world.unsupported import Unsupported
from esc_harness.physics.earth import north_east_m
from esc_harness.physics.site import Site
from esc_onboard.telemetry import Request

Values = Sequence[float]
"""A command's seven parameters, with a latitude and a longitude in degrees."""

_ACCEPTED: int = mavlink.MAV_RESULT_ACCEPTED
_BY_FORCE = 21196
_SAME_PLACE_M = 2.0
_ASKS_FOR = {
    mavlink.MAV_CMD_REQUEST_AUTOPILOT_CAPABILITIES: mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION,
    mavlink.MAV_CMD_GET_HOME_POSITION: mavlink.MAVLINK_MSG_ID_HOME_POSITION,
}
_SELECTS = {
    mavlink.MAV_CMD_NAV_LAND: Request.LAND,
    mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH: Request.RETURN,
}
# Libraries ask for these unbidden. PX4 refuses them too: it has no camera or gimbal here.
_NOT_MISSED = ("CAMERA_", "GIMBAL_", "PROTOCOL_VERSION", "HEARTBEAT")


class Commands:
    def __init__(
        self,
        autopilot: Autopilot,
        schedule: Schedule,
        site: Site,
        unsupported: Unsupported,
        answer: Callable[[Any], None],
    ) -> None:
        self._autopilot, self._schedule, self._site = autopilot, schedule, site
        self._unsupported, self._answer = unsupported, answer
        self._handlers: dict[int, Callable[[Values], int]] = {
            mavlink.MAV_CMD_COMPONENT_ARM_DISARM: self._arm,
            mavlink.MAV_CMD_DO_SET_MODE: self._set_mode,
            mavlink.MAV_CMD_NAV_TAKEOFF: self._take_off,
            mavlink.MAV_CMD_SET_MESSAGE_INTERVAL: self._set_interval,
            mavlink.MAV_CMD_GET_MESSAGE_INTERVAL: self._tell_interval,
            mavlink.MAV_CMD_REQUEST_MESSAGE: lambda values: self._send_once(_whole(values[0])),
        }

    def execute(self, command: int, values: Values) -> int:
        """Returns a MAV_RESULT."""
        if handler := self._handlers.get(command):
            return handler(values)
        if command in _SELECTS:
            return _granted(self._autopilot.request(_SELECTS[command]))
        if command in _ASKS_FOR:
            return self._send_once(_ASKS_FOR[command])
        if not any(part in command_name(command) for part in _NOT_MISSED):
            self._unsupported.note_action(command_name(command))
        return int(mavlink.MAV_RESULT_UNSUPPORTED)

    def _arm(self, values: Values) -> int:
        if (action := _whole(values[0])) not in (0, 1):
            return int(mavlink.MAV_RESULT_UNSUPPORTED)
        if action:
            return _granted(self._autopilot.request(Request.ARM))
        return _granted(self._autopilot.disarm(by_force=_whole(values[1]) == _BY_FORCE))

    def _set_mode(self, values: Values) -> int:
        base, main, sub = map(_whole, values[:3])
        is_custom = base & mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
        if is_custom and (request := Request.__members__.get(mode_numbered(main, sub).name)):
            return _granted(self._autopilot.request(request))
        self._unsupported.note_action(mode_name(main, sub) if is_custom else f"base mode {base}")
        return _granted(False)

    def _take_off(self, values: Values) -> int:
        site, here = self._site, self._autopilot.telemetry
        latitude_deg, longitude_deg, altitude_m = values[4:]
        if math.isfinite(latitude_deg + longitude_deg):
            origin_deg = site.latitude_deg, site.longitude_deg
            place_m = north_east_m(latitude_deg, longitude_deg, origin_deg)
            if math.dist(place_m, (here.north_m, here.east_m)) > _SAME_PLACE_M:
                self._unsupported.note_action("a take-off towards another place")
        down_m = None
        if math.isfinite(altitude_m):  # above sea level, and never a descent
            down_m = min(site.elevation_m - altitude_m, here.down_m)
        return _granted(self._autopilot.take_off(down_m))

    def _set_interval(self, values: Values) -> int:
        kind, now_s = _whole(values[0]), self._autopilot.telemetry.time_s
        interval_us = values[1] if math.isfinite(values[1]) else 0.0
        if self._schedule.set_interval(kind, interval_us, now_s):
            return _ACCEPTED
        if interval_us < 0.0 and kind in mavlink.mavlink_map and kind not in self._schedule:
            return _ACCEPTED  # it is to stop, and never began
        self._note_missing(kind)
        return int(mavlink.MAV_RESULT_FAILED)

    def _tell_interval(self, values: Values) -> int:
        kind = _whole(values[0]) % 2**16
        interval_us = 1e6 * self._schedule.interval_s(kind)
        told_us = round(interval_us) if interval_us < 2**31 - 1 else -1
        self._answer(mavlink.MAVLink_message_interval_message(kind, told_us))
        return _ACCEPTED

    def _send_once(self, kind: int) -> int:
        if kind not in self._schedule:
            self._note_missing(kind)
            return int(mavlink.MAV_RESULT_DENIED)
        self._schedule.hasten(kind, self._autopilot.telemetry.time_s)
        return _ACCEPTED

    def _note_missing(self, kind: int) -> None:
        if kind in mavlink.mavlink_map and not (name := message_name(kind)).startswith(_NOT_MISSED):
            self._unsupported.note_question(f"the message {name}")


def _whole(value: float) -> int:
    return round(value) if math.isfinite(value) else -1


def _granted(is_done: bool) -> int:
    return _ACCEPTED if is_done else int(mavlink.MAV_RESULT_TEMPORARILY_REJECTED)
