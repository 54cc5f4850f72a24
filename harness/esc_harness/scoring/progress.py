"""How far seeking was from the optimum over time, as the convergence metrics see it."""

from __future__ import annotations

import numpy as np
from pydantic import BaseModel

from esc_harness.built_in_metrics.convergence import averaged_errors
from esc_harness.built_in_metrics.signals import moved_near_deg
from esc_harness.scoring.target import Target
from esc_harness.trace import Trace
from esc_onboard.mission import Phase

_SAMPLES, _MOST_EXCESS_PCT = 80, 1000.0


class ProgressCurves(BaseModel, frozen=True):
    """Small enough to keep of a flight that gives up its trace."""

    start_s: float
    step_s: float
    curves: dict[str, list[float]]


def progress_curves(trace: Trace, target: Target) -> ProgressCurves | None:
    """None without an optimum, or with too little seeking."""
    seek, period_s = trace.during(Phase.SEEK), target.settings.controller.common_period_s
    if not (target.model and (best := target.optimum) and seek.duration_s > 1.1 * period_s):
        return None
    time_s, speed_error, sideslip_error = averaged_errors(seek, best, period_s)
    at_s, step_s = np.linspace(time_s[0], time_s[-1], _SAMPLES, retstep=True)
    speed_error = np.interp(at_s, time_s, speed_error)
    sideslip_error = np.interp(at_s, time_s, moved_near_deg(sideslip_error, 0.0, -1))
    cost = target.model.cost(best.speed_mps + speed_error, best.sideslip_deg + sideslip_error)
    curves = {
        "speed_error_mps": speed_error.tolist(),
        "sideslip_error_deg": sideslip_error.tolist(),
        "cost_excess_pct": np.minimum(100.0 * (cost / best.cost - 1.0), _MOST_EXCESS_PCT).tolist(),
    }
    return ProgressCurves(start_s=at_s[0], step_s=float(step_s), curves=curves)
