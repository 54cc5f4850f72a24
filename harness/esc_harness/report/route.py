"""What the page shows of a route: its legs and fence for the track, and a table by leg."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from esc_harness.report.page import figure
from esc_harness.trace import Trace
from esc_onboard.fence import Zone

if TYPE_CHECKING:
    from esc_harness.scoring.target import Target

_COLUMNS = {
    "number": ("Leg", 0),
    "length_m": ("Length, m", 0),
    "course_deg": ("Course, °", 0),
    "climb_m": ("Climb, m", 0),
    "time_s": ("Time, s", 0),
    "speed_mps": ("Speed, m/s", 1),
    "best_speed_mps": ("Best speed, m/s", 1),
    "sideslip_deg": ("Sideslip, °", 0),
    "best_sideslip_deg": ("Best sideslip, °", 0),
    "energy_wh": ("Energy, Wh", 2),
    "best_energy_wh": ("Least energy, Wh", 2),
    "path_error_m": ("Off the leg, m", 1),
}
_CIRCLE_POINTS = 73


def route_drawing(trace: Trace, target: Target) -> dict[str, Any] | None:
    """For assets/panel.js. None on a closed path."""
    if not target.settings.path.is_route:
        return None
    from esc_harness.physics.legs import legs_of
    from esc_harness.scoring.by_leg import flown_legs  # loads numba

    path, legs = target.settings.path, flown_legs(trace, target)
    times_s = np.cumsum([0.0, *(leg.time_s for leg in legs)]).round(1).tolist()
    return {
        "points_m": legs_of(path).points_m[:, :2].round(1).tolist(),
        "fence": [{"keep": zone.keep, "outline_m": _outline_m(zone)} for zone in path.fence],
        "headings": [title for title, _ in _COLUMNS.values()],
        "table": [
            [figure(_known(getattr(leg, name)), places) for name, (_, places) in _COLUMNS.items()]
            for leg in legs
        ],
        "bests": [
            {
                "span_s": times_s[index : index + 2],
                "speed_mps": round(leg.best_speed_mps, 2),
                "sideslip_deg": round(leg.best_sideslip_deg, 1),
            }
            for index, leg in enumerate(legs)
            if math.isfinite(leg.best_speed_mps)
        ],
    }


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _outline_m(zone: Zone) -> list[list[float]]:
    if zone.radius_m:
        turn_rad = np.linspace(0.0, math.tau, _CIRCLE_POINTS)
        ring = np.column_stack([np.cos(turn_rad), np.sin(turn_rad)])
        corners_m = zone.centre_m + zone.radius_m * ring
    else:
        corners_m = np.array([*zone.corners_m, zone.corners_m[0]], float)
    return list(corners_m.round(1).tolist())
