"""Setpoints for the autopilot: along the path, onto it, and to a standstill."""

from __future__ import annotations

import math

from esc_onboard.easing import clamped, ease
from esc_onboard.paths import nearest_distance_m
from esc_onboard.seeker import Reference
from esc_onboard.settings import Settings
from esc_onboard.telemetry import Setpoint, Telemetry

_MAX_ACCELERATION_MPS2 = 2.0
_MAX_SIDESLIP_RATE_RAD_S = 1.0
_BRAKING_MPS2 = 3.0
_CRAWL_MPS = 1.0
_CLIMB_MPS, _CLIMB_MPS2 = 1.5, 1.0
_MAX_ECHOED_SINK_MPS = 0.2
_JOIN_SPEED_MPS = 3.0
_MIN_JOIN_S = 6.0
# The setpoint waits for a vehicle that cannot keep up, rather than cut across the loop.
_LEASH_M = 8.0


class PathFollower:
    """Turns speed and sideslip references into a trajectory, starting where the vehicle is."""

    def __init__(
        self, settings: Settings, telemetry: Telemetry, height_m: float | None = None
    ) -> None:
        self.height_m = settings.path.height_m if height_m is None else height_m
        """Raise it, and the setpoints climb there."""
        self._path = settings.path.build()
        self._down_m, self._v_down_mps = -self.height_m, 0.0
        self._room_m = settings.safety.geofence_radius_m - self._path.reach_m
        self._smoothing_s = settings.controller.speed_smoothing_s
        self._low_mps, self._high_mps = settings.speed_limits_mps
        self._distance_m = nearest_distance_m(self._path, telemetry.north_m, telemetry.east_m)
        self._speed_mps = 0.0
        north_m, east_m, heading_rad, _ = self._path.at(self._distance_m)
        start_rad = math.radians(settings.start.sideslip_deg)
        # Begin at the present yaw, the short way round from the start sideslip.
        turn_rad = math.remainder(heading_rad - telemetry.yaw_rad - start_rad, math.tau)
        self._sideslip_rad = start_rad + turn_rad
        entry_m = (north_m, east_m, self._down_m)
        self._join: Join | None = Join(telemetry, entry_m, self._high_mps)

    @property
    def joined(self) -> bool:
        return self._join is None

    @property
    def moving(self) -> bool:
        return self._speed_mps > _CRAWL_MPS

    @property
    def climbing(self) -> bool:
        return self._down_m > -self.height_m or self._v_down_mps != 0.0

    def advance(self, reference: Reference, telemetry: Telemetry, dt_s: float) -> Setpoint:
        """The next setpoint. The reference is held to the speed limits, whoever made it."""
        target_mps = clamped(reference.speed_mps, self._low_mps, self._high_mps)
        if self._join is not None:
            target_mps = min(target_mps, max(self._high_mps - self._join.speed_mps, 0.0))
            # The offset is carried along, and on the far side of the path it would point outwards.
            if self._join.distance_m > self._room_m:
                target_mps = 0.0
        acceleration = (target_mps - self._speed_mps) / (self._smoothing_s + dt_s)
        if abs(acceleration) > _MAX_ACCELERATION_MPS2:
            acceleration = math.copysign(_MAX_ACCELERATION_MPS2, acceleration)
        return self._step(acceleration, reference.sideslip_rad, telemetry, dt_s)

    def slow_down(self, telemetry: Telemetry, dt_s: float) -> Setpoint:
        """The next setpoint on the way to a standstill on the path."""
        braking = min(_BRAKING_MPS2, self._speed_mps / dt_s)
        return self._step(-braking, self._sideslip_rad, telemetry, dt_s)

    def _step(
        self, acceleration: float, sideslip_rad: float, telemetry: Telemetry, dt_s: float
    ) -> Setpoint:
        sideslip_rate = math.remainder(sideslip_rad - self._sideslip_rad, math.tau) / dt_s
        if abs(sideslip_rate) > _MAX_SIDESLIP_RATE_RAD_S:
            sideslip_rate = math.copysign(_MAX_SIDESLIP_RATE_RAD_S, sideslip_rate)
        self._distance_m += (self._speed_mps + 0.5 * acceleration * dt_s) * dt_s
        self._speed_mps += acceleration * dt_s
        self._sideslip_rad += sideslip_rate * dt_s
        if self.climbing:
            self._climb(dt_s)

        north_m, east_m, heading_rad, curvature = self._path.at(self._distance_m)
        cos, sin, speed_mps = math.cos(heading_rad), math.sin(heading_rad), self._speed_mps
        centripetal = speed_mps * speed_mps * curvature
        setpoint = Setpoint(
            north_m,
            east_m,
            self._down_m,
            speed_mps * cos,
            speed_mps * sin,
            self._v_down_mps,
            acceleration * cos - centripetal * sin,
            acceleration * sin + centripetal * cos,
            math.remainder(heading_rad - self._sideslip_rad, math.tau),
            speed_mps * curvature - sideslip_rate,
        )
        if self._join is not None:
            setpoint = self._join.shift(setpoint, dt_s)
            if self._join.finished:
                self._join = None
        else:
            lead_m = (north_m - telemetry.north_m) * cos + (east_m - telemetry.east_m) * sin
            if lead_m > _LEASH_M:
                self._distance_m -= lead_m - _LEASH_M
        return setpoint

    def _climb(self, dt_s: float) -> None:
        left_m = self._down_m + self.height_m
        stoppable_mps = min(math.sqrt(2.0 * _CLIMB_MPS2 * left_m), left_m / dt_s)
        self._v_down_mps = -min(_CLIMB_MPS, _CLIMB_MPS2 * dt_s - self._v_down_mps, stoppable_mps)
        self._down_m = max(self._down_m + self._v_down_mps * dt_s, -self.height_m)


