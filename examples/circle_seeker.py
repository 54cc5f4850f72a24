"""The search that the example programs share. It knows nothing of any link, or of esc-harness.

It flies clockwise round the origin, and seeks the speed and the sideslip with the least energy per
metre. Level vectors are complex numbers: north + 1j * east.
"""

import cmath
import math
from typing import NamedTuple

RADIUS_M, HEIGHT_M = 30.0, 5.0
JOIN_S = 20.0
# Speeding up costs power too. The right lag keeps that from being taken for a slope of the cost.
POWER_FILTER_S = 0.3
MIN_BATTERY_PCT = 20.0
SILENCE_S = 0.8
"""A program lets go of the vehicle when it has not heard PX4 for this long."""


class Setpoint(NamedTuple):
    position_m: complex
    velocity_mps: complex
    acceleration_mps2: complex
    yaw_deg: float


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


class CircleSeeker:
    def __init__(self, now_s, speed_mps=6.0, sideslip_deg=60.0, gain=1.0):
        """A negative gain climbs the cost, as a bug would."""
        self.speed = Channel(speed_mps, 0.5, 1.0, gain * 0.11, limits=(2.0, 13.5))
        self.sideslip = Channel(sideslip_deg, 10.0, 0.5, gain * 2.3)
        self.wanted_mps, self.sideslip_deg = speed_mps, sideslip_deg
        self.start_s = self.last_s = now_s
        self.speed_mps, self.power_w = 0.0, None
        self.should_land = False

    def step(self, now_s, position_m, velocity_mps, power_w, battery_pct):
        dt_s, self.last_s, seeking_s = now_s - self.last_s, now_s, now_s - self.start_s - JOIN_S
        if battery_pct < MIN_BATTERY_PCT:
            self.wanted_mps, self.should_land = 0.0, self.speed_mps < 0.2
        elif power_w > 0.0:
            self.power_w = low_pass(self.power_w, power_w, dt_s, POWER_FILTER_S)
            cost = self.power_w / max(abs(velocity_mps), 0.5)
            if seeking_s > 0.0:
                self.wanted_mps = self.speed.update(cost, seeking_s, dt_s)
                self.sideslip_deg = self.sideslip.update(cost, seeking_s, dt_s)
        return self.on_the_circle(position_m, dt_s)

    def on_the_circle(self, position_m, dt_s):
        """Aim at the circle's nearest point, which needs no clock."""
        outward = position_m / abs(position_m) if position_m else 1.0
        forward, off_m = outward * 1j, RADIUS_M - abs(position_m)
        wanted_mps = self.wanted_mps * clamp(2.0 - abs(off_m) / 4.0, 0.0, 1.0)  # get there first
        along_mps2 = clamp((wanted_mps - self.speed_mps) / 0.25, -3.0, 3.0)
        self.speed_mps += along_mps2 * min(dt_s, 0.25)
        return Setpoint(
            position_m + outward * clamp(off_m, -4.0, 4.0),
            forward * self.speed_mps,
            forward * along_mps2 - outward * self.speed_mps**2 / RADIUS_M,
            math.degrees(cmath.phase(forward)) - self.sideslip_deg,
        )
