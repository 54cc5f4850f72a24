"""`esc-harness preflight`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.cli import arguments as a


def preflight(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="PATH", help="Default: the shipped scenarios tagged `gate`."),
    ] = None,
    settings: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The field's flight: a scenario or a settings JSON. Default: the first scenario.",
        ),
    ] = None,
    wind: Annotated[float | None, typer.Option(metavar="M/S", help="Forecast mean wind.")] = None,
    wind_from: Annotated[
        float | None, typer.Option(metavar="DEG", help="Where it blows from.")
    ] = None,
    turbulence: Annotated[
        float | None,
        typer.Option(metavar="M/S", help="Its standard deviation. Default: with the mean."),
    ] = None,
    payload: Annotated[str | None, typer.Option(help="The day's: box, none or a file.")] = None,
    backend: a.BackendChoice = Backend.GAZEBO,
    baseline: Annotated[
        Path | None, typer.Option(metavar="FILE", help="NO-GO if a run got worse than this.")
    ] = None,
    out: a.Out = None,
    jobs: a.Jobs = None,
    seed: a.Seed = None,
    assignments: a.Assignments = None,
    px4: a.Px4 = None,
    wind_spread: Annotated[
        float | None,
        typer.Option(
            metavar="PCT", help="How far off the forecast's strength may be. Default: 30."
        ),
    ] = None,
    wind_from_spread: Annotated[
        float | None,
        typer.Option(metavar="DEG", help="How far off its direction may be. Default: 30."),
    ] = None,
    charge: Annotated[
        float | None, typer.Option(metavar="PCT", help="The battery's at take-off. Default: 100.")
    ] = None,
    pass_rate: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="The chance of success that GO needs. Default: 0.8."),
    ] = None,
) -> None:
    """Is the code sound, and will this flight work today? On GO, write the bundle."""
    from esc_harness.backends.launch import require_backend
    from esc_harness.batches.pool import default_jobs
    from esc_harness.cli.progress import progress_display
    from esc_harness.cli.summary import print_gate_answer, print_summary
    from esc_harness.preflight.gate import run_gate, withdraw_bundle
    from esc_harness.preflight.plan import plan_gate
    from esc_harness.runs.baseline import Baseline
    from esc_harness.runs.store import default_results_folder
    from esc_harness.scenario.loading import parse_overrides

    given = {
        "wind.mean_mps": wind,
        "wind.from_deg": wind_from,
        "wind.turbulence_mps": turbulence,
        "payload": payload,
        "start_battery_pct": charge,
    }
    asked = {
        "seed": seed,
        "trials.pass_rate": pass_rate,
        "trials.wind_spread.strength_pct": wind_spread,
        "trials.wind_spread.direction_deg": wind_from_spread,
    }
    day = {key: value for key, value in given.items() if value is not None}
    try:
        if out:
            withdraw_bundle(out)
        options = BackendOptions(backend, px4=px4)
        overrides = parse_overrides(assignments or [])
        overrides |= {key: value for key, value in asked.items() if value is not None}
        plan = plan_gate(paths or [], settings, overrides, day)
        saved = Baseline.read(baseline) if baseline else None
        if not plan.refusals:
            require_backend(options)
        out = out or default_results_folder()
        with progress_display(len([*plan.runs, *plan.forecasts, *plan.code_trials])) as display:
            decision = run_gate(plan, options, out, jobs or default_jobs(), display, saved)
    except BaseException:
        print(
            f"NO-GO: the gate was not flown to its end on the {backend.value} backend", flush=True
        )
        raise
    if decision.results:
        print_summary(decision.results, out)
    print_gate_answer(decision.answer(plan, backend), decision.bundle)
    raise typer.Exit(decision.exit_code)
