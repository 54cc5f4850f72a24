"""`esc-harness analyze`"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.cli import arguments as a
from esc_harness.cli import log_arguments as la
from esc_harness.errors import InputError, SimulatorError

if TYPE_CHECKING:
    from esc_harness.logs.analysis import FlightResult
    from esc_harness.runs.result import RunResult
    from esc_harness.scenario.run import Run

# The metrics that are printed, each with its decimal places.
_OF_A_CLOSED_PATH = {"convergence_time_s": 1, "final_speed_mps": 1, "final_sideslip_deg": 1}
_OF_A_ROUTE = {"route_energy_wh": 2, "route_excess_pct": 1, "max_path_error_m": 1}


def analyze(
    logs: la.Logs,
    scenario: Annotated[
        Path | None,
        typer.Option(
            "--scenario", metavar="FILE", help="Check its expectations, and overlay its flight."
        ),
    ] = None,
    out: a.Out = None,
    mapping: la.Mapping = None,
    battery: la.Battery = None,
    seek: Annotated[
        str | None,
        typer.Option(
            "--seek", metavar="START[:END]", help="Seeking, in seconds from the log's start."
        ),
    ] = None,
    assignments: a.Assignments = None,
    backend: a.BackendChoice = Backend.EMBEDDED,
    px4: a.Px4 = None,
) -> None:
    """Score real flights from their logs."""
    from esc_harness.backends.launch import require_backend
    from esc_harness.cli.terminal import plain_console, say
    from esc_harness.logs.analysis import analyze_flight, target_for
    from esc_harness.logs.analysis_folder import write_analysis
    from esc_harness.logs.phases import parse_window
    from esc_harness.runs import store
    from esc_harness.runs.runner import fly_run
    from esc_harness.scenario.schema import Bands

    run, options = _the_run(scenario, assignments), BackendOptions(backend, px4=px4)
    window = None if seek is None else parse_window(seek)
    if run:
        require_backend(options)
    recordings, unreadable = la.given_logs(logs, mapping, battery)
    if not recordings:
        raise InputError(*unreadable)
    planned = run.scenario if run else None
    flights = [analyze_flight(recording, planned, window) for recording in recordings]
    targets = [target_for(recording, planned) for recording in recordings]

    out = out or store.default_results_folder()
    with store.claimed(out):
        if aside := store.set_earlier_results_aside(out):
            print(f"Earlier results were moved to {aside}")
        simulated = fly_run(run, options, out) if run else None
        bands = run.scenario.bands if run else Bands()
        results = write_analysis(out, flights, unreadable, simulated, bands, targets)
    console = plain_console()
    for result in results:
        name, *lines = _describe(result, simulated)
        print(name)
        for line in lines:
            say(console, line, "  ")
        print()
    print(f"Report: {out / store.REPORT_FILE}")
    if simulated and simulated.error:
        raise SimulatorError(f"the simulated flight failed: {simulated.error}")
    if unreadable:
        raise InputError(*unreadable)
    raise typer.Exit(int(any(result.verdict == "fail" for result in results)))


def _the_run(scenario: Path | None, assignments: list[str] | None) -> Run | None:
    if scenario is None:
        if assignments:
            raise InputError("--set changes a scenario; add --scenario FILE")
        return None
    runs = a.selected_runs([scenario], assignments)
    if len(runs) > 1:
        raise InputError(
            f"{scenario}: holds {len(runs)} runs; give one file, and fix each swept key with --set"
        )
    return runs[0]


def _describe(result: FlightResult, simulated: RunResult | None) -> list[str]:
    from esc_harness.logs.phases import SOURCES

    totals = [f"{result.duration_s:.1f} s ({result.airborne_s:.1f} s in the air)"]
    if result.energy_wh is not None:
        totals[0] = f"{result.energy_wh:.{2 if result.energy_wh >= 1 else 3}f} Wh over {totals[0]}"
    if result.max_speed_mps is not None:
        totals.append(f"top speed {result.max_speed_mps:.1f} m/s")
    verdict = f"{result.verdict.upper()} " if result.verdict else ""
    lines = [verdict + " + ".join([result.name, *result.files[1:]]), ", ".join(totals)]
    what, shown = "seeking", _OF_A_CLOSED_PATH
    if result.route_legs:
        what, shown = "the route", _OF_A_ROUTE
        lines.append(f"legs flown: {result.route_legs_flown} of {result.route_legs}")
    if result.phase_source and result.seek_start_s is not None:
        lines.append(
            f"{what} began at {result.seek_start_s:.1f} s and lasted "
            f"{result.seek_duration_s:.1f} s, by {SOURCES[result.phase_source]}"
        )
    from esc_harness.catalogue import traits_of

    for name, places in shown.items():
        if (value := result.metrics[name]) is not None:
            words, unit = traits_of(name).words, traits_of(name).unit
            other = simulated.metrics.get(name) if simulated else None
            beside = "" if other is None else f" (simulated: {other:.{places}f}{unit})"
            lines.append(f"{words} {value:.{places}f}{unit}{beside}")
    lines += [f"failed: {check.message}" for check in result.checks if not check.passed]
    lines += [f"why: {sentence}" for sentence in result.diagnosis]
    return lines + [f"note: {note}" for note in result.notes]
