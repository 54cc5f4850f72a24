"""How much of its route a log shows, and in plain words what it lacks."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from esc_harness.built_in_metrics.route import Followed, followed
from esc_harness.logs.route_track import TRACK, RouteTrack, off_route_m
from esc_harness.physics.earth import north_east_m
from esc_harness.physics.legs import legs_of
from esc_harness.scoring.target import Target
from esc_harness.trace import Trace
from esc_onboard.mission import Phase
from esc_onboard.settings import PathSettings
from esc_onboard.telemetry import Mode

_SAME_PLACE_M = 0.5


class Coverage(NamedTuple):
    legs: int
    legs_flown: int
    """To their end."""
    lack: str = ""
    """Empty if the log shows the whole route."""


def coverage_of(trace: Trace, target: Target, names_its_route: bool) -> Coverage:
    """A log that `names_its_route` was flying it, however far the wind took it off."""
    path = target.settings.path
    count, seek = len(legs_of(path)), trace.during(Phase.SEEK)
    if not all(name in trace for name in TRACK):
        return Coverage(count, 0, "the log has no position or no height, so it shows no route")
    if not (flown := followed(trace, target)):
        return Coverage(count, 0, _why_never_begun(trace, path))
    start_s, end_s = seek["time_s"][[0, -1]]
    legs_flown = len(flown.ending_rows)
    if not names_its_route:
        if not (attempt := RouteTrack(seek, path).attempt_from(start_s)):
            return Coverage(
                count,
                0,
                f"the log is not of this route: what was flown from {start_s:.0f} s does not "
                f"follow its first leg from its start, within {off_route_m(path):g} m",
            )
        if attempt.legs_flown < legs_flown:
            legs_flown, end_s = attempt.legs_flown, attempt.end_s
        elif attempt.is_whole and legs_flown < count - 1:
            return Coverage(count, legs_flown, _turned_short(flown, path))
    if legs_flown == count:
        return Coverage(count, count)
    row = np.searchsorted(seek["time_s"], end_s)
    short_m = math.dist(flown.track_m[row], flown.legs.points_m[legs_flown + 1])
    return Coverage(
        count,
        legs_flown,
        f"the log shows only a part of the route: it follows it until {end_s:.0f} s, "
        f"{short_m:.0f} m from the end of leg {legs_flown + 1} of {count}",
    )


def _turned_short(flown: Followed, path: PathSettings) -> str:
    leg = len(flown.ending_rows) + 1
    off_m = np.linalg.norm(flown.track_m[flown.leg == leg - 1] - flown.legs.points_m[leg], axis=1)
    return (
        f"the vehicle turned {off_m.min():.0f} m short of the end of leg {leg}, and path.corner_m "
        f"is {path.corner_m:g}; for a flight in Mission mode, set that to PX4's NAV_ACC_RAD"
    )


def _why_never_begun(trace: Trace, path: PathSettings) -> str:
    if len(trace.during(Phase.TAKEOFF, Phase.JOIN)):
        return "the route was not flown: the mission or its log ended on the way to its start"
    nearest_m = RouteTrack(trace, path).nearest_to_start_m
    if math.isinf(nearest_m):
        return "the route was not flown: the log has no position in the air"
    if nearest_m <= off_route_m(path):
        return "the route was not flown: the vehicle came to its start, but took no leg of it"
    shown = f"{nearest_m:.0f} m" if nearest_m < 1e4 else f"{nearest_m / 1e3:,.0f} km"
    return (
        f"the route was not flown: the vehicle came no nearer than {shown} to its start, "
        f"which is {path.start_height_m:g} m above its home"
    )


def other_route(flown: PathSettings, planned: PathSettings) -> str:
    """How the two lead over other ground. Empty if they do not, or if neither is a route."""
    if flown.is_route != planned.is_route:
        own, other = ("a route", "a closed path")[:: 1 if flown.is_route else -1]
        return f"the log is of {own}, and the scenario has {other}"
    difference = next(_differences(flown, planned), "") if flown.is_route else ""
    return difference and f"the log is of another route than the scenario's: {difference}"


def _differences(flown: PathSettings, planned: PathSettings) -> Iterator[str]:
    if flown.home_deg and planned.home_deg:
        apart_m = math.hypot(*north_east_m(*flown.home_deg, planned.home_deg))
        if apart_m > _SAME_PLACE_M:
            yield f"its home is {apart_m:,.0f} m away"
    elif flown.home_deg or planned.home_deg:
        yield "only one of the two has a home on Earth"
    own, other = legs_of(flown), legs_of(planned)
    if len(own) != len(other):
        yield f"its number of legs is {len(own)}, not {len(other)}"
        return
    for leg, apart_m in enumerate(np.linalg.norm(own.points_m - other.points_m, axis=1)):
        if apart_m > _SAME_PLACE_M:
            yield (f"leg {leg} ends" if leg else "it starts") + f" {apart_m:,.0f} m away"


def route_notes(trace: Trace, path: PathSettings, phase_source: str | None) -> Iterator[str]:
    seek = trace.during(Phase.SEEK)
    if len(seek) and "mode" in seek and not (seek["mode"] == Mode.OFFBOARD).any():
        yield "flown outside Offboard, as in PX4's Mission mode: a baseline, without the seeker"
    if phase_source == "track":
        starts_s = [f"{a.start_s:.1f}" for a in RouteTrack(trace, path).attempts() if a.is_whole]
        if len(starts_s) > 1:
            yield (
                f"the route was flown {len(starts_s)} times, from {' s, '.join(starts_s)} s; the "
                "first is scored, and --seek START picks another"
            )
