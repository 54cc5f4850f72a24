"""The time and energy of a route in a steady wind, and the choices that need the least.

Each leg is flown as the half of a corner, a speeding up, a cruise, a braking and another half
corner. Arrays have one row for each candidate, and one column for each leg.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from esc_harness.physics.airframe import Airframe
from esc_harness.physics.legs import Legs, legs_of
from esc_harness.physics.power_scale import OUR_LAW, PowerScale, power_factors
from esc_harness.physics.steady import motion_needs
from esc_harness.trace import Floats
from esc_onboard.settings import Settings

_GAUSS = (0.2113, 0.7887)
_GRID_MPS, _GRID_DEG, _REFINEMENTS = 1.5, 22.5, 5
_MOST_ROWS = 200_000
_PENALTY_WH = 1e6
_VERTICAL_STEPS = 50
_PX4_DEFAULTS = {
    **{"MPC_ACC_HOR": 3.0, "MPC_Z_V_AUTO_UP": 3.0, "MPC_Z_V_AUTO_DN": 1.5},
    **{"MPC_TKO_SPEED": 1.5, "MPC_LAND_SPEED": 0.7, "MPC_XY_VEL_MAX": math.inf},
    "NAV_ACC_RAD": 2.0,  # of a multicopter on v1.15; the 1.18 branch leaves it at 10
}

SpeedByHeight = tuple[tuple[float, float], ...]
"""Pairs of metres and metres a second, joined by straight lines. The first and the last hold on."""


class Handling(NamedTuple):
    """How whatever flies the route takes its corners and slopes."""

    speeding_up_mps2: float
    braking_mps2: float
    turn_mps2: float
    climb_mps: float
    sink_mps: float
    hover_s: float
    """In all, after the take-off and before the landing."""
    cut_m: float = math.inf
    """The most by which a corner's arc misses the point."""
    trim_m: float = math.inf
    """The most by which it begins before the point."""
    take_off: SpeedByHeight = ((0.0, 1.5),)
    landing: SpeedByHeight = ((5.0, 0.7), (10.0, 1.5))
    """Default: PX4's. MPC_LAND_SPEED below MPC_LAND_ALT2, MPC_Z_VEL_MAX_DN above MPC_LAND_ALT1."""
    settling_s_per_mps: float = 0.0
    """What the take-off loses in slowing to its height, for each m/s at which it was climbing."""
    top_mps: float = math.inf


def mission_handling(parameters: Mapping[str, float]) -> Handling:
    """PX4's own Mission mode. The bare figures are from its source and flights of v1.15.4."""
    px4 = {name: max(parameters.get(name, usual), 0.05) for name, usual in _PX4_DEFAULTS.items()}
    # From rest to 5 m/s takes 2.4 s at MPC_ACC_HOR, 3 m/s², and MPC_JERK_AUTO, 4 m/s³.
    briskness = px4["MPC_ACC_HOR"] / _PX4_DEFAULTS["MPC_ACC_HOR"]
    climb_mps, sink_mps, slow_m = px4["MPC_Z_V_AUTO_UP"], px4["MPC_Z_V_AUTO_DN"], 10.0
    return Handling(
        speeding_up_mps2=2.1 * briskness,
        braking_mps2=1.2 * briskness,
        turn_mps2=0.5 * px4["MPC_ACC_HOR"],  # MPC_XY_TRAJ_P of it
        climb_mps=climb_mps,
        sink_mps=sink_mps,
        hover_s=2.0,  # the take-off's ramp, and the stop before the landing
        trim_m=px4["NAV_ACC_RAD"],
        # The slow speeds hold below MPC_LAND_ALT1.
        take_off=((slow_m, min(px4["MPC_TKO_SPEED"], climb_mps)), (slow_m + 2.0, climb_mps)),
        landing=((0.5 * slow_m, px4["MPC_LAND_SPEED"]), (slow_m, sink_mps)),
        settling_s_per_mps=1.2,
        top_mps=px4["MPC_XY_VEL_MAX"],
    )


PX4_MISSION = mission_handling({})


def onboard_handling(settings: Settings) -> Handling:
    """As docs/routes.md says that the onboard code flies."""
    turn_mps2 = 0.5 * settings.safety.max_turn_acceleration_mps2
    return Handling(2.0, 2.0, turn_mps2, 2.5, 1.2, hover_s=5.0, cut_m=settings.path.corner_m)


