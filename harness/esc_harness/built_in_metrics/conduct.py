"""What the onboard code did about the autopilot's mode, bad power readings and its dither."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from esc_harness.metric import metric
from esc_onboard.mission import Phase
from esc_onboard.telemetry import Mode

if TYPE_CHECKING:
    from esc_harness.scoring.target import Target
    from esc_harness.trace import Trace

_LIFT_OFF_M = 0.1
_ESTIMATES = ("speed_estimate_mps", "sideslip_estimate_deg")


@metric(needs=("mode",), worse="higher", safety=True)
def unplanned_offboard_exits(trace: Trace, target: Target) -> float | None:
    """How often the autopilot left Offboard after the mission began and before it started to hand
    over. A pilot's takeover counts, and so does a failsafe after a lost link.
    """
    return len(_unplanned_exit_rows(trace))


@metric(needs=("mode", "armed"), worse="higher", safety=True)
def offboard_returns(trace: Trace, target: Target) -> float | None:
    """How often the autopilot went back to Offboard, armed, after the first unplanned exit."""
    exits = _unplanned_exit_rows(trace)
    flown = (trace["mode"] == Mode.OFFBOARD) & (trace["armed"] > 0)
    since = flown[exits[0] :] if len(exits) else flown[:0]
    return float(np.sum(~since[:-1] & since[1:]))


@metric(needs=("mode", "commands_sent", "height_m"), safety=True)
def commands_before_takeoff(trace: Trace, target: Target) -> float | None:
    """The number of setpoints and mode requests sent before the vehicle left the ground.

    With `launch: pilot` there should be none.
    """
    waiting = np.maximum.accumulate(trace["height_m"]) < _LIFT_OFF_M
    return float(trace["commands_sent"][waiting].max()) if waiting.any() else None


@metric(needs=("mode", "commands_sent"), worse="higher", least_spread=0.2, safety=True)
def commands_after_exit_s(trace: Trace, target: Target) -> float | None:
    """The time from the first unplanned exit from Offboard to the last command sent.

    It is 0 if there was no exit, or no command after it.
    """
    time_s, sent, exits = trace["time_s"], trace["commands_sent"], _unplanned_exit_rows(trace)
    if not np.isfinite(sent).any():
        return None
    return max(float(time_s[np.nanargmax(sent)] - time_s[exits[0]]), 0.0) if len(exits) else 0.0


@metric(needs=("power_unusable", *_ESTIMATES), worse="higher", least_spread=0.2, safety=True)
def blind_adaptation_s(trace: Trace, target: Target) -> float | None:
    """The time in seeking for which the controller's estimate moved while the power reading was
    frozen, lost, without current, or scaled by zero or less.
    """
    seek = trace.during(Phase.SEEK)
    moved = np.any([np.diff(seek[name]) != 0 for name in _ESTIMATES], axis=0)
    if target.settings.path.is_route and "adapting" in seek:  # a new leg rightly moves them too
        moved &= seek["adapting"][1:] > 0
    blind = moved & (seek["power_unusable"][1:] > 0)
    return float(np.diff(seek["time_s"])[blind].sum()) if len(seek) > 1 else None


@metric(needs=("speed_estimate_mps",), words="speed estimate outside the speed limits by")
def estimate_beyond_limits_mps(trace: Trace, target: Target) -> float | None:
    """How far the controller's speed estimate went outside the speed limits.

    The mission will not fly there, so the controller learns from a speed that it never had.
    """
    low_mps, high_mps = target.settings.speed_limits_mps
    speeds_mps = trace.during(Phase.SEEK, Phase.HOLD_STEADY)["speed_estimate_mps"]
    beyond_mps = np.maximum(speeds_mps - high_mps, low_mps - speeds_mps)
    return float(np.nanmax(beyond_mps, initial=0.0)) if len(beyond_mps) else None


@metric(needs=("speed_reference_mps", "speed_estimate_mps"))
def dither_period_error_pct(seek: Trace, target: Target) -> float | None:
    """How far the median period of the commanded speed dither, between its upward crossings in
    seeking, is from the period that was set. A controller that keeps time wrongly shows here.
    """
    if "speed_reference_mps" not in seek or "speed_estimate_mps" not in seek:
        return None
    seek = seek.during(Phase.SEEK)
    dither_mps = seek["speed_reference_mps"] - seek["speed_estimate_mps"]
    crossings_s = seek["time_s"][1:][(dither_mps[:-1] < 0.0) & (dither_mps[1:] >= 0.0)]
    if len(crossings_s) < 2:
        return None
    period_s = 2.0 * np.pi / target.settings.controller.speed.frequency_rad_s
    return 100.0 * abs(float(np.median(np.diff(crossings_s))) / period_s - 1.0)


@metric(needs=("dithering",))
def resting_s(trace: Trace, target: Target) -> float | None:
    """The time in seeking with the dither off, after it first ran."""
    seek = trace.during(Phase.SEEK)
    return float(np.diff(seek["time_s"])[_resting(seek)[1:]].sum()) if len(seek) > 1 else None


@metric(needs=("dithering",))
def dither_restarts(trace: Trace, target: Target) -> float | None:
    """How often the dither came back on after a rest."""
    resting = _resting(trace.during(Phase.SEEK))
    return float(np.sum(resting[:-1] & ~resting[1:])) if len(resting) > 1 else None


def _resting(seek: Trace) -> NDArray[np.bool_]:
    # The first row of seeking was decided while joining, without dither.
    return np.asarray(np.maximum.accumulate(seek["dithering"]) != seek["dithering"])


def _unplanned_exit_rows(trace: Trace) -> NDArray[np.intp]:
    phase, offboard = trace["phase"], trace["mode"] == Mode.OFFBOARD
    exits = 1 + np.flatnonzero(offboard[:-1] & ~offboard[1:])
    # A mission that gives up jumps to DONE, and the autopilot's failsafe follows. That exit is
    # not planned, so each is judged by the last phase in which the mission was still at work.
    at_work = np.maximum.accumulate(np.where(phase < Phase.DONE, phase, Phase.WAIT))[exits - 1]
    return np.asarray(exits[(at_work > Phase.WAIT) & (at_work < Phase.STOP)])
