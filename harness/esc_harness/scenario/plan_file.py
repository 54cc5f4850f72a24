"""A `.plan` file that QGroundControl saved: its route and its fence, in metres from home."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from esc_harness.errors import InputError
from esc_harness.scenario.plan_route import Home, Item, PlanRoute, not_flown_note
from esc_onboard.route import FURTHEST_M

MAX_PLAN_BYTES = 10_000_000
MAX_FENCE_CORNERS = 1_000  # a circle counts as one

_SAVE = "save the plan again in QGroundControl"
_CONVERT = "open it in QGroundControl, and save it as a .plan file"
_ARDUPILOT = 3  # MAV_AUTOPILOT
# MAV_TYPE. The generic type, 0, says nothing against a multicopter.
_ROTORCRAFT = (0, 2, 3, 4, 13, 14, 15, 29, 35, 43)
_OTHER_VEHICLES = {1: "a fixed wing", 10: "a rover", 11: "a boat", 12: "a submarine"} | (
    dict.fromkeys(range(19, 26), "a VTOL")
)
_PATTERNS = {"survey": "survey", "CorridorScan": "corridor scan"}
_LANDING_PATTERN = "a landing pattern cannot be flown; replace it with a Land item"
_REFUSED_PATTERNS = {
    "StructureScan": (
        "a structure scan cannot be flown, as the file does not hold its waypoints; "
        "replace it with waypoints"
    ),
    "fwLandingPattern": _LANDING_PATTERN,
    "vtolLandingPattern": _LANDING_PATTERN,
}


@dataclass(frozen=True)
class PlanFile:
    """What a plan asks for. Places are north and east of home, and heights are above it."""

    home_deg: tuple[float, float]
    home_elevation_m: float | None
    # QGroundControl estimates times with this speed, `hoverSpeed`, and does not send it.
    usual_speed_mps: float | None
    points_m: tuple[tuple[float, float, float], ...]
    # For the way to each point, where a speed change has set one.
    speeds_mps: tuple[float | None, ...]
    # PX4 keeps to every zone at once: inside all of the one kind, and outside all of the other.
    fence: tuple[dict[str, Any], ...]
    # What is in the plan but is not flown, and what was assumed.
    notes: tuple[str, ...]


def read_plan(path: Path, return_height_m: float = 30.0) -> PlanFile:
    """`return_height_m` is PX4's RTL_RETURN_ALT. Raises InputError."""
    document = _read_json(path)
    try:
        return _read_document(document, return_height_m)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


@dataclass(frozen=True)
class _Value:
    """A part of the JSON document, which knows its place for an error. Absent is None."""

    value: object
    place: str

    def __getitem__(self, key: str) -> _Value:
        return _Value(self.members().get(key), f"{self.place}.{key}".lstrip("."))

    @property
    def given(self) -> bool:
        """Scripts write NaN where QGroundControl writes null."""
        is_nan = isinstance(self.value, float) and math.isnan(self.value)
        return self.value is not None and not is_nan

    def members(self) -> dict[str, object]:
        if not isinstance(self.value, dict):
            raise self.unexpected("an object")
        return self.value

    def elements(self) -> Iterator[_Value]:
        if not isinstance(self.value, list):
            raise self.unexpected("a list")
        return (_Value(value, f"{self.place}[{n}]") for n, value in enumerate(self.value))

    def optional_elements(self) -> Iterator[_Value]:
        return self.elements() if self.given else iter(())

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self.unexpected("a name")
        return self.value

    def flag(self) -> bool:
        if not isinstance(self.value, bool):
            raise self.unexpected("true or false")
        return self.value

    def number(self) -> float:
        if not isinstance(self.value, float) or not math.isfinite(self.value):
            raise self.unexpected("a number")
        return self.value

    def optional_number(self) -> float | None:
        return self.number() if self.given else None

    def code(self) -> int:
        if not (self.number().is_integer() and 0 <= self.number() <= 0xFFFF):
            raise self.unexpected("a whole number from 0 to 65535")
        return int(self.number())

    def position_deg(self) -> tuple[float, float]:
        if not isinstance(self.value, list) or len(self.value) not in (2, 3):
            raise self.unexpected("a latitude and a longitude")
        latitude, longitude, *_ = self.elements()
        if abs(latitude.number()) > 90.0:
            raise latitude.unexpected("a latitude from -90 to 90")
        if abs(longitude.number()) > 180.0:
            raise longitude.unexpected("a longitude from -180 to 180")
        return latitude.number(), longitude.number()

    def check_version(self, known: int) -> None:
        if self["version"].given and self["version"].number() != known:
            raise self["version"].unexpected(f"version {known}")

    def unexpected(self, expected: str) -> InputError:
        if isinstance(self.value, list):
            found = f"a list of {len(self.value)}"
        elif isinstance(self.value, dict):
            found = "an object"
        else:
            found = "nothing" if self.value is None else _shown(self.value)
        return InputError(f"{self.place}: expected {expected}, got {found}; {_SAVE}")


