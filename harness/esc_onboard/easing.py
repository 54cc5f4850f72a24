"""A value kept within bounds, and an offset brought to rest with no jump in it or its rate."""

from __future__ import annotations


def clamped(value: float, low: float, high: float) -> float:
    """`min(max(value, low), high)`, in a third of the time."""
    value = low if low > value else value
    return high if high < value else value


def ease(
    offset: float, rate: float, duration_s: float, time_s: float
) -> tuple[float, float, float]:
    """Value, rate and acceleration of the quintic from an offset and a rate to rest.

    It peaks at 1.9 times its mean speed. It sheds a rate v at up to 4 v / duration, and overshoots
    by v * duration / 5.
    """
    u = min(1.0, time_s / duration_s)
    c1 = rate * duration_s
    c3, c4, c5 = -10 * offset - 6 * c1, 15 * offset + 8 * c1, -6 * offset - 3 * c1
    return (
        offset + u * (c1 + u * u * (c3 + u * (c4 + u * c5))),
        (c1 + u * u * (3 * c3 + u * (4 * c4 + u * 5 * c5))) / duration_s,
        u * (6 * c3 + u * (12 * c4 + u * 20 * c5)) / duration_s**2,
    )
