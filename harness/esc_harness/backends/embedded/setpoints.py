"""MAVLink's setpoints, read as PX4 reads them."""

from __future__ import annotations

import math
from typing import Any

from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.embedded.autopilot import Autopilot
from esc_harness.backends.world.unsupported import Unsupported
from esc_harness.physics.earth import north_east_m
from esc_harness.physics.site import Site
from esc_onboard.telemetry import Setpoint

# The bits of a setpoint's type mask for position, velocity and acceleration, and the two for yaw.
_MOTION_BITS, _YAW_BITS = range(9), (10, 11)
_POSITION_MASK = 0b111
_THRUST_BODY_SET = 32  # of ATTITUDE_TARGET_TYPEMASK; pymavlink lacks it
_TILT_RATES_MASK = (
    mavlink.ATTITUDE_TARGET_TYPEMASK_BODY_ROLL_RATE_IGNORE
    | mavlink.ATTITUDE_TARGET_TYPEMASK_BODY_PITCH_RATE_IGNORE
)


def take_local(autopilot: Autopilot, values: list[float], type_mask: int, axes: int) -> None:
    """The values are SET_POSITION_TARGET_LOCAL_NED's, from x to yaw_rate. PX4 drops some."""
    if type_mask:
        bits = zip(values, (*_MOTION_BITS, *_YAW_BITS), strict=True)
        values = [math.nan if type_mask >> bit & 1 else value for value, bit in bits]
    is_force = type_mask & mavlink.POSITION_TARGET_TYPEMASK_FORCE_SET
    if is_force and not all(map(math.isnan, values[6:9])):
        return
    if axes == mavlink.MAV_FRAME_BODY_NED:
        heading_rad = autopilot.telemetry.yaw_rad
        velocity, acceleration = (_from_body(values[i : i + 3], heading_rad) for i in (3, 6))
        values[:9] = [math.nan] * 3 + velocity + acceleration
    elif axes != mavlink.MAV_FRAME_LOCAL_NED:
        return
    a_down_mps2 = values.pop(8)
    autopilot.take_setpoint(Setpoint._make(values), a_down_mps2)


def take_global(autopilot: Autopilot, m: Any, site: Site, unsupported: Unsupported) -> None:
    """SET_POSITION_TARGET_GLOBAL_INT. Masking one axis of its position masks all three."""
    position_m = [math.nan] * 3
    if not m.type_mask & _POSITION_MASK:
        if m.coordinate_frame == mavlink.MAV_FRAME_GLOBAL_INT:
            down_m = site.elevation_m - m.alt
        elif m.coordinate_frame == mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT:
            down_m = autopilot.home_m[2] - m.alt
        else:
            if m.coordinate_frame == mavlink.MAV_FRAME_GLOBAL_TERRAIN_ALT_INT:
                unsupported.note_action("setpoints above the terrain")
            return
        origin_deg = site.latitude_deg, site.longitude_deg
        position_m = [*north_east_m(1e-7 * m.lat_int, 1e-7 * m.lon_int, origin_deg), down_m]
    values = [*position_m, m.vx, m.vy, m.vz, m.afx, m.afy, m.afz, m.yaw, m.yaw_rate]
    take_local(autopilot, values, m.type_mask, mavlink.MAV_FRAME_LOCAL_NED)


def take_attitude(autopilot: Autopilot, m: Any, unsupported: Unsupported) -> None:
    """SET_ATTITUDE_TARGET. Where it has rates too, PX4's attitude loop overwrites them."""
    mask = m.type_mask
    if mask & mavlink.ATTITUDE_TARGET_TYPEMASK_ATTITUDE_IGNORE:
        if not mask & _TILT_RATES_MASK:
            unsupported.note_action("setpoints of body rates")
    elif mask & _THRUST_BODY_SET:
        unsupported.note_action("setpoints of thrust in three axes")
    elif 0.0 < (size := math.hypot(*m.q)) < math.inf and math.isfinite(m.thrust):
        w, x, y, z = (part / size for part in m.q)
        turns = not mask & mavlink.ATTITUDE_TARGET_TYPEMASK_BODY_YAW_RATE_IGNORE
        pushes = not mask & mavlink.ATTITUDE_TARGET_TYPEMASK_THROTTLE_IGNORE
        throttle = min(max(m.thrust, 0.0), 1.0) * pushes
        autopilot.take_attitude((w, x, y, z), m.body_yaw_rate if turns else 0.0, throttle)


def _from_body(vector: list[float], heading_rad: float) -> list[float]:
    """In the body frame, masking one axis masks all three."""
    forward, right, down = vector
    if math.isnan(forward + right + down):
        return [math.nan] * 3
    cos, sin = math.cos(heading_rad), math.sin(heading_rad)
    return [cos * forward - sin * right, sin * forward + cos * right, down]
