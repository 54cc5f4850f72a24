"""The answer for a case over seeds or a sweep: its rate, and the spread of its flights."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from esc_harness.report.entry import rank
from esc_harness.report.page import figure
from esc_harness.runs.cases import PassRate, pass_rate
from esc_harness.runs.lines import Line
from esc_harness.runs.result import RunResult

_ALWAYS_SHOWN = (
    *("cost_convergence_time_s", "final_cost_excess_pct"),
    *("energy_saved_pct", "landing_battery_pct"),
)
_MOST_SPREADS, _MOST_DOTS = 6, 200


@dataclass(frozen=True)
class Spread:
    """One metric's values, as dots along a line. Places on it are in per cent."""

    words: str
    summary: str
    dots: list[tuple[float, bool]]
    """With whether that flight met the limit."""
    limits: list[float]
    ends: tuple[str, str]


@dataclass(frozen=True)
class Group:
    name: str
    verdict: str
    flights: Sequence[RunResult]
    rate: PassRate
    needed: float | None
    """The pass rate that a case asks for."""
    has_rate: bool
    """False for a flight that is tried until it passes, whose count is no estimate of a rate."""
    message: str
    broken: list[tuple[str, int]]
    """The checks that failed, each with its count of flights."""
    spreads: list[Spread]


Limits = Mapping[str, Sequence[float]]
"""The bounds that a flight was held to, by metric."""


def groups_of(
    lines: Sequence[Line], limits_of: Callable[[RunResult], Limits], first: Sequence[str]
) -> list[Group]:
    """Those named in `first` lead, and then those that failed."""
    sweeps: dict[str, list[RunResult]] = defaultdict(list)
    for line in lines:
        if not line.case and line.flights[0].swept:
            sweeps[line.flights[0].group] += line.flights
    groups = [
        *(_group(line, line.name, limits_of) for line in lines if len(line.flights) > 1),
        *(_group(Line(runs), name, limits_of) for name, runs in sweeps.items() if len(runs) > 1),
    ]
    return sorted(groups, key=lambda group: (group.name not in first, rank(group.verdict)))


def _group(line: Line, name: str, limits_of: Callable[[RunResult], Limits]) -> Group:
    flights, rate = line.flights, pass_rate(line.flights)
    broken = Counter(check.name for f in flights for check in f.checks if not check.passed)
    verdict, message = line.verdict, line.case.in_words if line.case else _sweep_message(rate)
    if not line.case:
        verdict = "fail" if rate.failed else "error" if rate.errors else "pass"
    limits = limits_of(flights[0])
    if any(key.partition(".")[0] == "expect" for key in flights[0].swept):
        limits = {}
    traits = flights[0].traits
    asserted = [c.name for c in flights[0].checks if not c.safety and traits(c.name).null_is_never]
    metrics = dict.fromkeys([*dict(broken.most_common()), *asserted, *_ALWAYS_SHOWN])
    spreads = [_spread(line, metric, limits.get(metric, ())) for metric in metrics]
    return Group(
        name,
        verdict,
        flights,
        rate,
        line.case.pass_rate if line.case else None,
        not line.case or line.case.pass_rate is not None,
        message,
        [(traits(check).words, count) for check, count in broken.most_common()],
        [spread for spread in spreads if spread][:_MOST_SPREADS],
    )


def _sweep_message(rate: PassRate) -> str:
    text = f"{rate.passed} of {rate.passed + rate.failed} runs of the sweep passed"
    if rate.rate is not None:
        text += f" (95 % interval {100 * rate.low:.0f} to {100 * rate.high:.0f} %)"
    return text + (f"; {rate.errors} could not be judged" if rate.errors else "")


def _spread(line: Line, metric: str, bounds: Sequence[float]) -> Spread | None:
    if line.percentile(metric) is None:
        return None
    traits = line.flights[0].traits(metric)
    words, unit = traits.words, traits.unit

    def shown(value: float | None) -> str:
        return "never" if value == math.inf else figure(value) + unit

    known = sorted(
        (value, all(check.passed for check in flight.checks if check.name == metric))
        for flight in line.flights
        if (value := flight.metrics.get(metric)) is not None
    )
    median, least, most = (shown(line.percentile(metric, rank)) for rank in (50, 0, 100))
    summary = f"median {median}" + f", from {least} to {most}" * (least != most)
    if most == "never":
        never = sum(Line([flight]).percentile(metric) == math.inf for flight in line.flights)
        summary = f"median {median}; never in {never} of {len(line.flights)}"
    if bounds:
        summary += f"; limit {' to '.join(f'{bound:g}' for bound in bounds)}{unit}"
    values = [*(value for value, _ in known), *bounds]
    low, high = min(values, default=0.0), max(values, default=0.0)

    def place(value: float) -> float:
        return round(100.0 * (value - low) / (high - low), 1) if high > low else 50.0

    # Thinned from the top, so that the largest value always has its dot.
    dots = [(place(v), met) for v, met in known[:: -math.ceil(len(known) / _MOST_DOTS) or 1]]
    ends = (figure(low), figure(high)) if high > low else ("", "")
    return Spread(words, summary, dots, list(map(place, bounds)), ends)
