"""Measured power against speed and sideslip."""

from __future__ import annotations

import numpy as np
from pydantic import BaseModel

from esc_harness.logs.recording import seconds_per_row
from esc_harness.trace import Trace

_SPEED_STEP_MPS = 1.0
_SIDESLIP_STEP_DEG = 15.0
_LEVEL_MPS = 0.5
_LEAST_S = 1.0


class Cell(BaseModel, frozen=True):
    """The mean over the level flight nearest to this speed and sideslip."""

    speed_mps: float
    sideslip_deg: float | None
    """In [0, 180). None in hover, and where the log has no heading."""
    power_w: float
    time_s: float


def power_map(trace: Trace) -> list[Cell]:
    if "power_w" not in trace:
        return []
    rows = (trace["airborne"] > 0) & np.isfinite(trace["power_w"] + trace["speed_mps"])
    if "v_up_mps" in trace:
        rows &= np.abs(trace["v_up_mps"]) < _LEVEL_MPS
    speed_mps = _SPEED_STEP_MPS * np.rint(trace["speed_mps"][rows] / _SPEED_STEP_MPS)
    angle_deg = _SIDESLIP_STEP_DEG * np.rint(trace["sideslip_deg"][rows] / _SIDESLIP_STEP_DEG) % 180
    angle_deg[np.isnan(angle_deg) | (speed_mps == 0.0)] = -1.0
    points, index = np.unique(speed_mps + 1j * angle_deg, return_inverse=True)
    weights_s = seconds_per_row(trace)[rows]
    times_s = np.bincount(index, weights_s)
    joules = np.bincount(index, weights_s * trace["power_w"][rows])
    return [
        Cell(
            speed_mps=point.real,
            sideslip_deg=None if point.imag < 0 else point.imag,
            power_w=round(energy_j / time_s, 2),
            time_s=round(time_s, 2),
        )
        for point, energy_j, time_s in zip(points, joules, times_s, strict=True)
        if time_s >= _LEAST_S
    ]
