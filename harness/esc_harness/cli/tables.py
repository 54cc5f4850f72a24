"""The table of a batch: a row for each run, or for each of the paper's starts."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

from rich.console import Console

from esc_harness.cli.terminal import NameCell, say, table, verdict_text
from esc_harness.runs.lines import Line
from esc_harness.runs.repeat import printable

_TIME, _DITHER = "convergence_time_s", "perturbation_cost_pct"
_FINAL_ERRORS = ("final_speed_error_mps", "final_sideslip_error_deg", "final_cost_excess_pct")
# Each column's heading and decimals.
_COLUMNS = {
    _TIME: ("Converged\nafter\n(s)", 0),
    "cost_convergence_time_s": ("Near best\ncost after\n(s)", 0),
    "final_speed_error_mps": ("Speed\nerror\n(m/s)", 2),
    "final_sideslip_error_deg": ("Sideslip\nerror\n(°)", 1),
    "final_cost_excess_pct": ("Cost\nover\nbest (%)", 1),
    _DITHER: ("Dither's\ncost\n(%)", 1),
    "route_energy_wh": ("Route's\nenergy\n(Wh)", 1),
    "route_excess_pct": ("Energy\nover least\n(%)", 1),
    "energy_saved_pct": ("Energy\nsaved\n(%)", 0),
}
_LEAST_NAME_WIDTH, _VERDICT_WIDTH, _COLUMN_WIDTH = 24, 11, 10
_MEDIANS = "A scenario that was flown on several seeds shows its median."


def print_runs(console: Console, lines: Sequence[Line], verbose: bool) -> None:
    """Only `verbose` shows a "never" that nobody set a limit on, and marks what has no limit."""

    def cell(line: Line, metric: str) -> str:
        text = _figure(line, metric)
        if text == "-" or line.asserts(metric):
            return text
        return f"({text})" if verbose else text.replace("never", "-")

    columns = {metric: [cell(line, metric) for line in lines] for metric in _COLUMNS}
    shown = [metric for metric, cells in columns.items() if set(cells) != {"-"}]
    # Figures with no limit go first, and the names are folded only as a last resort.
    limited = {metric for metric in shown if any(line.asserts(metric) for line in lines)}
    longest = max(len(line.name) for line in lines)
    for metric in sorted(shown, key=lambda m: (m in limited, -shown.index(m))):
        name_width = min(longest, _LEAST_NAME_WIDTH if metric in limited else console.width // 2)
        if name_width + _VERDICT_WIDTH + _COLUMN_WIDTH * len(shown) > console.width:
            shown.remove(metric)
    if not shown and len(lines) == 1:
        return
    rows = table("Scenario", "", *(_COLUMNS[metric][0] for metric in shown))
    rows.columns[1].justify = "left"
    for place, line in enumerate(lines):
        count = f" {line.case.passed}/{line.case.flown}" if line.case else ""
        cells = (columns[metric][place] for metric in shown)
        rows.add_row(NameCell(line.name), verdict_text(line.verdict).append(count), *cells)
    console.print()
    console.print(rows)
    notes = ["A figure in brackets has no limit."] * verbose
    notes += [_MEDIANS] * any(line.case for line in lines)
    if shown and notes:
        say(console, " ".join(notes), hang=0)


def starts_of_the_paper(lines: Sequence[Line]) -> list[dict[str, Line]] | None:
    """For each start, its line by controller. None unless all of them are the paper's."""
    starts: dict[str, dict[str, Line]] = defaultdict(dict)
    for line in lines:
        flight = line.flights[0]
        if not flight.paper or flight.controller in starts[flight.conditions]:
            return None
        starts[flight.conditions][flight.controller] = line
    return list(starts.values())


def print_beside_the_paper(console: Console, starts: Sequence[dict[str, Line]]) -> None:
    controllers = list(dict.fromkeys(name for start in starts for name in start))
    rows = table(
        "Objective, payload and start",
        *(f"{printable(name)}:\nconverged\nafter (s)" for name in controllers),
        *(_COLUMNS[metric][0] for metric in (*_FINAL_ERRORS, _DITHER)),
    )
    for start in starts:
        first = next(iter(start.values()))
        times = [_time_beside_the_paper(start[c]) if c in start else "-" for c in controllers]
        paper_pct = (paper := first.flights[0].paper) and paper.perturbation_cost_pct
        dither = _figure(first, _DITHER) + (f" ({paper_pct:.1f})" if paper_pct else " " * 6)
        errors = (_figure(first, metric) for metric in _FINAL_ERRORS)
        rows.add_row(NameCell(first.name), *times, *errors, dither)
    console.print(rows)
    whose = f" The last four columns are for {controllers[0]}." * (len(controllers) > 1)
    say(console, f"The paper's figures are in brackets.{whose}", hang=0)
    if any(_is_not_reproduced(line) for start in starts for line in start.values()):
        say(
            console,
            "* The paper's time is not reproduced, and has no limit. The manual says why.",
        )


def _time_beside_the_paper(line: Line) -> str:
    paper = line.flights[0].paper
    assert paper
    theirs = "yes" if paper.converged else "never"
    if paper.convergence_time_s is not None:
        theirs = f"{paper.convergence_time_s:.0f}"
    return f"{'*' * _is_not_reproduced(line)}{_figure(line, _TIME)} {f'({theirs})':>7}"


def _is_not_reproduced(line: Line) -> bool:
    paper = line.flights[0].paper
    assert paper
    return bool(paper.not_reproduced or (paper.converged and line.percentile(_TIME) == math.inf))


def _figure(line: Line, metric: str) -> str:
    if (value := line.percentile(metric)) is None:
        return "-"
    decimals = _COLUMNS[metric][1]
    return "never" if math.isinf(value) else f"{round(value, decimals) + 0.0:.{decimals}f}"  # no -0
