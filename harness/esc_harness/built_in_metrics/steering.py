"""Whether the setpoints make a trajectory that PX4 can fly, and the one that was asked for.

A jump is a step from one setpoint to the next that the setpoint's own rates do not explain. While
waiting, and as the join begins, it is the distance from the autopilot's estimate. A step is left
out where the estimate was reset, since the setpoint must then jump with it, and where the vehicle
is over 5 m behind. On a route, comparisons with the search's references leave out corners and
slopes.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from esc_harness.built_in_metrics.route import is_cruising
from esc_harness.metric import metric, once_per_flight
from esc_onboard.mission import Phase

if TYPE_CHECKING:
    from esc_harness.scoring.target import Target
    from esc_harness.trace import Floats, Trace

SETPOINTS = ("setpoint_age_s",)
_WITH_REFERENCES = (*SETPOINTS, "speed_reference_mps", "sideslip_reference_deg")
_WINDOW_S = 0.5
# An estimate that steps by more than this, beyond what its own motion explains, has been reset.
_RESET_M, _RESET_MPS, _RESET_MPS2, _RESET_DEG = 0.2, 0.3, 10.0, 4.0
_LEFT_BEHIND_M = 5.0  # so far ahead, a setpoint may wait for the vehicle
_CRAWL_MPS = 0.5
_BACKLOG_S, _PROMPT_S, _GAP_S = 0.03, 0.07, 0.25


@dataclass(frozen=True)
class _Motion:
    """One row for each setpoint. Vectors are north, east and up."""

    position_m: Floats
    velocity_mps: Floats
    yaw_deg: Floats

    def unexplained_m(self, dt_s: Floats) -> Floats:
        """Of each step, what the velocity does not account for."""
        mean_mps = 0.5 * (self.velocity_mps[1:] + self.velocity_mps[:-1])
        return np.diff(self.position_m, axis=0) - mean_mps * dt_s[:, None]


@dataclass(frozen=True)
class _Sent:
    """Every setpoint of a flight, beside the autopilot's estimate that it answered."""

    time_s: Floats
    dt_s: Floats
    phase: Floats
    asked: _Motion
    estimated: _Motion
    acceleration_mps2: Floats
    yaw_rate_dps: Floats
    speed_mps: Floats
    reference_mps: Floats
    reference_deg: Floats
    judged: NDArray[np.bool_]
    """Of each step: the mission was steering, and had no reset or lagging vehicle to allow for."""
    is_cruising: NDArray[np.bool_]
    """No corner or slope of a route kept it from the references."""

    @property
    def on_path(self) -> NDArray[np.bool_]:
        return (self.phase >= Phase.SEEK) & (self.phase <= Phase.HOLD_STEADY)

    @property
    def sideslip_deg(self) -> Floats:
        north_mps, east_mps, _ = self.asked.velocity_mps.T
        return np.asarray(np.degrees(np.arctan2(east_mps, north_mps)) - self.asked.yaw_deg)


@metric(needs=_WITH_REFERENCES, worse="higher", least_spread=0.1, safety=True)
def max_setpoint_jump_m(trace: Trace, target: Target) -> float | None:
    """The largest jump of the position setpoint."""
    sent = _sent(trace, target)
    steps_m = sent.asked.unexplained_m(sent.dt_s)
    steps_m[sent.phase[1:] == Phase.TAKEOFF, 2] = 0.0  # it leads the climb
    return _worst_jump(sent, _length(steps_m), sent.asked.position_m - sent.estimated.position_m)


@metric(needs=_WITH_REFERENCES, worse="higher", least_spread=0.1, safety=True)
def max_setpoint_jump_mps(trace: Trace, target: Target) -> float | None:
    """The largest jump of the horizontal velocity setpoint."""
    sent = _sent(trace, target)
    off_mps = (sent.asked.velocity_mps - sent.estimated.velocity_mps)[:, :2]
    return _worst_jump(sent, _length(_unexplained_mps(sent)), off_mps)


