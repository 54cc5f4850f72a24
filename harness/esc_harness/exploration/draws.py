"""The conditions in which defects are looked for. A seed gives the same ones, in the same order."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from esc_harness import shipped
from esc_harness.catalogue import BUILT_IN
from esc_harness.events import Event
from esc_harness.events.event import drawn_between
from esc_harness.events.load_and_wind import box_for
from esc_harness.exploration.subject import LAG, LOADS, WIND, Conditions, Subject, reaches
from esc_harness.scenario.inheritance import read_with_bases
from esc_harness.scenario.loading import find_scenario_files
from esc_harness.scenario.sensors import CLEAN, PRESETS
from esc_onboard.settings import MAX_DURATION_S

# About how long each lasts, and how often a fault falls in it.
_PHASES = {
    **{"wait": (2.0, 1), "takeoff": (4.0, 2), "join": (20.0, 4), "seek": (math.inf, 30)},
    **{"hold_dither": (math.inf, 3), "hold_steady": (math.inf, 2), "stop": (4.0, 1)},
    "land": (5.0, 1),
}
_A_PROGRAMS_PHASES = ("takeoff", "join", "seek")  # the others are the pilot's, or never begin
_HOLD_S, _LATE_S, _LONGEST_WAIT_S = 15, 400, 600
_MOST_WIND_MPS = 12.0


@dataclass(frozen=True)
class Lengths:
    recovery_s: float
    """What the search is given after the last fault."""
    battery_s: float
    """Of seeking, from the scenario's charge down to the cut-off."""


def listed(subject: Subject, lengths: Lengths) -> Iterator[Conditions]:
    """The scenario's own events, those of each shipped fault scenario, and each range's ends."""
    if subject.scenario.events or subject.scenario.hold_s:
        yield subject.as_written
    for events in _shipped_events():
        needs_range = any(event.get("sensor") == "range_finder" for event in events)
        sensors = {"sensors": "field"} if needs_range and subject.scenario.sensors == CLEAN else {}
        duration_s = round(_last_end_s(events) + lengths.recovery_s)
        yield {"events": events, "duration_s": duration_s, **sensors}
    speeds = [factor for factor in subject.factors if factor.key == "start.speed_mps"]
    no_reading_yet = {"type": "power_sensor", "fault": "lost", "phase": "join", "at_s": 0}
    ends: list[Conditions] = [
        *({speed.key: speed.at(share)} for speed in speeds for share in (0.0, 1.0)),
        *({"start.sideslip_deg": sideslip_deg} for sideslip_deg in (-150, -60, 240, 330)),
        {"launch": "pilot", "ground_wait_s": _LONGEST_WAIT_S, "hold_s": _HOLD_S},
        {"events": [no_reading_yet | {"duration_s": 40}]},
    ]
    for conditions in (end for end in ends if all(reaches(subject.scenario, key) for key in end)):
        yield conditions | {
            "duration_s": round(_last_end_s(conditions.get("events", [])) + lengths.recovery_s)
        }
    if subject.scenario.path.is_route:
        yield from _of_a_route(subject, lengths.recovery_s)
        return
    late_s = min(round(0.3 * lengths.battery_s), _LATE_S)
    for sideslip_deg in (50, 140):  # one is at least 45° from the best so far
        if change := _new_optimum(subject, late_s, sideslip_deg):
            yield {"events": change, "duration_s": round(late_s + lengths.recovery_s)}
    yield {"duration_s": _within_reach(0.9 * lengths.battery_s)}


def _of_a_route(subject: Subject, route_s: float) -> Iterator[Conditions]:
    """The charge runs low at each part of it."""
    low_pct = subject.scenario.safety.min_battery_pct
    for share in (0.25, 0.5, 0.75, 1.0):
        event = {"type": "low_battery", "at_s": round(share * route_s)}
        event |= {"remaining_pct": min(round(low_pct) + 3, 99)}
        yield {"events": [event], "duration_s": round(route_s)}


