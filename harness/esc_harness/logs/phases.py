"""Finds the mission's phases in a log that does not name them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from esc_harness.built_in_metrics.signals import sideslip_difference_deg
from esc_harness.errors import InputError
from esc_harness.logs.recording import Recording
from esc_harness.logs.route_track import Attempt, RouteTrack
from esc_harness.logs.series import BRIDGED_S, Flags, Series, stretches
from esc_harness.trace import Floats
from esc_onboard.mission import Phase
from esc_onboard.settings import ControllerSettings, PathSettings, Settings
from esc_onboard.telemetry import Mode

SOURCES = {
    "onboard_log": "the onboard log",
    "esc_phase": "the ESC_PHASE values in the log",
    "dither": "the dither in the offboard setpoints",
    "track": "the track along the route",
    "flag": "--seek",
}
SLACK_S = 2.0
"""How far a phase may differ from its set length through the log's sampling alone."""

# Setpoints carry no noise, so these only allow for single precision.
_STILL_MPS2 = 0.01
_STILL_DEG_S = 0.05
_LEAST_STILL_S = 2.0
# A start on a speed limit first steps clear of it.
_FIRST_STEP_S = 1.5
_SETTLING_PERIODS = 2
# Following the path never slows harder than 2 m/s², and the mission brakes at 3.
_BRAKING_MPS2 = 2.4


class Window(NamedTuple):
    """Seeking, in seconds from the log's first row."""

    start_s: float
    end_s: float | None = None


def parse_window(text: str) -> Window:
    try:
        window = Window(*map(float, text.split(":")))
        if 0.0 <= window.start_s < (np.inf if window.end_s is None else window.end_s):
            return window
    except (ValueError, TypeError):
        pass
    raise InputError(f"--seek {text}: write START or START:END, in seconds from the log's start")


def add_phases(recording: Recording, settings: Settings | None, window: Window | None) -> None:
    """A window wins over the log's own word, and that wins over the setpoints or the track."""
    route = settings.path if settings and settings.path.is_route else None
    if route and (window or not recording.has_mission):
        starts_s, source = _along_route(recording, route, window), "flag" if window else "track"
        if starts_s and not recording.has_mission:  # onboard code that waited did not fly this
            for name in recording.from_the_mission:
                del recording.signals[name]
            recording.outcome, recording.detail = None, ""
    elif window:
        starts_s, source = _from_window(recording, settings, window), "flag"
    elif recording.phase_source is None:
        starts_s, source = _from_setpoints(recording, settings), "dither"
    else:
        return
    if starts_s:
        times_s, phases = np.array(list(starts_s.values())), np.array(list(starts_s), float)
        kept = np.append(times_s[:-1] < times_s[-1], True) & (np.diff(times_s, append=np.inf) != 0)
        recording.signals["phase"] = Series(times_s[kept], phases[kept])
        recording.phase_source = source


def _along_route(
    recording: Recording, route: PathSettings, window: Window | None
) -> dict[Phase, float]:
    """Seeking is the whole route, with no holds. Of several attempts, the one that got furthest."""
    time_s, track = recording.time_s, RouteTrack(recording.trace(), route)
    if window is None:
        attempt = max(track.attempts(), key=lambda each: each.legs_flown, default=None)
        if attempt is None:
            return {}
    else:
        _check_window(recording, window)
        attempt = track.attempt_from(window.start_s) if window.end_s is None else None
        attempt = attempt or Attempt(window.start_s, window.end_s or np.inf, 0, True)
    # Between rows, so that the first and the last both count.
    start_s, end_s = time_s[0] + attempt.start_s - 1e-4, time_s[0] + attempt.end_s + 1e-4
    then = Phase.STOP if attempt.is_whole else Phase.DONE
    if (exit_s := _offboard_exit_s(recording, start_s)) < end_s:
        end_s, then = exit_s, Phase.DONE
    return _schedule(start_s, np.inf, 0.0) | {then: min(end_s, time_s[-1] + SLACK_S)}


def _check_window(recording: Recording, window: Window) -> None:
    if window.start_s >= (span_s := recording.time_s[-1] - recording.time_s[0]):
        raise InputError(f"--seek {window.start_s:g}: {recording.files[0]} ends at {span_s:.1f} s")


def _from_window(
    recording: Recording, settings: Settings | None, window: Window
) -> dict[Phase, float]:
    _check_window(recording, window)
    time_s = recording.time_s
    start_s = time_s[0] + window.start_s
    if window.end_s is not None:
        seek_s = window.end_s - window.start_s
    else:
        seek_s = settings.duration_s if settings else np.inf
    hold_s = settings.hold_s if settings else 0.0
    end_s, then = start_s + seek_s + 2.0 * hold_s, Phase.STOP
    if (exit_s := _offboard_exit_s(recording, start_s)) < end_s:
        end_s, then = exit_s, Phase.DONE
    return _schedule(start_s, seek_s, hold_s) | {then: min(end_s, time_s[-1] + SLACK_S)}


