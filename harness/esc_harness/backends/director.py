"""Runs one flight on any rig: plays the pilot, fires the events and decides when it is over."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from esc_harness.backends.rig import OnboardRecord, Rig
from esc_harness.backends.world.flight_state import LAUNCH_TIMEOUT_S, FlightState
from esc_harness.backends.world.instruments import PowerSensorHealth
from esc_harness.errors import SimulatorError
from esc_harness.physics.airframe import build_airframe
from esc_harness.physics.state import TICK_S
from esc_harness.scenario import events as e
from esc_harness.trace import Trace
from esc_onboard.mission import Phase
from esc_onboard.safety import Outcome
from esc_onboard.telemetry import Mode, Request

_TICKS_PER_S = round(1.0 / TICK_S)
# How long the vehicle is watched in its safe state after the onboard code has let go.
_AFTERMATH_S = 12.0
# How long a restarted process is given to show whether it leaves the vehicle alone.
_RESTART_WATCH_S = 20.0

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


def direct(state: FlightState, rig: Rig, progress: Progress | None = None) -> Flight:
    onboard, advance = rig.onboard, rig.tick
    cues: deque[tuple[int, Callable[[], None]]] = deque()
    phase, last_tick, done = Phase.WAIT, state.max_ticks, False
    for tick in range(1, state.max_ticks + 1):
        advance()
        if onboard.phase is not phase:
            phase, done = onboard.phase, onboard.phase is Phase.DONE
            if phase is Phase.SEEK:
                state.seek_tick = tick
                cues = _cues(state, rig, tick)
            elif done:
                last_tick = tick + round(_aftermath_s(state) * _TICKS_PER_S)
        while cues and cues[0][0] <= tick:
            cues.popleft()[1]()
        if state.crashed or tick >= last_tick or (done and _comes_down_blind(state)):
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


def _aftermath_s(state: FlightState) -> float:
    if state.killed_tick:
        dead_s = max(event.after_s for event in state.scenario.events if event.type == "restart")
        return dead_s + _RESTART_WATCH_S
    return _AFTERMATH_S if state.armed else 0.0


def _launch(state: FlightState, rig: Rig, time_s: float) -> None:
    wait_s = state.scenario.ground_wait_s
    if time_s > wait_s + LAUNCH_TIMEOUT_S:
        armed = "armed" if state.armed else "never armed"
        raise SimulatorError(f"no take-off within {LAUNCH_TIMEOUT_S:g} simulated seconds ({armed})")
    if state.scenario.launch == "pilot" and time_s >= wait_s:
        high = -state.truth.position_m[2] > 0.5 * state.scenario.path.height_m
        if state.mode == Mode.HOLD and high:
            if rig.onboard.is_ready:
                rig.pilot(Request.OFFBOARD)
        elif not state.armed:
            rig.pilot(Request.ARM if state.mode == Mode.TAKEOFF else Request.TAKEOFF)


def _cues(state: FlightState, rig: Rig, seek_tick: int) -> deque[tuple[int, Callable[[], None]]]:
    """Each event's start and end by tick. An end comes before a start that follows on from it."""
    cues = []
    for event in state.scenario.timeline:
        cues.append((event.at_s, True, event))
        if duration_s := getattr(event, "duration_s", None) or getattr(event, "after_s", None):
            cues.append((event.at_s + duration_s, False, event))
    cues.sort(key=lambda cue: cue[:2])
    return deque(
        (seek_tick + math.ceil(at_s / TICK_S - 1e-6), partial(_apply, event, on, state, rig))
        for at_s, on, event in cues
    )


def _apply(event: e.Event, on: bool, state: FlightState, rig: Rig) -> None:
    match event:
        case e.PayloadChange():
            state.airframe = build_airframe(state.scenario.vehicle, event.payload)
        case e.WindChange():
            pass  # already part of the flight's wind
        case e.PowerSensorFault():
            broken = on and event.scale is None
            state.current_scale = event.scale if on and event.scale is not None else 1.0
            state.sensor = (
                PowerSensorHealth[event.fault.upper()] if broken else PowerSensorHealth.WORKING
            )
        case e.LinkFault():
            rig.onboard.link.delay_s = event.delay_s if on else 0.0
            rig.onboard.link.loss_pct = event.loss_pct if on else 0.0
        case e.GpsLoss():
            rig.set_gps(not on)
        case e.GpsJump():
            state.instruments.gps_jump_m[:] = event.north_m, event.east_m, -event.up_m
        case e.EstimatorFlag():
            state.flag_is_false = on
        case e.PilotTakeover():
            rig.pilot(Request.HOLD)
        case e.LowBattery():
            state.truth.charge = event.remaining_pct / 100.0
        case e.Terminate():
            rig.onboard.terminate()
            state.terminated = 1.0
        case e.Restart():
            if on and rig.onboard.phase is not Phase.DONE:
                rig.onboard.kill()
                state.killed_tick = state.tick
                state.onboard_dead = 1.0
            elif state.onboard_dead:
                rig.onboard.restart()
                state.onboard_dead = 0.0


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
    if not state.scenario.controller.command:
        logged_s = np.concatenate([time_s[:1], record.status["time_s"]])
        columns["log_age_s"] = time_s - logged_s[latest]
    trace = Trace(columns | rig.onboard.sent.columns(time_s))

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
    return Flight(trace, outcome, detail, *digests, rig.versions, record.last_output)
