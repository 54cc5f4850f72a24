"""PX4's simulator: it steps our rigid body or Gazebo, and speaks the MAVLink simulator API."""

from __future__ import annotations

import select
import socket
import struct
import time
from contextlib import ExitStack
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.gazebo import coupling
from esc_harness.backends.gazebo.server import GazeboServer
from esc_harness.backends.link.frames import MavlinkEncoder
from esc_harness.backends.link.receiver_and_range import range_message
from esc_harness.backends.machine import syscalls
from esc_harness.backends.machine.idle_barrier import AT_REST, Watch, settle
from esc_harness.backends.machine.processes import Children
from esc_harness.backends.px4 import sensors
from esc_harness.backends.px4 import simulator_api as api
from esc_harness.backends.world.flight_state import FlightState, RandomStream
from esc_harness.backends.world.sensor_faults import Sensor
from esc_harness.physics import rigid_body
from esc_harness.physics import vectors as v
from esc_harness.physics.airframe import IDLE_FRACTION, Airframe
from esc_harness.physics.jit import bound, compiled
from esc_harness.physics.shared_record import new_record
from esc_harness.physics.state import STEP_S, STEPS_PER_TICK, Record
from esc_harness.trace import Floats

_STEP_US = round(1e6 * STEP_S)
_NOISE_ROWS = 800 * STEPS_PER_TICK
_PATIENCE_S = 0.05
_NO_THREADS = np.zeros((0, 3), np.int64)

# How far the last step got. `_STEPPING` is one that Gazebo has yet to finish, and is not counted.
_STEPPING, _SENT, _ANSWERED, _SETTLED = range(4)


class Simulator:
    def __init__(
        self,
        state: FlightState,
        gazebo: GazeboServer | None,
        listener: socket.socket,
        children: Children,
        stack: ExitStack,
    ) -> None:
        self.steps = 0
        self.gps_available = True
        self._state = state
        self._gazebo = gazebo
        self._children = children
        self._stack = stack
        self._listener = listener
        self._socket: socket.socket | None = None
        self._readable = select.poll()
        self._connections = new_record(api.CONNECTION)
        self._encoder = MavlinkEncoder(api.SYSTEM, mavlink.MAV_COMP_ID_GPS)
        self._rng = state.random(RandomStream.NAVIGATION)
        self._noise = np.zeros((_NOISE_ROWS, sensors.NOISE_CHANNELS))
        self._readings = sensors.Readings(state.scenario.site)
        compass_error_rad = state.instruments.compass_error_rad
        field_gauss = sensors.earth_field_gauss(compass_error_rad, state.scenario.site)
        self._readings.earth_field_gauss[:] = field_gauss
        self._finder = state.scenario.sensors.range_finder
        self._fixes = 0
        links = gazebo.links if gazebo else new_record(coupling.HOST_LINK)[:0]
        sensing = self._readings.array, state.instruments.array, self._noise
        self._arrays = (state.truth.array, links, *sensing, self._connections)
        self._run = bound(_run, state.airframe, *self._arrays, _NO_THREADS, 0, 0, 0, False)
        self._answer_held = False

    @property
    def time_s(self) -> float:
        return self.steps * STEP_S

    def step(self) -> None:
        """Take one step, once PX4 has connected, and wait for nothing of PX4's."""
        if self._socket or self._accept():
            self._advance(_NO_THREADS, 0, 1, False)

    def run(self, most: int, watch: Watch, telemetry: int) -> tuple[int, bool]:
        """Step in lockstep, letting the `watch` settle each time, until `telemetry` has data.

        Returns the number of steps, and False if PX4 has yet to be waited for after the last.
        """
        most = min(most, STEPS_PER_TICK - self.steps % STEPS_PER_TICK)
        steps, stage = self._advance(watch, telemetry, most, True)
        self._answer_held = stage == _ANSWERED
        return steps, stage == _SETTLED

    def motors_answered(self, timeout_s: float) -> bool:
        """Wait for PX4's motor command for the last step."""
        answered, self._answer_held = self._answer_held, False
        deadline_s = time.monotonic() + timeout_s
        while self._socket and not answered and self._readable.poll(1000.0 * timeout_s):
            answered = _obey(
                self._state.airframe, self._state.truth.array, self._connections, False
            )
            if (timeout_s := deadline_s - time.monotonic()) <= 0.0:
                break
        return answered

    def _advance(self, watch: Watch, telemetry: int, most: int, wait: bool) -> tuple[int, int]:
        if self.steps % STEPS_PER_TICK == 0:
            self._between_ticks()
        first, since_s = self.steps, None
        while True:
            left = most - (self.steps - first)
            arguments = (watch, telemetry, self.steps, left, wait)
            steps, stage = self._run(self._state.airframe, *self._arrays, *arguments)
            self.steps += steps
            if stage != _STEPPING:
                return self.steps - first, stage
            assert self._gazebo
            since_s = since_s or time.monotonic()
            self._gazebo.check_waiting(since_s)

    def _accept(self) -> socket.socket | None:
        if select.select([self._listener], [], [], 0.02)[0]:
            self._socket = self._stack.enter_context(self._listener.accept()[0])
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # Reset on close, so that the port is not left in TIME_WAIT.
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            syscalls.limit_waiting(self._socket, _PATIENCE_S)
            self._connections["socket"] = self._socket.fileno()
            self._readable.register(self._socket, select.POLLIN)
        return self._socket

    def _between_ticks(self) -> None:
        """The sensors that change too rarely to be worth compiling."""
        state, time_us, messages = self._state, self.steps * _STEP_US, []
        if self.steps % _NOISE_ROWS == 0:
            self._rng.standard_normal(out=self._noise)
        self._readings.barometer_error_m = state.instruments.barometer_error_m
        if self._gazebo:
            self._gazebo.note_time(self.time_s)
        if self.time_s + 1e-6 >= (self._fixes + 1) * state.instruments.gps_interval_s:
            self._fixes += 1
            errors = (state.take_gps_error_m(), self._rng.standard_normal(6))
            fix = self.gps_available, state.scenario.sensors.gps.is_rtk
            messages.append(sensors.gps_message(time_us, self._readings, *errors, *fix))
        if self._finder.fitted and self.steps and not state.has_lost(Sensor.RANGE_FINDER):
            range_m = state.instruments.range_m
            messages.append(range_message(time_us, self._finder, range_m))
        if messages and self._socket:
            try:
                self._socket.sendall(b"".join(map(self._encoder.encode, messages)))
            except OSError:
                self._children.check()  # if PX4 is still dying, its silence is noticed next


