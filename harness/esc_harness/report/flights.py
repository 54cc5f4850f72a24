"""The report on real flights."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from esc_harness.physics.optimum import Optimum
from esc_harness.report.curves import first_sideslip_deg, thinned
from esc_harness.report.entry import Metrics, Row, headings, panel, rank
from esc_harness.report.page import write_page
from esc_harness.report.route import route_drawing
from esc_harness.report.timeline import timeline
from esc_harness.scenario.schema import Bands
from esc_harness.scoring.check import Check
from esc_harness.trace import Trace

if TYPE_CHECKING:
    from esc_harness.scoring.target import Target

_SAMPLES = 3000


@dataclass(frozen=True)
class FlightReport:
    """One real flight. What is left out is not drawn."""

    name: str
    trace: Trace
    """Needs only `time_s`. Drawn if present: `speed_mps`, `sideslip_deg`, `power_w`, `height_m`,
    `north_m` with `east_m`, `wind_north_mps` with `wind_east_mps`, `voltage_v`,
    `measured_battery_pct`, `mode`, `armed`, `phase`, and the seeker's two estimates."""
    metrics: Metrics = field(default_factory=dict)
    """Any names; a suffix such as `_wh` gives the unit."""
    checks: Sequence[Check] = ()
    """With none, the flight has no verdict."""
    objective: str | None = None
    """With `range` or `endurance`, the cost is drawn too."""
    optimum: Optimum | None = None
    bands: Bands = field(default_factory=Bands)
    notes: Sequence[str] = ()
    """What the log cannot tell."""
    diagnosis: Sequence[str] = ()
    facts: Mapping[str, str] = field(default_factory=dict)
    """Shown as they are, such as the log's file and the firmware."""
    simulated: Trace | None = None
    """Laid over the flight, with their starts of seeking, or else their first rows, together."""
    target: Target | None = None
    """If its path is a route, the legs are drawn and listed."""


def write_flight_report(path: Path, flights: Sequence[FlightReport]) -> Path:
    """Write the page to the file `path`, atomically."""
    flights = sorted(flights, key=lambda flight: rank(_row(flight).verdict))
    rows = [_row(flight) for flight in flights]
    return write_page(
        path,
        "report.html",
        noun="flight",
        subtitle="From flight logs",
        warnings=[],
        rows=rows,
        headings=headings(rows),
        panels=map(_panel, flights, rows),
        gate=None,
        groups=[],
        verdicts=[row.verdict for row in rows],
        comparison=None,
        sweeps=[],
    )


def _row(flight: FlightReport) -> Row:
    broken = [check.message for check in flight.checks if not check.passed]
    verdict = "fail" if broken else "pass" if flight.checks else "unjudged"
    return Row(flight.name, verdict, flight.metrics, flight.checks, broken)


def _panel(flight: FlightReport, row: Row) -> dict[str, Any]:
    near_deg = first_sideslip_deg(flight.trace)
    flown, simulated = (
        None if trace is None else thinned(trace, flight.objective, _SAMPLES, near_deg)
        for trace in (flight.trace, flight.simulated)
    )
    return panel(
        row,
        flight.objective,
        flight.optimum,
        flight.bands,
        near_deg,
        facts=list(flight.facts.items()),
        notes=list(flight.notes),
        diagnosis=list(flight.diagnosis),
        flown=flown,
        simulated=simulated,
        timeline=flown and timeline(flight.trace, (), flight.metrics.get("convergence_time_s")),
        scatter=True,
        route=flight.target and route_drawing(flight.trace, flight.target),
    )
