"""What an exploration found, as `explore.json` holds it, and in words."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field

from esc_harness.exploration.findings import Finding
from esc_harness.exploration.flights import Flight
from esc_harness.exploration.influence import Influence, Region
from esc_harness.exploration.limits import Limit
from esc_harness.exploration.subject import WIND
from esc_harness.runs import store
from esc_harness.runs.repeat import printable, shell_word

_EXAMPLES = 3


class Exploration(BaseModel, frozen=True):
    format: Literal[1] = 1
    name: str
    flights: int
    findings: list[Finding]
    pass_rate: float
    """The share of flights that must meet the scenario's expectations within a limit."""
    limits: dict[str, Limit] = {}
    what_matters: list[Influence] = []
    region: Region | None = None
    beyond_the_vehicle: list[str] = []
    """The conditions of each flight that was lost through no defect."""
    errors: dict[str, int] = {}
    """How many flights the simulator failed to make, by its message. They prove nothing."""
    doubts: list[str] = []
    """Why finding no defect says less than it seems to."""
    notes: list[str] = []
    folder: Path = Field(default=Path(), exclude=True)

    @property
    def exit_code(self) -> int:
        return 1 if self.findings else 3 if self.errors or not self.flights else 0

    @property
    def headline(self) -> str:
        found = counted(len(self.findings), "defect") if self.findings else "No defect"
        doubts = [f"the simulator failed in {sum(self.errors.values())}"] * bool(self.errors)
        sentence = ", but ".join(
            [f"{found} in {counted(self.flights, 'flight')}", *doubts, *self.doubts][:2]
        )
        key = WIND if WIND in self.limits else next(iter(self.limits), None)
        if not key or (limit := self.limits[key]).found == "cut short":
            return f"{sentence}."
        rate, but = (
            f"{100 * self.pass_rate:g} % of flights",
            f", but {limit.irregular}" * bool(limit.irregular),
        )
        if limit.found == "never holds":
            return f"{sentence}. Under {rate} pass, even at the mildest {limit.label}{but}."
        verb = "pass" if limit.confirmation else "seem to pass"
        return f"{sentence}. At least {rate} {verb} {reach(limit)}{but}."

    def explanation(self) -> list[str]:
        """The defects and the simulator's errors, as lines that are safe to print."""
        lines = []
        for number, finding in enumerate(self.findings, 1):
            lines += ["", f"Defect {number}: {finding.message}"]
            lines += [f"    {line}" for line in finding.keys.splitlines()[2:]]
            lines += [f"  {remark}" for remark in remarks_on(finding)]
            file = shell_word(str(self.folder / finding.scenario))
            lines += [f"  repeat: esc-harness run {file}{' --wire' * finding.wire}"]
        for problem, count in self.errors.items():
            lines += [
                "",
                f"The simulator failed in {counted(count, 'flight')}:",
                *problem.splitlines(),
            ]
        return [printable(line) for line in lines]

    def write(self) -> None:
        text = self.model_dump_json(indent=1) + "\n"
        store.write_atomically(self.folder / store.EXPLORE_FILE, text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def reach(limit: Limit) -> str:
    """Like "up to 6.4 m/s of wind"."""
    value = limit.range[1] if limit.value is None else limit.value
    amount = f"{with_unit(value, limit.unit)} of {limit.label}"
    if "." in limit.label or "_" in limit.label:  # a key of the user's
        amount = f"{limit.label} = {with_unit(value, limit.unit)}"
    if limit.value is None:
        return f"all the way to {amount}, the end of what was tried"
    return f"{'down' if limit.most is None else 'up'} to {amount}"


def with_unit(value: float, unit: str) -> str:
    return f"{value:g}{' ' * (unit not in ('', '°'))}{unit}"


def limit_in_words(limit: Limit) -> Iterator[str]:
    """A few sentences: the limit, how sure it is, and what sets it."""
    low, high = (with_unit(end, limit.unit) for end in limit.range)
    if limit.found == "cut short":
        yield "Not known: the exploration ended first."
        return
    if limit.interval and limit.value is not None:
        ends = f"{limit.interval[0]:g} to {with_unit(limit.interval[1], limit.unit)}"
        way = "Down" if limit.most is None else "Up"
        yield f"{way} to {with_unit(limit.value, limit.unit)} (95 % interval {ends})."
    else:
        holds = "holds" if limit.found == "holds throughout" else "holds nowhere"
        yield f"The pass rate {holds} from {low} to {high}."
    if limit.irregular:
        yield f"But {limit.irregular}, so it does not simply get worse along this range."
    if limit.confirmation:
        yield "Confirmed on fresh seeds: {} of {} passed.".format(*limit.confirmation)
    elif limit.found != "never holds":
        yield "NOT confirmed on fresh seeds."
    if limit.cause:
        yield f"What fails first: {limit.example}."
    if limit.unsafe_from is not None:
        at = with_unit(limit.unsafe_from, limit.unit)
        yield f"A flight first ended wrongly, or broke a limit on safety, at {at}."


def influence_in_words(influence: Influence) -> str:
    low, high = (f"{100 * rate:.0f} %" for rate in influence.pass_rates)
    if not influence.matters:
        return "no clear effect in these flights"
    if low == high:
        return "it matters only together with others"
    return f"the pass rate goes from {high} down to {low}, at {influence.worst}"


def remarks_on(finding: Finding) -> Iterator[str]:
    if not finding.is_shrunk:
        yield "The time ran out before it was as simple as it may be."
    for backend, is_shown in finding.confirmed.items():
        if is_shown is None:
            yield f"NOT confirmed on {backend}, where the simulator failed."
        elif not is_shown:
            yield f"It did NOT show when this file was flown on {backend}."
        elif backend != "embedded":
            yield f"Confirmed on {backend}."


def errors_of(flights: Sequence[Flight]) -> dict[str, int]:
    problems = Counter(flight.problem for flight in flights if flight.verdict == "error")
    counts = dict(problems.most_common(_EXAMPLES))
    others = problems.total() - sum(counts.values())
    return counts | ({"with other messages": others} if others else {})
