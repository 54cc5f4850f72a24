"""Hosts the Gazebo server, and stops it after every step until the harness says go.

This is a script for the interpreter that has Gazebo's bindings, usually the system's, so it
imports nothing else. Its frames are Gazebo's: east-north-up, and forward-left-up.

    host.py probe                 print the name of the release whose bindings import
    host.py offer                 offer a topic, to try discovery with
    host.py serve SETTINGS_JSON   fly
"""

from __future__ import annotations

import importlib
import json
import os
import random
import socket
import struct
import sys
from types import SimpleNamespace
from typing import Any

STATE = struct.Struct("<18d")
"""To the harness: time, position, attitude (w, x, y, z), velocity, four rotors, wind."""
ORDERS = struct.Struct("<6d")
"""From the harness: the force on the body for the next step, and the wind."""

# Module suffixes of sim, transport, msgs and math.
_RELEASES = {
    "Harmonic": ("8", "13", "10", "7"),
    "Ionic": ("9", "14", "11", "8"),
    "Jetty or later": ("", "", "", ""),
}
_STEPS_PER_MAGNETOMETER = 10
_MAX_ENTITY = 1000


def import_gazebo() -> SimpleNamespace:
    problems = []
    for release, (sim, transport, msgs, math) in _RELEASES.items():
        names = {
            "math": f"gz.math{math}",  # first: the others' signatures use its types
            "sim": f"gz.sim{sim}",
            "transport": f"gz.transport{transport}",
            "wind": f"gz.msgs{msgs}.wind_pb2",
            "magnetometer": f"gz.msgs{msgs}.magnetometer_pb2",
        }
        try:
            modules = {key: importlib.import_module(name) for key, name in names.items()}
        except Exception as error:  # a protobuf that is too new raises TypeError
            problems.append(f"{type(error).__name__}: {error}".splitlines()[0])
        else:
            return SimpleNamespace(release=release, **modules)
    sys.exit(problems[0])


def offer_topic(gz: SimpleNamespace) -> None:
    """Publish until input closes, for the harness to look for with `gz topic`."""
    node = gz.transport.Node()
    publisher = node.advertise("/esc_harness/discovery", gz.wind.Wind)
    print("ready" if publisher.valid() else "failed", flush=True)
    sys.stdin.read()


class Host:
    def __init__(self, gz: SimpleNamespace, settings: dict[str, Any]) -> None:
        self._gz = gz
        self._settings = settings
        self._harness = socket.socket(fileno=settings["socket"])
        self._node = gz.transport.Node()
        world, model = settings["world"], settings["model"]
        self._wind_publisher = self._node.advertise(f"/world/{world}/wind", gz.wind.Wind)
        self._compass_publisher = self._node.advertise(
            f"/world/{world}/model/{model}/link/base_link/sensor/magnetometer_sensor/magnetometer",
            gz.magnetometer.Magnetometer,
        )
        self._node.subscribe_raw(
            f"/{model}/command/motor_speed",
            lambda _data, _info: os.write(settings["motor_pipe"], b"."),
            "gz.msgs.Actuators",
            gz.transport.SubscribeOptions(),
        )
        self._random = random.Random(settings["seed"])
        self._earth_field = gz.math.Vector3d(*settings["magnetic_field_gauss"])
        self._force = gz.math.Vector3d()
        self._wind: tuple[float, ...] = ()
        self._wanted_wind: tuple[float, ...] = ()
        self._body: Any = None
        self._steps = 0

    def run(self) -> None:
        self._gz.math.Rand.seed(self._settings["seed"])
        fixture = self._gz.sim.TestFixture(self._settings["world_file"])
        fixture.on_pre_update(self._before_step)
        fixture.on_post_update(self._after_step)
        fixture.finalize()
        fixture.server().run(True, 0, False)

    def _before_step(self, _info: Any, ecm: Any) -> None:
        if self._body is None:
            self._find_entities(ecm)
        self._body.add_world_force(ecm, self._force)

    def _after_step(self, info: Any, ecm: Any) -> None:
        if info.paused:
            return
        pose = self._body.world_pose(ecm)
        position, attitude = pose.pos(), pose.rot()
        velocity, wind = self._body.world_linear_velocity(ecm), self._air.world_linear_velocity(ecm)
        self._steps += 1
        if self._steps % _STEPS_PER_MAGNETOMETER == 0:
            self._publish_compass(attitude)
        # Published now, so that it has been delivered by the time the harness says go.
        if self._wanted_wind != self._wind:
            self._publish_wind()
        state = STATE.pack(
            info.sim_time.total_seconds(),
            *(position.x(), position.y(), position.z()),
            *(attitude.w(), attitude.x(), attitude.y(), attitude.z()),
            *(velocity.x(), velocity.y(), velocity.z()),
            *[(joint.velocity(ecm) or [0.0])[0] for joint in self._rotors],
            *(wind.x(), wind.y(), wind.z()),
        )
        try:
            self._harness.send(state)
            orders = ORDERS.unpack(self._harness.recv(ORDERS.size))
        except (OSError, struct.error):
            os._exit(0)  # the harness has gone
        self._force.set(*orders[:3])
        self._wanted_wind = orders[3:]

    def _find_entities(self, ecm: Any) -> None:
        sim = self._gz.sim
        model = sim.Model(
            sim.World(sim.world_entity(ecm)).model_by_name(ecm, self._settings["model"])
        )
        self._body = sim.Link(model.link_by_name(ecm, "base_link"))
        self._body.enable_velocity_checks(ecm, True)
        self._rotors = [sim.Joint(model.joint_by_name(ecm, f"rotor_{i}_joint")) for i in range(4)]
        for joint in self._rotors:
            joint.enable_velocity_check(ecm, True)
        # The bindings have no wind. It is the one nameless entity with a velocity.
        self._air = next(
            link
            for link in map(sim.Link, range(1, _MAX_ENTITY))
            if link.name(ecm) is None and link.world_linear_velocity(ecm) is not None
        )

    def _publish_wind(self) -> None:
        self._wind = self._wanted_wind
        message = self._gz.wind.Wind(enable_wind=True)
        velocity = message.linear_velocity
        velocity.x, velocity.y, velocity.z = self._wind
        self._wind_publisher.publish(message)

    def _publish_compass(self, attitude: Any) -> None:
        """Gazebo's magnetometer, through PX4's axis swap, is right only in level flight. So the
        true field goes out in the axes that PX4 expects: (left, backward, down)."""
        body = attitude.rotate_vector_reverse(self._earth_field)
        noise_gauss = self._settings["magnetometer_noise_gauss"]
        message = self._gz.magnetometer.Magnetometer()
        field = message.field_tesla
        field.x, field.y, field.z = (
            self._random.gauss(value, noise_gauss) for value in (body.y(), -body.x(), -body.z())
        )
        self._compass_publisher.publish(message)


def main() -> None:
    gz = import_gazebo()
    if sys.argv[1] == "probe":
        print(gz.release)
    elif sys.argv[1] == "offer":
        offer_topic(gz)
    else:
        Host(gz, json.loads(sys.argv[2])).run()


if __name__ == "__main__":
    main()
