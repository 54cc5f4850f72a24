"""The points that a multicopter on PX4 flies through for a plan's items.

The vehicle climbs straight up from home to the height of the first point, flies straight from
point to point, and lands straight down under the last one.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from esc_harness.errors import InputError
from esc_harness.physics.earth import north_east_m
from esc_onboard.route import FURTHEST_M, HIGHEST_M, LOWEST_M, MOST_POINTS, SAME_POINT_M

# PX4 v1.15's defaults for a multicopter.
_ACCEPTANCE_RADIUS_M = 2.0  # NAV_ACC_RAD
_RETURN_CONE_RADIUS_M = 10.0  # RTL_MIN_DIST

# MAVLink's MAV_FRAME.
_ABSOLUTE_FRAMES = (0, 5)
_RELATIVE_FRAMES = (3, 6)
_TERRAIN_FRAMES = (10, 11)

# MAVLink's MAV_CMD, here and in the two tables.
_WAYPOINT, _RETURN, _LAND, _TAKE_OFF, _CHANGE_SPEED = 16, 20, 21, 22, 178
_DELAYS = (93, 112)

_NO_STOP = "The vehicle does not stop there, and that time is in no figure."
_CAMERA_COMMANDS = (200, 202, 203, 206, 214, 260, 530, 531, 532, 534, 2000, 2001, 2003, 2500, 2501)
_HEADING = "waypoint heading"
_HARMLESS = {
    command: kind
    for kind, commands in {
        "camera item": _CAMERA_COMMANDS,
        "gimbal item": (204, 205, 220, 1000, 1001),
        "region-of-interest item": (80, 195, 196, 197, 201),
        "servo or relay item": (181, 182, 183, 184, 187),
        "gripper or winch item": (211, 42600),
        "landing-start marker": (189,),
        "condition gate": (4501,),
        _HEADING: (115,),
    }.items()
    for command in commands
}
_CONSEQUENCES = {
    "condition gate": "PX4 does not steer to a gate, but on to the next waypoint.",
    "gripper or winch item": f"The mass stays the same. {_NO_STOP}",
    "hold time": _NO_STOP,
    "hover-and-capture stop": _NO_STOP,
    "delay": _NO_STOP,
    "operator pause": _NO_STOP,
}
_REFUSED = {
    command: problem
    for problem, commands in {
        "a loiter cannot be flown; replace it with a waypoint": (17, 18, 19, 31),
        "a jump cannot be flown; remove it, and write out the items that it repeats": (177, 601),
        "a VTOL item cannot be flown; plan the flight for a multicopter": (84, 85, 3000),
    }.items()
    for command in commands
}


@dataclass(frozen=True)
class Home:
    position_deg: tuple[float, float]
    elevation_m: float | None

    def offset_m(self, position_deg: tuple[float, float], name: str) -> tuple[float, float]:
        """North and east of home, to the centimetre. `name` is the position's, for an error."""
        if abs(position_deg[0]) > 90.0 or abs(position_deg[1]) > 180.0:
            raise InputError(
                f"{name}: {position_deg[0]:g}, {position_deg[1]:g} is not a latitude and a "
                "longitude in degrees; place it again in QGroundControl"
            )
        north_m, east_m = north_east_m(*position_deg, self.position_deg)
        if (distance_m := math.hypot(north_m, east_m)) > FURTHEST_M:
            raise InputError(
                f"{name}: {distance_m / 1000:,.1f} km from home, and the limit is "
                f"{FURTHEST_M / 1000:g} km; move it, or the plan's launch position"
            )
        return round(north_m, 2) + 0.0, round(east_m, 2) + 0.0  # adding zero turns -0.0 into 0.0


@dataclass(frozen=True)
class Item:
    """One MAVLink mission item."""

    name: str  # with its number as QGroundControl shows it
    command: int
    frame: int
    parameters: tuple[float | None, ...]  # seven; None where MAVLink has NaN, for "not set"
    continues: bool  # or waits for the operator
    hovers_to_capture: bool  # its survey stops for each photo


