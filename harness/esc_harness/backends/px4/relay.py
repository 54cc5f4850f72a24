"""Sits on the MAVLink link between PX4 and the onboard process.

It passes frames both ways in lockstep, plays the power module and the pilot, and notes what PX4
reports. The onboard process sees PX4's own bytes.
"""

from __future__ import annotations

import math
import select
import socket
import struct
from pathlib import Path
from typing import Any

from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.link.frames import FrameSplitter, MavlinkEncoder, message_id, wire_fields
from esc_harness.backends.link.mode_numbers import MISSION, mode_numbered
from esc_harness.backends.link.power_module import battery_frame, longest_silence_s, read_battery
from esc_harness.backends.onboard.process import OnboardProcess
from esc_harness.backends.world.flight_state import FlightState
from esc_harness.backends.world.sensor_faults import Sensor
from esc_harness.errors import SimulatorError
from esc_harness.physics.state import TICK_S
from esc_harness.physics.vectors import yaw_rad
from esc_onboard.link import command_message, request_message
from esc_onboard.telemetry import Mode, Request

TLOG_FILE = "px4.tlog"
_AUTOPILOT = mavlink.MAV_COMP_ID_AUTOPILOT1
_GPS_INTERVAL_US = 200_000
_MAX_YAW_ERROR_DEG = 25.0
_GIVE_THE_HEADING = {Sensor.COMPASS, Sensor.GYRO, Sensor.ACCELEROMETER}


