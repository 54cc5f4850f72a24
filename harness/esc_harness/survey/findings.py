"""What a survey measured: each cell's power, and each cost map's optimum and gain."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import fmean

from pydantic import BaseModel

from esc_harness.paper import OPTIMA, PublishedOptimum
from esc_harness.physics.optimum import Optimum
from esc_harness.scoring import signals
from esc_harness.survey.plan import Leg, Plan
from esc_harness.trace import Trace
from esc_onboard.mission import Phase

MOST_UNDERCUT_PCT = 1.0
MOST_MISMATCH_PCT = 3.0
_HELD_WITHIN_MPS = 0.5
_TIMING_S = 0.1


class Cell(BaseModel, frozen=True):
    speed_mps: float
    sideslip_deg: float
    flown_speed_mps: float
    power_w: float

    def cost(self, objective: str) -> float | None:
        if objective == "endurance":
            return self.power_w
        return self.power_w / self.flown_speed_mps if self.speed_mps else None


class CostMap(BaseModel, frozen=True):
    objective: str
    payload: str
    speeds_mps: list[float]
    sideslips_deg: list[float]
    costs: list[list[float | None]]
    """A row for each sideslip. None where the cell was not held, and for range in hover."""
    computed: Optimum
    cost_at_computed: float | None
    """As flown."""
    best: Optimum | None
    """The cheapest cell flown."""
    doubt: str | None
    """Why the computed optimum is not confirmed; None if it is."""
    gain_pct: float | None
    """Over hover, or over the top speed averaged over sideslip. None if the grid lacks that."""
    paper: PublishedOptimum | None


def measure_cells(trace: Trace, legs: Sequence[Leg], cell_s: float) -> list[Cell]:
    """The cells that were flown to their end, at their speed."""
    seek, cells = trace.during(Phase.SEEK), []
    for leg in legs:
        if leg.end_s > seek.duration_s + _TIMING_S:
            break
        end_s = seek["time_s"][0] + leg.end_s - _TIMING_S
        part = seek.between(end_s - cell_s, end_s)
        speed_mps, power_w = (
            signals.last_mean(part["time_s"], part[name], part.duration_s)
            for name in ("speed_mps", "power_w")
        )
        if abs(speed_mps - leg.speed_mps) <= _HELD_WITHIN_MPS:
            asked = {"speed_mps": leg.speed_mps, "sideslip_deg": leg.sideslip_deg}
            cells.append(Cell(**asked, flown_speed_mps=speed_mps, power_w=power_w))
    return cells


def cost_map(plan: Plan, objective: str, cells: Sequence[Cell], as_in_paper: bool) -> CostMap:
    target = plan.targets[objective]
    computed = target.optimum
    assert computed is not None
    costs = {(c.speed_mps, c.sideslip_deg): cost for c in cells if (cost := c.cost(objective))}
    best = min((Optimum(*at, cost) for at, cost in costs.items()), key=_cost_of, default=None)
    at_computed = costs.get((computed.speed_mps, computed.sideslip_deg))
    reference_mps = target.settings.speed_limits_mps[1] if objective == "range" else 0.0
    # Half a turn on is the same sideslip, and must not count twice.
    row = {b % 180.0: costs.get((reference_mps, b)) for b in plan.sideslips_deg}
    reference = [cost for cost in row.values() if cost]
    published = {(p.objective, p.payload): p for p in OPTIMA if as_in_paper}
    return CostMap(
        objective=objective,
        payload=plan.payload,
        speeds_mps=plan.speeds_mps,
        sideslips_deg=plan.sideslips_deg,
        costs=[[costs.get((v, b)) for v in plan.speeds_mps] for b in plan.sideslips_deg],
        computed=computed,
        cost_at_computed=at_computed,
        best=best,
        doubt=_doubt(computed, at_computed, best),
        gain_pct=100.0 * (fmean(reference) / best.cost - 1.0)
        if best and len(reference) == len(row)
        else None,
        paper=published.get((objective, plan.payload.lower())),
    )


def _cost_of(point: Optimum) -> float:
    return point.cost


def _doubt(computed: Optimum, flown_cost: float | None, best: Optimum | None) -> str | None:
    if flown_cost is None or best is None:
        return "the computed optimum was not held in flight"
    if (undercut_pct := 100.0 * (1.0 - best.cost / flown_cost)) > MOST_UNDERCUT_PCT:
        return (
            f"{best.speed_mps:.3g} m/s at {best.sideslip_deg:.0f}° is {undercut_pct:.1f} % cheaper"
        )
    if abs(mismatch_pct := 100.0 * (flown_cost / computed.cost - 1.0)) > MOST_MISMATCH_PCT:
        return f"the cost flown there is {mismatch_pct:+.1f} % off the computed one"
    return None
