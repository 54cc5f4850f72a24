"""The folder that `analyze` leaves: `results.json`, the report, and each flight's trace."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path

from esc_harness.logs.analysis import FlightResult
from esc_harness.logs.phases import SOURCES
from esc_harness.report import FlightReport, write_flight_report
from esc_harness.runs import store
from esc_harness.runs.result import RunResult
from esc_harness.scenario.schema import Bands
from esc_harness.scoring.target import Target
from esc_harness.trace import Trace

FORMAT = 1


def write_analysis(
    out: Path,
    flights: Sequence[tuple[FlightResult, Trace]],
    unreadable: Sequence[str],
    simulated: RunResult | None,
    bands: Bands,
    targets: Sequence[Target] = (),
) -> list[FlightResult]:
    """Write into a claimed folder. Returns the results with their final names and folders.

    With each flight's target, the report draws a route's legs.
    """
    overlay = None
    if simulated and simulated.verdict != "error":
        overlay = Trace.read(out / simulated.folder / store.TRACE_FILE)
    uses = Counter(result.name for result, _ in flights)
    results, reports = [], []
    for (flown, trace), target in zip_longest(flights, targets):
        name = (
            flown.name if uses[flown.name] == 1 else str(Path(flown.files[0]).with_name(flown.name))
        )
        folder = store.make_run_folder(out, Path(name).stem)
        trace.write(folder / store.TRACE_FILE)
        results.append(flown.model_copy(update={"name": name, "folder": folder.name}))
        reports.append(_report(results[-1], trace, target, overlay, bands))
    document = {
        "format": FORMAT,
        "flights": [result.model_dump(mode="json") for result in results],
        "unreadable": list(unreadable),
        "simulated": simulated.model_dump(mode="json") if simulated else None,
    }
    store.write_atomically(out / store.RESULTS_FILE, json.dumps(document, indent=1) + "\n")
    write_flight_report(out / store.REPORT_FILE, reports)
    return results


def _report(
    result: FlightResult, trace: Trace, target: Target | None, overlay: Trace | None, bands: Bands
) -> FlightReport:
    facts = {"Log": ", ".join(result.files), **result.facts}
    if result.phase_source:
        facts["Phases from"] = SOURCES[result.phase_source]
    totals = {
        "duration_s": result.duration_s,
        "airborne_s": result.airborne_s,
        "energy_wh": result.energy_wh,
    }
    return FlightReport(
        name=result.name,
        trace=trace,
        metrics=result.metrics | totals,
        checks=result.checks,
        diagnosis=result.diagnosis,
        objective=result.objective,
        optimum=result.optimum,
        bands=bands,
        notes=result.notes,
        facts=facts,
        simulated=overlay,
        target=target,
    )