@metric(needs=_WITH_REFERENCES, worse="higher", least_spread=1.0, safety=True)
def max_setpoint_jump_deg(trace: Trace, target: Target) -> float | None:
    """The largest jump of the yaw setpoint."""
    sent = _sent(trace, target)
    off_deg = _wrapped_deg(sent.asked.yaw_deg - sent.estimated.yaw_deg)
    return _worst_jump(sent, np.abs(_unexplained_deg(sent)), off_deg[:, None])


@metric(
    needs=_WITH_REFERENCES, worse="higher", least_spread=0.05, words="velocity feed-forward error"
)
def velocity_feed_forward_error_mps(trace: Trace, target: Target) -> float | None:
    """How far the velocity setpoint disagrees with the position setpoints: their horizontal jumps,
    summed over the worst half second and divided by that time.
    """
    sent = _sent(trace, target)
    return _worst_rate(sent, sent.asked.unexplained_m(sent.dt_s)[:, :2])


@metric(needs=_WITH_REFERENCES, words="acceleration feed-forward error", unit=" m/s²")
def acceleration_feed_forward_error_mps2(trace: Trace, target: Target) -> float | None:
    """How far the acceleration setpoint disagrees with the velocity setpoints: their horizontal
    jumps, summed over the worst half second and divided by that time. A step that takes over 0.25 s
    is left out.
    """
    sent = _sent(trace, target)
    # Over a gap in the telemetry, the acceleration at its end is not the mean.
    return _worst_rate(sent, _unexplained_mps(sent) * (sent.dt_s < _GAP_S)[:, None])


@metric(needs=_WITH_REFERENCES, words="yaw rate feed-forward error", unit="°/s")
def yaw_feed_forward_error_dps(trace: Trace, target: Target) -> float | None:
    """How far the yaw rate setpoint disagrees with the yaw setpoints: their jumps, summed over the
    worst half second and divided by that time.
    """
    sent = _sent(trace, target)
    return _worst_rate(sent, _unexplained_deg(sent)[:, None])


@metric(needs=_WITH_REFERENCES, words="fastest yaw asked for", unit="°/s", safety=True)
def max_yaw_rate_dps(trace: Trace, target: Target) -> float | None:
    """The fastest yaw that the setpoints asked for."""
    return _most(np.abs(_sent(trace, target).yaw_rate_dps))


@metric(needs=_WITH_REFERENCES, words="hardest braking or speeding up", unit=" m/s²", safety=True)
def max_speed_change_mps2(trace: Trace, target: Target) -> float | None:
    """The hardest braking or speeding up that the setpoints asked for, over half a second."""
    sent = _sent(trace, target)
    return _worst_rate(sent, np.diff(sent.speed_mps)[:, None])


@metric(needs=_WITH_REFERENCES, words="speed asked for outside its limits", safety=True)
def speed_limit_excess_mps(trace: Trace, target: Target) -> float | None:
    """How far the speed asked for went over `controller.max_speed_mps`.

    In seeking and the holds, going under `controller.min_speed_mps` or over the cap of the tightest
    turn counts too.
    """
    sent, settings = _sent(trace, target), target.settings
    speed_mps, on_path = sent.speed_mps, sent.on_path
    (v_north, v_east, _), (a_north, a_east) = sent.asked.velocity_mps.T, sent.acceleration_mps2.T
    turn_mps2 = np.abs(v_north * a_east - v_east * a_north) / np.maximum(speed_mps, _CRAWL_MPS)
    allowed = np.sqrt(settings.safety.max_turn_acceleration_mps2 / np.maximum(turn_mps2, 1e-9))
    excesses_mps = (
        (speed_mps - settings.controller.max_speed_mps)[sent.phase >= Phase.JOIN],
        (settings.controller.min_speed_mps - speed_mps)[on_path & sent.is_cruising],
        (speed_mps * (1.0 - allowed))[on_path],
    )
    return _most(np.concatenate(excesses_mps))


