"""Where the search ended.

The final point is the mean speed and sideslip over the last whole dither periods of seeking that
come nearest to 50 s: four periods by default, and fewer if seeking was shorter. With less than one
period, these metrics are null.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from esc_harness.built_in_metrics import signals
from esc_harness.built_in_metrics.windows import FINAL_WINDOW_S
from esc_harness.metric import metric, once_per_flight
from esc_onboard.mission import Phase

if TYPE_CHECKING:
    from esc_harness.scoring.target import Target
    from esc_harness.trace import Trace

_MOTION = ("speed_mps", "sideslip_deg")
_ESTIMATES = {"speed_estimate_mps": 0.05, "sideslip_estimate_deg": 0.5}
"""Each with how far it may move and still be said to stand."""
_FAR_PCT = 10.0


@metric(needs=_MOTION)
def final_speed_mps(trace: Trace, target: Target) -> float | None:
    """The speed of the final point."""
    return point[0] if (point := _final_point(trace, target)) else None


@metric(needs=_MOTION)
def final_sideslip_deg(trace: Trace, target: Target) -> float | None:
    """The sideslip of the final point, from 0° to 180°.

    A limit with both `min` and `max` is compared modulo 180°, so `{min: -10, max: 10}` accepts
    175°.
    """
    return point[1] if (point := _final_point(trace, target)) else None


@metric(needs=_MOTION, worse="higher", least_spread=0.1)
def final_speed_error_mps(trace: Trace, target: Target) -> float | None:
    """The absolute difference between the final speed and the optimum's."""
    point, optimum = _final_point(trace, target), target.optimum
    return abs(point[0] - optimum.speed_mps) if point and optimum else None


@metric(needs=_MOTION, worse="higher", least_spread=1.5)
def final_sideslip_error_deg(trace: Trace, target: Target) -> float | None:
    """The absolute difference between the final sideslip and the optimum's, from 0° to 90°."""
    point, optimum = _final_point(trace, target), target.optimum
    if not (point and optimum):
        return None
    return abs(signals.sideslip_difference_deg(point[1], optimum.sideslip_deg))


@metric(needs=_MOTION, worse="higher", least_spread=0.2)
def final_cost_excess_pct(trace: Trace, target: Target) -> float | None:
    """How much more the final point costs than the optimum: 100 × (its steady cost / the optimum's
    − 1).
    """
    point, optimum = _final_point(trace, target), target.optimum
    if not (point and optimum and target.model):
        return None
    return 100.0 * (float(target.model.cost(*point)) / optimum.cost - 1.0)


@metric(needs=(*_MOTION, "adapting", *_ESTIMATES), words="time at a standstill far from the best")
def stalled_s(trace: Trace, target: Target) -> float | None:
    """How long the search stood still at the end of seeking, far from the optimum.

    It counts the time for which the controller was given the cost while its estimate stayed within
    0.05 m/s and 0.5°. It is 0 unless the final cost excess is over 10 %.

    A search that wind or lag misleads still moves. One that stands still has given up.
    """
    if (excess_pct := final_cost_excess_pct(trace, target)) is None:
        return None
    seek = trace.during(Phase.SEEK)
    off = [np.abs(seek[name] - seek[name][-1]) > still for name, still in _ESTIMATES.items()]
    has_stood = ~np.logical_or.accumulate(np.any(off, axis=0)[::-1])[::-1]
    asked_s = np.diff(seek["time_s"])[(has_stood & (seek["adapting"] > 0))[1:]].sum()
    return float(asked_s) if excess_pct > _FAR_PCT else 0.0


@once_per_flight
def _final_point(trace: Trace, target: Target) -> tuple[float, float] | None:
    """Speed and sideslip, as means over the last whole dither periods of seeking.

    A route has none: each leg has its own, and the last ends at rest.
    """
    seek, period_s = trace.during(Phase.SEEK), target.settings.controller.common_period_s
    periods = min(max(round(FINAL_WINDOW_S / period_s), 1), int(seek.duration_s / period_s))
    if periods == 0 or target.settings.path.is_route:
        return None
    time_s, window_s = seek["time_s"], periods * period_s
    speed_mps = signals.last_mean(time_s, seek["speed_mps"], window_s)
    flown_deg = signals.continuous_sideslip_deg(seek["sideslip_deg"])
    sideslip_deg = signals.last_mean(time_s, flown_deg, window_s) % 180.0
    return (speed_mps, sideslip_deg) if np.isfinite(speed_mps + sideslip_deg) else None