class Join:
    """The vehicle's offset from the path, eased to zero with no jump in position or velocity."""

    def __init__(
        self,
        telemetry: Telemetry,
        entry_m: tuple[float, float, float],
        top_speed_mps: float,
        least_s: float = _MIN_JOIN_S,
    ) -> None:
        t = self._start = telemetry
        self._offset_m = (t.north_m - entry_m[0], t.east_m - entry_m[1], t.down_m - entry_m[2])
        self._duration_s = max(
            least_s,
            math.hypot(*self._offset_m[:2]) / min(_JOIN_SPEED_MPS, 0.5 * top_speed_mps),
            2.0 * abs(self._offset_m[2]) / _CLIMB_MPS,
            4.0 * math.hypot(t.v_north_mps, t.v_east_mps, t.v_down_mps) / _BRAKING_MPS2,
        )
        # A long ease overshoots far, so a descent is arrested apart from the rest, at once.
        self._arrest_s = max(1.0, 4.0 * abs(t.v_down_mps) / _BRAKING_MPS2)
        self._time_s = 0.0
        self.speed_mps = 0.0
        """What it adds, at most, to the speed along the path."""
        self.distance_m = math.hypot(*self._offset_m[:2])
        """What is left of the offset, horizontally."""

    @property
    def finished(self) -> bool:
        return self._time_s >= self._duration_s

    def shift(self, on_path: Setpoint, dt_s: float) -> Setpoint:
        self._time_s += dt_s
        north = ease(self._offset_m[0], self._start.v_north_mps, self._duration_s, self._time_s)
        east = ease(self._offset_m[1], self._start.v_east_mps, self._duration_s, self._time_s)
        down = ease(self._offset_m[2], 0.0, self._duration_s, self._time_s)
        sink = ease(0.0, self._start.v_down_mps, self._arrest_s, self._time_s)
        self.speed_mps = math.hypot(north[1], east[1])
        self.distance_m = math.hypot(north[0], east[0])
        return on_path._replace(
            north_m=on_path.north_m + north[0],
            east_m=on_path.east_m + east[0],
            down_m=on_path.down_m + down[0] + sink[0],
            v_north_mps=on_path.v_north_mps + north[1],
            v_east_mps=on_path.v_east_mps + east[1],
            v_down_mps=on_path.v_down_mps + down[1] + sink[1],
            a_north_mps2=on_path.a_north_mps2 + north[2],
            a_east_mps2=on_path.a_east_mps2 + east[2],
        )


def stay(telemetry: Telemetry) -> Setpoint:
    """The vehicle's own state, so that selecting offboard jerks nothing.

    A descent is not kept up: PX4 before 1.16 can take a second to report that it is in offboard.
    """
    t = telemetry
    velocity_mps = (t.v_north_mps, t.v_east_mps, min(t.v_down_mps, _MAX_ECHOED_SINK_MPS))
    return Setpoint(t.north_m, t.east_m, t.down_m, *velocity_mps, 0.0, 0.0, t.yaw_rad, 0.0)


def climb(previous: Setpoint, telemetry: Telemetry, height_m: float) -> Setpoint:
    """Straight up, the setpoint a metre ahead, so that it waits for the motors to spool."""
    down_m = max(-height_m, telemetry.down_m - 1.0)
    rate_mps = -min(_CLIMB_MPS, height_m + down_m)
    return previous._replace(down_m=down_m, v_north_mps=0.0, v_east_mps=0.0, v_down_mps=rate_mps)


def brake(previous: Setpoint, dt_s: float) -> Setpoint:
    """Slow down in a straight line, at the same height."""
    speed_mps = math.hypot(previous.v_north_mps, previous.v_east_mps)
    kept = 1.0 - _BRAKING_MPS2 * dt_s / speed_mps if speed_mps > _BRAKING_MPS2 * dt_s else 0.0
    v_north_mps, v_east_mps = kept * previous.v_north_mps, kept * previous.v_east_mps
    return previous._replace(
        north_m=previous.north_m + 0.5 * (previous.v_north_mps + v_north_mps) * dt_s,
        east_m=previous.east_m + 0.5 * (previous.v_east_mps + v_east_mps) * dt_s,
        v_north_mps=v_north_mps,
        v_east_mps=v_east_mps,
        v_down_mps=0.0,
        a_north_mps2=(v_north_mps - previous.v_north_mps) / dt_s,
        a_east_mps2=(v_east_mps - previous.v_east_mps) / dt_s,
        yaw_rate_rad_s=0.0,
    )
