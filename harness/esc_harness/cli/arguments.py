"""Arguments that several subcommands share."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from esc_harness import shipped
from esc_harness.backends.options import Backend

if TYPE_CHECKING:
    from esc_harness.scenario.run import Run

Paths = Annotated[
    list[Path] | None,
    typer.Argument(metavar="PATH", help="Scenario files or folders. Default: the paper suite."),
]
BackendChoice = Annotated[
    Backend, typer.Option("--backend", case_sensitive=False, help="The simulator to fly on.")
]
Out = Annotated[
    Path | None,
    typer.Option(
        "--out", metavar="DIR", help="The results folder. Default: results/<date>-<time>."
    ),
]
Jobs = Annotated[
    int | None,
    typer.Option(
        "-j", "--jobs", min=1, help="How many flights to fly at once. Default: to suit the cores."
    ),
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Fly on this Dask cluster.")
]
Resume = Annotated[
    bool | None,
    typer.Option(help="Keep the runs that --out has finished. Default: if it was interrupted."),
]
Seed = Annotated[int | None, typer.Option("--seed", help="Replace every scenario's seed.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a dotted key. May be repeated."),
]
Vary = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=RANGE",
        help="Vary only this key, in LOW:HIGH, LOW:HIGH:STEP or A,B,C. May be repeated.",
    ),
]
Px4 = Annotated[
    Path | None,
    typer.Option("--px4", help="PX4's binary, build folder, source tree or install prefix."),
]
Keywords = Annotated[
    list[str] | None,
    typer.Option("-k", metavar="TEXT", help="Only runs with this in their name. May be repeated."),
]
Names = Annotated[
    list[str] | None,
    typer.Option(
        "--name", metavar="NAME", help="Only the run with exactly this name. May be repeated."
    ),
]
Tags = Annotated[
    list[str] | None,
    typer.Option("--tag", metavar="TAG", help="Only runs with this tag. May be repeated."),
]
Verbose = Annotated[bool, typer.Option("-v", "--verbose", help="Print every run and every note.")]


def overrides_of(assignments: list[str] | None, seed: int | None = None) -> dict[str, Any]:
    from esc_harness.scenario.loading import parse_overrides

    return parse_overrides(assignments or []) | ({} if seed is None else {"seed": seed})


def selected_runs(
    paths: list[Path] | None, assignments: list[str] | None, seed: int | None = None
) -> list[Run]:
    from esc_harness.scenario.loading import load_runs

    return load_runs(paths or [shipped.PAPER_SUITE], overrides_of(assignments, seed))