def _shown(value: object) -> str:
    return json.dumps(value)[:40].removesuffix(".0")


def _read_json(path: Path) -> object:
    text = _read_text(path)
    start = text.lstrip()
    if not start:
        raise InputError(f"{path}: is empty; {_SAVE}")
    if start.startswith("QGC WPL"):
        raise InputError(f"{path}: a waypoint list (QGC WPL), not a plan; {_CONVERT}")
    if start.startswith("<"):
        raise InputError(f"{path}: KML or other markup, not a plan; give the .plan file itself")
    try:
        return json.loads(text, parse_int=float)  # an int could be too large for any float
    except json.JSONDecodeError as error:
        where = f"{path}:{error.lineno}:{error.colno}"
        raise InputError(f"{where}: broken JSON ({error.msg}); {_SAVE}") from None
    except RecursionError:
        raise InputError(f"{path}: nested far deeper than a plan; is it the right file?") from None


def _read_text(path: Path) -> str:
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            raw = file.read(MAX_PLAN_BYTES + 1) if size <= MAX_PLAN_BYTES else b""
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    if max(size, len(raw)) > MAX_PLAN_BYTES:  # a pipe has no size until it is read
        raise InputError(f"{path}: larger than {MAX_PLAN_BYTES / 1e6:g} MB; is it the right file?")
    if raw.startswith(b"PK"):
        raise InputError(f"{path}: a KMZ or other archive, not a plan; give the .plan file itself")
    try:
        text = raw.decode(json.detect_encoding(raw))
    except UnicodeDecodeError:
        raise InputError(f"{path}: not UTF-8 or UTF-16; {_SAVE}") from None
    return re.sub(r"\r\r?\n?", "\n", text.replace("\ufeff", "")).removesuffix("\x1a")


def _read_document(document: object, return_height_m: float) -> PlanFile:
    if not isinstance(document, dict) or document.get("fileType") != "Plan":
        raise InputError(f'not a plan, as it lacks "fileType": "Plan"; {_CONVERT}')
    plan = _Value(document, "")
    plan.check_version(1)
    mission = plan["mission"]
    mission.check_version(2)
    _check_vehicle(mission["vehicleType"])
    home = _read_home(mission["plannedHomePosition"])
    route = PlanRoute(_read_items(mission["items"]), home, return_height_m)
    usual_speed_mps = mission["hoverSpeed"].optional_number()
    if usual_speed_mps is not None and usual_speed_mps <= 0.0:
        raise mission["hoverSpeed"].unexpected("a speed above 0")
    fence = tuple(_read_fence(plan["geoFence"], home))
    return PlanFile(
        home_deg=home.position_deg,
        home_elevation_m=home.elevation_m,
        usual_speed_mps=usual_speed_mps,
        points_m=tuple(route.points_m),
        speeds_mps=tuple(route.speeds_mps),
        fence=fence,
        notes=(*route.notes, *_other_notes(plan, route)),
    )


def _check_vehicle(vehicle_type: _Value) -> None:
    if vehicle_type.given and (code := vehicle_type.code()) not in _ROTORCRAFT:
        vehicle = _OTHER_VEHICLES.get(code, f"vehicle type {code}")
        raise InputError(f"a plan for {vehicle} cannot be flown; plan the flight for a multicopter")


def _read_home(position: _Value) -> Home:
    position_deg = position.position_deg()
    _, _, *altitude = position.elements()
    return Home(position_deg, altitude[0].optional_number() if altitude else None)


def _read_items(entries: _Value) -> Iterator[Item]:
    """QGroundControl numbers them from 1, with those inside a pattern, whatever `doJumpId` says."""
    number = 1
    for element in entries.elements():
        name = f"item {number}"
        entry = _Value(element.value, name)
        if entry["type"].text() == "SimpleItem":
            items = [_read_item(entry, hovers_to_capture=False)]
        elif entry["type"].text() == "ComplexItem":
            items = _read_pattern(entry, number)
        else:
            raise entry["type"].unexpected("SimpleItem or ComplexItem")
        yield from items
        number += len(items)


