"""What a batch comes to in the terminal: the answer, a table, and why anything did not pass."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

from rich.console import Console
from rich.table import Table
from rich.text import Text

from esc_harness.backends.options import BackendOptions
from esc_harness.cli.tables import print_beside_the_paper, print_runs, starts_of_the_paper
from esc_harness.cli.terminal import COLOURS, plain_console, say, say_rows, table, verdict_text
from esc_harness.runs import store
from esc_harness.runs.baseline import CHECK_NAME
from esc_harness.runs.cases import CONFIDENCE, PassRate
from esc_harness.runs.gate_answer import GateAnswer
from esc_harness.runs.lines import Line, explain, explain_line, lines_of
from esc_harness.runs.pairing import speed_ups
from esc_harness.runs.repeat import printable
from esc_harness.runs.result import RunResult
from esc_harness.runs.statistics import SweepStatistics, sweep_statistics

_MOST_LISTED = 20
"""A longer sweep is shown by its statistics, and of a longer list only what did not pass."""
_FEW_NOTES, _MOST_NOTES = 3, 30
_HEADLINE_METRICS = (
    *("convergence_time_s", "final_speed_error_mps", "final_sideslip_error_deg"),
    *("final_cost_excess_pct", "perturbation_cost_pct", "route_excess_pct"),
)


def print_summary(
    results: Sequence[RunResult],
    out: Path,
    options: BackendOptions | None = None,
    verbose: bool = False,
) -> None:
    console, lines = plain_console(), lines_of(results)
    sizes = Counter(result.group for result in results if not result.trial)
    listed = [line for line in lines if line.case or sizes[line.flights[0].group] <= _MOST_LISTED]
    missed = [line for line in listed if line.verdict != "pass"]
    _print_answer(console, lines, len(results))
    starts = None if verbose or missed else starts_of_the_paper(listed)
    if starts:
        console.print()
        print_beside_the_paper(console, starts)
    elif rows := listed if verbose or len(listed) <= _MOST_LISTED else missed:
        print_runs(console, rows, verbose)
    unsaid = _print_notes(console, lines, 0 if starts else _MOST_NOTES if verbose else _FEW_NOTES)
    for speed_up in () if starts else speed_ups(results):
        say(console, speed_up.sentence)
    for sweep in sweep_statistics(results):
        if (size := sizes[sweep.name]) > 1:
            print_sweep(console, sweep, out, options, is_listed=size <= _MOST_LISTED)
    # A long sweep's failures are among its worst cases; its errors are not, so each kind is shown.
    errors = {r.error: Line([r]) for r in results if r.error and sizes[r.group] > _MOST_LISTED}
    _print_failures(console, [*missed, *list(errors.values())[:_MOST_LISTED]], out, options)
    _print_the_uncompared(console, results)
    console.print()
    if unsaid:
        where = "the report" if verbose else "the report, or add -v"
        say(console, f"For {unsaid} more note{'s' * (unsaid != 1)}, see {where}.")
    _print_place(console, out)


def print_gate(
    results: Sequence[RunResult], out: Path, answer: GateAnswer, bundle: Path | None, verbose: bool
) -> None:
    """What did not pass, if anything, and then the pilot's card."""
    console = plain_console()
    if verbose:
        if results:
            print_summary(results, out, verbose=True)
        for question in answer.questions:
            console.print(f"\n{question.text} {question.answer}")
            say_rows(console, question.facts)
    else:
        _print_failures(console, [x for x in lines_of(results) if x.verdict != "pass"], out, None)
        _print_the_uncompared(console, results)
    print_gate_answer(answer, bundle, None if verbose or not results else out)


def print_gate_answer(answer: GateAnswer, bundle: Path | None, out: Path | None = None) -> None:
    console = plain_console()
    for text in (*answer.defects, *answer.doubts):
        for line in text.splitlines() or [""]:
            say(console, line)
    console.print()
    say(console, answer.headline, style=f"bold {COLOURS['pass' if answer.go else 'fail']}")
    console.print()
    say_rows(console, answer.card)
    console.print()
    if out:
        _print_place(console, out)
    if bundle:
        console.print(
            f"Bundle: {bundle}\nCard to print: {bundle / store.CARD_FILE}", soft_wrap=True
        )
    say(
        console, f"GO {answer.where}" if bundle else f"NO-GO {answer.where}. No bundle was written."
    )


