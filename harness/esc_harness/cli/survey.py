"""`esc-harness survey`"""

from __future__ import annotations

from functools import partial
from typing import Annotated

import typer

from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.cli import arguments as a


def survey(
    backend: a.BackendChoice = Backend.EMBEDDED,
    out: a.Out = None,
    payloads: Annotated[
        list[str] | None,
        typer.Option(
            "--payload", help="box, none or a file. May be repeated. Default: none and box."
        ),
    ] = None,
    speeds: Annotated[
        str | None,
        typer.Option(help="In m/s, as 0,5,10 or first:last:step. Default: 0 to the limit by 1."),
    ] = None,
    sideslips: Annotated[str, typer.Option(help="In degrees, written as --speeds.")] = "0:160:20",
    cell_s: Annotated[float, typer.Option(help="Seconds measured in each cell.")] = 20.0,
    assignments: a.Assignments = None,
    px4: a.Px4 = None,
    jobs: a.Jobs = None,
    scheduler: a.Scheduler = None,
    resume: a.Resume = None,
) -> None:
    """Fly a grid of speeds and sideslips, draw the cost maps and confirm the computed optima."""
    from esc_harness.batches.driver import job_count, require_local_backend
    from esc_harness.batches.receipts import should_resume
    from esc_harness.cli.progress import how_to_resume, progress_display, resumable
    from esc_harness.cli.terminal import plain_console, say, table
    from esc_harness.runs.store import default_results_folder
    from esc_harness.scenario.loading import parse_overrides
    from esc_harness.survey.campaign import (
        HEADINGS,
        PAGE_FILE,
        fly_survey,
        table_row,
        was_interrupted,
    )
    from esc_harness.survey.layout import parse_axis, plan_survey

    options, overrides = BackendOptions(backend, px4=px4), parse_overrides(assignments or [])
    speeds_mps = None if speeds is None else parse_axis(speeds, "--speeds")
    sideslips_deg = parse_axis(sideslips, "--sideslips")
    plans = [
        plan_survey(payload, speeds_mps, sideslips_deg, cell_s, overrides)
        for payload in dict.fromkeys(payloads or ["box", "none"])
    ]
    jobs = job_count(jobs, scheduler, options)
    if not scheduler:
        require_local_backend(options)
    resume = should_resume(resume, out, backend, was_interrupted)
    out = out or default_results_folder()
    as_in_paper = not any(key.split(".")[0] == "vehicle" for key in overrides)
    flights = sum(len(plan.flights) for plan in plans)
    with progress_display(flights) as display, resumable(partial(how_to_resume, out)):
        found = fly_survey(
            plans, options, out, as_in_paper, display, jobs=jobs, scheduler=scheduler, resume=resume
        )

    console = plain_console()
    doubts = [f"{m.objective}, {m.payload}: {m.doubt}" for m in found.maps if m.doubt]
    confirmed = f"{len(found.maps) - len(doubts)} of {len(found.maps)} optima confirmed"
    say(console, f"{confirmed} on the {found.backend} backend.")
    for line in "\n".join([*found.problems, *doubts]).splitlines():
        say(console, line, "  ")
    ours = [heading for heading in HEADINGS if not heading.startswith("Paper")]
    maps = table(*ours)
    for cost_map in found.maps:
        cells = dict(zip(HEADINGS, table_row(cost_map), strict=True))
        maps.add_row(*(cells[heading] for heading in ours))
    console.print("", maps, "")
    print(f"Maps{', beside the paper' * as_in_paper}: {out / PAGE_FILE}")
    raise typer.Exit(3 if found.problems else 1 if doubts else 0)
