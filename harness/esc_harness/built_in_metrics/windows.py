"""The lengths of flight over which metrics are taken."""

FINAL_WINDOW_S = 50.0
HOLD_SETTLE_S = 5.0
"""Each hold begins with a change of reference, which is left out of its mean."""
MIN_HOLD_PERIODS = 2


def shortest_hold_s(period_s: float) -> float:
    """For the perturbation cost, with this common dither period."""
    return HOLD_SETTLE_S + MIN_HOLD_PERIODS * period_s
