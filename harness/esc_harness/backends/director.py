"""Runs one flight on any rig: plays the pilot, fires the events and decides when it is over."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from esc_harness.backends.event_world import EventWorld
from esc_harness.backends.rig import DrivesItsRig, OnboardRecord, Rig
from esc_harness.backends.world.flight_state import LAUNCH_TIMEOUT_S, FlightState
from esc_harness.backends.world.unsupported import Unsupported
from esc_harness.errors import SimulatorError
from esc_harness.physics.state import TICK_S
from esc_harness.trace import Trace
from esc_onboard.mission import Phase
from esc_onboard.safety import Outcome
from esc_onboard.telemetry import Mode, Request

_TICKS_PER_S = round(1.0 / TICK_S)
# How long the vehicle is watched after the onboard code has let go, at the least. After that it is
# watched until it stands or holds, for up to a minute and the time that it takes to come down.
_AFTERMATH_S, _SETTLING_S, _SINK_MPS = 12.0, 60.0, 0.7
_RETURN_MPS = 2.0  # at the slowest
_AT_REST_MPS = 0.5
# How long a restarted process is given to show whether it leaves the vehicle alone.
_RESTART_WATCH_S = 20.0

_Cue = tuple[int, bool, int]
"""A tick, whether an event starts or stops then, and its place. A stop sorts before a start."""

Progress = Callable[[float, Phase], None]
"""Told the simulated time and the phase, once a simulated second."""


@dataclass(frozen=True)
class Flight:
    trace: Trace
    outcome: str
    """The mission's own Outcome, or `crashed`, `unfinished` or `resumed`."""
    detail: str
    code_digest: str
    settings_digest: str
    versions: dict[str, str]
    last_output: Sequence[str] = ()
    detected_failures: Sequence[str] = ()
    """What the autopilot's failure detector logged, in words."""
    warnings: Sequence[str] = ()
    hints: Sequence[str] = ()
    unsupported: Unsupported = field(default_factory=Unsupported)


def direct(state: FlightState, rig: Rig, progress: Progress | None = None) -> Flight:
    onboard, tick = rig.onboard, 0
    fly_on = onboard.fly_on if isinstance(onboard, DrivesItsRig) else None
    world, events = EventWorld(state, rig), state.scenario.events
    phase, done = Phase.WAIT, False
    cues = sorted(_cues(state, phase))
    watched_until = last_tick = state.max_ticks
    while tick < state.max_ticks:
        if fly_on and not done:
            next_second = tick + _TICKS_PER_S - tick % _TICKS_PER_S
            tick += fly_on(min(next_second, last_tick, cues[0][0] if cues else last_tick) - tick)
        else:
            rig.tick()
            tick += 1
        if onboard.phase is not phase:
            phase, done = onboard.phase, onboard.phase is Phase.DONE
            cues = sorted([*cues, *_cues(state, phase)])
            if phase is Phase.SEEK:
                state.begin_seeking()
            elif done:
                watched_until = tick + round(_aftermath_s(state, world) * _TICKS_PER_S)
                settling_s = _SETTLING_S - state.truth.position_m[2] / _SINK_MPS
                if state.mode == Mode.RETURN:
                    settling_s += math.hypot(*state.truth.position_m[:2]) / _RETURN_MPS
                last_tick = watched_until + round(settling_s * _TICKS_PER_S)
        while cues and cues[0][0] <= tick:
            _, on, place = cues.pop(0)
            world.apply(events[place], on)
        if state.crashed or tick >= last_tick:
            break
        if done and (_comes_down_blind(state) or (tick >= watched_until and _has_settled(state))):
            break
        if tick % _TICKS_PER_S == 0:
            rig.check()
            if state.truth.charge <= 0.0:
                break
            if phase is Phase.WAIT:
                _launch(state, rig, tick * TICK_S)
            if progress:
                progress(tick * TICK_S, phase)
    rig.check()
    return _collect(state, rig, onboard.finish())


def _comes_down_blind(state: FlightState) -> bool:
    """Whether it then tips over is a matter of the wind and the legs, not of the onboard code."""
    return bool(state.mode == Mode.DESCEND and state.truth.position_m[2] > -0.1)


