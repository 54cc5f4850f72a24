"""What passes between the autopilot and the mission. Frames are local north-east-down."""

from __future__ import annotations

import math
from enum import IntEnum
from typing import NamedTuple


class Mode(IntEnum):
    """The autopilot's flight mode, as far as the mission cares. Stored in logs by number."""

    OTHER = 0
    OFFBOARD = 1
    HOLD = 2
    LAND = 3
    TAKEOFF = 4
    RETURN = 5
    DESCEND = 6


class Request(IntEnum):
    """Something asked of the autopilot."""

    ARM = 1
    OFFBOARD = 2
    HOLD = 3
    LAND = 4
    TAKEOFF = 5
    RETURN = 6


class HeightSource(IntEnum):
    """What the autopilot's own height is known to rest on. Stored in logs by number."""

    UNSTATED = 0
    """In telemetry that did not come from PX4, whose height is taken to be true."""
    GPS = 1
    """The worst. It also stands for any source that cannot be proved, such as vision."""
    BAROMETER = 2
    RTK_GPS = 3


class Telemetry(NamedTuple):
    """The autopilot's latest word. Every time is on the autopilot's clock."""

    time_s: float
    north_m: float
    east_m: float
    down_m: float
    v_north_mps: float
    v_east_mps: float
    v_down_mps: float
    yaw_rad: float
    power_w: float
    """NaN when the autopilot reports no current."""
    power_time_s: float
    battery_pct: float
    """NaN when unknown."""
    mode: Mode
    mode_time_s: float
    """When the mode was last reported."""
    armed: bool
    landed: bool
    position_valid: bool
    failsafe: bool = False
    """PX4, not the pilot, chose `mode`, and it goes back to the pilot's once the cause has gone.

    HEARTBEAT.system_status is MAV_STATE_CRITICAL, which every version sends, or
    CURRENT_MODE.intended_custom_mode differs from its custom_mode.
    """
    clearance_m: float = math.nan
    """ALTITUDE.bottom_clearance: the estimator's vertical distance to the ground, with the tilt
    taken out. NaN some seconds after a range finder's last usable reading. With none fitted,
    PX4 1.15 still gives one on the ground, and for two seconds of the climb."""
    barometer_m: float = math.nan
    """ALTITUDE.altitude_monotonic: the barometer's own altitude, which no GPS error reaches.
    Only its changes mean anything. NaN when unknown."""
    above_home_m: float = math.nan
    """ALTITUDE.altitude_relative: the estimate's height over its value at take-off. A reset of
    the estimate moves it too. NaN when unknown."""
    range_time_s: float = math.nan
    """When the downward range finder last gave a reading that was within its range, and differed
    from the one before. NaN in telemetry that did not come from PX4."""
    height_source: HeightSource = HeightSource.UNSTATED
    barometer_time_s: float = math.nan
    """Since when `barometer_m` has had this value. NaN when unknown."""
    compass_repeat_time_s: float = math.nan
    """When the compass last repeated its reading, as PX4 reports one that is stuck or gone.
    NaN if it never has, or there is no compass."""
    roll_rad: float = math.nan
    pitch_rad: float = math.nan
    origin_latitude_deg: float = math.nan
    """Where on Earth the local frame's origin is. NaN when unknown."""
    origin_longitude_deg: float = math.nan


class Setpoint(NamedTuple):
    """One point of a trajectory, with its feed-forward terms."""

    north_m: float
    east_m: float
    down_m: float
    v_north_mps: float
    v_east_mps: float
    v_down_mps: float
    a_north_mps2: float
    a_east_mps2: float
    yaw_rad: float
    yaw_rate_rad_s: float


class Command(NamedTuple):
    """The mission's answer to one telemetry sample."""

    setpoint: Setpoint | None = None
    request: Request | None = None