@metric(needs=_WITH_REFERENCES)
def start_speed_error_mps(trace: Trace, target: Target) -> float | None:
    """How far the first setpoint of seeking is from `start.speed_mps`."""
    sent = _sent(trace, target)
    start_mps = 0.0 if target.settings.path.is_route else target.settings.start.speed_mps
    return _most(np.abs(sent.speed_mps[sent.on_path][:1] - start_mps))


@metric(needs=_WITH_REFERENCES)
def start_sideslip_error_deg(trace: Trace, target: Target) -> float | None:
    """How far the first setpoint of seeking is from `start.sideslip_deg`."""
    sent, start = _sent(trace, target), target.settings.start
    is_moving = start.speed_mps > _CRAWL_MPS and not target.settings.path.is_route
    off_deg = _wrapped_deg(sent.sideslip_deg[sent.on_path][:1] - start.sideslip_deg)
    return _most(np.abs(off_deg)) if is_moving else 0.0


@metric(needs=_WITH_REFERENCES, worse="higher", least_spread=0.2)
def speed_bias_pct(trace: Trace, target: Target) -> float | None:
    """How far the distance that the setpoints cover, in seeking and the holds, is from the distance
    that the search's speed references ask for.

    A seeker makes up for a speed that is flown wrong, and then reports the wrong optimum.
    """
    sent, settings = _sent(trace, target), target.settings
    steps = (sent.on_path & sent.is_cruising)[1:] & sent.judged
    asked_mps = np.clip(sent.reference_mps[1:], *settings.speed_limits_mps)
    lag_m = settings.controller.speed_smoothing_s * np.diff(sent.speed_mps)
    asked_m = (asked_mps * sent.dt_s - lag_m)[steps].sum()
    moved_m = _length(np.diff(sent.asked.position_m[:, :2], axis=0))[steps].sum()
    return float(100.0 * abs(moved_m / asked_m - 1.0)) if asked_m > 1.0 else 0.0


@metric(needs=_WITH_REFERENCES, worse="higher", least_spread=0.5)
def sideslip_bias_deg(trace: Trace, target: Target) -> float | None:
    """The median difference between the setpoints' sideslip and the search's reference, in seeking
    and the holds.
    """
    sent = _sent(trace, target)
    off_deg = _wrapped_deg(sent.sideslip_deg - sent.reference_deg)
    off_deg = off_deg[sent.on_path & sent.is_cruising & (sent.speed_mps > _CRAWL_MPS)]
    return abs(float(np.median(off_deg))) if len(off_deg) else 0.0


@metric(needs=_WITH_REFERENCES, words="setpoint rate", unit=" Hz")
def setpoint_rate_hz(trace: Trace, target: Target) -> float | None:
    """One over the median time between setpoints, as they are sent."""
    dt_s = _sent(trace, target).dt_s
    return 1.0 / float(np.median(dt_s)) if len(dt_s) else None


def new_setpoint_rows(trace: Trace) -> NDArray[np.bool_]:
    answered_s = np.nan_to_num(trace["time_s"] - trace["setpoint_age_s"], nan=-1.0)
    return np.asarray(np.diff(answered_s, prepend=-1.0) > 2e-3)


