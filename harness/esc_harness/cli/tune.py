"""`esc-harness tune`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from esc_harness.cli import arguments as a


def tune(
    scenario: Annotated[
        Path, typer.Argument(metavar="SCENARIO", help="The flight to find settings for.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The scenario to write, with the best settings.")
    ] = Path("tuned.yaml"),
    minutes: Annotated[float, typer.Option(help="For the search and the check together.")] = 5.0,
    vary: a.Vary = None,
    candidates: Annotated[
        int | None, typer.Option(min=1, help="End the search once it has tried this many.")
    ] = None,
    seeds: Annotated[int, typer.Option(help="Flights of a candidate that is not stopped.")] = 18,
    check_seeds: Annotated[int, typer.Option(help="Fresh flights, before and after.")] = 30,
    jobs: a.Jobs = None,
    scheduler: a.Scheduler = None,
    seed: a.Seed = None,
    assignments: a.Assignments = None,
) -> None:
    """Search the controller's settings for a scenario's vehicle, path, sensors and wind."""
    from esc_harness.cli.progress import progress_bars, resumable
    from esc_harness.cli.tune_summary import TuningDisplay, print_tuned
    from esc_harness.scenario.ranges import ranges_by_key
    from esc_harness.tune import session

    overrides = a.overrides_of(assignments, seed)

    def how_to_resume() -> str | None:
        has_begun = any(session.work_folder(out).glob("*.jsonl"))
        return "Finished flights are kept. To go on, give the same command." if has_begun else None

    with resumable(how_to_resume), progress_bars() as bars:
        tuned = session.tune(
            scenario,
            out,
            overrides=overrides,
            vary=ranges_by_key(vary or ()),
            minutes=minutes,
            candidates=candidates,
            seeds=seeds,
            check_seeds=check_seeds,
            jobs=jobs,
            scheduler=scheduler,
            observer=TuningDisplay(bars),
        )
    print_tuned(tuned)
    raise typer.Exit(0 if tuned.passed else 1)
