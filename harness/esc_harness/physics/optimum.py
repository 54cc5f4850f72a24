"""The point that the seeker should find."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Optimum:
    speed_mps: float
    sideslip_deg: float
    """In [0, 180): the airframe looks the same turned half round."""
    cost: float
    """Watts for endurance, joules per metre for range."""
