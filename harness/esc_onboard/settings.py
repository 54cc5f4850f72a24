"""Everything that decides how the vehicle flies. Defaults are the paper's where it gives one."""

import math
import re
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any, Dict, Optional, Tuple

from esc_onboard.fence import MOST_CORNERS, Zone, why_route_crosses
from esc_onboard.paths import Circle, Path, WaypointLoop
from esc_onboard.route import Route
from esc_onboard.validation import Checked, SettingError, setting

MAX_DURATION_S = 7200
_NOTABLE_STRAY_M, _MOST_STRAY_M = 3.0, 15.0

# Each run of a sweep checks its path several times, and fitting the spline is slow.
_fitted_loop = lru_cache(maxsize=16)(WaypointLoop)
_built_route = lru_cache(maxsize=16)(Route)
_crossing = lru_cache(maxsize=16)(why_route_crosses)

ROUTE_KEYS = ("points_m", "corner_m", "speeds_mps", "may_exceed_speeds", "home_deg", "fence")
CLASS_KEYS = ("requires", "data_files")
_CLOSED_KEYS = ("radius_m", "height_m", "waypoints_m", "max_stray_m")
_SLOWEST_ON_A_ROUTE_MPS = 1.0  # or it might never end


class _Default(float):
    """A value that nobody set, so that the method may choose its own."""


# The speed dither is the slower one here: the power to accelerate, read with an unknown lag,
# passes for a slope in proportion to the frequency squared.
_REGRESSION_DEFAULTS = {
    "speed": {"amplitude_mps": 1.0, "frequency_rad_s": 0.6},
    "sideslip": {"amplitude_deg": 22.0, "frequency_rad_s": 1.2, "gain": 0.17},
}
_SPEED_GAINS = {"adaptive": 0.11, "standard": 0.05, "regression": 0.9}


@dataclass(frozen=True)
class SpeedChannel(Checked):
    """The speed dither and its gain."""

    amplitude_mps: float = setting(
        _Default(0.5),
        "The amplitude of the speed dither. Default: 0.5, or 1 for `regression`.",
        gt=0,
    )
    frequency_rad_s: float = setting(
        _Default(1.0),
        "The frequency of the speed dither and its filters. Default: 1, or 0.6 for `regression`.",
        ge=0.05,
        le=10,
    )
    gain: Optional[float] = setting(
        None,
        "How fast the speed estimate moves. Default: 0.11 for `adaptive`, 0.05 for `standard`, "
        "0.9 for `regression`.",
        ge=0,
    )


@dataclass(frozen=True)
class SideslipChannel(Checked):
    """The sideslip dither and its gain, which acts on radians."""

    amplitude_deg: float = setting(
        _Default(10.0),
        "The amplitude of the sideslip dither. With 0, the start's sideslip is kept and only the "
        "speed is sought. Default: 10, or 22 for `regression`.",
        ge=0,
        le=45,
    )
    frequency_rad_s: float = setting(
        _Default(0.5),
        "The frequency of the sideslip dither and its filters. It must differ from the speed's. "
        "Default: 0.5, or 1.2 for `regression`.",
        ge=0.05,
        le=10,
    )
    gain: float = setting(
        _Default(0.04),
        "How fast the sideslip estimate moves. It acts on radians. Default: 0.04, or 0.17 for "
        "`regression`.",
        ge=0,
    )


