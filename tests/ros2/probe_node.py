"""A real rclpy node that does one thing wrong, or sends values that a test can look for."""

import itertools
import math
import sys

import rclpy
from px4_msgs import msg
from rclpy.qos import qos_profile_sensor_data as BEST_EFFORT

(manner,) = sys.argv[1:]
rclpy.init()
node, steps = rclpy.create_node("probe"), itertools.count(1)


def topic(kind, name):
    version = getattr(kind, "MESSAGE_VERSION", 0)
    return kind, f"/fmu/{name}" + f"_v{version}" * bool(version)


signals = node.create_publisher(*topic(msg.OffboardControlMode, "in/offboard_control_mode"), 1)
setpoints = node.create_publisher(*topic(msg.TrajectorySetpoint, "in/trajectory_setpoint"), 1)
commands = node.create_publisher(*topic(msg.VehicleCommand, "in/vehicle_command"), 1)


def step(position=None):
    if manner != "no-signal":
        signals.publish(msg.OffboardControlMode(position=True))
    unset = dict.fromkeys(("velocity", "acceleration"), [math.nan] * 3)
    setpoints.publish(msg.TrajectorySetpoint(position=[1.0, 2.0, -5.0], yaw=0.5, **unset))
    if manner == "disarms" and position.z < -2.0 and next(steps) % 50 == 0:
        disarm = {"command": 400, "target_system": 1, "source_system": 1, "from_external": True}
        commands.publish(msg.VehicleCommand(**disarm))


if manner == "on-a-timer":
    node.create_timer(0.05, step)
else:
    position = topic(msg.VehicleLocalPosition, "out/vehicle_local_position")
    node.create_subscription(*position, step, BEST_EFFORT)
rclpy.spin(node)
