"""Values that are each valid, but cannot be flown together."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from typing import Any

from esc_harness.events.event import Conflict, Event
from esc_harness.physics.earth import north_east_m
from esc_harness.physics.power_model import PowerModel
from esc_harness.physics.site import PAPERS_FIELD
from esc_harness.scenario.px4_flight import grounding_values
from esc_onboard.fence import find_fence_breach
from esc_onboard.home import MOST_FROM_HOME_M
from esc_onboard.settings import PathSettings, Settings
from esc_onboard.validation import SettingError

_Conflicts = Iterator[SettingError]


def find_conflicts(sections: Mapping[str, Any], is_whole: bool = False) -> _Conflicts:
    """Takes a scenario's valid values by top-level key. A rule that lacks one is left out."""
    if {"start", "path", "controller", "safety"} <= sections.keys():
        try:
            given = {f.name: sections[f.name] for f in fields(Settings) if f.name in sections}
            yield from _unknown_speeds(sections.get("power_model"), Settings(**given))
        except SettingError as error:
            yield error
    if "vehicle" in sections:
        yield from _overload(sections)
        yield from grounding_values(sections["vehicle"].px4_parameters)
    charge_pct, safety = sections.get("start_battery_pct", 100.0), sections.get("safety")
    if safety and charge_pct < safety.min_battery_pct:
        yield SettingError(
            "start_battery_pct",
            f"{charge_pct:g} % is under safety.min_battery_pct, {safety.min_battery_pct:g} %, "
            "so no mission would start; give the charge in per cent",
        )
    if sections.get("ground_wait_s") and sections.get("launch") == "onboard":
        yield SettingError("ground_wait_s", "only a pilot waits; add launch: pilot")
    controller = sections.get("controller")
    if sections.get("link") == "serial" and controller and not controller.form.flies_our_mission:
        yield SettingError("link", "a program is reached over UDP; remove this key")
    if (path := sections.get("path")) and path.is_route:
        yield from _route_conflicts(path, sections)
    yield from _event_conflicts(sections, is_whole)


def _route_conflicts(path: PathSettings, sections: Mapping[str, Any]) -> _Conflicts:
    if not (path.home_deg and (site := sections.get("site"))):
        return
    start_m = north_east_m(site.latitude_deg, site.longitude_deg, path.home_deg)
    if (away_m := math.hypot(*start_m)) > MOST_FROM_HOME_M:
        yield SettingError(
            "site",
            f"is {away_m:,.0f} m from the plan's home, and no mission starts beyond "
            f"{MOST_FROM_HOME_M:g} m; leave out its latitude and longitude to take off at home",
        )
    elif beyond := find_fence_breach(path.fence, *start_m):
        yield SettingError("site", f"is {beyond}, so no mission would start; move it")


def _unknown_speeds(model: PowerModel | None, settings: Settings) -> _Conflicts:
    """The optimum must not be found where nothing was measured."""
    low_mps, high_mps = model.known_airspeeds_mps if model else (0.0, math.inf)
    least_mps, most_mps = settings.speed_limits_mps
    if least_mps < low_mps or most_mps > high_mps:
        yield SettingError(
            "power_model",
            f"covers {low_mps:g} to {high_mps:g} m/s, but the controller may fly {least_mps:g} to "
            f"{most_mps:.3g} m/s; set controller.min_speed_mps and max_speed_mps within it",
        )


def _overload(sections: Mapping[str, Any]) -> _Conflicts:
    payload, site = sections.get("payload"), sections.get("site", PAPERS_FIELD)
    for key, air in (("payload", PAPERS_FIELD), ("site", site)):
        try:
            sections["vehicle"].check_can_lift(
                payload.mass_kg if payload else 0.0, air.air_density_kg_m3
            )
        except ValueError as error:
            where = f"in its air of {air.air_density_kg_m3:.2f} kg/m³, " if key == "site" else ""
            yield SettingError(key, f"{where}{error}")
            return


def _event_conflicts(sections: Mapping[str, Any], is_whole: bool) -> _Conflicts:
    events: Sequence[Event] = sections.get("events", ())
    for index, event in enumerate(events):
        others = [*events[:index], *events[index + 1 :]]
        earlier = [other for other in others if other.moment < event.moment]
        earlier += [other for other in events[:index] if other.moment == event.moment]
        found = [*_overlap(event, earlier)]
        try:
            found += _outside_its_phase(event, sections)
            found += [(key, problem) for key, problem in event.conflicts(sections, others) or ()]
        except Exception as error:  # it may be the user's code
            # While any section has a mistake of its own, it is left out of `sections`.
            if is_whole or not isinstance(error, KeyError):
                found.append(("", f"its method `conflicts` failed with {error!r}"))
        for key, problem in found:
            yield SettingError(f"events.{index}.{key}".rstrip("."), problem)


def _outside_its_phase(event: Event, sections: Mapping[str, Any]) -> Iterator[Conflict]:
    if "path" in sections and sections["path"].is_route:
        if event.phase.startswith("hold"):
            yield "phase", "a route has no holds; write seek"
    elif event.phase == "seek" and event.at_s >= (end_s := sections["duration_s"]):
        yield "at_s", f"is after seeking ends at {end_s:g} s; move it earlier"
    elif event.phase.startswith("hold") and event.at_s >= (end_s := sections["hold_s"]):
        yield "at_s", f"is after that hold ends at {end_s:g} s; move it earlier, or raise hold_s"
    if event.phase == "takeoff" and sections["launch"] == "pilot":
        yield "phase", "with launch: pilot the mission has no take-off; write wait"


def _overlap(event: Event, earlier: Sequence[Event]) -> Iterator[Conflict]:
    """The second of two would replace the first, and the end of the first would end both."""
    alike = [other for other in earlier if other.subject == event.subject]
    if not alike:
        return
    first = max(alike, key=lambda other: other.moment)
    end_s = first.at_s + first.length_s
    if first.moment == event.moment:
        yield "at_s", f"coincides with {first}; keep one, or move it"
    elif math.isinf(end_s):
        yield "at_s", f"overlaps {first}, which never ends; give that one a duration_s"
    elif first.phase == event.phase and event.at_s < end_s - 1e-9:
        yield "at_s", f"overlaps {first}, which lasts until {end_s:g} s; start it then or later"
