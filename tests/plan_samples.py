"""Synthetic QGroundControl plans, with places given in metres north and east of home."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from esc_harness.physics.earth import latitude_longitude_deg

HOME_DEG = (46.5, 7.25)
HOME_ELEVATION_M = 600.0
ABSOLUTE, NO_POSITION, RELATIVE, TERRAIN = 0, 2, 3, 10  # MAVLink's frames

Json = dict[str, Any]


def position(north_m: float, east_m: float) -> list[float]:
    return list(latitude_longitude_deg(north_m, east_m, HOME_DEG))


def item(command: int, *parameters: float | None, frame: int = NO_POSITION) -> Json:
    """Any MAVLink command. Parameters that are not given are 0."""
    return {
        "type": "SimpleItem",
        "autoContinue": True,
        "command": command,
        "frame": frame,
        "params": [*parameters, *[0] * (7 - len(parameters))],
    }


def take_off(altitude_m: float, north_m: float = 0.0, east_m: float = 0.0) -> Json:
    return item(22, 0, 0, 0, None, *position(north_m, east_m), altitude_m, frame=RELATIVE)


def waypoint(
    north_m: float,
    east_m: float,
    altitude_m: float,
    *,
    frame: int = RELATIVE,
    hold_s: float = 0.0,
    heading_deg: float | None = None,
) -> Json:
    return item(16, hold_s, 0, 0, heading_deg, *position(north_m, east_m), altitude_m, frame=frame)


def land(north_m: float, east_m: float) -> Json:
    return item(21, 0, 0, 0, None, *position(north_m, east_m), 0, frame=RELATIVE)


def return_to_launch() -> Json:
    return item(20)


def change_speed(speed_mps: float | None, kind: int = 1) -> Json:
    return item(178, kind, speed_mps, -1)


def pattern(kind: str, **keys: Any) -> Json:
    return {"type": "ComplexItem", "complexItemType": kind, **keys}


def survey(*items: Json, kind: str = "survey", hover_and_capture: bool = False) -> Json:
    transects = {"Items": list(items), "HoverAndCapture": hover_and_capture, "version": 2}
    return pattern(kind, TransectStyleComplexItem=transects)


def polygon(*corners_m: tuple[float, float], inclusion: bool = True) -> Json:
    corners = [position(*corner_m) for corner_m in corners_m]
    return {"inclusion": inclusion, "polygon": corners, "version": 1}


def circle(north_m: float, east_m: float, radius_m: float, inclusion: bool = True) -> Json:
    shape = {"center": position(north_m, east_m), "radius": radius_m}
    return {"inclusion": inclusion, "circle": shape, "version": 1}


def plan(
    *items: Json,
    zones: tuple[Json, ...] = (),
    rally_m: tuple[tuple[float, float], ...] = (),
    home_elevation_m: float | None = HOME_ELEVATION_M,
    **mission_keys: Any,
) -> Json:
    """For a quadcopter on PX4. `mission_keys`, such as `hoverSpeed`, replace the usual ones."""
    return {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "QGroundControl",
        "mission": {
            "version": 2,
            "firmwareType": 12,
            "vehicleType": 2,
            "cruiseSpeed": 15,
            "hoverSpeed": 5,
            "plannedHomePosition": [*HOME_DEG, home_elevation_m],
            "items": list(items),
            **mission_keys,
        },
        "geoFence": {
            "version": 2,
            "polygons": [zone for zone in zones if "polygon" in zone],
            "circles": [zone for zone in zones if "circle" in zone],
        },
        "rallyPoints": {"version": 2, "points": [[*position(*place), 0] for place in rally_m]},
    }


def write_plan(path: Path, document: Json) -> Path:
    path.write_text(json.dumps(document, indent=4), encoding="utf-8")
    return path
