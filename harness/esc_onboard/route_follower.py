"""Setpoints along a route: as fast as the reference says, and as slow as each corner needs."""

from __future__ import annotations

import math

from esc_onboard.route import CLIMB_MPS, Leg, Point
from esc_onboard.seeker import Reference
from esc_onboard.settings import Settings
from esc_onboard.telemetry import Setpoint, Telemetry
from esc_onboard.trajectory import Join

_ACCELERATION_MPS2, _STOPPING_MPS2 = 2.0, 3.0
# A corner's turn sets in at once, so it is given only this share of the safety limit.
_TURN_SHARE = 0.5
_CREEP_MPS = 0.05  # through a corner that needs a stop
_CRAWL_MPS = 1.0
_YAW_RAD_S = 1.0
# The setpoint slows for a vehicle that falls this far behind, and at this lead it stands.
_SLACK_M, _LEASH_M = 3.0, 8.0
_ARRIVED_M = 2.0
_LIFT_MPS, _LIFT_MPS2, _LIFT_S = 1.5, 1.0, 1.5
# After a manoeuvre, the power and its filters take about this long to settle.
_SETTLE_S = 2.0
_LEVEL_MPS = 0.2


class RouteFollower:
    """It first moves to the start of the route, from wherever the vehicle is."""

    def __init__(self, settings: Settings, telemetry: Telemetry, height_m: float = 0.0) -> None:
        self.height_m = height_m
        """No setpoint stays below this. Raise it, and they climb there."""
        self._route = route = settings.path.route
        self._smoothing_s = settings.controller.speed_smoothing_s
        self._low_mps, self._high_mps = settings.speed_limits_mps
        self._corners_mps = self._corner_speeds_mps(settings.safety.max_turn_acceleration_mps2)
        self._index, self._distance_m, self._speed_mps = 0, 0.0, 0.0
        self._point, self._way = route.at(0, 0.0)
        self._velocity_mps: Point = (0.0, 0.0, 0.0)
        self._yaw_rad = telemetry.yaw_rad
        self._lift_m, self._lift_mps = max(height_m - self._point[2], 0.0), 0.0
        self._steady_s = 0.0
        self.finished = False
        entry_m = (0.0, 0.0, -self._point[2] - self._lift_m)
        # An ease over d metres in 2√d seconds accelerates at 1.5 m/s².
        least_s = min(max(2.0 * math.sqrt(math.dist(telemetry[1:4], entry_m)), 2.0), 6.0)
        self._join: Join | None = Join(telemetry, entry_m, self._high_mps, least_s)

    @property
    def joined(self) -> bool:
        return self._join is None

    @property
    def moving(self) -> bool:
        return self._speed_mps > _CRAWL_MPS

    @property
    def manoeuvring(self) -> bool:
        """Whether it has lately climbed, turned, or been kept from the reference."""
        return self._steady_s < _SETTLE_S

    @property
    def planned_height_m(self) -> float:
        return self._point[2]

    @property
    def leg(self) -> Leg:
        """From the start of a corner, it is the one that the corner leads to."""
        return self._route.legs[self._index + (self._left_m() < 0.0)]

    @property
    def legs_ahead(self) -> list[Leg]:
        """The first is cut to what is left of it."""
        this, *later = self._route.legs[self._index :]
        return [this._replace(length_m=max(self._left_m(), 0.0)), *later]

    def advance(self, reference: Reference, telemetry: Telemetry, dt_s: float) -> Setpoint:
        """The next setpoint. The reference is held to the speed limits, whoever made it."""
        wanted_mps = min(max(reference.speed_mps, self._low_mps), self._high_mps)
        north_m, east_m, height_m = self._point
        off_m = (
            north_m - telemetry.north_m,
            east_m - telemetry.east_m,
            height_m + self._lift_m + telemetry.down_m,
        )
        lead_m = sum(off * way for off, way in zip(off_m, self._way))
        share = min(max((_LEASH_M - lead_m) / (_LEASH_M - _SLACK_M), 0.0), 1.0)
        target_mps = 0.0 if self._join else share * min(wanted_mps, self.leg.top_speed_mps)
        acceleration = (target_mps - self._speed_mps) / (self._smoothing_s + dt_s)
        speed_mps = self._speed_mps + _within(acceleration, _ACCELERATION_MPS2) * dt_s
        turn_rad = self.leg.course_rad - reference.sideslip_rad - self._yaw_rad
        yaw_rate = math.remainder(turn_rad, math.tau) / dt_s
        setpoint = self._step(speed_mps, _within(yaw_rate, _YAW_RAD_S), dt_s)
        if max(lead_m, math.hypot(*off_m[:2])) > _ARRIVED_M:
            self.finished = False  # the setpoint waits at the end, for a vehicle held back by wind
        # Held to a leg's top speed, it still flies steadily enough to learn the sideslip.
        is_as_asked = share == 1.0 and self._join is None and self._speed_mps == speed_mps
        is_gentle = abs(acceleration) <= _ACCELERATION_MPS2 and abs(yaw_rate) <= _YAW_RAD_S
        is_straight = self._left_m() >= 0.0 and abs(setpoint.v_down_mps) < _LEVEL_MPS
        self._steady_s = self._steady_s + dt_s if is_as_asked and is_gentle and is_straight else 0.0
        return setpoint

    def slow_down(self, telemetry: Telemetry, dt_s: float) -> Setpoint:
        """The next setpoint on the way to a standstill on the route."""
        return self._step(max(self._speed_mps - _STOPPING_MPS2 * dt_s, 0.0), 0.0, dt_s)

    def _corner_speeds_mps(self, most_turn_mps2: float) -> list[float]:
        """At the end of each leg: what the corner allows, and leaves room to brake for the next."""
        route, speeds_mps = self._route, [_CREEP_MPS]
        for index in reversed(range(len(route.legs) - 1)):
            corner = route.corners[index]
            turn_mps = math.sqrt(_TURN_SHARE * most_turn_mps2 * corner.radius_m)
            room_m = max(route.straight_m(index + 1), 0.0)
            braking_mps = math.sqrt(speeds_mps[-1] ** 2 + 2.0 * _ACCELERATION_MPS2 * room_m)
            tops_mps = [corner.top_speed_mps]
            tops_mps += [leg.top_speed_mps for leg in route.legs[index : index + 2]]
            speeds_mps.append(max(min(turn_mps, braking_mps, *tops_mps), _CREEP_MPS))
        return speeds_mps[::-1]

    def _left_m(self) -> float:
        """Of this leg's straight. It is negative in the corner that follows."""
        return self._route.straight_m(self._index) - self._distance_m

    def _step(self, speed_mps: float, yaw_rate_rad_s: float, dt_s: float) -> Setpoint:
        self._move(min(speed_mps, self._brakeable_mps(dt_s)), dt_s)
        self._point, self._way = (north_m, east_m, height_m), (north, east, up) = self._route.at(
            self._index, self._distance_m
        )
        before_mps, speed_mps = self._velocity_mps, self._speed_mps
        self._velocity_mps = now_mps = (speed_mps * north, speed_mps * east, speed_mps * up)
        self._lift(height_m, now_mps[2], before_mps[2], dt_s)
        self._yaw_rad = math.remainder(self._yaw_rad + yaw_rate_rad_s * dt_s, math.tau)
        setpoint = Setpoint(
            *(north_m, east_m, -height_m - self._lift_m),
            *(now_mps[0], now_mps[1], -now_mps[2] - self._lift_mps),
            *((now_mps[0] - before_mps[0]) / dt_s, (now_mps[1] - before_mps[1]) / dt_s),
            *(self._yaw_rad, yaw_rate_rad_s),
        )
        if self._join is not None:
            setpoint = self._join.shift(setpoint, dt_s)
            if self._join.finished:
                self._join = None
        return setpoint

    def _brakeable_mps(self, dt_s: float) -> float:
        """The most after this step, from which it can still slow to the corner's speed."""
        corner_mps, shed_mps = self._corners_mps[self._index], 0.5 * _ACCELERATION_MPS2 * dt_s
        room_m = self._left_m() - 0.5 * self._speed_mps * dt_s
        square = shed_mps**2 + corner_mps**2 + 2.0 * _ACCELERATION_MPS2 * max(room_m, 0.0)
        return max(math.sqrt(square) - shed_mps, corner_mps)

    def _move(self, speed_mps: float, dt_s: float) -> None:
        route = self._route
        self._distance_m += 0.5 * (self._speed_mps + speed_mps) * dt_s
        self._speed_mps = speed_mps
        while (beyond_m := -self._left_m() - route.corners[self._index].length_m) >= 0.0:
            if self._index == len(route.legs) - 1:
                self._distance_m, self._speed_mps = route.straight_m(self._index), 0.0
                self.finished = True
                return
            self._index, self._distance_m = self._index + 1, beyond_m

    def _lift(self, planned_m: float, climb_mps: float, last_climb_mps: float, dt_s: float) -> None:
        """What is added to the route's height, so that it does not stay below `height_m`."""
        wanted_m = max(self.height_m - planned_m, 0.0)
        if wanted_m or self._lift_m:
            rate_mps = _within((wanted_m - self._lift_m) / (_LIFT_S + dt_s), _LIFT_MPS)
            if wanted_m:  # the route's own climbs and descents are cancelled, however sudden
                rate_mps -= climb_mps
                self._lift_mps -= climb_mps - last_climb_mps
            rate_mps = min(rate_mps, CLIMB_MPS - climb_mps)
            self._lift_mps += _within(rate_mps - self._lift_mps, _LIFT_MPS2 * dt_s)
            self._lift_m += self._lift_mps * dt_s


def _within(value: float, most: float) -> float:
    return min(max(value, -most), most)
