"""The report on a results folder."""

from __future__ import annotations

import json
import shlex
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from esc_harness.errors import InputError
from esc_harness.report.comparison import compare_methods
from esc_harness.report.cost_map import COST_UNITS, cost_map
from esc_harness.report.curves import first_sideslip_deg, pack, packed_progress, progress, thinned
from esc_harness.report.entry import Row, headings, panel, rank
from esc_harness.report.folder import Found, read_folder
from esc_harness.report.groups import Limits, groups_of
from esc_harness.report.page import figure, write_page
from esc_harness.report.route import route_drawing
from esc_harness.report.sweeps import sweep_sections
from esc_harness.report.timeline import planned_moments, timeline
from esc_harness.runs import store
from esc_harness.runs.gate_answer import GateAnswer
from esc_harness.runs.lines import Line, lines_of
from esc_harness.runs.repeat import repeat_command
from esc_harness.runs.result import RunResult
from esc_harness.scenario.schema import Bands, Scenario
from esc_harness.scenario.stored import scenario_as_stored
from esc_harness.trace import Trace

# The top of the table is drawn finely and the rest coarsely, which bounds the page's size.
_FINE_RUNS, _FINE_SAMPLES = 50, 1500
_DRAWN_RUNS, _COARSE_SAMPLES = 1000, 150
_UNREADABLE = (OSError, ValueError, TypeError, KeyError, AttributeError, yaml.YAMLError)


def write_report(out: Path) -> Path:
    """Write `report.html`, atomically, in a results folder or in the folder of one run."""
    found = read_folder(out)
    return _write(found, GateAnswer.read(found.path), found.path)


def write_gate_report(out: Path, gate: GateAnswer, folder: Path) -> Path:
    """The report of `out`, into another folder, under an answer that is not on disk yet."""
    return _write(read_folder(out), gate, folder)


def _write(found: Found, gate: GateAnswer | None, folder: Path) -> Path:
    lines = lines_of(found.results)
    # Of each case the first flight and the first failure come early, and so are drawn finely.
    ranked = sorted(
        (
            (_row(flight, line), flight, _is_typical(flight, line))
            for line in lines
            for flight in line.flights
        ),
        key=lambda entry: (not entry[2], rank(entry[0].verdict)),
    )
    rows, results = [row for row, _, _ in ranked], [flight for _, flight, _ in ranked]
    return write_page(
        folder / store.REPORT_FILE,
        "report.html",
        noun="run",
        subtitle=_subtitle(results),
        warnings=found.warnings,
        rows=rows,
        headings=headings(rows),
        panels=(
            _panel(result, row, found.path, place)
            for place, (result, row) in enumerate(zip(results, rows, strict=True))
        ),
        gate=gate,
        groups=groups_of(lines, partial(_limits, found.path), gate.forecasts if gate else ()),
        verdicts=[line.verdict for line in lines],
        comparison=compare_methods(found.results),
        sweeps=sweep_sections(results),
        places={result.name: place for place, result in enumerate(results)},
    )


def _is_typical(flight: RunResult, line: Line) -> bool:
    return flight is next(other for other in line.flights if other.verdict == flight.verdict)


def _row(result: RunResult, line: Line) -> Row:
    reasons = [*result.failures, *result.diagnosis[:1], *Line([result]).caveats]
    if result.error:
        reasons = [result.error.strip().partition("\n")[0]]
    verdict = "allowed" if (result.verdict, line.verdict) == ("fail", "pass") else result.verdict
    return Row(
        result.name,
        verdict,
        result.metrics,
        result.checks,
        reasons,
        result.tags,
        result.own_metrics,
    )


def _subtitle(results: Sequence[RunResult]) -> str:
    if not results:
        return "Nothing was flown"
    backends = " and ".join(sorted({result.backend for result in results}))
    minutes = sum(result.sim_time_s for result in results) / 60.0
    return f"{minutes:,.0f} simulated minutes on the {backends} backend"


def _panel(result: RunResult, row: Row, out: Path, place: int) -> dict[str, Any]:
    folder = out / result.folder
    facts = {
        "backend": result.backend,
        "objective": result.objective,
        "controller": result.controller,
        "seed": result.seed,
        **result.swept,
        **result.overrides,
        "scenario": result.source,
        "folder": result.folder or None,
        **result.versions,
        "onboard code": result.onboard_digest and result.onboard_digest[:16],
        "settings": result.settings_digest and result.settings_digest[:16],
    }
    notes = Line([result]).caveats
    drawn: dict[str, Any] = {"bands": Bands(), "optimum": result.optimum}
    if place >= _FINE_RUNS and (folder / store.TRACE_FILE).is_file():
        how = "coarsely" if place < _DRAWN_RUNS else "only in its own report"
        alone = shlex.join(["esc-harness", "report", str(folder)])
        notes.append(f"To keep this page small, this run is drawn {how}. In full: {alone}")
    if place < _DRAWN_RUNS:
        drawn |= _drawings(result, folder, place < _FINE_RUNS, notes)
    else:
        drawn["start_deg"] = _start_deg(folder)
    return panel(
        row,
        result.objective,
        facts=[(key, str(value)) for key, value in facts.items() if value is not None],
        seed=result.seed,
        diagnosis=result.diagnosis,
        error=result.error,
        notes=notes,
        command=repeat_command(result, out) if result.source or result.folder else None,
        dither=_dither_figures(result),
        **drawn,
    )


