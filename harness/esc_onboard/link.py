"""The conversation with PX4: one reader that drains everything, and the messages we send."""

from __future__ import annotations

import logging
import math
from typing import Any, Callable, Iterable, Iterator

from pymavlink.dialects.v20 import development as mavlink

from esc_onboard.decoder import HEIGHT_PARAMETERS, TelemetryDecoder
from esc_onboard.px4_modes import MAIN_AND_SUB
from esc_onboard.telemetry import Mode, Request, Setpoint, Telemetry
from esc_onboard.transport import Transport

_logger = logging.getLogger(__name__)

PHASE_NAME = "ESC_PHASE"
"""The NAMED_VALUE_INT that tells a ground station where the mission is."""

STREAMS_HZ = {
    "LOCAL_POSITION_NED": 50,
    # PX4 sends these two only when they change, so a high rate adds no traffic, only freshness.
    "BATTERY_STATUS": 100,
    "CURRENT_MODE": 50,
    "ALTITUDE": 10,
    "ATTITUDE": 10,
    "ESTIMATOR_STATUS": 5,
    "EXTENDED_SYS_STATE": 2,
    "GPS_RAW_INT": 5,
    "DISTANCE_SENSOR": 10,
    # For the compass. Well below SENS_MAG_RATE, so that each report has a new reading.
    "HIGHRES_IMU": 4,
    "SCALED_IMU": 8,
}
"""ODOMETRY and its reset counter are left out: a reset shows in the estimate itself, in the very
sample that it spoils, and the counter would come in another message, early, late or never."""

_RESTART_JUMP_S = 5.0


def request_message(request: Request, system: int, component: int) -> Any:
    """The COMMAND_LONG that asks PX4 to arm or change mode."""
    if request is Request.ARM:
        return command_message(system, component, mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)
    flag, numbers = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, MAIN_AND_SUB[Mode[request.name]]
    return command_message(system, component, mavlink.MAV_CMD_DO_SET_MODE, flag, *numbers)


def command_message(system: int, component: int, command: int, *parameters: float) -> Any:
    padded = (*parameters, *[0.0] * (7 - len(parameters)))
    return mavlink.MAVLink_command_long_message(system, component, command, 0, *padded)


def holds_px4_heartbeat(datagram: bytes, system: int | None) -> bool:
    """Whether it comes from the vehicle, and not from a ground station or another vehicle."""
    parser, decoder = mavlink.MAVLink(None), TelemetryDecoder(system)
    parser.robust_parsing = True
    for message in parser.parse_buffer(datagram) or ():
        decoder.feed(message)
    return decoder.address is not None


