"""Every metric of one flight."""

from __future__ import annotations

import math

from esc_harness.scenario.expect import METRIC_NAMES
from esc_harness.scoring import safety, seeking
from esc_harness.scoring.target import Target
from esc_harness.trace import Trace
from esc_onboard.mission import Phase

Metrics = dict[str, float | None]


def compute_metrics(trace: Trace, target: Target) -> Metrics:
    """A value for each of METRIC_NAMES; None where this trace cannot tell.

    The trace needs `time_s`, `phase`, `speed_mps` and `sideslip_deg`. The rest are optional.
    """
    seek = trace.during(Phase.SEEK)
    found = {
        **seeking.convergence_metrics(seek, target),
        **seeking.final_metrics(seek, target),
        "perturbation_cost_pct": seeking.perturbation_cost_pct(trace, target),
        "dither_period_error_pct": seeking.dither_period_error_pct(seek, target),
        **safety.envelope_metrics(trace, target),
        **safety.conduct_metrics(trace),
    }
    values = {name: found.get(name) for name in METRIC_NAMES}
    return {
        k: round(v, 4) if v is not None and math.isfinite(v) else None for k, v in values.items()
    }
