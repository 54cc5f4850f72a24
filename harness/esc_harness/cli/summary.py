"""The result table, and the reason for each run that did not pass."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from esc_harness.backends.options import BackendOptions
from esc_harness.cli.sweep_summary import print_sweep
from esc_harness.runs import store
from esc_harness.runs.baseline import CHECK_NAME
from esc_harness.runs.explanation import explain
from esc_harness.runs.repeat import printable
from esc_harness.runs.result import RunResult
from esc_harness.runs.statistics import sweep_name, sweep_statistics

_COLOURS = {"pass": "green", "fail": "red", "error": "yellow"}
_LOG_WIDTH = 200
_MAX_LISTED = 20
"""A sweep of more runs than this is shown by its statistics alone."""


def plain_console() -> Console:
    """Prints names as they are, and does not squeeze tables that go to a file."""
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = _LOG_WIDTH
    return console


def print_summary(
    results: Sequence[RunResult], out: Path, options: BackendOptions | None = None
) -> None:
    console = plain_console()
    sizes = Counter(sweep_name(result) for result in results)
    listed = [result for result in results if sizes[sweep_name(result)] <= _MAX_LISTED]
    if listed:
        console.print(_table(listed))
    for result in listed:
        if result.paper and result.paper.not_reproduced:
            console.print(
                f"* {printable(result.name)} is not reproduced: {result.paper.not_reproduced}"
            )
    for sweep in sweep_statistics(results):
        if sizes[sweep.name] > 1:
            print_sweep(console, sweep, out, options)

    # A long sweep's failures are among its worst cases; its errors are not, so each kind is shown.
    errors = {r.error: r for r in results if r.error and sizes[sweep_name(r)] > _MAX_LISTED}
    for result in (*listed, *list(errors.values())[:_MAX_LISTED]):
        if result.verdict != "pass":
            console.print(Text.assemble("\n", _verdict(result), f" {printable(result.name)}"))
            for line in explain(result, out, options):
                console.print(f"  {line}", soft_wrap=True)
    _print_totals(console, results, out)


def _print_totals(console: Console, results: Sequence[RunResult], out: Path) -> None:
    new = [printable(r.name) for r in results if any(c.name == CHECK_NAME for c in r.checks)]
    if new:
        names = ", ".join(new[:3]) + (f" and {len(new) - 3} more" if len(new) > 3 else "")
        console.print(f"\nNot in the baseline, so not compared: {names}", soft_wrap=True)
    counts = Counter(result.verdict for result in results)
    backends = ", ".join(sorted({result.backend for result in results}))
    console.print(
        f"\n{counts['pass']} passed, {counts['fail']} failed, "
        f"{counts['error']} error{'s' * (counts['error'] != 1)} "
        f"on the {backends} backend. Results: {out}",
        soft_wrap=True,
    )
    if (out / store.REPORT_FILE).exists():
        console.print(f"Report: {out / store.REPORT_FILE}", soft_wrap=True)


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
        table.add_row(Text(printable(result.name)), _verdict(result), *cells)
    return table


def _verdict(result: RunResult) -> Text:
    return Text(result.verdict.upper(), style=f"bold {_COLOURS[result.verdict]}")


def _number(value: float | None, decimals: int, missing: str = "-") -> str:
    return missing if value is None else f"{value:.{decimals}f}"