@compiled
def _run(
    airframe: Airframe,
    states: Any,
    gazebo_links: Any,
    readings: Any,
    instruments: Any,
    noise: Floats,
    connections: Any,
    watch: Watch,
    telemetry: int,
    done: int,
    most: int,
    wait: bool,
) -> tuple[int, int]:
    """Returns the number of steps taken, and how far the last one got."""
    for steps in range(1, most + 1):
        count, noise_now = done + steps, noise[(done + steps - 1) % _NOISE_ROWS]
        if not _move(airframe, states[0], gazebo_links, readings[0], noise_now):
            return steps - 1, _STEPPING
        sound = sensors.inertial_and_air(states[0], noise_now, readings[0])
        values = sensors.with_faults(instruments[0], v.load4(states[0].attitude), sound)
        mag_and_baro = count % STEPS_PER_TICK == 0
        sent = api.send_readings(connections[0], count * _STEP_US, values, mag_and_baro)
        if not (sent and wait and _obey(airframe, states, connections, True)):
            return steps, _SENT
        if settle(watch) != AT_REST:
            return steps, _ANSWERED
        if steps < most and syscalls.readable(telemetry):
            return steps, _SETTLED
    return most, _SETTLED


@compiled
def _move(
    airframe: Airframe, state: Record, gazebo_links: Any, readings: Record, noise: Floats
) -> bool:
    if len(gazebo_links):
        return coupling.step(airframe, state, gazebo_links[0], readings)
    rigid_body.step(airframe, state)
    sensors.read_rigid_body(state, noise, readings)
    return True


@compiled
def _obey(airframe: Airframe, states: Any, connections: Any, wait: bool) -> bool:
    connection = connections[0]
    if not api.receive_controls(connection, wait):
        return False
    top_rad_s = airframe.max_rotor_rad_s if connection.armed else 0.0
    for rotor in range(airframe.rotor_count):
        share = IDLE_FRACTION + (1.0 - IDLE_FRACTION) * connection.controls[rotor]
        states[0].rotor_commands_rad_s[rotor] = top_rad_s * share
    return True
