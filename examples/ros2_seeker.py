"""An extremum seeker on rclpy and px4_msgs, which knows nothing of esc-harness.

    python3 ros2_seeker.py --gain 1

Once the pilot selects Offboard, it flies the search of circle_seeker.py. It stops for good when
Offboard ends or PX4 falls silent. Its time is PX4's: it steps on each position, and has no timer.
"""

import argparse
import contextlib
import math

import rclpy
from circle_seeker import HEIGHT_M, SILENCE_S, CircleSeeker
from px4_msgs.msg import (
    BatteryStatus,
    OffboardControlMode,
    TrajectorySetpoint,
    VehicleCommand,
    VehicleLocalPosition,
    VehicleStatus,
)
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data as BEST_EFFORT

STEP_S = 0.019
HOLD, LAND = (4.0, 3.0), (4.0, 6.0)  # PX4's main mode and sub-mode
NOT_SET = [math.nan] * 3


def topic(kind, name):
    """From v1.16, a topic's name ends in the version of its message, unless that is 0."""
    version = getattr(kind, "MESSAGE_VERSION", 0)
    return f"/fmu/{name}_v{version}" if version else f"/fmu/{name}"


class Seeker(Node):
    def __init__(self, gain):
        super().__init__("seeker")
        self.gain, self.search, self.why_stopped = gain, None, None
        self.battery = self.status = None
        self.stepped_s = 0.0
        self.signals = self.publisher(OffboardControlMode, "in/offboard_control_mode")
        self.setpoints = self.publisher(TrajectorySetpoint, "in/trajectory_setpoint")
        self.commands = self.publisher(VehicleCommand, "in/vehicle_command")
        self.subscribe(BatteryStatus, "out/battery_status", self.on_battery)
        self.subscribe(VehicleStatus, "out/vehicle_status", self.on_status)
        self.subscribe(VehicleLocalPosition, "out/vehicle_local_position", self.on_position)

    def publisher(self, kind, name):
        return self.create_publisher(kind, topic(kind, name), BEST_EFFORT)

    def subscribe(self, kind, name, callback):
        self.create_subscription(kind, topic(kind, name), callback, BEST_EFFORT)

    def on_battery(self, battery):
        self.battery = battery

    def on_status(self, status):
        self.status = status

    def on_position(self, here):
        now_s = 1e-6 * here.timestamp
        if (
            self.why_stopped
            or not (self.battery and self.status)
            or now_s - self.stepped_s < STEP_S
        ):
            return
        silent_s, self.stepped_s = now_s - self.stepped_s, now_s
        in_offboard = self.status.nav_state == VehicleStatus.NAVIGATION_STATE_OFFBOARD
        if self.search and silent_s > SILENCE_S:
            # A silence shows only once it is over, and setpoints get through again.
            self.stop("PX4 was silent", HOLD)
        elif in_offboard:
            self.search = self.search or CircleSeeker(now_s, gain=self.gain)
            self.seek(now_s, here)
        elif self.search:
            self.stop("Offboard has ended")
        elif self.status.failsafe:
            # If this is for our own crash, setpoints alone would resume Offboard.
            self.select(HOLD)
        else:
            self.steer([here.x, here.y, here.z], NOT_SET, NOT_SET, here.heading)

    def seek(self, now_s, here):
        goal, velocity, acceleration, yaw_deg = self.search.step(
            now_s,
            complex(here.x, here.y),
            complex(here.vx, here.vy),
            self.battery.voltage_v * self.battery.current_a,
            100.0 * self.battery.remaining,
        )
        if self.search.should_land:
            self.stop("the battery is low", LAND)
            return
        self.steer(
            [goal.real, goal.imag, -HEIGHT_M],
            [velocity.real, velocity.imag, 0.0],
            [acceleration.real, acceleration.imag, 0.0],
            math.remainder(math.radians(yaw_deg), math.tau),
        )

    def steer(self, position, velocity, acceleration, yaw_rad):
        """PX4 takes a timestamp of 0 for the time of arrival."""
        self.signals.publish(OffboardControlMode(position=True))
        self.setpoints.publish(
            TrajectorySetpoint(
                position=position,
                velocity=velocity,
                acceleration=acceleration,
                yaw=yaw_rad,
                yawspeed=math.nan,
            )
        )

    def select(self, mode):
        command = VehicleCommand(command=VehicleCommand.VEHICLE_CMD_DO_SET_MODE, from_external=True)
        command.param1, command.param2, command.param3 = 1.0, *mode
        command.target_system = command.source_system = self.status.system_id
        command.target_component, command.source_component = 1, 191
        self.commands.publish(command)

    def stop(self, why, mode=None):
        if mode:
            self.select(mode)
        self.why_stopped = why


def main():
    parser = argparse.ArgumentParser(description="Seek the speed and sideslip of longest range.")
    parser.add_argument("--gain", type=float, default=1.0, help="scales the steps of both searches")
    options = parser.parse_args()

    rclpy.init()
    node = Seeker(options.gain)
    with contextlib.suppress(ExternalShutdownException, KeyboardInterrupt):
        while rclpy.ok() and not node.why_stopped:
            rclpy.spin_once(node)
    print("Stopped:", node.why_stopped or "on a signal")


if __name__ == "__main__":
    main()
