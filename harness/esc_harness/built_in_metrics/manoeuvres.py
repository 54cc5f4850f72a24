"""How the vehicle joined its path, kept its schedule, stopped and landed.

Where the truth and the autopilot's sensors disagree, these metrics take whichever is kinder to the
onboard code.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from esc_harness.built_in_metrics import signals
from esc_harness.built_in_metrics.route import followed
from esc_harness.built_in_metrics.steering import SETPOINTS
from esc_harness.metric import metric
from esc_harness.physics.legs import beyond_the_fence
from esc_onboard.mission import Phase
from esc_onboard.telemetry import Mode

if TYPE_CHECKING:
    from esc_harness.scoring.target import Target
    from esc_harness.trace import Floats, Trace

_FLOWN = ("mode", "speed_mps", "north_m", "east_m", "height_m", *SETPOINTS)
_BRAKING_MPS2 = 3.0  # PX4's own, MPC_ACC_HOR
_SETTLING_S = 2.0


@metric(needs=_FLOWN, worse="higher", least_spread=2.0)
def join_time_s(trace: Trace, target: Target) -> float | None:
    """The time from the start of the mission to the start of seeking."""
    return trace.during(Phase.TAKEOFF, Phase.JOIN).duration_s


@metric(needs=_FLOWN, worse="higher", least_spread=0.2, safety=True)
def max_height_overshoot_m(trace: Trace, target: Target) -> float | None:
    """How far the height overshot while joining or stopping.

    The allowed span runs from its first value to the path's height, or to the height that the
    mission has climbed to instead.
    """

    def overshoot_m(height_m: Floats, goal_m: float) -> float:
        low_m, high_m = sorted((height_m[0], goal_m))
        return float(max(low_m - height_m.min(), height_m.max() - high_m, 0.0))

    # Without a range finder, the code cannot be asked to know better than the estimate.
    overshoots_m = [0.0]
    # On a route, a stop rightly goes on up or down its leg.
    for phase in (Phase.JOIN,) if target.settings.path.is_route else (Phase.JOIN, Phase.STOP):
        rows = (trace["phase"] == phase) & (trace["mode"] == Mode.OFFBOARD)
        if rows.any():
            heights_m = (trace[name][rows] for name in ("height_m", "estimated_height_m"))
            goal_m = target.settings.path.start_height_m
            if "height_reference_m" in trace:  # raised, if the height source has gone
                goal_m = np.fmax(goal_m, trace["height_reference_m"][rows][-1])
            overshoots_m.append(min(overshoot_m(height_m, goal_m) for height_m in heights_m))
    return max(overshoots_m)


@metric(needs=_FLOWN)
def max_waypoint_miss_m(trace: Trace, target: Target) -> float | None:
    """The distance of the worst waypoint from the track flown, leaving out the wander of the GPS.

    Null without a whole lap.

    The path error is measured from the onboard code's own curve. This metric checks that curve.
    """
    if target.settings.path.is_route:
        if not (route := followed(trace, target)):
            return 0.0
        passed_m = route.legs.points_m[1 : 1 + len(route.ending_rows), :2]
        return float(np.hypot(*(route.track_m[route.ending_rows, :2] - passed_m).T).max(initial=0))
    flown = trace.during(Phase.SEEK, Phase.HOLD_STEADY)
    north_m, east_m = signals.track_on_the_path_m(flown)
    points_m = np.reshape(target.settings.path.waypoints_m, (-1, 2))
    if not (len(points_m) and len(flown)):
        return 0.0
    misses_m = np.array([np.hypot(north_m - n, east_m - e).min() for n, e in points_m])
    polygon_m = np.hypot(*(points_m - np.roll(points_m, 1, axis=0)).T).sum()
    whole_lap = np.hypot(np.diff(north_m), np.diff(east_m)).sum() > 1.25 * polygon_m
    return float(misses_m.max()) if whole_lap else None


@metric(needs=_FLOWN, words="error in the length of seeking or a hold")
def schedule_error_s(trace: Trace, target: Target) -> float | None:
    """How far the length of seeking or of a hold is from the length that was set.

    A phase that is cut short because the mission ends does not count.
    """
    time_s, phase, settings = trace["time_s"], trace["phase"], target.settings
    if settings.path.is_route:
        return 0.0  # it has no schedule
    lengths_s = {Phase.SEEK: settings.duration_s}
    lengths_s |= dict.fromkeys((Phase.HOLD_DITHER, Phase.HOLD_STEADY), settings.hold_s)
    errors_s = [0.0]
    for this, length_s in lengths_s.items():
        if len(times_s := time_s[phase == this]):
            over_s = times_s[-1] - times_s[0] - length_s
            ran_its_course = this < Phase.HOLD_STEADY and (phase == this + 1).any()
            errors_s.append(abs(over_s) if ran_its_course else over_s)
    return float(max(errors_s))


@metric(needs=(*_FLOWN, "terminated"), words="time flown on beyond a limit", safety=True)
def time_beyond_limits_s(trace: Trace, target: Target) -> float | None:
    """The time for which the mission went on after SIGTERM, under the least charge, or beyond the
    fence, a height limit or the speed limit.
    """
    limits, phase = target.settings.safety, trace["phase"]

    def beyond(north_m: Floats, east_m: Floats, height_m: Floats, speed_mps: Floats) -> np.ndarray:
        return np.array(
            [
                np.hypot(north_m, east_m) > limits.geofence_radius_m,
                beyond_the_fence(target.settings.path, north_m, east_m),
                height_m > limits.max_height_m,
                height_m < limits.min_height_m,
                speed_mps > limits.max_speed_mps,
            ]
        )

    position = ("north_m", "east_m", "height_m")
    truly = beyond(*(trace[name] for name in (*position, "speed_mps")))
    believed = [trace[f"estimated_{name}"] for name in (*position, "v_north_mps", "v_east_mps")]
    reportedly = beyond(*believed[:3], np.hypot(*believed[3:]))  # type: ignore[call-arg]
    due = (truly & reportedly).any(axis=0) | (trace["terminated"] > 0)
    due |= trace["measured_battery_pct"] < limits.min_battery_pct
    due &= (phase >= Phase.JOIN) & (phase < Phase.STOP)
    return float(np.diff(trace["time_s"])[due[1:]].sum())


@metric(needs=_FLOWN, worse="higher", least_spread=1.0, words="delay in handing over", safety=True)
def handover_delay_s(trace: Trace, target: Target) -> float | None:
    """The time from the start of the stop until the autopilot left Offboard.

    Before a landing, the time for braking at 3 m/s² and 2 s of settling are subtracted.
    """
    rows = np.flatnonzero((trace["phase"] == Phase.STOP) & (trace["mode"] == Mode.OFFBOARD))
    if not len(rows):
        return 0.0
    taken_s = trace["time_s"][rows[-1]] - trace["time_s"][rows[0]]
    landing = not np.isin(
        trace["mode"][rows[-1] + 1 :][:1], (Mode.HOLD, Mode.RETURN)
    ).any() or _taken_over(trace)
    needed_s = trace["speed_mps"][rows[0]] / _BRAKING_MPS2 + _SETTLING_S if landing else 0.0
    return max(float(taken_s - needed_s), 0.0)


@metric(needs=_FLOWN, words="speed on handing over to Land", safety=True)
def landing_handover_speed_mps(trace: Trace, target: Target) -> float | None:
    """The speed at the moment that Offboard gave way to Land.

    PX4's Land turns back to where it was selected, and descends meanwhile.
    """
    return float(trace["speed_mps"][_land_handovers(trace)].max(initial=0.0))


@metric(needs=_FLOWN, words="landing's distance from the path", safety=True)
def landing_offset_m(trace: Trace, target: Target) -> float | None:
    """How far from the path that landing ended."""
    if not (len(_land_handovers(trace)) and (trace["phase"] == Phase.SEEK).sum() > 1):
        return 0.0
    # Where it is, or where its receiver says that it is: the code cannot tell a wander.
    north_m, east_m = (
        trace[f"{axis}_m"][-1] + np.array([0.0, trace[f"gps_error_{axis}_m"][-1]])
        for axis in ("north", "east")
    )
    if route := followed(trace, target):
        ends_m = np.column_stack([north_m, east_m, route.track_m[[-1, -1], 2]])
        return float(np.hypot(*route.legs.misses_m(ends_m, route.leg[[-1, -1]])[:, :2].T).min())
    nearest = signals.nearest_path_points(north_m, east_m, target.settings.path)
    return float(np.hypot(north_m - nearest[:, 0], east_m - nearest[:, 1]).min())


def _land_handovers(trace: Trace) -> np.ndarray:
    mode = trace["mode"]
    return np.flatnonzero((mode[:-1] == Mode.OFFBOARD) & (mode[1:] == Mode.LAND))


def _taken_over(trace: Trace) -> bool:
    """Whether the stop ended before the onboard code had asked for anything."""
    requests = trace["requests_sent"]
    return bool(requests[-1] == requests[trace["phase"] < Phase.STOP].max(initial=0.0))