def _print_answer(console: Console, lines: Sequence[Line], flights: int) -> None:
    counts, total = Counter(line.verdict for line in lines), len(lines)
    words = {"fail": "failed", "error": "could not be judged"}
    answer = " and ".join(f"{n} of {total} {words[v]}" for v, n in counts.items() if v in words)
    if total == 1:
        answer = f"{lines[0].name} {words.get(lines[0].verdict, 'passed')}"
    backends = sorted({line.flights[0].backend for line in lines})
    where = f"on the {' and '.join(backends)} backend{'s' * (len(backends) > 1)}"
    how_many = f", in {flights} flights" * (flights > total)
    colour = COLOURS["fail" if counts["fail"] else "error" if counts["error"] else "pass"]
    say(console, f"{answer or f'All {total} passed'} {where}{how_many}.", style=f"bold {colour}")


def _print_notes(console: Console, lines: Sequence[Line], most: int) -> int:
    """What the verdicts do not show. Returns how many notes were left out."""
    names = defaultdict(list)
    for line in lines:
        for caveat in line.caveats:
            names[caveat].append(line.name)
    for caveat, affected in list(names.items())[:most]:
        say(console, f"Note{f' on {_a_few(affected)}' * (len(lines) > 1)}: {caveat}")
    return max(len(names) - most, 0)


def _a_few(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


def _print_failures(
    console: Console, lines: Sequence[Line], out: Path, options: BackendOptions | None
) -> None:
    first_with: dict[str, str] = {}
    for line in lines:
        heading = Text.assemble("\n", verdict_text(line.verdict), f" {printable(line.name)}")
        console.print(heading, soft_wrap=True)
        texts, error = explain_line(line, out, options), line.flights[-1].error
        if error and first_with.setdefault(error, line.name) != line.name:
            texts = [f"the same error as {first_with[error]}"]
        for text in texts:
            say(console, text, "  ")


def _print_the_uncompared(console: Console, results: Sequence[RunResult]) -> None:
    if new := {r.case: None for r in results if any(c.name == CHECK_NAME for c in r.checks)}:
        console.print()
        say(console, f"Not in the baseline, so not compared: {_a_few(list(new))}")


def _print_place(console: Console, out: Path) -> None:
    report = out / store.REPORT_FILE
    console.print(f"Report: {report}" if report.exists() else f"Results: {out}", soft_wrap=True)


def print_sweep(
    console: Console,
    sweep: SweepStatistics,
    out: Path,
    options: BackendOptions | None,
    is_listed: bool = False,
) -> None:
    """`is_listed` if each of its runs has a row, and each failure its explanation, elsewhere."""
    console.print()
    say(console, sweep.headline, style="bold")
    if not sweep.worst or is_listed:
        return
    console.print()
    console.print(_percentiles(sweep))
    if sweep.pass_rate.passed and sweep.pass_rate.failed:
        console.print()
        console.print(_rates_by_key(sweep))
    if worst := [result for result in sweep.worst if result.verdict != "pass"]:
        console.print("\nThe worst failures:")
    for result in worst:
        console.print(f"  FAIL {printable(result.name)}", soft_wrap=True)
        for line in explain(result, out, options):
            say(console, line, "    ")


def _percentiles(sweep: SweepStatistics) -> Table:
    rows = table("", "Least", "5 %", "Median", "95 %", "Most", "No value")
    asserted = {check.name for result in sweep.worst for check in result.checks}
    for name, spread in sweep.metrics.items():
        if name in asserted or name in _HEADLINE_METRICS:
            traits = sweep.worst[0].traits(name)
            none = "never" if traits.null_is_never else "-"
            cells = [none if v is None else f"{v:.4g}" for v in spread.percentiles.values()]
            label = ", ".join(filter(None, [traits.words, traits.unit.strip()]))
            rows.add_row(printable(label), *cells, str(spread.missing))
    return rows


def _rates_by_key(sweep: SweepStatistics) -> Table:
    rows = table("Swept key", "Value", "Passed", "Rate", f"{100 * CONFIDENCE:g} % interval")
    rows.columns[1].no_wrap, rows.columns[1].overflow = False, "fold"
    for key, rates in sweep.by_key.items():
        for index, (value, rate) in enumerate(rates.items()):
            rows.add_row("" if index else printable(key), printable(value), *_rate_cells(rate))
    return rows


def _rate_cells(rate: PassRate) -> tuple[str, str, str]:
    return (
        f"{rate.passed} of {rate.passed + rate.failed}",
        "no rate" if rate.rate is None else f"{100 * rate.rate:.1f} %",
        f"{100 * rate.low:.1f} to {100 * rate.high:.1f} %",
    )
