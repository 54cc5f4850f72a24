"""What the GPS receiver and the range finder say of themselves in MAVLink, on every backend."""

from __future__ import annotations

import math
from typing import Any

from pymavlink.dialects.v20 import development as mavlink

from esc_harness.scenario.sensors import RangeFinder


def fix_type(available: bool, is_rtk: bool) -> int:
    best = mavlink.GPS_FIX_TYPE_RTK_FIXED if is_rtk else mavlink.GPS_FIX_TYPE_3D_FIX
    return int(best if available else mavlink.GPS_FIX_TYPE_NO_GPS)


def range_message(time_us: int, finder: RangeFinder, range_m: float) -> Any:
    """DISTANCE_SENSOR. With no ground in reach, it has the worst quality that there is."""
    in_reach = math.isfinite(range_m)
    return mavlink.MAVLink_distance_sensor_message(
        time_boot_ms=time_us // 1000,
        min_distance=round(100.0 * finder.min_range_m),
        max_distance=round(100.0 * finder.max_range_m),
        current_distance=round(100.0 * (range_m if in_reach else finder.max_range_m + 1.0)),
        type=mavlink.MAV_DISTANCE_SENSOR_LASER,
        id=0,
        orientation=mavlink.MAV_SENSOR_ROTATION_PITCH_270,
        covariance=0,
        signal_quality=100 if in_reach else 1,
    )