def drawn(subject: Subject, lengths: Lengths, number: int) -> Conditions:
    """Each flight changes only a few things, so that one fault does not hide the others."""
    rng = random.Random(f"{subject.scenario.seed}:explore:{number}")
    conditions: Conditions = {"seed": rng.randrange(1, 100_000)}
    if subject.chosen_by_user:
        return conditions | subject.as_written | {f.key: f.at(_share(rng)) for f in subject.factors}
    # Only a flight that ends in the scenario's own conditions shows whether the search recovers.
    is_for_recovery = rng.random() < 0.4
    conditions |= _setting_out(subject, rng)
    conditions |= _strain(subject, rng, is_for_recovery)
    if subject.scenario.path.is_route:
        duration_s = 1.2 * lengths.recovery_s
    elif rng.random() < 0.03:
        duration_s = rng.uniform(0.3, 1.05) * lengths.battery_s
    else:
        duration_s = drawn_between(rng, 15.0, 1.2 * lengths.recovery_s)
    events = _events(subject, rng, conditions, duration_s)
    if is_for_recovery and rng.random() < 0.4:
        # A search that a fault has stopped shows only when it has somewhere to go.
        after_s = _last_end_s(events) + rng.choice((5, 30, 120))
        events += _new_optimum(subject, after_s, rng.randrange(0, 180, 10))
    if rng.random() < 0.12:
        gust = {"duration_s": rng.randint(2, 10), "peak_mps": rng.randint(3, 10)}
        moment = {
            "at_s": rng.randrange(min(int(duration_s), 60)),
            "from_deg": rng.randrange(0, 360, 10),
        }
        conditions["wind.gusts"] = [gust | moment]
    if is_for_recovery or rng.random() < 0.2:
        duration_s = max(
            duration_s,
            _last_end_s([*events, *conditions.get("wind.gusts", ())]) + lengths.recovery_s,
        )
    if rng.random() < 0.25 or any(event.get("phase", "").startswith("hold") for event in events):
        conditions["hold_s"] = _HOLD_S
    if not subject.scenario.controller.form.flies_our_mission:
        events = [event for event in events if event.get("phase", "seek") in _A_PROGRAMS_PHASES]
    return (
        {key: value for key, value in conditions.items() if reaches(subject.scenario, key)}
        | {"duration_s": _within_reach(duration_s)}
        | ({"events": events} if events else {})
    )


def _setting_out(subject: Subject, rng: random.Random) -> Conditions:
    conditions: Conditions = {}
    factors = {factor.key: factor for factor in subject.factors}
    for key, chance in (("start.speed_mps", 0.4), ("start_battery_pct", 0.12)):
        if rng.random() < chance and key in factors:
            conditions[key] = factors[key].at(_share(rng))
    if rng.random() < 0.4:  # any angle that a user may write, though half a turn covers the optima
        conditions["start.sideslip_deg"] = rng.randrange(-360, 361, 5)
    if rng.random() < 0.35 and subject.scenario.sensors == CLEAN:
        conditions["sensors"] = "field"
    if rng.random() < 0.15 and subject.scenario.launch != "pilot":
        conditions["launch"] = "pilot"
    if conditions.get("launch", subject.scenario.launch) == "pilot" and rng.random() < 0.4:
        conditions["ground_wait_s"] = round(drawn_between(rng, 20.0, _LONGEST_WAIT_S))
    return conditions


def _strain(subject: Subject, rng: random.Random, only_load: bool) -> Conditions:
    conditions: Conditions = {}
    if not only_load and rng.random() < 0.55:
        conditions[WIND] = round(_MOST_WIND_MPS * rng.random() ** 1.5, 1)
        conditions["wind.from_deg"] = rng.randrange(0, 360, 10)
    for factor in subject.factors:
        is_varied = factor.key in LOADS or (factor.key == LAG and not only_load)
        if is_varied and rng.random() < 0.25:
            conditions[factor.key] = factor.at(rng.random())
    return conditions


