"""A model's steady cost over speed and sideslip, as the page draws it."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from esc_harness.report.curves import pack

if TYPE_CHECKING:
    from esc_harness.physics.steady import CostModel

COST_UNITS = {"range": "J/m", "endurance": "W"}


@lru_cache(maxsize=32)
def cost_map(model: CostModel, top_speed_mps: float, fine: bool) -> dict[str, Any]:
    """Rows are sideslips over half a turn from 0°, and columns are speeds."""
    speeds_mps = np.linspace(0.0, top_speed_mps, 25 if fine else 9)
    sideslips_deg = np.linspace(0.0, 180.0, 18 if fine else 9, endpoint=False)
    power_w = model.power_w(speeds_mps, sideslips_deg[:, None])
    # Power packs better than cost, which has no bound at a standstill.
    return {"speeds_mps": speeds_mps.round(3).tolist(), "power_w": pack(power_w.ravel())}
