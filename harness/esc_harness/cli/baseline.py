"""`esc-harness baseline`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.cli import arguments as a
from esc_harness.errors import InputError

_SEEDS_FOLDER = "baseline-seeds"


def baseline(
    results: Annotated[Path, typer.Argument(metavar="RESULTS", help="A folder made by `run`.")],
    out: Annotated[
        Path, typer.Option("--out", metavar="FILE", help="The baseline to write.")
    ] = Path("baseline.json"),
    update: Annotated[
        bool, typer.Option("--update", help="Replace these runs in an existing baseline.")
    ] = False,
    seeds: Annotated[
        int,
        typer.Option(
            "--seeds", min=1, max=100, help="Fly more seeds, until each run has this many."
        ),
    ] = 8,
    jobs: a.Jobs = None,
    px4: a.Px4 = None,
) -> None:
    """Save results as the baseline that `--baseline` holds later runs to."""
    from esc_harness.batches.batch import Stage, fly_stages
    from esc_harness.batches.pool import default_jobs
    from esc_harness.cli.progress import progress_display
    from esc_harness.runs.baseline import Baseline, baseline_of, missing_runs, read_finished_results

    folder = results.parent if results.is_file() else results
    if out.is_dir() or not out.parent.is_dir():
        raise InputError(f"--out {out}: give a file in a folder that exists")
    if out.exists() and not update:
        raise InputError(f"{out} exists; add --update to replace these runs in it")
    earlier = Baseline.read(out) if out.exists() else Baseline(backends={})
    flown = read_finished_results(folder)
    for result in flown:
        if result.verdict == "fail" and not result.trial:
            print(f"Note: {result.name} failed: {'; '.join(result.failures)}")

    for backend in dict.fromkeys(result.backend for result in flown):
        if more := missing_runs([r for r in flown if r.backend == backend], folder, seeds):
            aim = f"to measure the spread over {seeds} seeds"
            print(f"Flying {len(more)} more runs, {aim}", flush=True)
            options = BackendOptions(Backend(backend), px4=px4)
            with progress_display(len(more)) as display:
                seeds_out, width = folder / _SEEDS_FOLDER, jobs or default_jobs()
                flown += fly_stages([Stage(more, options)], seeds_out, width, display)
    new = baseline_of(flown)
    earlier.updated_with(new).write(out)
    for backend, cases in new.backends.items():
        for name, case in cases.items():
            old = earlier.backends.get(backend, {}).get(name)
            change = "added" if old is None else "unchanged" if old == case else "updated"
            print(f"{change:9} {name} ({backend}, seeds: {len(case.seeds)})")
    print(f"Baseline: {out}")
