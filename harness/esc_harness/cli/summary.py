"""The result table, each sweep's statistics, and the reason for each run that did not pass."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from esc_harness.backends.options import BackendOptions
from esc_harness.runs import store
from esc_harness.runs.baseline import CHECK_NAME
from esc_harness.runs.cases import CONFIDENCE, PassRate, verdicts_of
from esc_harness.runs.gate_answer import GateAnswer
from esc_harness.runs.lines import Line, explain, explain_line, lines_of
from esc_harness.runs.pairing import speed_ups
from esc_harness.runs.repeat import printable
from esc_harness.runs.result import RunResult
from esc_harness.runs.statistics import SweepStatistics, sweep_statistics
from esc_harness.scenario.schema import PaperFigures

_COLOURS = {"pass": "green", "fail": "red", "error": "yellow"}
_LOG_WIDTH = 200
_MAX_LISTED = 20
"""A sweep of more runs than this is shown by its statistics alone."""
_MAX_NOTES = 30
# Each column's heading and decimals. One that no run has a value for is left out.
_COLUMNS = {
    "convergence_time_s": ("Conv.\ns", 0),
    "cost_convergence_time_s": ("By cost\ns", 0),
    "final_speed_error_mps": ("Speed\nerr m/s", 2),
    "final_sideslip_error_deg": ("Sideslip\nerr °", 1),
    "final_cost_excess_pct": ("Cost\nerr %", 1),
    "perturbation_cost_pct": ("Dither\n%", 1),
    "route_energy_wh": ("Route\nWh", 1),
    "route_excess_pct": ("Above\nleast %", 1),
    "energy_saved_pct": ("Saved\n%", 0),
}
_LEAST_NAME_WIDTH = 24
_HEADLINE_METRICS = (
    *("convergence_time_s", "final_speed_error_mps", "final_sideslip_error_deg"),
    *("final_cost_excess_pct", "perturbation_cost_pct", "route_excess_pct"),
)
_INTERVAL = f"{100 * CONFIDENCE:g} % interval"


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
    lines = lines_of(results)
    sizes = Counter(result.group for result in results if not result.trial)
    listed = [line for line in lines if line.case or sizes[line.flights[0].group] <= _MAX_LISTED]
    if listed:
        _print_table(console, listed)
    _print_caveats(console, lines)
    for speed_up in speed_ups(results):
        console.print(printable(speed_up.sentence), soft_wrap=True)
    for sweep in sweep_statistics(results):
        if sizes[sweep.name] > 1:
            print_sweep(console, sweep, out, options)

    # A long sweep's failures are among its worst cases; its errors are not, so each kind is shown.
    errors = {r.error: Line([r]) for r in results if r.error and sizes[r.group] > _MAX_LISTED}
    first_with: dict[str, str] = {}
    for line in (*listed, *list(errors.values())[:_MAX_LISTED]):
        if line.verdict != "pass":
            console.print(Text.assemble("\n", _verdict(line), f" {printable(line.name)}"))
            texts, error = explain_line(line, out, options), line.flights[-1].error
            if error and first_with.setdefault(error, line.name) != line.name:
                texts = [f"the same error as {printable(first_with[error])}"]
            for text in texts:
                console.print(f"  {text}", soft_wrap=True)
    _print_totals(console, results, out)


def print_gate_answer(answer: GateAnswer, bundle: Path | None) -> None:
    for question in answer.questions:
        print(f"\n{question.text} {question.answer}")
        for label, text in question.facts:
            print(f"  {label:19}{printable(text)}")
    for line in (*answer.defects, *answer.doubts):
        print(line)
    wind = f"{printable(answer.wind_limit)}\n" * bool(answer.wind_limit)
    if bundle is None:
        print(f"\n{wind}NO-GO {answer.where}. No bundle was written.")
    else:
        print(f"\nBundle: {bundle}\n{wind}GO {answer.where}")


def _print_caveats(console: Console, lines: Sequence[Line]) -> None:
    names = defaultdict(list)
    for line in lines:
        if line.case and line.verdict == "pass" and line.case.pass_rate:
            names[line.case.message].append(line.name)
        for caveat in line.caveats:
            names[caveat].append(line.name)
    for caveat, affected in list(names.items())[:_MAX_NOTES]:
        console.print(printable(f"* {_a_few(affected)}: {caveat}"), soft_wrap=True)
    if len(names) > _MAX_NOTES:
        console.print(f"* The report has {len(names) - _MAX_NOTES} more notes")


def _a_few(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


def _print_totals(console: Console, results: Sequence[RunResult], out: Path) -> None:
    new = {printable(r.case): None for r in results if any(c.name == CHECK_NAME for c in r.checks)}
    if new:
        names = _a_few(list(new))
        console.print(f"\nNot in the baseline, so not compared: {names}", soft_wrap=True)
    counts = Counter(verdicts_of(results))
    flights = f", in {len(results)} flights" if len(results) > counts.total() else ""
    backends = sorted({result.backend for result in results})
    where = f"{' and '.join(backends)} backend{'s' * (len(backends) > 1)}"
    console.print(
        f"\n{counts['pass']} passed, {counts['fail']} failed, "
        f"{counts['error']} error{'s' * (counts['error'] != 1)} "
        f"on the {where}{flights}. Results: {out}",
        soft_wrap=True,
    )
    if (out / store.REPORT_FILE).exists():
        console.print(f"Report: {out / store.REPORT_FILE}", soft_wrap=True)


def _print_table(console: Console, lines: Sequence[Line]) -> None:
    columns = {
        heading: [_figure(line, metric, decimals) for line in lines]
        for metric, (heading, decimals) in _COLUMNS.items()
        if any(line.percentile(metric) is not None for line in lines)
    }
    papers = [line.flights[0].paper for line in lines]
    if any(papers):
        columns["Paper\ns"] = list(map(_paper_time, papers))
        costs_pct = [paper and paper.perturbation_cost_pct for paper in papers]
        columns["Paper\n%"] = ["-" if pct is None else f"{pct:.1f}" for pct in costs_pct]
    # A narrow terminal gives up the figures that say least, not the names.
    for heading in ("Paper\n%", "Saved\n%", "Sideslip\nerr °", "Speed\nerr m/s"):
        if console.width < _LEAST_NAME_WIDTH + 9 * len(columns):
            columns.pop(heading, None)
    table = Table(
        Column("Run", overflow="fold"),
        Column("", no_wrap=True),
        *(Column(heading, justify="right", no_wrap=True) for heading in columns),
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        collapse_padding=True,
    )
    for line, *cells in zip(lines, *columns.values(), strict=True):
        count = f" {line.case.passed}/{line.case.flown}" if line.case else ""
        table.add_row(Text(printable(line.name)), _verdict(line).append(count), *cells)
    console.print(table)
    if columns:
        medians = " A case judged over seeds shows medians." * any(line.case for line in lines)
        console.print(f"Figures in brackets are not asserted.{medians}", soft_wrap=True)


def _figure(line: Line, metric: str, decimals: int) -> str:
    if (value := line.percentile(metric)) is None:
        return "-"
    text = "never" if math.isinf(value) else f"{value:.{decimals}f}"
    return text if line.asserts(metric) else f"({text})"


def _paper_time(paper: PaperFigures | None) -> str:
    if paper is None:
        return "-"
    time_s, otherwise = paper.convergence_time_s, "yes" if paper.converged else "never"
    return "*" * bool(paper.not_reproduced) + (otherwise if time_s is None else f"{time_s:.0f}")


def _verdict(line: Line) -> Text:
    return Text(line.verdict.upper(), style=f"bold {_COLOURS[line.verdict]}")


def print_sweep(
    console: Console, sweep: SweepStatistics, out: Path, options: BackendOptions | None
) -> None:
    console.print(f"\n{sweep.headline}", style="bold", soft_wrap=True)
    if not sweep.worst:
        return
    console.print(_percentiles(sweep))
    if sweep.pass_rate.passed and sweep.pass_rate.failed:
        console.print(_rates_by_key(sweep))
    console.print("Worst cases:")
    for result in sweep.worst:
        console.print(f"  {result.verdict.upper()} {printable(result.name)}", soft_wrap=True)
        for line in (*_margin(result), *explain(result, out, options)):
            console.print(f"    {line}", soft_wrap=True)


def _margin(result: RunResult) -> list[str]:
    time_s = result.metrics.get("convergence_time_s")
    if result.verdict != "pass" or time_s is None:
        return []
    return [f"converged at {time_s:.0f} s"]


def _percentiles(sweep: SweepStatistics) -> Table:
    table = _table("Metric", "Least", "5 %", "Median", "95 %", "Most", "No value")
    asserted = {check.name for result in sweep.worst for check in result.checks}
    for name, spread in sweep.metrics.items():
        if name in asserted or name in _HEADLINE_METRICS:
            none = "never" if any(r.traits(name).null_is_never for r in sweep.worst) else "-"
            cells = [none if v is None else f"{v:.4g}" for v in spread.percentiles.values()]
            table.add_row(name, *cells, str(spread.missing))
    return table


def _rates_by_key(sweep: SweepStatistics) -> Table:
    table = _table("Swept key", "Value", "Passed", "Rate", _INTERVAL)
    for key, rates in sweep.by_key.items():
        for index, (value, rate) in enumerate(rates.items()):
            table.add_row("" if index else printable(key), printable(value), *_rate_cells(rate))
    return table


def _rate_cells(rate: PassRate) -> tuple[str, str, str]:
    return (
        f"{rate.passed} of {rate.passed + rate.failed}",
        "no rate" if rate.rate is None else f"{100 * rate.rate:.1f} %",
        f"{100 * rate.low:.1f} to {100 * rate.high:.1f} %",
    )


def _table(first: str, *others: str) -> Table:
    columns = (Column(heading, justify="right", overflow="fold") for heading in others)
    return Table(Column(first, overflow="fold"), *columns, box=box.SIMPLE_HEAD, pad_edge=False)
