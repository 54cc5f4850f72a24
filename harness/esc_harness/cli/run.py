"""`esc-harness run`"""

from __future__ import annotations

from typing import Annotated

import typer

from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.cli import arguments as a


def run(
    paths: a.Paths = None,
    backend: a.BackendChoice = Backend.EMBEDDED,
    out: a.Out = None,
    jobs: a.Jobs = None,
    seed: a.Seed = None,
    assignments: a.Assignments = None,
    px4: a.Px4 = None,
    wire: Annotated[
        bool, typer.Option("--wire", help="Embedded: fly `esc-onboard fly` over MAVLink.")
    ] = False,
    gui: Annotated[bool, typer.Option("--gui", help="Gazebo: watch, in real time.")] = False,
) -> None:
    """Fly scenarios and check their expectations."""
    options = BackendOptions(backend, wire=wire, gui=gui, px4=px4)
    runs = a.selected_runs(paths, assignments, seed)

    from esc_harness.backends.launch import require_backend
    from esc_harness.cli.progress import progress_display
    from esc_harness.cli.summary import print_summary
    from esc_harness.runs.batch import fly_batch
    from esc_harness.runs.pool import default_jobs
    from esc_harness.runs.result import exit_code
    from esc_harness.runs.store import default_results_folder

    require_backend(options)
    out = out or default_results_folder()
    with progress_display(len(runs)) as display:
        results = fly_batch(runs, options, out, jobs or (1 if gui else default_jobs()), display)
    print_summary(results, out)
    raise typer.Exit(exit_code(result.verdict for result in results))
