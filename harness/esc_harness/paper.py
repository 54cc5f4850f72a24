"""Figures published by Wu, Zeng, Tagliabue and Mueller, IEEE Access 10 (2022)."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PublishedOptimum:
    objective: str
    payload: str
    speed_mps: float
    sideslip_deg: float
    cost: float
    max_speed_mps: float
    gain_pct: float
    """Range over that at the top speed, averaged over sideslip; or endurance over hover."""

    @property
    def reference_cost(self) -> float:
        """The cost that the gain is measured against."""
        return self.cost * (1.0 + self.gain_pct / 100.0)


OPTIMA = (
    PublishedOptimum("range", "box", 10.0, 100.0, 12.8, 12.0, 19.4),
    PublishedOptimum("range", "none", 11.0, 120.0, 11.0, 15.0, 14.3),
    PublishedOptimum("endurance", "box", 6.0, 100.0, 112.5, 12.0, 14.4),
    PublishedOptimum("endurance", "none", 5.0, 100.0, 101.0, 15.0, 7.5),
)
