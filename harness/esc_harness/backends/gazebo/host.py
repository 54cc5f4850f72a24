"""Hosts the Gazebo server, and stops it after every step until the harness says go.

This is a script for the interpreter that has Gazebo's bindings, so it imports nothing else. Its
frames are Gazebo's: east-north-up, and forward-left-up.

    host.py probe                 print the name of the release whose bindings import
    host.py serve SETTINGS_JSON   fly
"""

from __future__ import annotations

import ctypes
import importlib
import json
import os
import queue
import struct
import sys
from types import SimpleNamespace
from typing import Any

REPORT = struct.Struct("<26d")
"""To the harness: position, attitude (w, x, y, z), velocity, accelerometer and gyroscope. Then, as
of the last tick: pressure, the fix and its velocity, and the wind. Each rotor's speed follows."""
ORDERS = struct.Struct("<6d")
"""From the harness, for the next step: the force on the body and the wind. Each rotor's speed
follows."""

# Module suffixes of sim, transport, msgs and math.
_RELEASES = {
    "Harmonic": ("8", "13", "10", "7"),
    "Ionic": ("9", "14", "11", "8"),
    "Jetty or later": ("", "", "", ""),
}
_MESSAGES = {
    "Actuators": "actuators",
    "FluidPressure": "fluid_pressure",
    "IMU": "imu",
    "NavSat": "navsat",
    "Wind": "wind",
}
_MAX_ENTITY = 1000


def import_gazebo() -> SimpleNamespace:
    problems = []
    for release, (sim, transport, msgs, math) in _RELEASES.items():
        try:
            return SimpleNamespace(
                release=release,
                math=importlib.import_module(f"gz.math{math}"),  # first: the others use its types
                sim=importlib.import_module(f"gz.sim{sim}"),
                transport=importlib.import_module(f"gz.transport{transport}"),
                **{
                    name: getattr(importlib.import_module(f"gz.msgs{msgs}.{file}_pb2"), name)
                    for name, file in _MESSAGES.items()
                },
            )
        except Exception as error:  # a protobuf that is too new raises TypeError
            problems.append(f"{type(error).__name__}: {error}".splitlines()[0])
    # A release that is not installed at all fails at its first module, which says the least.
    sys.exit(min(problems, key=lambda problem: "'gz.math" in problem))


class Sensor:
    """One of the model's sensors. Its messages come from another thread, and are waited for."""

    def __init__(self, gz: SimpleNamespace, node: Any, topic: str, kind: Any) -> None:
        self._message = kind()
        self._inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        options = gz.transport.SubscribeOptions()
        node.subscribe_raw(topic, self._inbox.put, kind.DESCRIPTOR.full_name, options)

    def next_message(self) -> Any:
        self._message.ParseFromString(self._inbox.get())
        return self._message


class Host:
    def __init__(self, gz: SimpleNamespace, settings: dict[str, Any]) -> None:
        self._gz = gz
        self._settings = settings
        self._harness = settings["socket"]
        self._steps_per_tick = settings["steps_per_tick"]
        self._rotor_count = count = settings["rotors"]
        self._report = struct.Struct(f"{REPORT.format}{count}d")
        self._orders = struct.Struct(f"{ORDERS.format}{count}d")
        self._node = node = gz.transport.Node()
        world, model = settings["world"], settings["model"]
        self._wind_publisher = node.advertise(f"/world/{world}/wind", gz.Wind)
        self._motor_publisher = node.advertise(f"/{model}/command/motor_speed", gz.Actuators)
        sensors = f"/world/{world}/model/{model}/link/base_link/sensor"
        self._imu = Sensor(gz, node, f"{sensors}/imu_sensor/imu", gz.IMU)
        self._barometer = Sensor(
            gz, node, f"{sensors}/air_pressure_sensor/air_pressure", gz.FluidPressure
        )
        self._gps = Sensor(gz, node, f"{sensors}/navsat_sensor/navsat", gz.NavSat)
        self._motor_message = gz.Actuators(velocity=[0.0] * count)
        self._wind_message = gz.Wind(enable_wind=True)
        self._force = gz.math.Vector3d()
        self._ordered_wind: tuple[float, ...] = ()
        self._once_a_tick: tuple[float, ...] = ()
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
        self._steps = steps = self._steps + 1
        if steps == 1:
            # Otherwise Python builds and tears down this thread's state at every call.
            ctypes.pythonapi.PyGILState_Ensure()
        # The barometer and the GPS read in the first step, and then at the end of every tick.
        if steps == 1 or steps % self._steps_per_tick == 0:
            self._once_a_tick = self._read_the_rest(ecm)
        imu = self._imu.next_message()
        force, rates = imu.linear_acceleration, imu.angular_velocity
        pose, velocity = self._body.world_pose(ecm), self._body.world_linear_velocity(ecm)
        attitude = pose.rot()
        report = self._report.pack(
            *(pose.x(), pose.y(), pose.z()),
            *(attitude.w(), attitude.x(), attitude.y(), attitude.z()),
            *(velocity.x(), velocity.y(), velocity.z()),
            *(force.x, force.y, force.z, rates.x, rates.y, rates.z),
            *self._once_a_tick,
        )
        try:
            os.write(self._harness, report)
            orders = self._orders.unpack(os.read(self._harness, self._orders.size))
        except (OSError, struct.error):
            os._exit(0)  # the harness has gone
        self._obey(orders)

    def _obey(self, orders: tuple[float, ...]) -> None:
        """Within one process, Python's `publish` returns only after the message is delivered."""
        self._motor_message.velocity[:] = orders[6:]
        self._motor_publisher.publish(self._motor_message)
        self._force.set(*orders[:3])
        if orders[3:6] != self._ordered_wind:
            wind = self._wind_message.linear_velocity
            wind.x, wind.y, wind.z = self._ordered_wind = orders[3:6]
            self._wind_publisher.publish(self._wind_message)

    def _read_the_rest(self, ecm: Any) -> tuple[float, ...]:
        wind, fix = self._air.world_linear_velocity(ecm), self._gps.next_message()
        return (
            self._barometer.next_message().pressure,
            *(fix.latitude_deg, fix.longitude_deg, fix.altitude),
            *(fix.velocity_east, fix.velocity_north, fix.velocity_up),
            *(wind.x(), wind.y(), wind.z()),
            *[(joint.velocity(ecm) or [0.0])[0] for joint in self._rotors],
        )

    def _find_entities(self, ecm: Any) -> None:
        sim = self._gz.sim
        model = sim.Model(
            sim.World(sim.world_entity(ecm)).model_by_name(ecm, self._settings["model"])
        )
        self._body = sim.Link(model.link_by_name(ecm, "base_link"))
        self._body.enable_velocity_checks(ecm, True)
        names = (f"rotor_{i}_joint" for i in range(self._rotor_count))
        self._rotors = [sim.Joint(model.joint_by_name(ecm, name)) for name in names]
        for joint in self._rotors:
            joint.enable_velocity_check(ecm, True)
        # The bindings have no wind. It is the one nameless entity with a velocity.
        self._air = next(
            link
            for link in map(sim.Link, range(1, _MAX_ENTITY))
            if link.name(ecm) is None and link.world_linear_velocity(ecm) is not None
        )


def main() -> None:
    gz = import_gazebo()
    if sys.argv[1] == "probe":
        print(gz.release)
    else:
        Host(gz, json.loads(sys.argv[2])).run()


if __name__ == "__main__":
    main()
