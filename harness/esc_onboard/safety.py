"""How a mission can end, and the checks that end it early."""

from __future__ import annotations

import math
from enum import Enum

from esc_onboard.settings import SafetyLimits
from esc_onboard.telemetry import Request, Telemetry

_DOUBT_S = 1.5  # longer than one report stands, at PX4's own rate of 1 Hz


class Outcome(str, Enum):
    """Why the mission ended."""

    COMPLETED = "completed"
    LEFT_OFFBOARD = "left_offboard"
    LINK_LOST = "link_lost"
    POSITION_LOST = "position_lost"
    LOW_BATTERY = "low_battery"
    GEOFENCE = "geofence"
    HEIGHT_LIMIT = "height_limit"
    SPEED_LIMIT = "speed_limit"
    TERMINATED = "terminated"
    CONTROLLER_FAULT = "controller_fault"
    HEIGHT_SOURCE_LOST = "height_source_lost"


SAFE_STATE = {
    Outcome.COMPLETED: Request.LAND,
    Outcome.LOW_BATTERY: Request.LAND,
    Outcome.POSITION_LOST: Request.LAND,
    Outcome.HEIGHT_SOURCE_LOST: Request.LAND,
    Outcome.GEOFENCE: Request.HOLD,
    Outcome.HEIGHT_LIMIT: Request.HOLD,
    Outcome.SPEED_LIMIT: Request.HOLD,
    Outcome.TERMINATED: Request.HOLD,
    Outcome.CONTROLLER_FAULT: Request.HOLD,
}
"""The mode asked for at each ending. The others ask for nothing: the pilot or PX4 is in charge.

On a route, a low battery asks for Return while the charge reaches home, and the fence lets it.
"""


def find_breach(
    telemetry: Telemetry, limits: SafetyLimits, airborne: bool
) -> tuple[Outcome, str] | None:
    """The first limit that the vehicle is beyond, with the figure."""
    t = telemetry
    distance_m, height_m = math.hypot(t.north_m, t.east_m), -t.down_m
    speed_mps = math.hypot(t.v_north_mps, t.v_east_mps)
    if not (t.position_valid and math.isfinite(distance_m + height_m + speed_mps)):
        return Outcome.POSITION_LOST, "the autopilot has no valid position"
    if t.battery_pct < limits.min_battery_pct:
        return Outcome.LOW_BATTERY, f"battery at {t.battery_pct:.0f} %"
    if breach := find_boundary_breach(distance_m, height_m, limits):
        return breach
    if airborne and (t.landed or not t.armed):
        return Outcome.HEIGHT_LIMIT, "on the ground"
    if airborne and height_m < limits.min_height_m:
        return Outcome.HEIGHT_LIMIT, f"height {height_m:.1f} m"
    if speed_mps > limits.max_speed_mps:
        return Outcome.SPEED_LIMIT, f"speed {speed_mps:.1f} m/s"
    return None


def find_boundary_breach(
    distance_m: float, height_m: float, limits: SafetyLimits
) -> tuple[Outcome, str] | None:
    if distance_m > limits.geofence_radius_m:
        return Outcome.GEOFENCE, f"{distance_m:.1f} m from the origin"
    if height_m > limits.max_height_m:
        return Outcome.HEIGHT_LIMIT, f"height {height_m:.1f} m"
    return None


class SecondOpinion:
    """Keeps a single bad report from landing the vehicle.

    PX4 before 1.16 calls its position invalid on any passing fault, such as a clipped
    accelerometer. When the position is truly gone, it leaves offboard by itself.
    """

    def __init__(self, limits: SafetyLimits) -> None:
        self._min_battery_pct = limits.min_battery_pct
        self._first_invalid_s = math.inf
        self._first_low_s: float | None = None

    def confirmed(self, t: Telemetry) -> Telemetry:
        """The sample, without the bad news that has not been repeated yet."""
        if t.position_valid:
            self._first_invalid_s = math.inf
        else:
            self._first_invalid_s = min(self._first_invalid_s, t.time_s)
            t = t._replace(position_valid=t.time_s - self._first_invalid_s < _DOUBT_S)
        if not t.battery_pct < self._min_battery_pct:
            self._first_low_s = None
            return t
        if self._first_low_s is None:
            self._first_low_s = t.power_time_s
        if t.power_time_s == self._first_low_s and t.time_s - t.power_time_s < _DOUBT_S:
            return t._replace(battery_pct=math.nan)
        return t
