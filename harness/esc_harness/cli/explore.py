"""`esc-harness explore`"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from esc_harness.backends.options import Backend
from esc_harness.cli import arguments as a
from esc_harness.exploration import USUAL_MOST_DEFECTS

if TYPE_CHECKING:
    from esc_harness.exploration.answer import Exploration


def explore(
    scenario: Annotated[
        Path, typer.Argument(metavar="SCENARIO", help="Your vehicle, path and controller.")
    ],
    out: a.Out = None,
    minutes: Annotated[
        float | None,
        typer.Option(help="How long to explore. Default: 5, unless --flights is given."),
    ] = None,
    vary: a.Vary = None,
    flights: Annotated[
        int | None, typer.Option(help="Draw this many conditions, the same on every machine.")
    ] = None,
    limits: Annotated[bool, typer.Option(help="Find the limits too, and not only defects.")] = True,
    most_defects: Annotated[
        int, typer.Option(help="End once it has found this many.")
    ] = USUAL_MOST_DEFECTS,
    backend: Annotated[
        Backend, typer.Option(case_sensitive=False, help="Confirm the findings on this one too.")
    ] = Backend.EMBEDDED,
    jobs: a.Jobs = None,
    scheduler: a.Scheduler = None,
    resume: a.Resume = None,
    seed: a.Seed = None,
    assignments: a.Assignments = None,
    px4: a.Px4 = None,
) -> None:
    """Find where a controller breaks, and the most wind, load and lag that it can take."""
    from esc_harness.batches.receipts import should_resume
    from esc_harness.cli.progress import ShareDisplay, progress_bars, resumable
    from esc_harness.exploration import session
    from esc_harness.runs.repeat import shell_word
    from esc_harness.runs.store import default_results_folder
    from esc_harness.scenario.ranges import ranges_by_key

    overrides = a.overrides_of(assignments, seed)
    folder = out or default_results_folder()

    def how_to_resume() -> str | None:
        flags = f"--out {shell_word(str(folder))}"
        has_begun = any((folder / session.JOURNAL_FOLDER).glob("*.jsonl"))
        return (
            f"Finished flights are kept. To go on, give the same command with {flags}"
            if has_begun
            else None
        )

    try:
        with resumable(how_to_resume), progress_bars() as bars:
            found = session.explore(
                scenario,
                folder,
                overrides=overrides,
                vary=ranges_by_key(vary or ()),
                minutes=minutes,
                flights=flights,
                limits=limits,
                most_defects=most_defects,
                backend=backend.value,
                px4=px4,
                jobs=jobs,
                scheduler=scheduler,
                resume=should_resume(resume, out, Backend.EMBEDDED, session.was_interrupted),
                observer=ShareDisplay(bars, "explore"),
            )
    finally:
        if not (out or any(folder.iterdir())):  # bad input leaves nothing behind
            folder.rmdir()
    _print(found)
    raise typer.Exit(found.exit_code)


def _print(found: Exploration) -> None:
    from esc_harness.cli.terminal import plain_console, say, say_rows
    from esc_harness.exploration.answer import influence_in_words, limit_in_words
    from esc_harness.runs.store import REPORT_FILE

    console = plain_console()
    say(console, found.headline, style="bold", hang=0)
    for line in found.explanation():
        say(console, line)
    limits = [(limit.label, " ".join(limit_in_words(limit))) for limit in found.limits.values()]
    matters = [
        (each.label, influence_in_words(each)) for each in found.what_matters if each.matters
    ]
    if others := [each.label for each in found.what_matters if not each.matters]:
        matters.append(("no clear effect", ", ".join(others)))
    rate = f"{100 * found.pass_rate:g} %"
    for title, rows in (
        (f"Limits: how far {rate} of flights meet the scenario's expectations", limits),
        ("What matters, most first", matters),
    ):
        if rows:
            console.print(f"\n{title}")
            say_rows(console, rows)
    console.print()
    for note in found.notes:
        say(console, note)
    console.print(f"Report: {found.folder / REPORT_FILE}", soft_wrap=True)