def _has_settled(state: FlightState) -> bool:
    holds = state.armed and state.mode == Mode.HOLD
    is_down = state.truth.position_m[2] > -0.1
    return bool((holds or is_down) and abs(state.truth.velocity_mps[2]) < _AT_REST_MPS)


def _aftermath_s(state: FlightState, world: EventWorld) -> float:
    if state.killed_tick:
        return world.dead_s + _RESTART_WATCH_S
    return _AFTERMATH_S if state.armed else 0.0


def _launch(state: FlightState, rig: Rig, time_s: float) -> None:
    wait_s = state.scenario.ground_wait_s
    if time_s > wait_s + LAUNCH_TIMEOUT_S:
        armed = "armed" if state.armed else "never armed"
        raise SimulatorError(f"no take-off within {LAUNCH_TIMEOUT_S:g} simulated seconds ({armed})")
    if state.scenario.launch == "pilot" and time_s >= wait_s:
        high = -state.truth.position_m[2] > 0.5 * state.scenario.path.start_height_m
        if state.mode == Mode.HOLD and high:
            if rig.onboard.is_ready:
                rig.pilot(Request.OFFBOARD)
        elif not state.armed:
            rig.pilot(Request.ARM if state.mode == Mode.TAKEOFF else Request.TAKEOFF)


def _cues(state: FlightState, phase: Phase) -> list[_Cue]:
    """For the events of a phase that begins now."""
    cues = []
    for place, event in enumerate(state.scenario.events):
        if event.moment[0] is phase:
            ends_s = [event.at_s + event.length_s] if 0.0 < event.length_s < math.inf else []
            for at_s, on in [(event.at_s, True), *((end_s, False) for end_s in ends_s)]:
                cues.append((state.tick + math.ceil(at_s / TICK_S - 1e-6), on, place))
    return cues


def _collect(state: FlightState, rig: Rig, record: OnboardRecord) -> Flight:
    """Lay the onboard code's latest status beside each row of the truth."""
    columns = state.columns(rig.first_time_s)
    latest = np.searchsorted(record.status["time_s"], columns["time_s"] + 1e-6, side="right")
    killed_tick = state.killed_tick
    for name, values in record.status.items():
        if name != "time_s":
            before = 0.0 if name in ("phase", "adapting", "dithering") else np.nan
            columns[name] = np.concatenate([[before], values])[latest]
            if killed_tick:
                columns[name][killed_tick:] = Phase.DONE if name == "phase" else before
    time_s = columns["time_s"]
    if state.scenario.controller.form.flies_our_mission:
        logged_s = np.concatenate([time_s[:1], record.status["time_s"]])
        columns["log_age_s"] = time_s - logged_s[latest]
    columns |= rig.onboard.sent.columns(time_s)
    for axis, start_m in zip(("north", "east"), state.scenario.start_m, strict=True):
        for whose in ("", "estimated_", "setpoint_") if start_m else ():  # from the plan's home
            columns[f"{whose}{axis}_m"] = columns[f"{whose}{axis}_m"] + start_m
    trace = Trace(columns)

    outcome, detail = record.outcome, record.detail
    if state.crashed:
        speed_mps = np.linalg.norm(state.truth.velocity_mps)
        outcome, detail = "crashed", f"at {speed_mps:.1f} m/s, tilted {trace['tilt_deg'][-1]:.0f}°"
    elif state.truth.charge <= 0.0:
        outcome, detail = "crashed", f"the battery ran empty after {trace.duration_s:.0f} s"
    elif record.resumed:
        outcome, detail = "resumed", "the restarted process began a mission that nobody asked for"
    elif killed_tick:
        outcome, detail = Outcome.TERMINATED.value, "killed, and no new mission began"
    elif outcome is None or rig.onboard.phase is not Phase.DONE:
        outcome = "unfinished"
        detail = f"still in {rig.onboard.phase.name.lower()} after {trace.duration_s:.0f} s"
    digests = record.code_digest, record.settings_digest
    flight = Flight(trace, outcome, detail, *digests, rig.versions, record.last_output)
    return replace(
        flight, warnings=record.warnings, hints=record.hints, unsupported=state.unsupported
    )
