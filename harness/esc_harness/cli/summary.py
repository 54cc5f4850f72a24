"""The result table, and the reason for each run that did not pass."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from esc_harness.runs.result import RunResult

_COLOURS = {"pass": "green", "fail": "red", "error": "yellow"}
_LOG_WIDTH = 200


def plain_console() -> Console:
    """Prints names as they are, and does not squeeze tables that go to a file."""
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = _LOG_WIDTH
    return console


def print_summary(results: Sequence[RunResult], out: Path) -> None:
    console = plain_console()
    console.print(_table(results))
    for result in results:
        if result.paper and result.paper.not_reproduced:
            console.print(f"* {result.name} is not reproduced: {result.paper.not_reproduced}")
    for result in results:
        if result.verdict != "pass":
            console.print(Text.assemble("\n", _verdict(result), f" {result.name}"))
            reasons = [result.error] if result.error else [*result.failures, *result.diagnosis]
            for line in (*reasons, f"see {out / result.folder}"):
                console.print("  " + line.replace("\n", "\n  "), soft_wrap=True)
    counts = Counter(result.verdict for result in results)
    backends = ", ".join(sorted({result.backend for result in results}))
    console.print(
        f"\n{counts['pass']} passed, {counts['fail']} failed, {counts['error']} errors "
        f"on the {backends} backend. Results: {out}",
        soft_wrap=True,
    )


def _table(results: Sequence[RunResult]) -> Table:
    with_paper = any(result.paper for result in results)
    headings = ["Converged\ns", "Speed\nerr m/s", "Sideslip\nerr °", "Dither\n%"]
    if with_paper:
        headings[1:1] = ["Paper\ns"]
        headings.append("Paper\n%")
    table = Table(
        Column("Run", overflow="fold"),
        Column("", no_wrap=True),
        *(Column(heading, justify="right", no_wrap=True) for heading in headings),
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        collapse_padding=True,
    )
    for result in results:
        metric, paper = result.metrics.get, result.paper
        sought = metric("final_speed_mps") is not None
        cells = [
            _number(metric("convergence_time_s"), 0, "never" if sought else "-"),
            _number(metric("final_speed_error_mps"), 2),
            _number(metric("final_sideslip_error_deg"), 1),
            _number(metric("perturbation_cost_pct"), 1),
        ]
        if with_paper:
            time = "-"
            if paper:
                time = _number(paper.convergence_time_s, 0, "yes" if paper.converged else "never")
            cells.insert(1, ("*" if paper and paper.not_reproduced else "") + time)
            cells.append(_number(paper.perturbation_cost_pct if paper else None, 1))
        table.add_row(Text(result.name), _verdict(result), *cells)
    return table


def _verdict(result: RunResult) -> Text:
    return Text(result.verdict.upper(), style=f"bold {_COLOURS[result.verdict]}")


def _number(value: float | None, decimals: int, missing: str = "-") -> str:
    return missing if value is None else f"{value:.{decimals}f}"