def _from_setpoints(recording: Recording, settings: Settings | None) -> dict[Phase, float]:
    """The mission holds its start point for ten seconds, dithers, holds still again, and brakes."""
    signals = recording.signals
    if "speed_setpoint_mps" not in signals or not len(signals.get("mode", ())):
        return {}
    speed = signals["speed_setpoint_mps"]
    rows = (signals["mode"].held_at(speed.time_s) == Mode.OFFBOARD) & np.isfinite(speed.values)
    time_s, speed_mps = speed.time_s[rows], speed.values[rows]
    steps_s = np.diff(time_s)
    rate_mps2 = np.diff(speed_mps) / steps_s
    turn_deg = sideslip_difference_deg(np.diff(signals["sideslip_setpoint_deg"].values[rows]), 0.0)
    # At a standstill there is no track, and so no sideslip.
    still = (np.abs(turn_deg) < _STILL_DEG_S * steps_s) | (speed_mps[1:] < 0.01)
    still &= steps_s < BRIDGED_S
    pauses_s = _pauses_s(time_s, still & (np.abs(rate_mps2) < _STILL_MPS2))
    controller = (settings or Settings()).controller
    rates = Series(time_s[1:], turn_deg / steps_s if _shows_in_sideslip(controller) else rate_mps2)
    # With only its speed to show it, the regression method's dither is seen once that has settled.
    is_late = controller.is_regression and not controller.seeks_sideslip
    wait_s = _SETTLING_PERIODS * controller.common_period_s * is_late
    onsets_s = [
        end
        for _, end in pauses_s
        if _dithers(rates, end + wait_s, controller)
        and not any(end < begin < end + wait_s for begin, _ in pauses_s)
    ]
    if not onsets_s:
        return {}
    # Leaving the take-off's standstill for the path can pass for a swing too.
    from_rest = np.interp(onsets_s[0], time_s, speed_mps) < 0.01
    if from_rest and len(onsets_s) > 1 and not (settings and settings.start.speed_mps == 0.0):
        del onsets_s[0]

    half_step_s = 0.5 * float(np.median(steps_s))  # each change lies between two samples
    start_s = onsets_s[0] + half_step_s
    end_s, then = min(_offboard_exit_s(recording, start_s), recording.time_s[-1] + 1), Phase.DONE
    braking_s = time_s[:-1][(rate_mps2 < -_BRAKING_MPS2) & (time_s[:-1] > start_s)]
    if len(braking_s) and braking_s[0] < end_s:
        end_s, then = float(braking_s[0]), Phase.STOP
    # The speed is smoothed, so a sideslip that was dithered shows better when that stopped.
    stills_s = (*_pauses_s(time_s, still), *pauses_s)
    last_s = [a for a, b in stills_s if start_s < a < end_s < b + SLACK_S]
    steady_s = end_s - last_s[0] + half_step_s if last_s else 0.0
    if settings and _agrees(settings, end_s - start_s, steady_s):
        return _schedule(start_s, settings.duration_s, settings.hold_s) | {then: end_s}
    # Nothing marks the end of seeking, but the two holds are equally long.
    hold_s = steady_s if 2.0 * steady_s < end_s - start_s else 0.0
    return _schedule(start_s, end_s - start_s - 2.0 * hold_s, hold_s) | {then: end_s}


def _pauses_s(time_s: Floats, still_steps: Flags) -> list[tuple[float, float]]:
    spans_s = [(float(time_s[a]), float(time_s[b + 1])) for a, b in stretches(still_steps)]
    return [(begin, end) for begin, end in spans_s if end - begin >= _LEAST_STILL_S]


def _shows_in_sideslip(controller: ControllerSettings) -> bool:
    """The regression method's speed moves faster than it dithers at first."""
    return controller.is_regression and controller.seeks_sideslip


def _dithers(rates: Series, from_s: float, controller: ControllerSettings) -> bool:
    """Whether the speed's or the sideslip's rates swing as the dither would, over one period."""
    amplitude, frequency_rad_s = controller.speed.amplitude_mps, controller.speed.frequency_rad_s
    most_misfit = 0.4 if controller.is_regression else 0.25
    if _shows_in_sideslip(controller):
        sideslip = controller.sideslip
        amplitude, frequency_rad_s = sideslip.amplitude_deg, sideslip.frequency_rad_s
    from_s += _FIRST_STEP_S
    rows = (rates.time_s > from_s) & (rates.time_s <= from_s + controller.common_period_s)
    time_s, rate = rates.time_s[rows], rates.values[rows]
    if len(time_s) < 8 or time_s[-1] - from_s < 0.8 * controller.common_period_s:
        return False
    angle_rad = frequency_rad_s * (time_s - from_s)
    waves: Floats = np.column_stack([np.cos(angle_rad), np.sin(angle_rad), np.ones(len(time_s))])
    weights = np.linalg.lstsq(waves, rate, rcond=None)[0]
    swing = np.hypot(*weights[:2]) / frequency_rad_s
    fits = np.var(rate - waves @ weights) < most_misfit * np.var(rate)
    return bool(fits and swing < 3.0 * amplitude)


def _agrees(settings: Settings, flown_s: float, steady_s: float) -> bool:
    """Whether the flight can be these settings' schedule, whole or cut short."""
    steady_from_s = settings.duration_s + settings.hold_s
    if flown_s > steady_from_s + settings.hold_s + SLACK_S:
        return False
    on_time = abs(flown_s - steady_s - steady_from_s) < 2.0 * SLACK_S
    return on_time or steady_s == 0.0 or settings.controller.rest is not None


def _schedule(start_s: float, seek_s: float, hold_s: float) -> dict[Phase, float]:
    later_s = {Phase.HOLD_DITHER: start_s + seek_s, Phase.HOLD_STEADY: start_s + seek_s + hold_s}
    return {
        Phase.WAIT: -1.0 + min(start_s, 0.0),
        Phase.SEEK: start_s,
        **(later_s if hold_s else {}),
    }


def _offboard_exit_s(recording: Recording, after_s: float) -> float:
    mode = recording.signals.get("mode")
    if not mode:
        return np.inf
    offboard = mode.values == Mode.OFFBOARD
    exits_s = mode.time_s[1:][offboard[:-1] & ~offboard[1:]]
    return float(exits_s[exits_s > after_s].min(initial=np.inf))