class PlanRoute:
    """Follows the items in order. Raises InputError at the first one that cannot be flown."""

    def __init__(self, items: Iterable[Item], home: Home, return_height_m: float) -> None:
        self.points_m: list[tuple[float, float, float]] = []
        self.speeds_mps: list[float | None] = []
        self._home = home
        self._return_height_m = return_height_m
        self._speed_mps: float | None = None
        self._ending: Item | None = None
        self._not_flown: Counter[str] = Counter()
        self._assumed: list[str] = []
        for item in items:
            self._follow(item)
        if not self.points_m:
            raise InputError("has no take-off and no waypoint; add them in QGroundControl")
        if self._ending is None:
            self._assumed.append(
                "The plan has no landing or return, so the vehicle lands under its last point. "
                "PX4 would hover there."
            )

    @property
    def returns(self) -> bool:
        return self._ending is not None and self._ending.command == _RETURN

    @property
    def notes(self) -> list[str]:
        left_out = [
            not_flown_note(count, kind, _CONSEQUENCES.get(kind, ""))
            for kind, count in self._not_flown.items()
        ]
        return [*dict.fromkeys(self._assumed), *left_out]

    def _follow(self, item: Item) -> None:
        if not item.continues:
            self._not_flown["operator pause"] += 1
        if item.command in _HARMLESS:
            self._not_flown[_HARMLESS[item.command]] += 1
        elif item.command in _DELAYS:
            self._not_flown["delay"] += 1
        elif item.command not in (_WAYPOINT, _RETURN, _LAND, _TAKE_OFF, _CHANGE_SPEED):
            raise InputError(f"{item.name}: {_why_refused(item.command)}")
        elif self._ending is not None:
            self._pass_after_ending(item, self._ending)
        elif item.command == _CHANGE_SPEED:
            self._change_speed(item)
        elif item.command == _TAKE_OFF:
            self._take_off(item)
        elif item.command == _WAYPOINT:
            self._fly_to(item)
        elif item.command == _LAND:
            self._land(item)
        else:
            self._return_home(item)

    def _pass_after_ending(self, item: Item, ending: Item) -> None:
        if item.command not in (_RETURN, _CHANGE_SPEED):
            what = "return to launch" if self.returns else "landing"
            raise InputError(
                f"{ending.name}: a {what} ends the flight, but {item.name} flies on after it; "
                "remove one of them, or make two plans"
            )
        self._assumed.append(f"A return or speed change after {ending.name} is never reached.")

    def _change_speed(self, item: Item) -> None:
        """PX4 departs from MAVLink: it does not look at the type, and -1 resets as -2 does."""
        kind, speed_mps = item.parameters[:2]
        self._speed_mps = speed_mps if speed_mps is not None and speed_mps > 0.0 else None
        if self._speed_mps is None:
            self._assumed.append("A speed change with no speed restores the usual one, as on PX4.")
        elif kind in (2, 3):
            self._assumed.append("A climb or descent speed sets the horizontal speed, as on PX4.")

    def _take_off(self, item: Item) -> None:
        """PX4 climbs where it stands, and then flies to the item unless it is near enough."""
        if self.points_m:
            raise InputError(
                f"{item.name}: a second take-off, or one after a waypoint, cannot be flown; "
                "remove it, or make two plans"
            )
        place_m = self._place_m(item) if self._has_place(item) else (0.0, 0.0)
        if math.hypot(*place_m) <= _ACCEPTANCE_RADIUS_M:
            place_m = (0.0, 0.0)
        self._add(item, *place_m, self._height_m(item))

    def _fly_to(self, item: Item) -> None:
        self._add(item, *self._place_m(item), self._height_m(item))
        hold_s, acceptance_radius_m, _, heading_deg = item.parameters[:4]
        if (hold_s or 0.0) > 0.0:
            kind = "hover-and-capture stop" if item.hovers_to_capture else "hold time"
            self._not_flown[kind] += 1
        if (acceptance_radius_m or 0.0) > 0.0:
            self._not_flown["acceptance radius setting"] += 1
        if heading_deg is not None:
            self._not_flown[_HEADING] += 1

    def _land(self, item: Item) -> None:
        """PX4 does not use the item's altitude: it flies there level, and then descends."""
        _, _, height_m = self._end_with(item)
        if self._has_place(item):
            _check_frame(item)
            self._add(item, *self._place_m(item), height_m)
        if (item.parameters[1] or 0.0) > 0.0:
            self._not_flown["precision landing"] += 1

    def _return_home(self, item: Item) -> None:
        north_m, east_m, height_m = self._end_with(item)
        least_m = _least_return_height_m(math.hypot(north_m, east_m), self._return_height_m)
        height_m = round(max(height_m, least_m), 2)
        self._speed_mps = None  # PX4 returns at its usual speed
        self._add(item, north_m, east_m, height_m)
        self._add(item, 0.0, 0.0, height_m)
        self._assumed.append(
            f"The return to launch flies straight home at {height_m:g} m and at the usual speed, "
            f"as PX4 does with RTL_RETURN_ALT at {self._return_height_m:g} m."
        )

    def _end_with(self, item: Item) -> tuple[float, float, float]:
        """The point from which the landing or the return starts."""
        if not self.points_m:
            raise InputError(
                f"{item.name}: ends the flight before it has begun; "
                "put a take-off or a waypoint before it"
            )
        self._ending = item
        return self.points_m[-1]

    def _has_place(self, item: Item) -> bool:
        """A take-off or landing may be wherever the vehicle is. ArduPilot writes that as 0, 0."""
        position_deg = item.parameters[4:6]
        if position_deg == self._home.position_deg or any(position_deg):
            return True
        self._assumed.append(
            "The take-off has no position, so it is at home."
            if item.command == _TAKE_OFF
            else "The landing has no position, so it is under the point before it."
        )
        return False

    def _place_m(self, item: Item) -> tuple[float, float]:
        latitude_deg, longitude_deg = item.parameters[4:6]
        if latitude_deg is None or longitude_deg is None:
            raise InputError(f"{item.name}: has no position; place it again in QGroundControl")
        return self._home.offset_m((latitude_deg, longitude_deg), item.name)

    def _height_m(self, item: Item) -> float:
        _check_frame(item)
        if (altitude_m := item.parameters[6]) is None:
            raise InputError(f"{item.name}: has no altitude; give it one in QGroundControl")
        if item.frame in _RELATIVE_FRAMES:
            return altitude_m
        if self._home.elevation_m is None:
            raise InputError(
                f"{item.name}: its altitude is above sea level, but the home's altitude is not "
                "in the plan; set the launch position's altitude, or use Relative To Launch"
            )
        self._assumed.append(
            f"Altitudes above sea level are flown from a home at {self._home.elevation_m:g} m."
        )
        return altitude_m - self._home.elevation_m

    def _add(self, item: Item, north_m: float, east_m: float, height_m: float) -> None:
        height_m = round(height_m, 2)
        if not LOWEST_M <= height_m <= HIGHEST_M:
            raise InputError(
                f"{item.name}: {height_m:g} m above home; "
                f"give it a height from {LOWEST_M:g} to {HIGHEST_M:g} m"
            )
        point_m = (north_m, east_m, height_m)
        if self.points_m and round(math.dist(point_m, self.points_m[-1]), 3) <= SAME_POINT_M:
            return
        if len(self.points_m) == MOST_POINTS:
            raise InputError(f"{item.name}: more than {MOST_POINTS:,} points; split the plan")
        self.points_m.append(point_m)
        self.speeds_mps.append(self._speed_mps)


