"""An extremum seeker on rospy and mavros, which knows nothing of esc-harness.

    roslaunch mavros_seeker.launch port:=14540

Once the pilot selects Offboard, it flies the search of circle_seeker.py. It stops for good when
Offboard ends or PX4 falls silent. mavros works east-north-up, and the search north-east-down.
"""

import math

import rospy
from circle_seeker import HEIGHT_M, SILENCE_S, CircleSeeker
from geometry_msgs.msg import Point, PoseStamped, TwistStamped, Vector3
from mavros_msgs.msg import PositionTarget, State
from mavros_msgs.srv import MessageInterval, SetMode
from sensor_msgs.msg import BatteryState

RATE_HZ = 50.0
LOCAL_POSITION_NED, BATTERY_STATUS = 32, 147
TOPICS = {
    "state": State,
    "battery": BatteryState,
    "local_position/pose": PoseStamped,
    "local_position/velocity_local": TwistStamped,
}


class Vehicle:
    def __init__(self):
        self.latest, self.heard_s, self.rate = {}, 0.0, rospy.Rate(RATE_HZ)
        for name, kind in TOPICS.items():
            rospy.Subscriber(f"mavros/{name}", kind, self.keep, name, tcp_nodelay=True)
        self.targets = rospy.Publisher("mavros/setpoint_raw/local", PositionTarget, queue_size=1)
        self.poses = rospy.Publisher("mavros/setpoint_position/local", PoseStamped, queue_size=1)
        self.select = rospy.ServiceProxy("mavros/set_mode", SetMode)
        while len(self.latest) < len(TOPICS):
            self.rate.sleep()
        ask_for = rospy.ServiceProxy("mavros/set_message_interval", MessageInterval)
        ask_for(LOCAL_POSITION_NED, RATE_HZ)
        ask_for(BATTERY_STATUS, RATE_HZ)  # the usual 0.5 Hz would hide the dither

    def keep(self, message, name):
        self.latest[name] = message
        if name == "local_position/pose":
            self.heard_s = rospy.get_time()

    @property
    def in_offboard(self):
        return self.latest["state"].mode == "OFFBOARD"

    def steer(self, setpoint):
        goal, velocity, acceleration, yaw_deg = setpoint
        self.targets.publish(
            coordinate_frame=PositionTarget.FRAME_LOCAL_NED,
            type_mask=PositionTarget.IGNORE_YAW_RATE,
            position=Point(goal.imag, goal.real, HEIGHT_M),
            velocity=Vector3(velocity.imag, velocity.real, 0.0),
            acceleration_or_force=Vector3(acceleration.imag, acceleration.real, 0.0),
            yaw=math.radians(90.0 - yaw_deg),
        )


def seek(vehicle, seeker):
    """Returns why it stopped."""
    while vehicle.in_offboard:
        if rospy.get_time() - vehicle.heard_s > SILENCE_S:
            return "PX4 fell silent"
        here = vehicle.latest["local_position/pose"].pose.position
        velocity = vehicle.latest["local_position/velocity_local"].twist.linear
        battery = vehicle.latest["battery"]
        setpoint = seeker.step(
            rospy.get_time(),
            complex(here.y, here.x),
            complex(velocity.y, velocity.x),
            -battery.voltage * battery.current,  # ROS counts a discharge as negative
            100.0 * battery.percentage,
        )
        if seeker.should_land:
            vehicle.select(custom_mode="AUTO.LAND")
            return "the battery is low"
        vehicle.steer(setpoint)
        vehicle.rate.sleep()
    return "Offboard has ended"


def main():
    rospy.init_node("seeker")
    vehicle = Vehicle()
    while not vehicle.in_offboard:
        vehicle.poses.publish(vehicle.latest["local_position/pose"])  # Offboard needs setpoints
        vehicle.rate.sleep()
    seeker = CircleSeeker(rospy.get_time(), gain=rospy.get_param("~gain", 1.0))
    print("Stopped:", seek(vehicle, seeker))


if __name__ == "__main__":
    main()
