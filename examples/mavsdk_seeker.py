"""An extremum seeker on MAVSDK 4, which knows nothing of esc-harness. mavsdk_seeker.yaml flies it.

    python mavsdk_seeker.py udpin://127.0.0.1:14540

Once the pilot selects Offboard, it flies the search of circle_seeker.py. It stops for good when
Offboard ends or PX4 falls silent.
"""

import argparse
import queue
import time

from circle_seeker import HEIGHT_M, SILENCE_S, CircleSeeker
from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins.action import Action
from mavsdk.plugins.offboard import AccelerationNed, Offboard, PositionNedYaw, VelocityNedYaw
from mavsdk.plugins.telemetry import FlightMode, Telemetry

STEP_S = 0.02


class Vehicle:
    def __init__(self, url, clock):
        self.sdk = Mavsdk(
            Configuration.create_with_component_type(ComponentType.COMPANION_COMPUTER)
        )
        self.sdk.add_any_connection(url)
        self.system = self.sdk.first_autopilot(30.0)
        if self.system is None:
            raise SystemExit(f"no autopilot at {url}")
        self.telemetry, self.action = Telemetry(self.system), Action(self.system)
        self.offboard = Offboard(self.system)
        self.motion, self.heard_s, self.now_s = None, 0.0, 0.0
        self.stamps_s = queue.Queue() if clock == "autopilot" else None
        self.telemetry.subscribe_position_velocity_ned(self.on_motion)
        self.telemetry.set_rate_position_velocity_ned(50.0)
        self.telemetry.set_rate_battery(50.0)  # the usual 0.5 Hz would hide the dither
        if self.stamps_s:
            self.telemetry.set_rate_attitude_euler(1.0 / STEP_S)
            self.telemetry.subscribe_attitude_euler(
                lambda attitude, _: self.stamps_s.put(1e-6 * attitude.timestamp_us)
            )
        while self.motion is None or self.telemetry.flight_mode() == FlightMode.UNKNOWN:
            self.wait_a_step()

    def wait_a_step(self):
        if self.stamps_s:
            self.now_s = self.stamps_s.get()
        else:
            time.sleep(STEP_S)
            self.now_s = time.monotonic()

    def on_motion(self, motion, _):
        self.motion, self.heard_s = motion, self.now_s

    def stay(self):
        here, yaw_deg = self.motion.position, self.telemetry.attitude_euler().yaw_deg
        self.offboard.set_position_ned(
            PositionNedYaw(here.north_m, here.east_m, here.down_m, yaw_deg)
        )

    def steer(self, setpoint):
        goal, velocity, acceleration, yaw_deg = setpoint
        self.offboard.set_position_velocity_acceleration_ned(
            PositionNedYaw(goal.real, goal.imag, -HEIGHT_M, yaw_deg),
            VelocityNedYaw(velocity.real, velocity.imag, 0.0, yaw_deg),
            AccelerationNed(acceleration.real, acceleration.imag, 0.0),
        )


def seek(vehicle, seeker):
    """Returns why it stopped."""
    while vehicle.telemetry.flight_mode() == FlightMode.OFFBOARD:
        vehicle.wait_a_step()
        if vehicle.stamps_s and vehicle.now_s - seeker.last_s > SILENCE_S:
            # On PX4's clock a silence shows only once it is over, and setpoints get through again.
            vehicle.action.hold()
            return "PX4 was silent"
        if vehicle.now_s - vehicle.heard_s > SILENCE_S:
            return "PX4 fell silent"
        here, velocity = vehicle.motion.position, vehicle.motion.velocity
        battery = vehicle.telemetry.battery()
        setpoint = seeker.step(
            vehicle.now_s,
            complex(here.north_m, here.east_m),
            complex(velocity.north_m_s, velocity.east_m_s),
            battery.voltage_v * battery.current_battery_a,
            battery.remaining_percent,
        )
        if seeker.should_land:
            vehicle.action.land()
            return "the battery is low"
        vehicle.steer(setpoint)
    return "Offboard has ended"


def main():
    parser = argparse.ArgumentParser(description="Seek the speed and sideslip of longest range.")
    parser.add_argument("url")
    parser.add_argument("--speed", type=float, default=6.0, help="at the start, in m/s")
    parser.add_argument("--sideslip", type=float, default=60.0, help="at the start, in degrees")
    parser.add_argument("--gain", type=float, default=1.0, help="scales the steps of both searches")
    parser.add_argument("--sign", type=int, default=1, help="-1 climbs the cost, as a bug would")
    parser.add_argument("--clock", choices=("wall", "autopilot"), default="wall")
    options = parser.parse_args()

    vehicle = Vehicle(options.url, options.clock)
    if vehicle.motion.position.down_m < -1.0 and vehicle.telemetry.flight_mode() == FlightMode.HOLD:
        # If this Hold is a failsafe for our own crash, setpoints alone would resume Offboard.
        vehicle.action.hold()
    while vehicle.telemetry.flight_mode() != FlightMode.OFFBOARD:
        vehicle.stay()  # PX4 refuses Offboard until setpoints flow
        vehicle.wait_a_step()
    seeker = CircleSeeker(
        vehicle.now_s, options.speed, options.sideslip, options.sign * options.gain
    )
    print("Stopped:", seek(vehicle, seeker))


if __name__ == "__main__":
    main()
