"""Looks in the trace for the effect of each event. A flight that missed one proves nothing."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from esc_harness.events.event import SETTLE_S, Event, Evidence
from esc_harness.scenario.schema import Scenario
from esc_harness.trace import Trace
from esc_onboard.mission import Phase

_MOST_WIND_OFF_MPS = 1.0


def missed_events(trace: Trace, scenario: Scenario) -> list[str]:
    """A sentence for each event that came due, in flight, and left no mark."""
    missed = []
    for event in scenario.events:
        seen = Evidence(trace, scenario, event.start_in(trace), event.length_s)
        is_due = _was_reached(event, trace) and len(seen.after) > 1
        if is_due and not scenario.catalogue.call(event, partial(_took_effect, event, seen)):
            missed.append(f"{event} had no effect on the flight")
    return missed


def unreached_events(trace: Trace, scenario: Scenario) -> list[str]:
    """A sentence for each event whose phase ended too early for it, or never began."""
    return [
        f"{'seeking' if event.phase == 'seek' else event.phase} ended at "
        f"{trace.during(event.moment[0]).duration_s:.0f} s, before {event}"
        for event in scenario.events
        if not _was_reached(event, trace)
    ]


def optimum_not_flown(trace: Trace, scenario: Scenario) -> str | None:
    """Why the optimum is unknown: the user's code has changed the load or the mean wind."""
    seek = trace.during(Phase.SEEK)
    has_own_code = any(extension.classes for extension in scenario.catalogue.extensions)
    if not (has_own_code and len(seek)) or unreached_events(trace, scenario):
        return None
    unknown = "so the optimum is unknown, and no metric that needs it was measured"
    mass_kg = scenario.airframe_with(scenario.final_payload).mass_kg
    if not math.isclose(flown_kg := seek["mass_kg"][-1], mass_kg, rel_tol=1e-4):
        return f"seeking ended with {flown_kg:.3g} kg, where the keys say {mass_kg:.3g}, {unknown}"

    # A model's slow swings need all the time there is. An event's change must last to the end.
    first_s, last_s = seek["time_s"][[0, -1]]
    from_s = first_s if scenario.wind_model else last_s - scenario.bands.held_s
    for change in scenario.changes:
        from_s = max(from_s, change.start_in(trace) + getattr(change, "ramp_s", 0.0))
    if not len(late := seek.between(from_s)):
        return None
    flown_mps = [np.median(late[name]) for name in ("wind_north_mps", "wind_east_mps")]
    off_mps, wind = math.dist(flown_mps, scenario.final_wind.velocity_mps), scenario.wind
    gust_mps = max((gust.peak_mps for gust in wind.gusts), default=0.0)
    if off_mps > _MOST_WIND_OFF_MPS + 2.0 * wind.turbulence_mps + gust_mps:
        return f"the mean wind was {off_mps:.1f} m/s off what the keys say, {unknown}"
    return None


def _took_effect(event: Event, seen: Evidence) -> bool:
    answer = event.took_effect(seen)
    if not isinstance(answer, bool | np.bool_):
        raise TypeError(f"took_effect returned a {type(answer).__name__}; return True or False")
    return bool(answer)


def _was_reached(event: Event, trace: Trace) -> bool:
    phase, start_s = event.moment[0], event.start_in(trace)
    open_s = trace.during(phase, max(phase, event.latest_phase))["time_s"]
    return math.isfinite(start_s) and bool(start_s < open_s[-1] + SETTLE_S)
