"""`esc-harness preflight`"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.cli import arguments as a

if TYPE_CHECKING:
    from esc_harness.preflight.gate import Decision
    from esc_harness.preflight.plan import Plan

_STOOD_BEHIND = {
    Backend.EMBEDDED: "a model of PX4, not PX4 itself",
    Backend.PX4: "real PX4 on the harness's own physics",
    Backend.GAZEBO: "real PX4 and Gazebo",
}


def preflight(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[PATH]...", help="Default: the shipped scenarios tagged `gate`."),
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
        float | None, typer.Option(metavar="M/S", help="Its standard deviation.")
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
) -> None:
    """Fly the gate with the onboard wheel, say GO or NO-GO, and on GO write the bundle."""
    from esc_harness.backends.launch import require_backend
    from esc_harness.cli.progress import progress_display
    from esc_harness.cli.summary import print_summary
    from esc_harness.preflight.gate import run_gate, withdraw_bundle
    from esc_harness.preflight.plan import plan_gate
    from esc_harness.runs.baseline import Baseline
    from esc_harness.runs.pool import default_jobs
    from esc_harness.runs.store import default_results_folder
    from esc_harness.scenario.loading import parse_overrides

    given = {
        "wind.mean_mps": wind,
        "wind.from_deg": wind_from,
        "wind.turbulence_mps": turbulence,
        "payload": payload,
    }
    day = {key: value for key, value in given.items() if value is not None}
    try:
        if out:
            withdraw_bundle(out)
        options = BackendOptions(backend, px4=px4)
        overrides = parse_overrides(assignments or []) | ({} if seed is None else {"seed": seed})
        plan = plan_gate(paths or [], settings, overrides, day)
        saved = Baseline.read(baseline) if baseline else None
        require_backend(options)
        out = out or default_results_folder()
        with progress_display(len(plan.runs)) as display:
            decision = run_gate(plan, options, out, jobs or default_jobs(), display, saved)
    except BaseException:
        print(
            f"NO-GO: the gate was not flown to its end on the {backend.value} backend", flush=True
        )
        raise
    print_summary(decision.results, out, options)
    _announce(decision, plan, backend)
    raise typer.Exit(decision.exit_code)


def _announce(decision: Decision, plan: Plan, backend: Backend) -> None:
    where = f"on the {backend.value} backend ({_STOOD_BEHIND[backend]})"
    if decision.bundle is None:
        for doubt in decision.doubts:
            print(doubt)
        print(f"\nNO-GO {where}. No bundle was written.")
        return
    field = plan.field.scenario
    load = f"{field.payload.mass_kg:g} kg of payload" if field.payload else "no payload"
    print(f"\nBundle: {decision.bundle}")
    print(f"It holds the settings of {field.name}: {field.objective}, {load}, ", end="")
    print(f"flown in {field.wind.mean_mps:g} m/s of wind.")
    print(f"GO {where}")
