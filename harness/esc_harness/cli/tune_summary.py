"""What a person sees of a tuning: its progress, and then before beside after."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import fmean

from rich import box
from rich.progress import Progress
from rich.table import Column, Table

from esc_harness.cli.progress import ShareDisplay
from esc_harness.cli.terminal import plain_console, say
from esc_harness.runs.lines import Line
from esc_harness.runs.repeat import printable, shell_word
from esc_harness.runs.result import RunResult
from esc_harness.scenario.run import Run
from esc_harness.tune.score import SAVED
from esc_harness.tune.search import Search
from esc_harness.tune.session import Tuned
from esc_onboard.mission import Phase

_FEW_CANDIDATES = 20
_ALWAYS_SHOWN = ("final_cost_excess_pct", "perturbation_cost_pct", "route_excess_pct")


class TuningDisplay(ShareDisplay):
    def __init__(self, bars: Progress) -> None:
        super().__init__(bars, "search")
        self._checked, self._to_check = 0, 0

    def searched(self, search: Search, share: float) -> None:
        state = f"{len(search.candidates)} tried"
        if best := search.best:
            state += f"; best passes {_passes(best.judged)}, saves {_saved(best.judged)}"
        self.show("search", share, state)

    def checking(self, flights: int) -> None:
        self._to_check = flights

    def flying(self, run: Run, time_s: float, phase: Phase) -> None:
        """These flights are over too soon to be worth a bar each."""

    def finished(self, result: RunResult) -> None:
        self._checked += 1
        state = f"{self._checked} of {self._to_check} fresh flights"
        self.show("check", self._checked / self._to_check, state)


def print_tuned(tuned: Tuned) -> None:
    console, comparison = plain_console(), tuned.comparison
    sides = [comparison.before, comparison.after]
    headings = ["Before", "After" if comparison.gained else "Best candidate"]
    if comparison.after is comparison.before:
        sides, headings = sides[:1], ["As written"]
    columns = (Column(heading, justify="right") for heading in headings)
    table = Table(Column("", overflow="fold"), *columns, box=box.SIMPLE_HEAD, pad_edge=False)
    for key, old in tuned.before.items():
        cells = [_setting(old), _setting(tuned.after[key])]
        table.add_row(printable(key), *cells[: len(sides)])
    table.add_section()
    table.add_row("Flights that pass", *map(_passes, sides))
    checks = [check for side in sides for result in side for check in result.checks]
    missed = dict.fromkeys(check.name for check in checks if not check.passed)
    for name in missed:
        words = sides[0][0].traits(name).words
        table.add_row(f"  that meet the limit on {words}", *(_passes(side, name) for side in sides))
    table.add_row("Energy saved, mean", *map(_saved, sides))
    for name in dict.fromkeys([*missed, *_ALWAYS_SHOWN]):
        if any(Line(side).percentile(name) is not None for side in sides):
            words = sides[0][0].traits(name).words.capitalize()
            table.add_row(f"{words}, median (worst)", *(_spread(side, name) for side in sides))

    out = shell_word(str(tuned.out))
    lines = [*comparison.sentences]
    if tuned.out_of_time and tuned.candidates < _FEW_CANDIDATES:
        lines.append(
            "The time allowed only a few candidates, so better settings may well exist. "
            "Give the same command again to go on, with more --minutes."
        )
    elif not tuned.passed:
        lines.append(
            "The same command goes on with the search. If that does not help, try a longer "
            "duration_s, a wider path or another controller.method, or reconsider the limit."
        )
    for line in lines:
        say(console, line, hang=0)
    console.print(table)
    tried = (
        f"Tried {tuned.candidates} candidate{'s' * (tuned.candidates != 1)} in {tuned.flights} "
        "flights on the embedded backend. "
        f"These figures are from {len(sides[0])} seeds that the search never saw."
    )
    say(console, tried, hang=0)
    console.print(
        f"\nWrote {out}\nReport of the fresh flights: {tuned.check.report}", soft_wrap=True
    )
    if tuned.passed:
        console.print(f"Next: esc-harness preflight --settings {out}", soft_wrap=True)


def _setting(value: object) -> str:
    return "-" if value is None else f"{value:g}" if type(value) is float else printable(str(value))


def _passes(results: Sequence[RunResult], only: str | None = None) -> str:
    passed = (all(c.passed for c in r.checks if only in (None, c.name)) for r in results)
    return f"{sum(passed)} of {len(results)}"


def _saved(results: Sequence[RunResult]) -> str:
    saved = [pct for result in results if (pct := result.metrics.get(SAVED)) is not None]
    return f"{fmean(saved):.1f} %" if saved else "-"


def _spread(results: Sequence[RunResult], name: str) -> str:
    declared = results[0].traits(name)

    def shown(rank: float) -> str:
        value = Line(results).percentile(name, rank)
        if value is None or math.isinf(value):
            return "-" if value is None else "never"
        return f"{value:.{0 if abs(value) >= 10 else 1 if abs(value) >= 1 else 2}f}{declared.unit}"

    return f"{shown(50.0)} ({shown(0.0 if declared.worse == 'lower' else 100.0)})"