class Relay:
    def __init__(
        self, state: FlightState, onboard: OnboardProcess | None, system: int, folder: Path
    ) -> None:
        """There is no `onboard` when a user's program flies, on a link of its own."""
        self._state = state
        self._onboard = onboard
        self._system = system
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self.port: int = self._socket.getsockname()[1]
        self.descriptor = self._socket.fileno()
        self._readable = select.poll()
        self._readable.register(self._socket, select.POLLIN)
        self._px4: tuple[str, int] | None = None
        self._splitter = FrameSplitter()
        self._power_module = MavlinkEncoder(system, mavlink.MAV_COMP_ID_BATTERY)
        self._pilot = MavlinkEncoder(255, mavlink.MAV_COMP_ID_MISSIONPLANNER)
        self._tlog = (folder / TLOG_FILE).open("wb")
        self._waiting: list[bytes] = []
        self._outbox: list[bytes] = []
        self._position_s = self._battery_s = self._time_s = -math.inf
        self._longest_silence_s = longest_silence_s(state) + 1e-6
        self._gps_reported = False
        self.reports_termination = False
        """Whether PX4's last heartbeat said that it has ended the flight by stopping the motors."""
        self._observers = {
            mavlink.MAVLINK_MSG_ID_HEARTBEAT: self._on_heartbeat,
            mavlink.MAVLINK_MSG_ID_CURRENT_MODE: self._on_mode,
            mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: self._on_gps,
        }
        self._withheld: set[int] = set()

    @property
    def has_mail(self) -> bool:
        """Whether something waits to go to PX4."""
        return bool(self._outbox)

    def serve(self, time_s: float, end_of_tick: bool) -> bool:
        """Call with PX4 at rest, after a step that ends a tick or leaves mail in either direction.

        True if PX4 was sent anything.
        """
        self._time_s = time_s
        self._listen()
        # A position is passed on in the step that it appears, as a cable would.
        no_positions = time_s - self._position_s > 2.0 * TICK_S
        if self._position_s == time_s or (end_of_tick and no_positions):
            if self._onboard:
                self._outbox += self._onboard.exchange(self._waiting, time_s)
            self._waiting = []
        if end_of_tick:
            if battery := battery_frame(self._state, self._power_module):
                self._outbox.append(battery)
            if time_s - self._battery_s > self._longest_silence_s:
                self._state.measured_power_w = math.nan
        outbox, self._outbox = self._outbox, []
        return self.send(outbox)

    def send(self, frames: list[bytes]) -> bool:
        if not (frames and self._px4):
            return False
        self._socket.sendto(b"".join(frames), self._px4)
        return True

    def drain(self) -> list[bytes]:
        """Whatever PX4 has sent. The onboard process will not see it."""
        self._listen()
        frames, self._waiting = self._waiting, []
        return frames

    def meet_version(self, release: tuple[int, int]) -> None:
        """Be as much like that release on a real vehicle as its SITL allows."""
        if release < (1, 16):  # only SITL builds of v1.15 have the dialect for it
            self._withheld.add(mavlink.MAVLINK_MSG_ID_CURRENT_MODE)

    def pilot(self, request: Request) -> None:
        self._say(request_message(request, self._system, _AUTOPILOT))

    def ask_for_heartbeat(self) -> None:
        self._command(mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_HEARTBEAT)

    def close(self) -> None:
        self._socket.close()
        self._tlog.close()

    def _listen(self) -> None:
        while self._readable.poll(0):
            data, sender = self._socket.recvfrom(65535)
            self._px4 = self._px4 or sender
            if sender != self._px4:
                continue
            for frame in self._splitter.split(data):
                kind = message_id(frame)
                if kind not in self._withheld:
                    self._waiting.append(frame)
                    stamp = struct.pack(">Q", round(1e6 * max(self._time_s, 0.0)))
                    self._tlog.write(stamp + frame)
                if kind == mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED:
                    self._position_s = self._time_s
                elif kind == mavlink.MAVLINK_MSG_ID_BATTERY_STATUS:
                    self._on_battery(frame)
                elif kind == mavlink.MAVLINK_MSG_ID_ATTITUDE:
                    self._check_heading(wire_fields(frame, mavlink.MAVLink_attitude_message)[3])
                elif observer := self._observers.get(kind):
                    observer(self._pilot.decode(frame))

    def _say(self, message: Any) -> None:
        self._outbox.append(self._pilot.encode(message))

    def _command(self, command: int, *parameters: float) -> None:
        self._say(command_message(self._system, _AUTOPILOT, command, *parameters))

    def _on_heartbeat(self, message: Any) -> None:
        armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        self._state.armed = armed
        self.reports_termination = message.system_status == mavlink.MAV_STATE_FLIGHT_TERMINATION
        self._note_mode(message.custom_mode, message.system_status == mavlink.MAV_STATE_CRITICAL)
        # The onboard process sets up its streams first.
        if self._position_s >= 0.0 and not self._gps_reported:
            gps = mavlink.MAVLINK_MSG_ID_GPS_RAW_INT
            self._command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, gps, _GPS_INTERVAL_US)

    def _on_mode(self, message: Any) -> None:
        self._note_mode(message.custom_mode, message.intended_custom_mode != message.custom_mode)

    def _note_mode(self, custom_mode: int, is_failsafe: bool) -> None:
        """Up to v1.17, PX4 gives its blind descent the number of Land."""
        main, sub = custom_mode.to_bytes(4, "little")[2:]
        mode, self._state.in_mission_mode = mode_numbered(main, sub), (main, sub) == MISSION
        blind = mode is Mode.LAND and is_failsafe and not self._state.gps_fix
        self._state.mode = Mode.DESCEND if blind else mode

    def _on_battery(self, frame: bytes) -> None:
        state = self._state
        state.measured_power_w, state.measured_battery_pct = read_battery(frame)
        self._battery_s = self._time_s

    def _on_gps(self, message: Any) -> None:
        self._gps_reported = True
        self._state.gps_fix = message.fix_type >= mavlink.GPS_FIX_TYPE_3D_FIX

    def _check_heading(self, believed_rad: float) -> None:
        """A wrong heading is a wrong sideslip, for which the controller must not be blamed."""
        state = self._state
        # After a jump of the fix, PX4 may blame its heading and reset it, as on a real vehicle.
        trusted_fix = state.gps_fix and not state.instruments.gps_jump_m.any()
        if state.armed and trusted_fix and not state.spoiled_sensors & _GIVE_THE_HEADING:
            w, x, y, z = state.truth.attitude.tolist()
            error_deg = math.degrees(math.remainder(believed_rad - yaw_rad((w, x, y, z)), math.tau))
            if abs(error_deg) > _MAX_YAW_ERROR_DEG and x * x + y * y < 0.3:  # and not tumbling
                raise SimulatorError(
                    f"PX4's heading is {error_deg:.0f}° off the truth at {self._time_s:.0f} s: "
                    "its simulated sensors do not agree with the motion"
                )
