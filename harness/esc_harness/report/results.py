"""The report on a results folder."""

from __future__ import annotations

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from esc_harness.errors import InputError
from esc_harness.report.comparison import compare_methods
from esc_harness.report.cost_map import COST_UNITS, cost_map
from esc_harness.report.entry import Row, headings, panel, rank
from esc_harness.report.folder import read_folder
from esc_harness.report.page import figure, write_page
from esc_harness.report.series import thinned
from esc_harness.report.sweeps import sweep_sections
from esc_harness.runs import store
from esc_harness.runs.repeat import repeat_command
from esc_harness.runs.result import RunResult
from esc_harness.scenario.schema import Bands, Scenario
from esc_harness.trace import Trace

# The top of the table is drawn finely and the rest coarsely, which bounds the page's size.
_FINE_RUNS, _FINE_SAMPLES = 50, 1500
_DRAWN_RUNS, _COARSE_SAMPLES = 1000, 150


def write_report(out: Path) -> Path:
    """Write `report.html`, atomically, in a results folder or in the folder of one run."""
    found = read_folder(out)
    results = sorted(found.results, key=lambda result: rank(result.verdict))
    rows = [_row(result) for result in results]
    return write_page(
        found.path / store.REPORT_FILE,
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
        comparison=compare_methods(found.results),
        sweeps=sweep_sections(results),
        places={result.name: place for place, result in enumerate(results)},
    )


def _row(result: RunResult) -> Row:
    reasons = [*result.failures, *result.diagnosis[:1]]
    if result.error:
        reasons = [result.error.strip().partition("\n")[0]]
    return Row(result.name, result.verdict, result.metrics, result.checks, reasons, result.tags)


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
        "method": result.method,
        "seed": result.seed,
        **result.swept,
        **result.overrides,
        "scenario": result.source,
        "folder": result.folder or None,
        **result.versions,
        "onboard code": result.onboard_digest and result.onboard_digest[:16],
        "settings": result.settings_digest and result.settings_digest[:16],
    }
    notes = []
    if result.paper and result.paper.not_reproduced:
        notes.append(f"The paper's figure is not reproduced: {result.paper.not_reproduced}")
    drawn: dict[str, Any] = {"bands": Bands()}
    if place >= _FINE_RUNS and (folder / store.TRACE_FILE).is_file():
        how = "coarsely" if place < _DRAWN_RUNS else "only in its own report"
        alone = shlex.join(["esc-harness", "report", str(folder)])
        notes.append(f"To keep this page small, this run is drawn {how}. In full: {alone}")
    if place < _DRAWN_RUNS:
        drawn |= _drawings(result, folder, place < _FINE_RUNS, notes)
    return panel(
        row,
        result.objective,
        result.optimum,
        facts=[(key, str(value)) for key, value in facts.items() if value is not None],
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
        notes.append("There are no plots, as no readable trace was kept. Fly it again to see them.")
        return {}
    near_deg = result.optimum.sideslip_deg if result.optimum else 90.0
    flown = thinned(trace, result.objective, _FINE_SAMPLES if fine else _COARSE_SAMPLES, near_deg)
    try:
        # Not loaded as a run, which would execute any controller that it names.
        loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
        data = yaml.load((folder / store.SCENARIO_FILE).read_bytes(), loader)
        scenario = Scenario.model_validate(data)
    except (OSError, ValueError, yaml.YAMLError):
        notes.append(
            f"There is no cost map, and the bands are the defaults: {result.folder} has no "
            f"readable {store.SCENARIO_FILE}."
        )
        return {"flown": flown}
    model = target_of(scenario).model
    return {
        "flown": flown,
        "bands": scenario.bands,
        "map": model and cost_map(model, scenario.settings.speed_limits_mps[1], fine),
        "events": [(event.at_s, event.type) for event in scenario.timeline],
    }