def _dither_figures(result: RunResult) -> list[tuple[str, str]]:
    unit = COST_UNITS.get(result.objective, "")
    return [
        pair
        for channel, r in result.dither.items()
        for pair in (
            (f"{channel} flown", f"{100 * r.tracking:.0f} %, lag {r.tracking_lag_deg:.0f}°"),
            (f"cost, by {channel}", f"±{r.cost_swing:.2g} {unit}, lead {r.cost_lead_deg:.0f}°"),
            (f"{channel} signal to noise", figure(r.signal_to_noise)),
        )
    ]


def _drawings(result: RunResult, folder: Path, fine: bool, notes: list[str]) -> dict[str, Any]:
    """As much as the run's folder allows. What is missing is added to `notes`."""
    from esc_harness.scoring.target import target_of  # loads numba

    try:
        trace = Trace.read(folder / store.TRACE_FILE)
    except InputError:
        trace = None
    if not trace:
        notes.append("There are no plots, as no readable trace was kept. Fly it again to see them.")
        return {"start_deg": _start_deg(folder), **_stored_progress(result, folder)}
    samples = _FINE_SAMPLES if fine else _COARSE_SAMPLES
    converged_s = result.metrics.get("convergence_time_s")
    try:
        keys = _stored_keys(folder)
        scenario = scenario_as_stored(keys)
    except _UNREADABLE:
        notes.append(
            f"There is no cost map, and the bands are the defaults: {result.folder} has no "
            f"readable {store.SCENARIO_FILE}."
        )
        start_deg = first_sideslip_deg(trace)
        return {
            "flown": thinned(trace, result.objective, samples, start_deg),
            "start_deg": start_deg,
            "timeline": timeline(trace, (), converged_s),
        }
    target, start_deg = target_of(scenario), scenario.start.sideslip_deg
    best, flown = target.optimum, result.optimum
    if best and result.outcome and not (flown and np.isclose(best.cost, flown.cost, rtol=1e-3)):
        notes.append(
            "There is no cost map: the run had another cost than its stored keys give, "
            "as with a model of your own, which a report does not run."
        )
        target = target.without_models()
    elif target.routes and keys.get("power_model") and not scenario.power_model:
        notes.append("The best of each leg is left out: a report does not run a model of your own.")
        target = target.without_models()
    notes += scenario.plan_notes
    top_mps = scenario.settings.speed_limits_mps[1]
    return {
        "flown": thinned(trace, result.objective, samples, start_deg),
        "start_deg": start_deg,
        "timeline": timeline(trace, list(planned_moments(scenario, trace)), converged_s),
        "progress": progress(trace, target) if result.trial or result.swept else None,
        "path": None if scenario.path.is_route else _closed_path(scenario, fine),
        "route": route_drawing(trace, target),
        "waypoints_m": scenario.path.waypoints_m,
        "cut_off_pct": scenario.safety.min_battery_pct,
        "bands": scenario.bands,
        "map": target.model and cost_map(target.model, top_mps, fine),
    }


def _stored_progress(result: RunResult, folder: Path) -> dict[str, Any]:
    """What a flight that gave up its trace adds to the plot of its case or sweep."""
    if not (result.trial or result.swept):
        return {}
    try:
        curves = packed_progress(json.loads((folder / store.PROGRESS_FILE).read_bytes()))
        return {"progress": curves, "bands": Bands.model_validate(_stored_keys(folder)["bands"])}
    except _UNREADABLE:
        return {}


def _closed_path(scenario: Scenario, fine: bool) -> dict[str, Any]:
    path = scenario.path.build()
    points = max(121, 12 * len(scenario.path.waypoints_m)) if fine else 25
    along_m = np.linspace(0.0, path.length_m, points)
    north_m, east_m = np.array([path.at(distance_m)[:2] for distance_m in along_m]).T
    return {"north_m": pack(north_m), "east_m": pack(east_m)}


def _stored_keys(folder: Path) -> Any:
    """Not loaded as a run, which would execute any controller or metrics that it names."""
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return yaml.load((folder / store.SCENARIO_FILE).read_bytes(), loader)


def _start_deg(folder: Path) -> float | None:
    try:
        return float(_stored_keys(folder)["start"]["sideslip_deg"])
    except _UNREADABLE:
        return None


def _limits(out: Path, result: RunResult) -> Limits:
    try:
        return {
            name: [float(limit[end]) for end in ("min", "max") if limit.get(end) is not None]
            for name, limit in _stored_keys(out / result.folder)["expect"].items()
            if isinstance(limit, dict)
        }
    except _UNREADABLE:
        return {}
