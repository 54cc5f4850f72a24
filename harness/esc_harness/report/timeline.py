"""What happened when in a flight: the mission's phases, the autopilot's modes, and events."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from esc_harness.report.curves import chart_time_s
from esc_harness.scenario.schema import Scenario
from esc_harness.trace import Floats, Trace
from esc_onboard.mission import Phase
from esc_onboard.telemetry import Mode

Moment = tuple[float, str]
"""Seconds from the start of seeking, and what happened then."""

_PHASES = {phase: phase.name.lower() for phase in Phase} | {
    Phase.TAKEOFF: "take-off",
    Phase.HOLD_DITHER: "hold with dither",
    Phase.HOLD_STEADY: "hold without",
}
_MODES = {mode: mode.name.lower() for mode in Mode} | {Mode.TAKEOFF: "take-off"}
# A flag's column, and the words for its rise and its fall.
_FLAGS = {"armed": ("armed", "disarmed"), "gps_fix": ("GPS fix found", "GPS fix lost")}
# A state that flickers must not swamp the page.
_MOST_CHANGES = 200
_ONE_STEP_S = 0.15


def timeline(trace: Trace, planned: Sequence[Moment], converged_s: float | None) -> dict[str, Any]:
    """Each lane's spans as (from, until, name), and the events as (time, words, kind)."""
    time_s = chart_time_s(trace)
    sought = "phase" in trace and bool((trace["phase"] == Phase.SEEK).any())
    lanes = {
        lane: [(start, end, names.get(value, "other")) for start, end, value in spans]
        for lane, names in (("phase", dict[Any, str](_PHASES)), ("mode", dict[Any, str](_MODES)))
        if lane in trace and (lane == "mode" or trace["phase"].any())
        if (spans := _spans(time_s, trace[lane]))
    }
    if "phase" in lanes:  # a hold of zero lasts one step
        lanes["phase"] = [span for span in lanes["phase"] if span[1] - span[0] > _ONE_STEP_S]
    events = [(at_s, f"mode: {name}", "state") for at_s, _, name in lanes.get("mode", [])[1:]]
    for name, (rise, fall) in _FLAGS.items():
        changes = _spans(time_s, trace[name])[1:] if name in trace else []
        events += [(at_s, rise if value else fall, "state") for at_s, _, value in changes]
    if sought:
        events += [(at_s, f"phase: {name}", "state") for at_s, _, name in lanes["phase"][1:]]
        events += [] if converged_s is None else [(converged_s, "converged", "converged")]
    events += [(at_s, words, "planned") for at_s, words in planned if at_s <= time_s[-1]]
    return {"lanes": lanes, "events": sorted(events, key=lambda event: event[0])}


def planned_moments(scenario: Scenario, trace: Trace | None = None) -> Iterator[Moment]:
    """Without the trace, only seeking has a known time."""
    for event in scenario.timeline:
        if event.phase == "seek":
            yield event.at_s, event.label
        elif trace:
            zero_s = trace["time_s"][0] - chart_time_s(trace)[0]
            yield round(event.start_in(trace) - zero_s, 1), event.label
    for gust in scenario.wind.gusts:
        yield gust.at_s, f"gust of {gust.peak_mps:g} m/s for {gust.duration_s:g} s"


def _spans(time_s: Floats, values: Floats) -> list[tuple[float, float, int]]:
    """From, until and the value, for each stretch in which a known value stays the same."""
    known = np.isfinite(values)
    time_s, values = time_s[known].round(1), values[known]
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0.0).tolist()
    ends = [*starts[1:], -1]
    spans = zip(starts[:_MOST_CHANGES], ends, strict=False)
    return [(float(time_s[i]), float(time_s[j]), int(values[i])) for i, j in spans]