@dataclass(frozen=True)
class Passage:
    """One way of flying a route. The arrays are by leg."""

    speed_mps: Floats
    """Asked for, along the leg."""
    sideslip_deg: Floats
    peak_mps: Floats
    """Reached, between the corners."""
    tilt_deg: Floats
    """At that speed."""
    time_s: Floats
    energy_wh: Floats
    take_off: tuple[float, float]
    """Seconds and watt-hours."""
    landing: tuple[float, float]

    @property
    def stretches(self) -> list[tuple[float, float]]:
        """The seconds and watt-hours of the take-off, each leg and the landing."""
        legs = zip(self.time_s.tolist(), self.energy_wh.tolist(), strict=True)
        return [self.take_off, *legs, self.landing]

    @property
    def whole_time_s(self) -> float:
        return sum(time_s for time_s, _ in self.stretches)

    @property
    def whole_energy_wh(self) -> float:
        return sum(energy_wh for _, energy_wh in self.stretches)


class _Flown(NamedTuple):
    peak_mps: Floats
    tilt_deg: Floats
    time_s: Floats
    energy_wh: Floats


@dataclass(frozen=True, eq=False)
class RouteModel:
    airframe: Airframe
    settings: Settings
    wind_mps: tuple[float, float] = (0.0, 0.0)
    """Where the air moves to: north and east."""
    scale: PowerScale = OUR_LAW
    most_tilt_deg: float = 60.0
    """The autopilot's limit. No speed is chosen that needs more."""
    mission: Handling = PX4_MISSION
    """How the autopilot itself would fly it."""

    @property
    def legs(self) -> Legs:
        return legs_of(self.settings.path)

    @cached_property
    def planned(self) -> Passage:
        """By PX4's Mission mode: at the route's own speeds, or the start's, and its sideslip."""
        start, speeds_mps = self.settings.start, self.legs.planned_mps
        speeds_mps = np.where(np.isnan(speeds_mps), start.speed_mps, speeds_mps)
        return self.passage(speeds_mps, start.sideslip_deg, self.mission)

    @cached_property
    def best_fixed(self) -> Passage:
        """By the onboard code, at the one speed and sideslip that need the least."""
        return self.passage(*self._search(by_leg=False))

    @cached_property
    def best(self) -> Passage:
        """By the onboard code, at the best speed and sideslip for each leg."""
        return self.passage(*self._search(by_leg=True))

    def passage(
        self, speed_mps: ArrayLike, sideslip_deg: ArrayLike, handling: Handling | None = None
    ) -> Passage:
        """At these, for all legs or for each. Default handling: the onboard code's."""
        speeds, sideslips, _ = np.broadcast_arrays(speed_mps, sideslip_deg, self.legs.length_m)
        speeds = np.minimum(speeds, handling.top_mps if handling else self.top_speeds_mps)
        handling = handling or onboard_handling(self.settings)
        flown = self._fly(speeds[None], sideslips[None], handling)
        yaws_rad = self.legs.course_rad - np.radians(sideslips)
        first_m, last_m = self.legs.points_m[[0, -1], 2]
        hover_s, climb_mps = (
            0.5 * handling.hover_s,
            np.interp(first_m, *np.transpose(handling.take_off)),
        )
        settling_s = handling.settling_s_per_mps * float(climb_mps)
        return Passage(
            speeds,
            sideslips,
            flown.peak_mps[0],
            flown.tilt_deg[0],
            flown.time_s[0],
            flown.energy_wh[0],
            self._vertical(first_m, handling.take_off, hover_s + settling_s, yaws_rad[0]),
            self._vertical(-last_m, handling.landing, hover_s, yaws_rad[-1]),
        )

    @property
    def top_speeds_mps(self) -> Floats:
        """The most that the controller's limit and the route's own speeds allow on each leg."""
        free_mps = np.full_like(self.legs.length_m, self.settings.speed_limits_mps[1])
        is_free = self.settings.path.may_exceed_speeds
        return free_mps if is_free else np.fmin(free_mps, self.legs.planned_mps)

    def slope_limits_mps(self, handling: Handling) -> Floats:
        up = self.legs.way[:, 2]
        vertical_mps = np.where(up > 0.0, handling.climb_mps, handling.sink_mps)
        return np.asarray(vertical_mps / np.maximum(abs(up), 1e-9))

    def _search(self, by_leg: bool) -> tuple[Floats, Floats]:
        """A coarse grid, and then finer ones round the best point."""
        (low_mps, high_mps), settings = self.settings.speed_limits_mps, self.settings
        count = 2 + int((high_mps - low_mps) / _GRID_MPS)
        speed_steps, angle_steps = np.linspace(low_mps, high_mps, count), np.zeros(1)
        best_mps, best_deg = np.zeros(1), np.full(1, settings.start.sideslip_deg)
        if settings.controller.seeks_sideslip:
            best_deg, angle_steps = np.zeros(1), np.arange(0.0, 180.0, _GRID_DEG)
        for level in range(1, 2 + _REFINEMENTS):
            more_mps, more_deg = (g.reshape(-1, 1) for g in np.meshgrid(speed_steps, angle_steps))
            speeds, angles = np.clip(best_mps + more_mps, low_mps, high_mps), best_deg + more_deg
            costs = self._costs(speeds, angles)
            rows = (costs if by_leg else costs.sum(axis=1, keepdims=True)).argmin(axis=0)[None]
            best_mps, best_deg = (
                np.take_along_axis(np.broadcast_to(a, (len(a), rows.size)), rows, 0)[0]
                for a in (speeds, angles)
            )
            steps = np.array([0.0, 1.0, -1.0]) / 2**level
            speed_steps = _GRID_MPS * steps
            angle_steps = _GRID_DEG * steps[: min(len(angle_steps), 3)]
        return best_mps, best_deg % 180.0 if settings.controller.seeks_sideslip else best_deg

    def _costs(self, speeds_mps: Floats, sideslips_deg: Floats) -> Floats:
        """Each leg's energy, less what it owes to its neighbours' speeds."""
        speeds, sideslips, tops = np.broadcast_arrays(
            speeds_mps, sideslips_deg, self.top_speeds_mps
        )
        handling, size = onboard_handling(self.settings), 1 + _MOST_ROWS // (7 * tops.shape[1])
        speeds, costs = np.minimum(speeds, tops), []
        for first in range(0, len(speeds), size):
            rows = slice(first, first + size)
            flown = self._fly(speeds[rows], sideslips[rows], handling, alone=True)
            beyond_deg = np.maximum(flown.tilt_deg - self.most_tilt_deg, 0.0)
            costs.append(flown.energy_wh + _PENALTY_WH * beyond_deg)
        return np.vstack(costs)

    def _fly(
        self, asked_mps: Floats, sideslip_deg: Floats, handling: Handling, alone: bool = False
    ) -> _Flown:
        """`alone` takes each leg as if its neighbours were asked for its own speed."""
        legs, up, down = self.legs, handling.speeding_up_mps2, handling.braking_mps2
        trim_m, radius_m = legs.corners_m(handling.cut_m, handling.trim_m)
        straight_m = np.maximum(legs.length_m - trim_m[:-1] - trim_m[1:], 0.0)
        slopes_mps = self.slope_limits_mps(handling)
        cruise_mps = np.minimum(asked_mps, slopes_mps)
        tops_mps = np.pad(slopes_mps[None] if alone else cruise_mps, ((0, 0), (1, 1)))
        corner_mps = np.minimum(tops_mps[:, :-1], tops_mps[:, 1:])
        corner_mps = np.minimum(corner_mps, np.sqrt(handling.turn_mps2 * radius_m))
        corner_mps = _reachable(corner_mps, 2.0 * up * straight_m)
        corner_mps = _reachable(corner_mps[:, ::-1], 2.0 * down * straight_m[::-1])[:, ::-1]
        in_mps, out_mps = (
            np.minimum(c, cruise_mps) for c in (corner_mps[:, :-1], corner_mps[:, 1:])
        )
        meeting = (2.0 * up * down * straight_m + down * in_mps**2 + up * out_mps**2) / (up + down)
        peak_mps = np.minimum(cruise_mps, np.sqrt(meeting))
        up_s, down_s = (
            np.maximum(peak_mps - in_mps, 0) / up,
            np.maximum(peak_mps - out_mps, 0) / down,
        )
        ramps_m = 0.5 * (up_s * (peak_mps + in_mps) + down_s * (peak_mps + out_mps))
        cruise_s = np.maximum(straight_m - ramps_m, 0.0) / np.maximum(peak_mps, 1e-3)

        def straight(time_s: Floats, speed_mps: Floats, along_mps2: float) -> _Stretch:
            return time_s, speed_mps[..., None] * legs.way, along_mps2 * legs.way

        def half_corner(ends: slice, speed_mps: Floats) -> _Stretch:
            time_s = 0.5 * legs.turn_rad[ends] * radius_m[ends] / np.maximum(speed_mps, 1e-3)
            turn_mps2 = speed_mps**2 / np.maximum(radius_m[ends], 1e-3)
            velocity_mps = speed_mps[..., None] * legs.way_at_corner[ends]
            return time_s, velocity_mps, turn_mps2[..., None] * legs.inward[ends]

        stretches = [
            straight(cruise_s, peak_mps, 0.0),
            *(straight(0.5 * up_s, peak_mps - share * up * up_s, up) for share in _GAUSS),
            *(straight(0.5 * down_s, peak_mps - share * down * down_s, -down) for share in _GAUSS),
            half_corner(slice(None, -1), in_mps),
            half_corner(slice(1, None), out_mps),
        ]
        yaw_rad = legs.course_rad - np.radians(sideslip_deg)
        needs = [self._needs(velocity, push, yaw_rad) for _, velocity, push in stretches]
        times_s = np.array([stretch[0] for stretch in stretches])
        joules = (times_s * np.array([power_w for power_w, _ in needs])).sum(axis=0)
        return _Flown(peak_mps, needs[0][1], times_s.sum(axis=0), joules / 3600.0)

    def _vertical(
        self, rise_m: float, speeds: SpeedByHeight, hover_s: float, yaw_rad: float
    ) -> tuple[float, float]:
        """The seconds and watt-hours of a climb from the ground or a descent to it, and a hover."""
        step_m = rise_m / _VERTICAL_STEPS
        heights_m = (np.arange(_VERTICAL_STEPS) + 0.5) * abs(step_m)
        climbs_mps = np.copysign(np.interp(heights_m, *np.transpose(speeds)), rise_m)
        times_s = np.append(step_m / climbs_mps, hover_s)
        velocity_mps = np.outer(np.append(climbs_mps, 0.0), (0.0, 0.0, 1.0))
        power_w, _ = self._needs(velocity_mps, np.zeros(3), np.full(len(times_s), yaw_rad))
        return float(times_s.sum()), float(power_w @ times_s) / 3600.0

    def _needs(
        self, velocity_mps: Floats, acceleration_mps2: Floats, yaw_rad: Floats
    ) -> tuple[Floats, Floats]:
        """Power and tilt in degrees. The vectors are north, east and up."""
        air_mps, push_mps2 = (
            (np.broadcast_to(vector, (*yaw_rad.shape, 3)) * (1.0, 1.0, -1.0)).reshape(-1, 3)
            for vector in (velocity_mps - (*self.wind_mps, 0.0), acceleration_mps2)
        )
        power_w, lean = motion_needs(self.airframe, air_mps, push_mps2, yaw_rad.ravel())
        if self.scale is not OUR_LAW:
            power_w *= power_factors(self.scale.excess, air_mps, yaw_rad.ravel())
        tilt_deg = np.degrees(np.arcsin(np.minimum(np.hypot(*lean.T), 1.0)))
        return power_w.reshape(yaw_rad.shape), tilt_deg.reshape(yaw_rad.shape)


_Stretch = tuple[Floats, Floats, Floats]
"""Its time, its velocity and its acceleration."""


def _reachable(speeds_mps: Floats, gains_m2_s2: Floats) -> Floats:
    """Lowered so that, from each to the next, the square of the speed gains no more than this."""
    gained = np.concatenate([[0.0], np.cumsum(gains_m2_s2)])
    squares = np.minimum.accumulate(speeds_mps**2 - gained, axis=1) + gained
    return np.asarray(np.sqrt(np.maximum(squares, 0.0)))
