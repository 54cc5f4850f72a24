"""Looks in the trace for the effect of each event. A flight that missed one proves nothing."""

from __future__ import annotations

import numpy as np

from esc_harness.physics.vehicle import GRAVITY_MPS2
from esc_harness.scenario import events as e
from esc_harness.scenario.schema import Scenario
from esc_harness.scoring import signals
from esc_harness.trace import Trace
from esc_onboard.mission import Phase
from esc_onboard.telemetry import Mode

_WINDOW_S = 3.0
_TRANSIENT_S = 0.1


def missed_events(trace: Trace, scenario: Scenario) -> list[str]:
    """A sentence for each event that came due, in flight, and left no mark."""
    seek = trace.during(Phase.SEEK)
    missed = []
    for event in scenario.events:
        if event.at_s >= seek.duration_s + _TRANSIENT_S or not len(seek):
            continue
        at_s = seek["time_s"][0] + event.at_s
        length_s = min(getattr(event, "duration_s", None) or _WINDOW_S, _WINDOW_S)
        after = trace.between(at_s + min(_TRANSIENT_S, 0.5 * length_s), at_s + length_s)
        if len(after) > 1 and not _took_effect(event, trace, at_s, after, scenario):
            missed.append(f"the {event.type} event at {event.at_s:g} s had no effect on the flight")
    return missed


def unreached_events(trace: Trace, scenario: Scenario) -> list[str]:
    """A sentence for each event that seeking ended too early for."""
    seek_s = trace.during(Phase.SEEK).duration_s
    return [
        f"seeking ended at {seek_s:.0f} s, before the {event.type} event at {event.at_s:g} s"
        for event in scenario.events
        if event.at_s >= seek_s + _TRANSIENT_S
    ]


def _took_effect(
    event: e.Event, trace: Trace, at_s: float, after: Trace, scenario: Scenario
) -> bool:
    match event:
        case e.PayloadChange():
            return _load_changed(event, trace.between(at_s - _WINDOW_S, at_s), after, scenario)
        case e.WindChange():
            return _wind_arrived(event, trace, at_s, scenario)
        case e.PowerSensorFault():
            return _sensor_failed(event, after)
        case e.LinkFault():
            lasted = trace.between(at_s - _TRANSIENT_S, at_s + event.duration_s + _TRANSIENT_S)
            lost = event.loss_pct == 0 or np.ptp(lasted["link_dropped"]) > 0
            late = event.loss_pct == 100 or np.ptp(lasted["link_delayed"]) > 0
            return bool(lost and (event.delay_s == 0 or late))
        case e.GpsLoss():
            return not after["gps_fix"].all()
        case e.PilotTakeover():
            return bool((after["mode"] == Mode.HOLD).any())
        case e.LowBattery():
            reported = np.isfinite(after["measured_power_w"]).any()  # not by a lost sensor
            charge_pct = after["measured_battery_pct" if reported else "battery_pct"]
            return bool(np.nanmin(charge_pct) <= event.remaining_pct + 1.0)
        case e.Terminate():
            # That the signal was sent is the harness's part; the outcome judges the answer.
            return bool(after["terminated"].any())


def _load_changed(event: e.PayloadChange, before: Trace, after: Trace, scenario: Scenario) -> bool:
    """The rotors must carry the new weight, or lean into the new drag."""
    wanted_kg = scenario.vehicle.mass_kg + (event.payload.mass_kg if event.payload else 0.0)
    change_kg = wanted_kg - before["mass_kg"][-1]
    noticed = (
        abs(change_kg) < 0.05 * wanted_kg  # the dither and gusts would hide it
        or (_weighed_kg(after) - _weighed_kg(before)) / change_kg > 0.4
        or abs(after["tilt_deg"].mean() - before["tilt_deg"].mean()) > 5.0
    )
    return bool(np.isclose(after["mass_kg"][0], wanted_kg) and noticed)


def _weighed_kg(trace: Trace) -> float:
    """The mass that the thrust carried: its upward impulse over that of gravity and the climb."""
    lift_n = trace["thrust_n"] * np.cos(np.radians(trace["tilt_deg"]))
    climb_mps = trace["v_up_mps"][-1] - trace["v_up_mps"][0]
    impulse_ns = signals.running_integral(trace["time_s"], lift_n)[-1]
    return float(impulse_ns / (GRAVITY_MPS2 * trace.duration_s + climb_mps))


def _wind_arrived(event: e.WindChange, trace: Trace, at_s: float, scenario: Scenario) -> bool:
    later_s = [c.at_s - event.at_s for c in scenario.changes if c.type == "wind"]
    length_s = min((s for s in later_s if s > 0), default=np.inf)
    settled = trace.between(at_s + event.ramp_s, at_s + length_s)
    if not len(settled):
        return True  # overtaken by the next change, or by the end of the flight
    north_mps, east_mps = event.velocity_mps
    off_mps = np.hypot(settled["wind_north_mps"] - north_mps, settled["wind_east_mps"] - east_mps)
    return bool(np.median(off_mps) <= 0.1 + 2.0 * scenario.wind.turbulence_mps)


def _sensor_failed(event: e.PowerSensorFault, after: Trace) -> bool:
    """Judged by what came back from the autopilot, not by what was sent to it."""
    measured_w = after["measured_power_w"]
    if event.fault == "frozen":
        return bool(np.ptp(measured_w) == 0.0)
    if event.scale is None:
        return bool(np.isnan(measured_w[-1]))
    ratio = np.nanmean(measured_w) / after["power_w"].mean()
    return bool(np.isclose(ratio, event.scale, rtol=0.03, atol=0.01))