class Px4Link:
    """A MAVLink 2 onboard computer, talking to this system, or the first PX4 that it hears."""

    def __init__(
        self, transport: Transport, system: int | None = None, needs_origin: bool = False
    ) -> None:
        self._needs_origin = needs_origin
        self.decoder = TelemetryDecoder(system)
        self.on_message: Callable[[Any], None] | None = None
        """Called with every message that arrives."""
        self.heard = False
        """Whether the last `receive` got any valid message."""
        self._transport = transport
        self._mav = mavlink.MAVLink(transport, system or 1, mavlink.MAV_COMP_ID_ONBOARD_COMPUTER)
        self._mav.robust_parsing = True
        self._streams_to_ask = list(STREAMS_HZ)
        self._next_heartbeat_s = -math.inf

    def receive(self, timeout_s: float) -> Iterator[Telemetry]:
        """Read once, and yield each sample before the messages behind it are handled."""
        self.heard = False
        for message in self._mav.parse_buffer(self._transport.read(timeout_s)) or ():
            kind = message.get_type()
            if kind == "BAD_DATA":
                continue
            self.heard = True
            if self.on_message:
                self.on_message(message)
            telemetry = self.decoder.feed(message)
            if telemetry:
                if self._next_heartbeat_s - telemetry.time_s > _RESTART_JUMP_S:
                    self._streams_to_ask = list(STREAMS_HZ)  # a restarted PX4 has forgotten them
                if not 0.0 < self._next_heartbeat_s - telemetry.time_s <= 1.0:
                    self._next_heartbeat_s = telemetry.time_s + 1.0
                    self.send_heartbeat()
                yield telemetry
            elif kind == "PING" and message.target_system == 0:
                sender = (message.get_srcSystem(), message.get_srcComponent())
                self._mav.ping_send(message.time_usec, message.seq, *sender)
            elif (message.get_srcSystem(), message.get_srcComponent()) == self.decoder.address:
                self._handle(kind, message)

    def send_heartbeat(self) -> None:
        self._mav.heartbeat_send(
            mavlink.MAV_TYPE_ONBOARD_CONTROLLER,
            mavlink.MAV_AUTOPILOT_INVALID,
            0,
            0,
            mavlink.MAV_STATE_ACTIVE,
        )

    def send_setpoint(self, setpoint: Setpoint) -> None:
        s = setpoint
        self._mav.set_position_target_local_ned_send(
            self._time_ms(),
            *self._target(),
            mavlink.MAV_FRAME_LOCAL_NED,
            0,  # ignore no field
            *(s.north_m, s.east_m, s.down_m),
            *(s.v_north_mps, s.v_east_mps, s.v_down_mps),
            *(s.a_north_mps2, s.a_east_mps2, 0.0),
            s.yaw_rad,
            s.yaw_rate_rad_s,
        )

    def send_request(self, request: Request) -> None:
        self._mav.send(request_message(request, *self._target()))

    def send_command(self, command: int, *parameters: float) -> None:
        self._mav.send(command_message(*self._target(), command, *parameters))

    def send_message(self, message: Any) -> None:
        self._mav.send(message)

    def ask_for_parameters(self, names: Iterable[str]) -> None:
        """Those not yet in `decoder.parameters`. PX4 does not answer for one that it lacks."""
        for name in names:
            if name not in self.decoder.parameters:
                self._mav.param_request_read_send(*self._target(), name.encode(), -1)

    def send_phase(self, phase: int) -> None:
        self._mav.named_value_int_send(self._time_ms(), PHASE_NAME.encode(), phase)

    def _handle(self, kind: str, message: Any) -> None:
        if kind == "HEARTBEAT":
            self._mav.srcSystem = message.get_srcSystem()
            self._ask_for_stream()  # also the retry, should a request or its answer be lost
            self.ask_for_parameters(HEIGHT_PARAMETERS)
            # PX4 announces it only once. It is asked again on the ground, where PX4 may restart.
            is_known = self.decoder.armed and not math.isnan(self.decoder.origin_deg[0])
            if self._needs_origin and not is_known:
                origin = mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN
                self.send_command(mavlink.MAV_CMD_REQUEST_MESSAGE, origin)
        elif kind == "STATUSTEXT":
            _logger.info("PX4: %s", message.text)
        elif kind == "COMMAND_ACK" and message.target_component == self._mav.srcComponent:
            if message.command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
                # A refusal counts too: PX4 before 1.15 has no CURRENT_MODE.
                del self._streams_to_ask[:1]
                self._ask_for_stream()
            elif message.command == mavlink.MAV_CMD_REQUEST_MESSAGE:
                pass  # refused for a sensor that is not fitted
            elif message.result != mavlink.MAV_RESULT_ACCEPTED:
                _logger.info("PX4 refused command %d (result %d)", message.command, message.result)

    def _ask_for_stream(self) -> None:
        """One at a time, because the answer does not say which stream it is about."""
        for name in self._streams_to_ask[:1]:
            message_id = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
            interval_us = 1e6 / STREAMS_HZ[name]
            self.send_command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, interval_us)

    def _target(self) -> tuple[int, int]:
        assert self.decoder.address is not None, "no autopilot has been heard yet"
        return self.decoder.address

    def _time_ms(self) -> int:
        return round(self.decoder.time_s * 1000.0)
