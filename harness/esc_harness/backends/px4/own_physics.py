"""Our rigid body as PX4's simulator, over its MAVLink simulator API."""

from __future__ import annotations

import select
import socket
import struct
from contextlib import ExitStack

import numpy as np
from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.field import Field, Stream
from esc_harness.backends.frames import FrameSplitter, Speaker, message_id
from esc_harness.backends.processes import Child, Children
from esc_harness.backends.px4 import sensors
from esc_harness.backends.px4.firmware import SimulatorSetup
from esc_harness.backends.px4.relay import Relay
from esc_harness.backends.px4.slot import Slot
from esc_harness.physics.airframe import IDLE_FRACTION
from esc_harness.physics.jit import bound
from esc_harness.physics.state import STEP_S

_STEP_US = round(1e6 * STEP_S)
_STEPS_PER_GPS = 25
_STEPS_PER_MAG_AND_BARO = 5
_NOISE_ROWS = 4096
_IMU, _MAG_AND_BARO = 0x003F, 0x1BC0  # HIL_SENSOR.fields_updated
# HIL_ACTUATOR_CONTROLS: time, flags, four of sixteen controls, mode.
_CONTROLS = struct.Struct("<16x4f48xB")
_ARMED = 128


class OwnPhysics:
    answer_covers_estimator = True

    def __init__(self, field: Field, slot: Slot, children: Children, stack: ExitStack) -> None:
        self.time_s = 0.0
        self.px4_setup = SimulatorSetup(
            {"PX4_SYS_AUTOSTART": "10016", "PX4_SIM_HOST_ADDR": "127.0.0.1"}
        )
        self.processes: list[Child] = []
        self.versions: dict[str, str] = {}
        self._field = field
        self._children = children
        self._stack = stack
        self._listener = slot.listener
        self._socket: socket.socket | None = None
        self._readable = select.poll()
        self._splitter = FrameSplitter()
        self._speaker = Speaker(1, 51)
        self._rng = field.random(Stream.NAVIGATION)
        self._noise = np.zeros((_NOISE_ROWS, sensors.NOISE_CHANNELS))
        self._step = bound(sensors.step_and_sense, field.airframe, field.states, self._noise, 0)
        self._steps = 0
        self._gps_available = True

    def step(self) -> None:
        connection = self._socket or self._accept()
        if connection is None:
            return
        field, row = self._field, self._steps % _NOISE_ROWS
        if row == 0:
            self._rng.standard_normal(out=self._noise)
        readings = self._step(field.airframe, field.states, self._noise, row)
        self._steps += 1
        self.time_s = self._steps * STEP_S
        time_us = self._steps * _STEP_US
        updated = _IMU | (_MAG_AND_BARO if self._steps % _STEPS_PER_MAG_AND_BARO == 0 else 0)
        message = mavlink.MAVLink_hil_sensor_message(time_us, *readings, 0.0, 0.0, 20.0, updated, 0)
        data = self._speaker.encode(message)
        if self._steps % _STEPS_PER_GPS == 0:
            data += self._gps(time_us)
        try:
            connection.sendall(data)
        except OSError:
            self._children.check()
            raise

    def motors_answered(self, timeout_s: float) -> bool:
        answered = False
        while self._socket and not answered and self._readable.poll(1000.0 * timeout_s):
            try:
                data = self._socket.recv(65535)
            except ConnectionError:
                data = b""
            if not data:
                break  # PX4 has died, which the rig finds out
            for frame in self._splitter.split(data):
                if message_id(frame) == mavlink.MAVLINK_MSG_ID_HIL_ACTUATOR_CONTROLS:
                    self._command_rotors(frame)
                    answered = True
        return answered

    def set_gps(self, available: bool, relay: Relay) -> None:
        self._gps_available = available

    def _accept(self) -> socket.socket | None:
        if select.select([self._listener], [], [], 0.02)[0]:
            self._socket = self._stack.enter_context(self._listener.accept()[0])
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # Reset on close, so that the port is not left in TIME_WAIT.
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self._readable.register(self._socket, select.POLLIN)
        return self._socket

    def _command_rotors(self, frame: bytes) -> None:
        # Read in place, since this comes 250 times a second. MAVLink 2 trims trailing zeros.
        header = 10 if frame[0] == mavlink.PROTOCOL_MARKER_V2 else 6
        payload = frame[header : header + frame[1]].ljust(_CONTROLS.size, b"\0")
        *controls, mode = _CONTROLS.unpack_from(payload)
        top_rad_s = self._field.airframe.max_rotor_rad_s if mode & _ARMED else 0.0
        self._field.state["rotor_commands_rad_s"][:] = [
            top_rad_s * (IDLE_FRACTION + (1.0 - IDLE_FRACTION) * control) for control in controls
        ]

    def _gps(self, time_us: int) -> bytes:
        state, available = self._field.state, self._gps_available
        noise = self._rng.standard_normal(6)
        return self._speaker.encode(
            mavlink.MAVLink_hil_gps_message(
                time_usec=time_us,
                fix_type=3 if available else 0,
                eph=90 if available else 10_000,
                epv=180 if available else 10_000,
                cog=0xFFFF,
                satellites_visible=10 if available else 0,
                **sensors.gps_fix(state["position_m"], state["velocity_mps"], noise),
            )
        )
