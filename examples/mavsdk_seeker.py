"""An extremum seeker on MAVSDK 4, which knows nothing of esc-harness. mavsdk_seeker.yaml flies it.

    python mavsdk_seeker.py udpin://127.0.0.1:14540

Once the pilot selects Offboard, it flies clockwise round the origin, and seeks the speed and the
sideslip with the least energy per metre. It stops for good when Offboard ends or PX4 falls silent.
"""

import argparse
import math
import queue
import time

from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins.action import Action
from mavsdk.plugins.offboard import AccelerationNed, Offboard, PositionNedYaw, VelocityNedYaw
from mavsdk.plugins.telemetry import FlightMode, Telemetry

RADIUS_M, HEIGHT_M = 30.0, 5.0
JOIN_S = 20.0
STEP_S = 0.02
# Speeding up costs power too. The right lag keeps that from being taken for a slope of the cost.
POWER_FILTER_S = 0.3
SILENCE_S = 0.8
MIN_BATTERY_PCT = 20.0


def low_pass(old, new, dt_s, time_constant_s):
    return new if old is None else old - math.expm1(-dt_s / time_constant_s) * (new - old)


def clamp(value, low, high):
    return min(max(value, low), high)


class Channel:
    """Dithers one value, and steps it down the cost's slope at a nearly constant rate."""

    def __init__(self, value, amplitude, frequency_rad_s, gain, limits=(-math.inf, math.inf)):
        self.value, self.amplitude, self.frequency_rad_s = value, amplitude, frequency_rad_s
        self.gain, self.limits = gain, limits
        self.level, self.slope, self.moment = None, 0.0, None

    def update(self, cost, time_s, dt_s):
        wave, lag_s = math.sin(self.frequency_rad_s * time_s), 1.0 / self.frequency_rad_s
        self.level = low_pass(self.level, cost, dt_s, lag_s)
        self.slope = low_pass(self.slope, (cost - self.level) * wave, dt_s, lag_s)
        self.moment = low_pass(self.moment, self.slope**2, dt_s, 2.0)
        step = self.gain * dt_s * self.slope / math.sqrt(self.moment + 1e-6)
        self.value = clamp(self.value - step, *self.limits)
        return self.value + self.amplitude * wave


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
        self.motion, self.heard_s = None, 0.0
        self.speed_mps = self.now_s = 0.0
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

    def fly_circle(self, speed_mps, sideslip_deg, dt_s):
        """Aim at the circle's nearest point, which needs no clock."""
        here = self.motion.position
        place = complex(here.north_m, here.east_m)
        outward = place / abs(place) if place else 1.0
        forward, off_m = outward * 1j, RADIUS_M - abs(place)
        speed_mps *= clamp(2.0 - abs(off_m) / 4.0, 0.0, 1.0)  # get there first
        along_mps2 = clamp((speed_mps - self.speed_mps) / 0.25, -3.0, 3.0)
        self.speed_mps += along_mps2 * min(dt_s, 0.25)
        goal, velocity = place + outward * clamp(off_m, -4.0, 4.0), forward * self.speed_mps
        acceleration = forward * along_mps2 - outward * self.speed_mps**2 / RADIUS_M
        yaw_deg = math.degrees(math.atan2(forward.imag, forward.real)) - sideslip_deg
        self.offboard.set_position_velocity_acceleration_ned(
            PositionNedYaw(goal.real, goal.imag, -HEIGHT_M, yaw_deg),
            VelocityNedYaw(velocity.real, velocity.imag, 0.0, yaw_deg),
            AccelerationNed(acceleration.real, acceleration.imag, 0.0),
        )


def seek(vehicle, speed_mps, sideslip_deg, gain):
    """Returns why it stopped."""
    speed = Channel(speed_mps, 0.5, 1.0, gain * 0.11, limits=(2.0, 13.5))
    sideslip = Channel(sideslip_deg, 10.0, 0.5, gain * 2.3)
    start_s = last_s = vehicle.now_s
    power_w = None
    while vehicle.telemetry.flight_mode() == FlightMode.OFFBOARD:
        vehicle.wait_a_step()
        now_s, battery = vehicle.now_s, vehicle.telemetry.battery()
        dt_s, last_s, seeking_s = now_s - last_s, now_s, now_s - start_s - JOIN_S
        if vehicle.stamps_s and dt_s > SILENCE_S:
            # On PX4's clock a silence shows only once it is over, and setpoints get through again.
            vehicle.action.hold()
            return "PX4 was silent"
        if now_s - vehicle.heard_s > SILENCE_S:
            return "PX4 fell silent"
        if battery.remaining_percent < MIN_BATTERY_PCT:
            if vehicle.speed_mps < 0.2:
                vehicle.action.land()
                return "the battery is low"
            speed_mps = 0.0
        elif (reading_w := battery.voltage_v * battery.current_battery_a) > 0.0:
            power_w = low_pass(power_w, reading_w, dt_s, POWER_FILTER_S)
            velocity = vehicle.motion.velocity
            cost = power_w / max(math.hypot(velocity.north_m_s, velocity.east_m_s), 0.5)
            if seeking_s > 0.0:
                speed_mps = speed.update(cost, seeking_s, dt_s)
                sideslip_deg = sideslip.update(cost, seeking_s, dt_s)
        vehicle.fly_circle(speed_mps, sideslip_deg, dt_s)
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
    gain = options.sign * options.gain
    print("Stopped:", seek(vehicle, options.speed, options.sideslip, gain))


if __name__ == "__main__":
    main()
