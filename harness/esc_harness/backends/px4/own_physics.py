"""Our rigid body as PX4's simulator."""

from __future__ import annotations

import select
import socket
import struct
import time
from contextlib import ExitStack
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends import syscalls
from esc_harness.backends.field import Field, Stream
from esc_harness.backends.frames import Speaker
from esc_harness.backends.processes import Child, Children
from esc_harness.backends.px4 import sensors
from esc_harness.backends.px4 import simulator_api as api
from esc_harness.backends.px4.firmware import SimulatorSetup
from esc_harness.backends.px4.relay import Relay
from esc_harness.backends.px4.slot import Slot
from esc_harness.backends.quiescence import AT_REST, Watch, settle
from esc_harness.physics.airframe import IDLE_FRACTION, Airframe
from esc_harness.physics.jit import bound, compiled
from esc_harness.physics.state import STEP_S, new_record
from esc_harness.physics.vehicle import ROTOR_COUNT
from esc_harness.trace import Floats

_STEP_US = round(1e6 * STEP_S)
_STEPS_PER_GPS = 25
_STEPS_PER_MAG_AND_BARO = 5
_NOISE_ROWS = 160 * _STEPS_PER_GPS
_PATIENCE_US = 50_000

# How far the last step got.
_SENT, _ANSWERED, _SETTLED = range(3)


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
        self._connections = new_record(api.CONNECTION)
        self._speaker = Speaker(api.SYSTEM, mavlink.MAV_COMP_ID_GPS)
        self._rng = field.random(Stream.NAVIGATION)
        self._noise = np.zeros((_NOISE_ROWS, sensors.NOISE_CHANNELS))
        self._arrays = (field.states, self._noise, self._connections)
        no_threads = np.zeros((0, 3), np.int64)
        self._run = bound(_run, field.airframe, *self._arrays, no_threads, 0, 0, 0)
        self._steps = 0
        self._answer_held = False
        self._gps_available = True

    def step(self) -> None:
        if self._socket or self._accept():
            self._prepare()
            if not _step(self._field.airframe, *self._arrays, self._steps):
                self._children.check()
            self._count(1)

    def run(self, most: int, watch: Watch, telemetry: int) -> tuple[int, bool]:
        """See `RunningSimulator`."""
        self._prepare()
        most = min(most, _STEPS_PER_GPS - self._steps % _STEPS_PER_GPS)
        steps, stage = self._run(
            self._field.airframe, *self._arrays, watch, telemetry, self._steps, most
        )
        self._count(steps)
        self._answer_held = stage == _ANSWERED
        return steps, stage == _SETTLED

    def motors_answered(self, timeout_s: float) -> bool:
        answered, self._answer_held = self._answer_held, False
        deadline_s = time.monotonic() + timeout_s
        while self._socket and not answered and self._readable.poll(1000.0 * timeout_s):
            answered = _obey(self._field.airframe, self._field.states, self._connections, False)
            if (timeout_s := deadline_s - time.monotonic()) <= 0.0:
                break
        return answered

    def set_gps(self, available: bool, relay: Relay) -> None:
        self._gps_available = available

    def _accept(self) -> socket.socket | None:
        if select.select([self._listener], [], [], 0.02)[0]:
            self._socket = self._stack.enter_context(self._listener.accept()[0])
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # Reset on close, so that the port is not left in TIME_WAIT.
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self._socket.setblocking(True)
            patience = struct.pack("ll", 0, _PATIENCE_US)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, patience)
            self._connections["socket"] = self._socket.fileno()
            self._readable.register(self._socket, select.POLLIN)
        return self._socket

    def _count(self, steps: int) -> None:
        self._steps += steps
        self.time_s = self._steps * STEP_S

    def _prepare(self) -> None:
        """The work between steps that is too rare to be worth compiling."""
        if self._steps % _NOISE_ROWS == 0:
            self._rng.standard_normal(out=self._noise)
        if self._steps % _STEPS_PER_GPS == 0 and self._steps and self._socket:
            try:
                self._socket.sendall(self._gps(self._steps * _STEP_US))
            except OSError:
                self._children.check()  # if PX4 is still dying, its silence is noticed next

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


@compiled
def _run(
    airframe: Airframe,
    states: Any,
    noise: Floats,
    connections: Any,
    watch: Watch,
    telemetry: int,
    done: int,
    most: int,
) -> tuple[int, int]:
    """Returns the number of steps taken, and how far the last one got."""
    for steps in range(1, most + 1):
        sent = _step(airframe, states, noise, connections, done + steps - 1)
        if not (sent and _obey(airframe, states, connections, True)):
            return steps, _SENT
        if settle(watch) != AT_REST:
            return steps, _ANSWERED
        if steps < most and syscalls.readable(telemetry):
            return steps, _SETTLED
    return most, _SETTLED


@compiled
def _step(airframe: Airframe, states: Any, noise: Floats, connections: Any, done: int) -> bool:
    readings = sensors.step_and_sense(airframe, states, noise, done % _NOISE_ROWS)
    mag_and_baro = (done + 1) % _STEPS_PER_MAG_AND_BARO == 0
    return api.send_readings(connections[0], (done + 1) * _STEP_US, readings, mag_and_baro)


@compiled
def _obey(airframe: Airframe, states: Any, connections: Any, wait: bool) -> bool:
    connection = connections[0]
    if not api.receive_controls(connection, wait):
        return False
    top_rad_s = airframe.max_rotor_rad_s if connection.armed else 0.0
    for rotor in range(ROTOR_COUNT):
        share = IDLE_FRACTION + (1.0 - IDLE_FRACTION) * connection.controls[rotor]
        states[0].rotor_commands_rad_s[rotor] = top_rad_s * share
    return True
