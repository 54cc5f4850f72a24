"""How much worse than its baseline a metric may get before that is more than chance."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence

LEAST_SPREAD = {
    # Convergence is judged on means over a dither period, so it moves in steps of about one.
    "convergence_time_s": 13.0,
    "reconvergence_time_s": 13.0,
    "speed_convergence_time_s": 13.0,
    "sideslip_convergence_time_s": 13.0,
    "final_speed_error_mps": 0.1,
    "final_sideslip_error_deg": 1.5,
    "final_cost_excess_pct": 0.2,
    "perturbation_cost_pct": 0.2,
    "max_path_error_m": 0.2,
    "max_height_error_m": 0.2,
    "sideslip_tracking_error_deg": 1.0,
    "max_tilt_deg": 2.0,
    "unplanned_offboard_exits": 0.0,
    "commands_after_exit_s": 0.2,
    "blind_adaptation_s": 0.2,
}
"""The metrics for which more is worse, and a spread that holds even if a few seeds agree.

The others have no bad direction: a better range controller flies faster, and so uses more energy.
"""

# A suite makes hundreds of comparisons, so each must be far less likely to fail by chance.
_FALSE_ALARM = 1e-4
# With fewer values Student's quantile is so large that nothing could ever fail.
_LEAST_DEGREES_OF_FREEDOM = 4


def spread(metric: str, values: Sequence[float]) -> float:
    """From the best seed to the worst."""
    return max(max(values) - min(values), LEAST_SPREAD[metric])


def limit_for_another_flight(metric: str, values: Sequence[float]) -> float:
    """The most that the same controller gives in a flight that repeats none of these.

    A handful of seeds understates the spread, so this is at least Student's prediction bound.
    """
    from scipy.special import stdtrit  # slow to import, and a repeated flight does without it

    count, limit = len(values), max(values) + spread(metric, values)
    if count == 1:
        return limit
    quantile = float(stdtrit(max(count - 1, _LEAST_DEGREES_OF_FREEDOM), 1.0 - _FALSE_ALARM))
    reach = quantile * statistics.stdev(values) * math.sqrt(1.0 + 1.0 / count)
    return max(limit, statistics.fmean(values) + reach)
