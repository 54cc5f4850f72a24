"""The keys that follow from a route: those of its `.plan`, its site, and the room that it needs.

A value that the user wrote always stays. The plan's name gives way to what it holds, so a stored
run needs the file no more.
"""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from esc_harness.errors import InputError
from esc_harness.scenario.document import Document, parse_key
from esc_harness.scenario.plan_file import PlanFile, read_plan
from esc_harness.strict_model import as_choice
from esc_onboard.settings import SafetyLimits

PLAN = ("path", "plan")
_USUAL_MPS, _RETURN_HEIGHT_M = 5.0, 30.0  # PX4's MPC_XY_CRUISE and RTL_RETURN_ALT
# For a stop from full speed, and for the error of a height from GPS.
_ROOM_BEYOND_M, _ROOM_ABOVE_M = 50.0, 15.0


def with_route_keys(document: Document) -> Document:
    """Raises InputError for a plan that cannot be flown. Other mistakes are left to validation."""
    if document.get(PLAN) is not None:
        document = _with_plan_read(document)
    if as_choice(document.get(("path", "type"))) != "route":
        return document
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        points_m = [
            (float(n), float(e), float(h)) for n, e, h in document.get(("path", "points_m"))
        ]
        reach_m = math.ceil(max(math.hypot(*point[:2]) for point in points_m) + _ROOM_BEYOND_M)
        top_m = math.ceil(max(point[2] for point in points_m) + _ROOM_ABOVE_M)
        room = {
            "safety.geofence_radius_m": max(reach_m, SafetyLimits.geofence_radius_m),
            "safety.max_height_m": max(top_m, SafetyLimits.max_height_m),
        }
        document = _with_defaults(document, room, document.place(("path", "points_m")))
    home_deg = document.get(("path", "home_deg"))
    if isinstance(home_deg, list) and len(home_deg) == 2:
        site = {"site.latitude_deg": home_deg[0], "site.longitude_deg": home_deg[1]}
        if all(document.get(parse_key(key)) is None for key in site):
            document = _with_defaults(document, site, document.place(("path", "home_deg")))
    return document


def _with_plan_read(document: Document) -> Document:
    name, place = document.get(PLAN), document.place(PLAN)
    if not (isinstance(name, str) and os.path.isfile(name)):
        raise InputError(f"{place}: path.plan: there is no file {name}; give the path of a .plan")
    if as_choice(document.get(("path", "type"))) not in (None, "route"):
        raise InputError(f"{place}: path.plan: a plan is a route; write 'type: route'")
    for key in ("points_m", "speeds_mps", "home_deg"):
        if document.get(("path", key)):
            raise InputError(f"{place}: path.plan: it brings its own {key}; remove one of the two")
    height_m = document.get(("vehicle", "px4_parameters", "RTL_RETURN_ALT"))
    height_m = height_m if isinstance(height_m, int | float) else _RETURN_HEIGHT_M
    found = os.stat(name)
    plan = _read(Path(name), height_m, (found.st_mtime_ns, found.st_size))
    keys = {
        "path.type": "route",
        "path.points_m": list(map(list, plan.points_m)),
        "path.speeds_mps": list(plan.speeds_mps) if any(plan.speeds_mps) else None,
        "path.home_deg": list(plan.home_deg),
        "path.fence": list(plan.fence),
        "site.elevation_m": plan.home_elevation_m,
        "start.speed_mps": plan.usual_speed_mps or _USUAL_MPS,
        "start.sideslip_deg": 0,
        "plan_notes": list(plan.notes),
    }
    if plan.home_elevation_m is None and document.get(("site", "elevation_m")) is None:
        note = "The plan gives no altitude for its home, so the air is that of sea level."
        keys["plan_notes"] = [*plan.notes, f"{note} Set site.elevation_m."]
    document = document.with_value(PLAN[:1], document.part(PLAN[:1]).without(PLAN[1]))
    return _with_defaults(document, keys, place)


@lru_cache(maxsize=4)  # each run of a sweep asks for it
def _read(path: Path, return_height_m: float, _version: tuple[int, int]) -> PlanFile:
    return read_plan(path, return_height_m)


def _with_defaults(document: Document, values: Mapping[str, Any], place: str) -> Document:
    for name, value in values.items():
        key = parse_key(name)
        is_open = isinstance(document.get(key[:-1]), dict | None) and document.get(key) is None
        if is_open and value is not None:
            document = document.with_value(key, Document(value, {(): place}))
    return document