def _events(
    subject: Subject, rng: random.Random, conditions: Conditions, duration_s: float
) -> list[dict[str, Any]]:
    """None, one alone, one twice or more, or a few of any kind."""
    scenario = subject.scenario
    if "sensors" in conditions:
        scenario = scenario.model_copy(update={"sensors": PRESETS["field"]})
    kinds = scenario.catalogue.classes(Event)
    weights = [kind.commonness for kind in kinds.values()]
    count, repeats = rng.choices(
        [(0, False), (1, False), (2, True), (5, True), (2, False), (3, False)], [3, 6, 3, 1, 6, 1]
    )[0]
    events: list[dict[str, Any]] = []
    while len(events) < count:
        if repeats and events:
            if not events[0].get("duration_s"):
                repeats = False  # it cannot happen twice
                continue
            keys = {key: value for key, value in events[0].items() if key != "phase"}
        else:
            name = rng.choices(list(kinds), weights)[0]
            if (own_keys := kinds[name].draw(rng, scenario)) is None:
                continue
            keys = {"type": name} | {k: v for k, v in own_keys.items() if v is not None}
        events.append(keys | _moment(rng, events, keys, duration_s, conditions))
        if scenario.path.is_route and events[-1].get("phase", "").startswith("hold"):
            del events[-1]["phase"]
    return [e for e in events if "phase" in e or e["at_s"] < duration_s - 1.0]


def _new_optimum(subject: Subject, at_s: float, sideslip_deg: int) -> list[dict[str, Any]]:
    if subject.scenario.power_model:  # it was measured with the scenario's own load
        return []
    box = box_for(subject.scenario.vehicle, 0.15, 0.7, 2.5, sideslip_deg)
    return [{"type": "payload", "at_s": at_s, "payload": box}]


def _moment(
    rng: random.Random,
    earlier: list[dict[str, Any]],
    keys: dict[str, Any],
    duration_s: float,
    conditions: Conditions,
) -> dict[str, Any]:
    """Often at the very start of a phase, or hard upon the last fault."""
    last = earlier[-1] if earlier else {}
    is_repeat = last.get("type") == keys["type"]
    if last and "phase" not in last and (is_repeat or rng.random() < 0.5):
        length_s = last.get("duration_s", 0.0)
        overlaps = not is_repeat and rng.random() < 0.5
        after_s = rng.random() * length_s if overlaps else length_s + drawn_between(rng, 0.2, 40.0)
        return {"at_s": round(last["at_s"] + after_s + 0.05, 1)}
    phase = rng.choices(list(_PHASES), [weight for _, weight in _PHASES.values()])[0]
    if phase == "takeoff" and conditions.get("launch") == "pilot":
        phase = "wait"
    length_s = min(_PHASES[phase][0], duration_s if phase == "seek" else _HOLD_S) - 1.0
    at_s = 0.0 if rng.random() < 0.12 else round(rng.random() * length_s, 1)
    return {"at_s": at_s} | ({} if phase == "seek" else {"phase": phase})


def _share(rng: random.Random) -> float:
    """Of a range. Bugs gather at its ends."""
    return rng.choice((0.0, 1.0)) if rng.random() < 0.25 else rng.random()


def _last_end_s(events: list[dict[str, Any]]) -> float:
    ends_s = (
        e["at_s"] * ("phase" not in e)
        + (e.get("duration_s") or 0.0)
        + e.get("ramp_s", 5.0) * (e.get("type") == "wind")
        for e in events
    )
    return float(math.ceil(max(ends_s, default=0.0)))


def _within_reach(duration_s: float) -> int:
    return min(max(math.ceil(duration_s), 1), MAX_DURATION_S)


@cache
def _shipped_events() -> list[list[dict[str, Any]]]:
    """But for those that only the scenario's own kind of vehicle survives."""
    files = find_scenario_files([shipped.SCENARIOS / "faults"])
    keys = (read_with_bases(file, []).data for file in files)
    lists = (each.get("events") for each in keys if "vehicle" not in each)
    kinds = BUILT_IN.classes(Event)
    unique = {repr(events): events for events in lists if events}.values()
    # A defect is written from the first flight that shows it, so the plainest faults go first.
    return sorted(unique, key=lambda events: (len(events), -kinds[events[0]["type"]].commonness))