@once_per_flight
def _sent(trace: Trace, target: Target) -> _Sent:
    rows = np.flatnonzero(new_setpoint_rows(trace))

    def columns(*names: str) -> Floats:
        return np.column_stack([trace[name][rows] for name in names])

    def motion(whose: str) -> _Motion:
        return _Motion(
            columns(f"{whose}_north_m", f"{whose}_east_m", f"{whose}_height_m"),
            columns(f"{whose}_v_north_mps", f"{whose}_v_east_mps", f"{whose}_v_up_mps"),
            trace[f"{whose}_yaw_deg"][rows],
        )

    time_s = (trace["time_s"] - trace["setpoint_age_s"])[rows]
    # By the row in which a setpoint shows, the mission may have gone on to a later sample.
    answered = np.maximum(np.searchsorted(trace["time_s"], time_s + 1e-3, side="right") - 1, 0)
    phase = trace["phase"][answered]
    asked, estimated, dt_s = motion("setpoint"), motion("estimated"), np.diff(time_s)
    turned_deg, to_turn_deg = (_wrapped_deg(np.diff(m.yaw_deg)) for m in (estimated, asked))
    behind = _length((asked.position_m - estimated.position_m)[:, :2]) > _LEFT_BEHIND_M
    excused = (
        (_length(estimated.unexplained_m(dt_s)) > _RESET_M)
        | (_length(np.diff(estimated.velocity_mps, axis=0)) > _RESET_MPS + _RESET_MPS2 * dt_s)
        | ((np.abs(turned_deg) > _RESET_DEG) & (turned_deg * to_turn_deg > 0.5 * turned_deg**2))
        | (behind[1:] & behind[:-1])
        # When a delay ends, several setpoints go out in one tick, and the trace has only the last.
        | (np.diff(trace["setpoint_age_s"][rows]) < -_BACKLOG_S)
    )
    # The join begins afresh from the vehicle, in the step that enters it or in the next.
    for entering in np.flatnonzero(np.diff(phase >= Phase.JOIN)):
        excused[entering : entering + 2] = True
    return _Sent(
        time_s,
        dt_s,
        phase,
        asked,
        estimated,
        columns("setpoint_a_north_mps2", "setpoint_a_east_mps2"),
        trace["setpoint_yaw_rate_dps"][rows],
        _length(asked.velocity_mps[:, :2]),
        trace["speed_reference_mps"][answered],
        trace["sideslip_reference_deg"][answered],
        (phase[:-1] > Phase.WAIT) & (phase[1:] <= Phase.STOP) & ~excused,
        is_cruising(trace, target)[answered],
    )


def _unexplained_mps(sent: _Sent) -> Floats:
    changes_mps = np.diff(sent.asked.velocity_mps[:, :2], axis=0)
    return changes_mps - sent.acceleration_mps2[1:] * sent.dt_s[:, None]


def _unexplained_deg(sent: _Sent) -> Floats:
    return _wrapped_deg(np.diff(sent.asked.yaw_deg) - sent.yaw_rate_dps[1:] * sent.dt_s)


def _worst_jump(sent: _Sent, steps: Floats, off_vehicle: Floats) -> float:
    """A setpoint that is offered before the mission, or begins it, jumps from the vehicle."""
    off = _length(off_vehicle)
    # After a lost sample it has rightly moved on, by as much as a jump.
    is_prompt = np.diff(sent.time_s, prepend=-np.inf) < _PROMPT_S
    first_of_join = (off * is_prompt)[sent.phase == Phase.JOIN][1:2]
    return _most(np.concatenate([off[sent.phase == Phase.WAIT], first_of_join, steps[sent.judged]]))


def _worst_rate(sent: _Sent, steps: Floats) -> float:
    """The most that the steps add up to in a window, per second."""
    if not len(steps):
        return 0.0
    totals = np.cumsum(np.where(sent.judged[:, None], steps, 0.0), axis=0)
    time_s = sent.time_s[1:]
    earlier = np.column_stack([np.interp(time_s - _WINDOW_S, time_s, t) for t in totals.T])
    return _most(_length(totals - earlier)) / _WINDOW_S


def _length(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", vectors, vectors)))


def _wrapped_deg(angle_deg: Floats) -> Floats:
    return angle_deg - 360.0 * np.rint(angle_deg / 360.0)


def _most(values: Floats) -> float:
    return float(values.max(initial=0.0))
