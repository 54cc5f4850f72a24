"""Gazebo's server, in a process of its own, with the flight's vehicle on the field."""

from __future__ import annotations

import json
import socket
import time
from contextlib import ExitStack

from esc_harness.backends.gazebo import sdf
from esc_harness.backends.gazebo.coupling import HOST_LINK
from esc_harness.backends.gazebo.install import GazeboInstall
from esc_harness.backends.machine.processes import Children
from esc_harness.backends.machine.syscalls import limit_waiting
from esc_harness.physics.shared_record import new_record
from esc_harness.physics.state import STEPS_PER_TICK
from esc_harness.scenario.schema import Scenario

_PATIENCE_S = 0.25
_WINDOW_OPENS_S = 15.0


class GazeboServer:
    """`coupling.step` steps it, through `links`."""

    def __init__(
        self,
        install: GazeboInstall,
        gui: bool,
        scenario: Scenario,
        children: Children,
        stack: ExitStack,
    ) -> None:
        self.version = install.version
        self._children = children
        environment = install.private_environment()
        world_file = children.scratch_folder() / "world.sdf"
        field = scenario.site, scenario.safety.geofence_radius_m
        world_file.write_text(sdf.world_sdf(scenario.vehicle, scenario.payload, gui, *field))
        ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        limit_waiting(stack.enter_context(ours), _PATIENCE_S)
        settings = {
            "world_file": str(world_file),
            "world": sdf.WORLD_NAME,
            "model": sdf.MODEL_NAME,
            "rotors": scenario.vehicle.rotors.count,
            "seed": scenario.seed,
            "socket": theirs.fileno(),
            "steps_per_tick": STEPS_PER_TICK,
        }
        with theirs:
            command = [*install.host_command, "serve", json.dumps(settings)]
            self._host = children.start("Gazebo", command, environment, (theirs.fileno(),))
        self._window = None
        if gui:
            self._window = children.start("Gazebo-GUI", [install.gz, "sim", "-g"], environment)

        self.links = new_record(HOST_LINK)
        self.links["socket"] = ours.fileno()
        self.links["stepping"] = True  # it takes its first step unasked
        self.links["model_mass_kg"] = scenario.airframe_with(scenario.payload).mass_kg
        self.links["legs_m"] = sdf.leg_height_m(scenario.vehicle, scenario.payload)
        self.links["elevation_m"] = scenario.site.elevation_m
        self.links["rotor_slowdown"] = sdf.ROTOR_SLOWDOWN

    def check_waiting(self, since_s: float) -> None:
        """Raise SimulatorError if a step that has been awaited since then will never end."""
        if self._window:  # a person may have pressed pause
            since_s = time.monotonic()
        self._children.check_waiting(self._host, since_s, "step")

    def note_time(self, time_s: float) -> None:
        """A window that cannot open is an error. Closing it later does not end the flight."""
        if self._window:
            self._window.may_exit = time_s > _WINDOW_OPENS_S
