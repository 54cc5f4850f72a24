"""Gazebo, stepped one step at a time through the host process."""

from __future__ import annotations

import json
import os
import select
import socket
import time
from contextlib import ExitStack

import numpy as np

from esc_harness.backends import site_and_sensors as site
from esc_harness.backends.field import Field
from esc_harness.backends.gazebo import host, sdf
from esc_harness.backends.gazebo.coupling import couple, swap_frame
from esc_harness.backends.gazebo.install import GazeboInstall
from esc_harness.backends.processes import Children
from esc_harness.backends.px4.firmware import SimulatorSetup
from esc_harness.backends.px4.relay import Relay
from esc_harness.backends.px4.slot import Slot
from esc_harness.physics.airframe import IDLE_FRACTION
from esc_harness.physics.jit import bound
from esc_harness.physics.vehicle import ROTOR_COUNT

_POLL_MS = 250
_SATELLITES = 10
_WINDOW_OPENS_S = 15.0


class Gazebo:
    answer_covers_estimator = False

    def __init__(
        self,
        install: GazeboInstall,
        gui: bool,
        field: Field,
        slot: Slot,
        children: Children,
        stack: ExitStack,
    ) -> None:
        scenario, scratch = field.scenario, children.scratch_folder()
        self.time_s = 0.0
        self.versions = {"gazebo": install.version}
        self._field = field
        self._children = children
        environment = install.private_environment()
        self.px4_setup = px4_setup(environment, field.airframe.max_rotor_rad_s)

        world_file = scratch / "world.sdf"
        world_file.write_text(sdf.world_sdf(scenario.vehicle, scenario.payload, watched=gui))
        self._socket, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        stack.enter_context(self._socket)
        self._motor_pipe, motor_end = os.pipe()
        stack.callback(os.close, self._motor_pipe)
        settings = {
            "world_file": str(world_file),
            "world": sdf.WORLD_NAME,
            "model": sdf.MODEL_NAME,
            "seed": scenario.seed,
            "socket": theirs.fileno(),
            "motor_pipe": motor_end,
            "magnetic_field_gauss": swap_frame(site.MAGNETIC_FIELD_GAUSS),
            "magnetometer_noise_gauss": site.MAGNETOMETER_NOISE_GAUSS,
        }
        with theirs, open(motor_end, "wb"):
            command = [*install.host_command, "serve", json.dumps(settings)]
            self._host = children.start(
                "Gazebo", command, environment, (theirs.fileno(), motor_end)
            )
        self.processes = [self._host]
        self._window = None
        if gui:
            self._window = children.start("Gazebo-GUI", [install.gz, "sim", "-g"], environment)

        self._reported, self._motors = select.poll(), select.poll()
        self._reported.register(self._socket, select.POLLIN)
        self._motors.register(self._motor_pipe, select.POLLIN)
        self._report = np.zeros(host.STATE.size // 8)
        self._orders = np.zeros(host.ORDERS.size // 8)
        legs_m = sdf.leg_height_m(scenario.vehicle, scenario.payload)
        spawned = (field.airframe.mass_kg, legs_m, float(sdf.ROTOR_SLOWDOWN))
        self._arguments = (spawned, self._report, field.states, self._orders)
        self._couple = bound(couple, field.airframe, *self._arguments)
        self._started = False

    def step(self) -> None:
        try:
            if self._started:
                self._socket.send(self._orders.data)
            self._started, since_s = True, time.monotonic()
            while not self._reported.poll(_POLL_MS):
                if self._window:  # a person may have pressed pause
                    since_s = time.monotonic()
                self._children.check_waiting(self._host, since_s, "step")
            received = self._socket.recv_into(self._report.data)
        except OSError:
            received = 0
        if not received:
            self._host.wait(5.0)
            raise self._host.failure(self._host.exit_status or "closed its connection")
        self._couple(self._field.airframe, *self._arguments)
        self.time_s = float(self._report[0])
        if self._window:
            # A window that cannot open is an error. Closing it later does not end the flight.
            self._window.may_exit = self.time_s > _WINDOW_OPENS_S

    def motors_answered(self, timeout_s: float) -> bool:
        return bool(self._motors.poll(1000.0 * timeout_s) and os.read(self._motor_pipe, 4096))

    def set_gps(self, available: bool, relay: Relay) -> None:
        # PX4's bridge reports no fix below four satellites. Its failure injection has no effect.
        relay.set_integer_parameter("SIM_GPS_USED", _SATELLITES if available else 0)


def px4_setup(environment: dict[str, str], top_rad_s: float) -> SimulatorSetup:
    parameters: dict[str, float] = {}
    for motor in range(1, ROTOR_COUNT + 1):
        parameters[f"SIM_GZ_EC_MIN{motor}"] = round(IDLE_FRACTION * top_rad_s)
        parameters[f"SIM_GZ_EC_MAX{motor}"] = round(top_rad_s)
    return SimulatorSetup(
        {"PX4_SYS_AUTOSTART": "4001"}
        | {key: environment[key] for key in ("GZ_PARTITION", "GZ_IP")},
        parameters,
        # PX4's own script ends in this line, after seconds of asking for the scene broadcaster.
        {"px4-rc.gzsim": f"gz_bridge start -w {sdf.WORLD_NAME} -n {sdf.MODEL_NAME} || exit 1"},
    )
