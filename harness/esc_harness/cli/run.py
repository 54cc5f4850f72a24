"""`esc-harness run`"""

from __future__ import annotations

from enum import Enum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.cli import arguments as a


class Traces(str, Enum):
    ALL = "all"
    FAILED = "failed"


def run(
    paths: a.Paths = None,
    backend: a.BackendChoice = Backend.EMBEDDED,
    out: a.Out = None,
    jobs: a.Jobs = None,
    seed: a.Seed = None,
    assignments: a.Assignments = None,
    keywords: a.Keywords = None,
    names: a.Names = None,
    tags: a.Tags = None,
    baseline: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also fail runs that got worse than this.")
    ] = None,
    scheduler: a.Scheduler = None,
    resume: a.Resume = None,
    traces: Annotated[
        Traces | None,
        typer.Option(
            help="Which flights keep a trace. Default: up to 200 runs, except passing trials."
        ),
    ] = None,
    px4: a.Px4 = None,
    wire: Annotated[
        bool,
        typer.Option(
            "--wire", help="On embedded, run the onboard code as a process, over MAVLink."
        ),
    ] = False,
    gui: Annotated[
        bool, typer.Option("--gui", help="Open Gazebo's window, and fly in real time.")
    ] = False,
    verbose: a.Verbose = False,
) -> None:
    """Fly scenarios and check their expectations."""
    from esc_harness.api import Batch, select
    from esc_harness.cli.progress import how_to_resume, progress_display, resumable

    options = BackendOptions(backend, wire=wire, gui=gui, px4=px4)
    runs = select(
        a.selected_runs(paths, assignments, seed), keywords or (), names or (), tags or ()
    )
    batch = Batch.of(runs, options, out, jobs, baseline, scheduler, resume, traces)
    with progress_display(len(runs)) as display, resumable(partial(how_to_resume, batch.out)):
        results = batch.fly(display)

    from esc_harness.cli.summary import print_summary

    print_summary(list(results), batch.out, options, verbose)
    raise typer.Exit(results.exit_code)
