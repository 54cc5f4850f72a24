"""A real rclpy node that does one thing wrong, or sends values that a test can look for."""

import math
import sys

import rclpy
from px4_msgs import msg
from rclpy.qos import qos_profile_sensor_data as BEST_EFFORT

(fault,) = sys.argv[1:]
rclpy.init()
node = rclpy.create_node("probe")


def publisher(kind, name):
    version = getattr(kind, "MESSAGE_VERSION", 0)
    return node.create_publisher(kind, f"/fmu/in/{name}" + f"_v{version}" * bool(version), BEST_EFFORT)


signals = publisher(msg.OffboardControlMode, "offboard_control_mode")
setpoints = publisher(msg.TrajectorySetpoint, "trajectory_setpoint")
commands = publisher(msg.VehicleCommand, "vehicle_command")


def step():
    if fault != "no-signal":
        signals.publish(msg.OffboardControlMode(position=True))
    unset = [math.nan] * 3
    setpoints.publish(
        msg.TrajectorySetpoint(
            position=[1.0, 2.0, -5.0], velocity=unset, acceleration=unset, yaw=0.5, yawspeed=math.nan
        )
    )


def ask_to_disarm():
    commands.publish(msg.VehicleCommand(command=400, target_system=1, source_system=1))


node.create_timer(0.05, step)
if fault == "disarms":
    node.create_timer(1.0, ask_to_disarm)
rclpy.spin(node)
