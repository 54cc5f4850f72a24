"""The measured motion, as a controller is told it."""

from __future__ import annotations

import math
from typing import NamedTuple

from esc_onboard.route import Leg
from esc_onboard.telemetry import Telemetry

UNKNOWN_WIND = complex(math.nan, math.nan)


class Motion(NamedTuple):
    """What the autopilot last measured. Angles run clockwise, from -π to π."""

    time_s: float
    """On the autopilot's clock."""
    speed_mps: float
    """Horizontal, over the ground."""
    sideslip_rad: float
    """From the nose to the ground track. Like the course, it is mostly noise in a hover."""
    course_rad: float
    """From north to the ground track."""
    climb_mps: float
    power_w: float
    """Before `power_filter_s`. It can be trusted only in a step that calls `update`."""
    leg: Leg | None = None
    """On a route, the leg to choose for."""
    wind_north_mps: float = math.nan
    """On a route, where the air moves to, as the vehicle's lean shows it. Gusts are in it."""
    wind_east_mps: float = math.nan


def motion_of(t: Telemetry, leg: Leg | None = None, wind_mps: complex = UNKNOWN_WIND) -> Motion:
    course_rad = math.atan2(t.v_east_mps, t.v_north_mps)
    return Motion(
        t.time_s,
        math.hypot(t.v_north_mps, t.v_east_mps),
        math.remainder(course_rad - t.yaw_rad, math.tau),
        course_rad,
        -t.v_down_mps,
        t.power_w,
        leg,
        wind_mps.real,
        wind_mps.imag,
    )
