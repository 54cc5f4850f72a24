"""What the page shows of one run or flight: its row in the table, and its panel."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from esc_harness.built_in_metrics.signals import nearest_branch_deg
from esc_harness.catalogue import traits_of
from esc_harness.metric import Traits
from esc_harness.physics.optimum import Optimum
from esc_harness.report.cost_map import COST_UNITS
from esc_harness.report.page import figure
from esc_harness.scenario.schema import Bands
from esc_harness.scoring.check import Check

Metrics = Mapping[str, float | None]

# The table shows the first few of these that any row has: each with its title and decimals.
_HEADLINES = {
    "convergence_time_s": ("Converged", 0),
    "cost_convergence_time_s": ("By cost", 0),
    "final_speed_error_mps": ("Speed error", 2),
    "final_sideslip_error_deg": ("Sideslip error", 1),
    "final_cost_excess_pct": ("Cost excess", 2),
    "perturbation_cost_pct": ("Dither cost", 1),
    "route_excess_pct": ("Above the least", 1),
    "route_energy_wh": ("On the route", 2),
    "route_time_s": ("Route time", 0),
    "energy_saved_pct": ("Saved", 1),
    "energy_wh": ("Energy", 1),
    "duration_s": ("Duration", 0),
    "max_speed_mps": ("Top speed", 1),
    "sideslip_tracking_error_deg": ("Sideslip tracking error", 1),
    "max_tilt_deg": ("Most tilt", 0),
}
_MOST_COLUMNS = 7


@dataclass(frozen=True)
class Row:
    name: str
    verdict: str
    """`pass`, `fail` or `error`; `unjudged` for a flight of which nothing was asserted;
    `allowed` for one that failed in a case that passed."""
    metrics: Metrics
    checks: Sequence[Check]
    reasons: Sequence[str]
    tags: Sequence[str] = ()
    own_metrics: Mapping[str, Traits] | None = None

    def asserts(self, metric: str) -> bool:
        return any(check.name == metric for check in self.checks)

    def cell(self, metric: str) -> tuple[str, bool]:
        """The text under a heading, and whether it broke its limit."""
        value = self.metrics.get(metric)
        broken = any(check.name == metric and not check.passed for check in self.checks)
        if value is None and traits_of(metric).null_is_never:
            judged = self.metrics.get("final_speed_error_mps") is not None
            return "never" if judged else "–", broken
        return figure(value, _HEADLINES[metric][1]), broken


def rank(verdict: str) -> int:
    """Failures go on top."""
    return ("fail", "error", "pass", "allowed", "unjudged").index(verdict)


def headings(rows: Sequence[Row]) -> list[tuple[str, str, str]]:
    """The metric, title and unit of each column."""
    shown = [
        (metric, title, traits_of(metric).unit.strip())
        for metric, (title, _) in _HEADLINES.items()
        if any(row.cell(metric)[0] != "–" for row in rows)
    ]
    return shown[:_MOST_COLUMNS]


def panel(
    row: Row,
    objective: str | None,
    optimum: Optimum | None,
    bands: Bands,
    start_deg: float | None = None,
    **more: Any,
) -> dict[str, Any]:
    """What assets/panel.js needs. Of `more` it reads `facts`, `diagnosis`, `notes`, `error`,
    `command`, `dither`, `flown`, `simulated`, `timeline`, `progress`, `path`, `cut_off_pct`,
    `waypoints_m`, `route`, `seed`, `map` and `scatter`.

    Sideslips half a turn apart are the same to the air. The optimum is given on the half turn
    nearest to `start_deg`, and the final sideslip on that nearest to the optimum.
    """
    known = {k: v for k, v in row.metrics.items() if v is not None and math.isfinite(v)}
    if optimum and start_deg is not None:
        optimum = replace(optimum, sideslip_deg=nearest_branch_deg(optimum.sideslip_deg, start_deg))
    near_deg = optimum.sideslip_deg if optimum else start_deg
    if "final_sideslip_deg" in known and near_deg is not None:
        known["final_sideslip_deg"] = nearest_branch_deg(known["final_sideslip_deg"], near_deg)
    return {
        "name": row.name,
        "verdict": row.verdict,
        "objective": objective,
        "cost_unit": COST_UNITS.get(objective or ""),
        "optimum": asdict(optimum) if optimum else None,
        "bands": bands.model_dump(),
        "checks": [(c.passed, c.message) for c in sorted(row.checks, key=lambda c: c.passed)],
        "metrics": [
            _in_words(traits_of(name, row.own_metrics), value) for name, value in known.items()
        ],
        "diagnosis": [],
        "notes": [],
        **more,
    }


def _in_words(traits: Traits, value: float) -> tuple[str, str]:
    return traits.words, figure(value) + traits.unit