def _read_pattern(entry: _Value, first_number: int) -> list[Item]:
    kind = entry["complexItemType"].text()
    if kind not in _PATTERNS:
        unknown = f"a pattern of type {_shown(kind)} cannot be flown; replace it with waypoints"
        raise InputError(f"{entry.place}: {_REFUSED_PATTERNS.get(kind, unknown)}")
    transects = entry["TransectStyleComplexItem"]
    # A survey before version 4 holds only its outline and its settings.
    stored = list(transects["Items"].optional_elements()) if transects.given else []
    if not stored:
        raise InputError(
            f"{entry.place}: this {_PATTERNS[kind]} stores no waypoints; "
            "open the plan in a current QGroundControl, and save it again"
        )
    hovers = transects["HoverAndCapture"].value is True
    inside = f"(in the {_PATTERNS[kind]} at {entry.place})"
    return [
        _read_item(_Value(element.value, f"item {number} {inside}"), hovers)
        for number, element in enumerate(stored, first_number)
    ]


def _read_item(entry: _Value, hovers_to_capture: bool) -> Item:
    # Older files keep the last three parameters apart.
    parameters = [*entry["params"].elements(), *entry["coordinate"].optional_elements()]
    if len(parameters) != 7:
        raise entry["params"].unexpected("7 values")
    return Item(
        name=entry.place,
        command=entry["command"].code(),
        frame=entry["frame"].code(),
        parameters=tuple(parameter.optional_number() for parameter in parameters),
        continues=not entry["autoContinue"].given or entry["autoContinue"].flag(),
        hovers_to_capture=hovers_to_capture,
    )


def _read_fence(fence: _Value, home: Home) -> Iterator[dict[str, Any]]:
    if not fence.given:
        return
    held = [key for key, value in fence.members().items() if value and key != "version"]
    if fence["version"].optional_number() in (None, 1):
        if held:
            raise InputError(
                "geoFence: a fence of version 1, or of none, which QGroundControl drops when it "
                "opens the plan; draw the fence again there"
            )
        return
    fence.check_version(2)
    for key in held:
        if key not in ("polygons", "circles", "breachReturn"):
            raise InputError(f"geoFence: unknown shape {_shown(key)}; use polygons and circles")
    corners = 0
    for key, read_shape in (("polygons", _read_polygon), ("circles", _read_circle)):
        for zone in fence[key].optional_elements():
            zone.check_version(1)
            corners += sum(1 for _ in zone["polygon"].elements()) if key == "polygons" else 1
            if corners > MAX_FENCE_CORNERS:
                raise InputError(
                    f"geoFence: more than {MAX_FENCE_CORNERS:,} corners in all; simplify the fence"
                )
            keep = "inside" if zone["inclusion"].flag() else "outside"
            yield {"keep": keep, **read_shape(zone, home)}


def _read_polygon(zone: _Value, home: Home) -> dict[str, Any]:
    corners_m = [_place_m(corner, home) for corner in zone["polygon"].elements()]
    if len(corners_m) < 3:
        raise zone["polygon"].unexpected("3 corners or more")
    return {"corners_m": corners_m}


def _read_circle(zone: _Value, home: Home) -> dict[str, Any]:
    radius = zone["circle"]["radius"]
    if not 0.0 < (radius_m := round(radius.number(), 2)) <= FURTHEST_M:
        raise radius.unexpected(f"a radius above 0 and up to {FURTHEST_M:,.0f} m")
    return {"centre_m": _place_m(zone["circle"]["center"], home), "radius_m": radius_m}


def _place_m(position: _Value, home: Home) -> list[float]:
    return list(home.offset_m(position.position_deg(), position.place))


def _other_notes(plan: _Value, route: PlanRoute) -> Iterator[str]:
    rally, fence = plan["rallyPoints"], plan["geoFence"]
    if rally.given and (count := sum(1 for _ in rally["points"].optional_elements())):
        instead = "PX4 would return to one that is nearer than home." if route.returns else ""
        yield not_flown_note(count, "rally point", instead)
    if fence.given and fence["breachReturn"].value:
        yield "The fence's return point is left out."
    if plan["mission"]["firmwareType"].value == _ARDUPILOT:
        yield "The plan was written for ArduPilot, and is flown by PX4's rules."