def not_flown_note(count: int, kind: str, consequence: str = "") -> str:
    counted = f"1 {kind} is" if count == 1 else f"{count} {kind}s are"
    return f"{counted} left out. {consequence}".rstrip()


def _least_return_height_m(distance_m: float, return_height_m: float) -> float:
    """Close to home PX4 climbs only into a cone, whose side slopes at 45 degrees by default."""
    if distance_m <= _ACCEPTANCE_RADIUS_M:
        return 2.0 * distance_m
    if distance_m <= _RETURN_CONE_RADIUS_M:
        return_height_m = min(distance_m, return_height_m)
    return max(return_height_m, 2.0 * _ACCEPTANCE_RADIUS_M)


def _check_frame(item: Item) -> None:
    if item.frame in _TERRAIN_FRAMES:
        raise InputError(
            f"{item.name}: an altitude in the terrain frame cannot be flown; "
            "use Relative To Launch or Calculated Above Terrain"
        )
    if item.frame not in _ABSOLUTE_FRAMES + _RELATIVE_FRAMES:
        raise InputError(
            f"{item.name}: frame {item.frame} has no latitude and longitude; use Relative To Launch"
        )


def _why_refused(command: int) -> str:
    if command in _REFUSED:
        return _REFUSED[command]
    from pymavlink.dialects.v20 import all as mavlink  # slow to import

    known = mavlink.enums["MAV_CMD"].get(command)
    name = f"{known.name} (command {command})" if known else f"command {command}"
    return f"{name} cannot be flown, and may change the route; remove it"