@dataclass(frozen=True)
class SeekerConfig(Checked):
    """Parameters of the paper's equations, and the speed limits."""

    method: str = setting(
        "adaptive",
        "The search method. `adaptive` and `standard` are the paper's. Use `regression` in wind.",
        choices=tuple(_SPEED_GAINS),
    )
    speed: SpeedChannel = setting(SpeedChannel, "The search for the best speed.")
    sideslip: SideslipChannel = setting(SideslipChannel, "The search for the best sideslip.")
    moment_cutoff_rad_s: float = setting(
        0.5,
        "The cut-off of the adaptive method's filter on the squared gradient: the paper's gamma.",
        gt=0,
    )
    epsilon: float = setting(
        1e-6, "A small number that keeps the adaptive method's step finite.", gt=0
    )
    min_speed_mps: float = setting(0.0, "The lowest speed commanded, dither included.", ge=0)
    max_speed_mps: float = setting(
        15.0,
        "The highest speed commanded, dither included. Default: the starting payload's "
        "`max_speed_mps`, or else the vehicle's; 15 in an onboard settings file.",
        gt=0,
        le=20,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._fill_defaults()
        if self.max_speed_mps - self.min_speed_mps < 2 * self.speed.amplitude_mps:
            raise SettingError(
                "max_speed_mps",
                f"{self.min_speed_mps:g} to {self.max_speed_mps:g} m/s leaves no room for a "
                f"dither of ±{self.speed.amplitude_mps:g} m/s; widen the limits",
            )
        alike = math.isclose(self.speed.frequency_rad_s, self.sideslip.frequency_rad_s)
        if alike and self.seeks_sideslip:
            raise SettingError(
                "sideslip.frequency_rad_s",
                "equals the speed dither's, so the two gradients cannot be told apart; change one",
            )

    def _fill_defaults(self) -> None:
        for name, own in _REGRESSION_DEFAULTS.items():
            channel = getattr(self, name)
            unset = {
                key: own[key] if self.method == "regression" else float(value)
                for key in own
                if isinstance(value := getattr(channel, key), _Default)
            }
            object.__setattr__(self, name, replace(channel, **unset))

    @property
    def speed_gain(self) -> float:
        """The gain that was set, or the method's own."""
        return _SPEED_GAINS[self.method] if self.speed.gain is None else self.speed.gain

    @property
    def seeks_sideslip(self) -> bool:
        return self.sideslip.amplitude_deg > 0.0

    @property
    def sideslip_gain(self) -> float:
        """Without a dither, all that it could follow is noise."""
        return self.sideslip.gain if self.seeks_sideslip else 0.0

    @property
    def common_period_s(self) -> float:
        """Shortest time holding whole periods of both dithers, to at most four of the slower."""
        if not self.seeks_sideslip:
            return math.tau / self.speed.frequency_rad_s
        slow, fast = sorted((self.speed.frequency_rad_s, self.sideslip.frequency_rad_s))
        return Fraction(fast / slow).limit_denominator(4).denominator * math.tau / slow


@dataclass(frozen=True)
class RestSettings(Checked):
    """When to stop the dither after convergence, and when to start it again."""

    settled_s: float = setting(
        50.0, "How long the estimate must stay still before the dither stops.", ge=10
    )
    speed_spread_mps: float = setting(
        0.5, "The most that the speed estimate may move in that time.", gt=0
    )
    sideslip_spread_deg: float = setting(
        6.0, "The most that the sideslip estimate may move in that time.", gt=0
    )
    cost_shift_pct: float = setting(
        5.0,
        "The change in mean cost that restarts the dither. It also restarts if the rest begins "
        "twice this far from the cost while settling.",
        gt=0,
    )
    cost_window_s: float = setting(20.0, "The time over which that cost is averaged.", ge=1)


@dataclass(frozen=True)
class ControllerSettings(SeekerConfig):
    """The seeker and what sits around it."""

    power_filter_s: float = setting(
        0.5, "The time constant of the low-pass filter on the measured power.", ge=0, le=10
    )
    speed_smoothing_s: float = setting(
        0.25, "The lag from the search's speed reference to the setpoint.", ge=0, le=5
    )
    range_speed_floor_mps: float = setting(
        0.5, "The least speed by which power is divided to give the range cost.", gt=0
    )
    rest: Optional[RestSettings] = setting(
        None, "Stops the dither once the search has converged. `{}` turns this on. Default: off."
    )
    class_name: Optional[str] = setting(
        None,
        "A controller of your own, as `module:Class` or `file.py:Class`. `check` imports and "
        "builds it.",
        alias="class",
    )
    options: Dict[str, Any] = setting(
        dict,
        "Keyword arguments for your class, or a value for each `{name}` in a program's `command`.",
    )
    requires: Tuple[str, ...] = setting(
        (), "The libraries that your class imports, as pip names them."
    )
    data_files: Tuple[str, ...] = setting(
        (), "The files that your class reads, from its own folder."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for key in CLASS_KEYS:
            if getattr(self, key) and not self.class_name:
                raise SettingError(key, "only applies to a class; set controller.class")
        for name in self.requires:
            if not re.fullmatch(r"[A-Za-z0-9]([\w.-]*[A-Za-z0-9])?", name, re.ASCII):
                fix = "give the name alone, like numpy; the gate uses the version that is installed"
                raise SettingError("requires", f"'{name}' is no library's name; {fix}")
        for name in self.data_files:
            if {"", ".", ".."} & set(name.split("/")):
                fix = "write it like gains.json or tables/power.csv"
                raise SettingError(
                    "data_files", f"'{name}' is not within the class's folder; {fix}"
                )

    def to_dict(self) -> Dict[str, Any]:
        """Unset, the later keys leave no mark, so the digests of stored settings still hold."""
        return {k: v for k, v in super().to_dict().items() if v or k not in CLASS_KEYS}

    @property
    def is_regression(self) -> bool:
        """Whether that method flies, and no class of the user's in its place."""
        return self.method == "regression" and self.class_name is None


@dataclass(frozen=True)
class Start(Checked):
    """Where the search begins.

    A scenario must give both keys: their defaults apply only to an onboard settings file.
    """

    speed_mps: float = setting(3.0, "The ground speed along the path.", ge=0)
    sideslip_deg: float = setting(
        0.0, "The angle from the nose to the ground track, clockwise.", ge=-360, le=360
    )


@dataclass(frozen=True)
class PathSettings(Checked):
    """A level closed path or an open route, in metres north and east of home.

    Home is the autopilot's local origin, unless a route ties it to the earth.
    """

    type: str = setting(
        "circle",
        "A `circle` about the origin, a smooth loop through `waypoints`, or an open `route`.",
        choices=("circle", "waypoints", "route"),
    )
    radius_m: float = setting(
        30.0, "The radius of the circle, which is flown clockwise.", gt=0, le=2000
    )
    height_m: float = setting(5.0, "The height of a circle or a loop.", ge=2, le=300)
    waypoints_m: Tuple[Tuple[float, float], ...] = setting(
        (),
        "The loop's 3 to 200 `[north, east]` pairs, in order, with neighbours at least 1 m apart.",
    )
    max_stray_m: Optional[float] = setting(
        None,
        "How far the loop may stray from the straight legs between its waypoints before the gate "
        "refuses it. Default: 15.",
        gt=0,
    )
    points_m: Tuple[Tuple[float, float, float], ...] = setting(
        (), "A route's `[north, east, height]` for each point, in order."
    )
    corner_m: float = setting(1.5, "The most by which a route's corner is cut.", ge=0, le=100)
    speeds_mps: Tuple[Optional[float], ...] = setting(
        (),
        "The speed planned on the way to each point of a route, or `null` for none. It caps the "
        "search.",
    )
    may_exceed_speeds: bool = setting(False, "Whether the search may fly faster than `speeds_mps`.")
    home_deg: Optional[Tuple[float, float]] = setting(
        None,
        "The `[latitude, longitude]` of the home that a route's points count from. If `site` is "
        "elsewhere, the vehicle takes off there. Default: PX4's local origin.",
    )
    fence: Tuple[Zone, ...] = setting((), "Zones that a route must stay inside, or out of.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.is_route:
            self._check_route()
            return
        for key in ROUTE_KEYS:
            if getattr(self, key) != getattr(PathSettings, key):
                raise SettingError(key, "only a route has this key; write 'type: route'")
        if self.type == "circle" and self.waypoints_m:
            raise SettingError("waypoints_m", "a circle has no waypoints; add 'type: waypoints'")
        try:
            self.build()
        except ValueError as error:
            raise SettingError("waypoints_m", str(error)) from None

    def _check_route(self) -> None:
        if self.waypoints_m:
            raise SettingError("waypoints_m", "a route has heights too; write them as points_m")
        for key in _CLOSED_KEYS:
            if getattr(self, key) != getattr(PathSettings, key):
                raise SettingError(key, "a route is given by its points alone; remove this key")
        if len(self.speeds_mps) not in (0, len(self.points_m)):
            raise SettingError(
                "speeds_mps", f"give one for each of the {len(self.points_m)} points"
            )
        if not all(speed is None or 0.1 <= speed <= 100.0 for speed in self.speeds_mps):
            raise SettingError("speeds_mps", "each must be from 0.1 to 100 m/s, or null")
        if self.home_deg and not (abs(self.home_deg[0]) <= 85.0 and abs(self.home_deg[1]) <= 180.0):
            raise SettingError(
                "home_deg", "give a latitude within ±85° and a longitude within ±180°"
            )
        try:
            route = self.route
        except ValueError as error:
            raise SettingError("points_m", str(error)) from None
        if (corners := sum(len(zone.corners_m) or 1 for zone in self.fence)) > MOST_CORNERS:
            raise SettingError("fence", f"has {corners} corners; simplify it to {MOST_CORNERS}")
        if crossing := _crossing(tuple(self.fence), route):
            raise SettingError("fence", crossing)

    @property
    def is_route(self) -> bool:
        return self.type == "route"

    @property
    def route(self) -> Route:
        tops_mps = () if self.may_exceed_speeds else tuple(self.speeds_mps)
        return _built_route(tuple(map(tuple, self.points_m)), tops_mps, self.corner_m)

    @property
    def reach_m(self) -> float:
        """The greatest distance from home."""
        return (self.route if self.is_route else self.build()).reach_m

    @property
    def start_height_m(self) -> float:
        return self.points_m[0][2] if self.is_route else self.height_m

    @property
    def lowest_m(self) -> float:
        return self.route.lowest_m if self.is_route else self.height_m

    @property
    def highest_m(self) -> float:
        return self.route.highest_m if self.is_route else self.height_m

    @property
    def unused_keys(self) -> Tuple[str, ...]:
        """Those of the other kind of path. They are not written out, and so change no digest."""
        return _CLOSED_KEYS if self.is_route else ROUTE_KEYS

    @property
    def strays_too_far(self) -> bool:
        return not self.is_route and self.build().stray_m > (self.max_stray_m or _MOST_STRAY_M)

    @property
    def straying(self) -> Optional[str]:
        """A sentence, if the curve leaves the straight legs by more than the vehicle leaves it."""
        if self.is_route:
            return None
        stray_m, most_m = self.build().stray_m, self.max_stray_m or _MOST_STRAY_M
        text = f"the curve through the waypoints strays {stray_m:.0f} m from the straight legs"
        if self.strays_too_far:
            return (
                f"{text}, and a GO allows {most_m:g} m; add waypoints along the long legs or, "
                f"if that ground is clear, set path.max_stray_m to {math.ceil(stray_m)}"
            )
        return f"{text}; keep that ground clear" if stray_m > _NOTABLE_STRAY_M else None

    def to_dict(self) -> Dict[str, Any]:
        """Unset, the later key leaves no mark, so the digests of stored settings still hold."""
        values = super().to_dict()
        return {k: v for k, v in values.items() if v is not None and k not in self.unused_keys}

    def build(self) -> Path:
        """The closed path. A route has `route` instead."""
        if self.is_route:
            raise ValueError("a route is no closed path")
        if self.type == "circle":
            return Circle(self.radius_m)
        return _fitted_loop(tuple(map(tuple, self.waypoints_m)))


@dataclass(frozen=True)
class SafetyLimits(Checked):
    """Limits that end the mission or pause the search.

    The onboard code enforces them, in simulation as on the vehicle.
    """

    geofence_radius_m: float = setting(100.0, "The greatest distance from the local origin.", gt=0)
    min_height_m: float = setting(1.0, "The least height after take-off.", ge=0)
    max_height_m: float = setting(30.0, "The greatest height.", gt=0)
    max_speed_mps: float = setting(18.0, "The highest measured ground speed.", gt=0)
    max_turn_acceleration_mps2: float = setting(
        8.0, "The greatest acceleration in a turn. It caps the speed on tight paths.", gt=0
    )
    min_battery_pct: float = setting(20.0, "Land below this charge.", ge=0, le=100)
    link_timeout_s: float = setting(
        1.0, "The longest gap in telemetry before the link counts as lost.", gt=0
    )
    power_timeout_s: float = setting(
        0.5, "The age at which a power reading is too old to learn from.", gt=0
    )
    power_frozen_s: float = setting(
        1.0, "The time after which an unchanged power reading counts as frozen.", gt=0
    )


@dataclass(frozen=True)
class Settings(Checked):
    """One flight, as `esc-onboard fly --settings` reads it."""

    objective: str = setting("range", "What to maximise.", choices=("range", "endurance"))
    start: Start = setting(Start, "Where the search begins.")
    path: PathSettings = setting(PathSettings, "The path.")
    duration_s: float = setting(400.0, "Of the seeking phase.", gt=0, le=MAX_DURATION_S)
    hold_s: float = setting(65.0, "Of each of the two holds.", ge=0, le=600)
    controller: ControllerSettings = setting(ControllerSettings, "The controller.")
    safety: SafetyLimits = setting(SafetyLimits, "Safety limits.")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_speeds()
        path, reach_m, safety = self.path, self.path.reach_m, self.safety
        if path.is_route and self.objective != "range":
            raise SettingError("objective", "a route has a fixed length, so write range")
        if path.is_route and self.controller.rest and self.controller.is_regression:
            problem = "would keep one leg's choice for the next; remove it, as this dither fades"
            raise SettingError("controller.rest", problem)
        if reach_m >= safety.geofence_radius_m:
            raise SettingError(
                "path",
                f"reaches {reach_m:.0f} m from the origin, outside the geofence of "
                f"{safety.geofence_radius_m:g} m; shrink it or raise safety.geofence_radius_m",
            )
        if not safety.min_height_m < path.lowest_m <= path.highest_m < safety.max_height_m:
            raise SettingError(
                "path.points_m" if path.is_route else "path.height_m",
                f"heights of {path.lowest_m:g} to {path.highest_m:g} m "
                * path.is_route
                + f"must lie between safety.min_height_m ({safety.min_height_m:g}) and "
                f"safety.max_height_m ({safety.max_height_m:g})",
            )

    @property
    def speed_limits_mps(self) -> Tuple[float, float]:
        """The controller's limits. On a closed path, the tightest turn may lower the upper one."""
        if self.path.is_route:
            low_mps = max(self.controller.min_speed_mps, _SLOWEST_ON_A_ROUTE_MPS)
            return low_mps, self.controller.max_speed_mps
        turn_limit_mps = math.sqrt(
            self.safety.max_turn_acceleration_mps2 / self.path.build().max_curvature_per_m
        )
        return self.controller.min_speed_mps, min(self.controller.max_speed_mps, turn_limit_mps)

    def _check_speeds(self) -> None:
        controller, start_mps = self.controller, self.start.speed_mps
        low_mps, high_mps = self.speed_limits_mps
        if not low_mps <= start_mps <= controller.max_speed_mps:
            raise SettingError(
                "start.speed_mps",
                f"{start_mps:g} m/s is outside the speed limits, {low_mps:g} to "
                f"{controller.max_speed_mps:g} m/s; change it or the controller's limits",
            )
        needed_mps = max(start_mps, low_mps + 2 * controller.speed.amplitude_mps)
        if needed_mps > high_mps and self.path.is_route:
            raise SettingError(
                "controller.max_speed_mps",
                f"leaves no room for the dither above a route's least speed, {low_mps:g} m/s; "
                f"set it to {needed_mps:g} or more",
            )
        if needed_mps > high_mps:
            raise SettingError(
                "path",
                f"its tightest turn allows {high_mps:.1f} m/s at "
                f"{self.safety.max_turn_acceleration_mps2:g} m/s², but the start needs "
                f"{needed_mps:g} m/s; widen the turn or start slower",
            )
