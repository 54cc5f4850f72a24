"""The value of one key up to which a scenario keeps its pass rate.

The chance of passing is taken to fall along a logistic curve. Its place, width and ceiling are
unknown, so a posterior over all three is kept on a grid, and each batch of flights goes where that
puts the limit. The result is then flown on fresh seeds, by the same test as `trials`.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from pydantic import BaseModel

from esc_harness.exploration.flights import Flight, Order, Task
from esc_harness.exploration.hunt import Hunt
from esc_harness.exploration.subject import Factor
from esc_harness.runs.sequential import flights_to_pass, rate_test

# All as shares of the range.
_PLACES = np.concatenate(
    [np.linspace(-1, -0.02, 15), np.linspace(0, 1, 201), np.linspace(1.02, 2, 15)]
)
_WIDTHS = np.geomspace(0.004, 0.2, 8)
_NARROW_ENOUGH = 0.06
_OUTSIDE_CHANCE = 0.3  # beforehand, that the limit lies below or above the range
_SURE = 0.95
_HIGHEST_RATE = 0.97
"""More would take hundreds of flights to show. It also stands for "every flight is safe"."""
_FIRST_SHARES = (0.0, 0.15, 0.35, 0.6, 1.0, 0.0, 1.0)
_GOLDEN = 0.618034
_LEAST_FLIGHTS, _CONFIRMATIONS, _NEAREST_FAILURES = 24, 3, 10
# Far from those of `run`, `preflight` and `tune`.
_FIRST_SEARCH_SEED, _FIRST_FRESH_SEED = 300_000, 400_000


class Limit(BaseModel, frozen=True):
    """One entry of `limits` in `explore.json`."""

    label: str
    unit: str
    range: tuple[float, float]
    found: Literal["limit", "holds throughout", "never holds", "cut short"]
    most: float | None = None
    """The highest value at which the pass rate holds. None unless a limit was met going up."""
    least: float | None = None
    """In its place, for a key that fails going down."""
    interval: tuple[float, float] | None = None
    """Holds the true limit with a chance of 95 %."""
    confirmation: tuple[int, int] | None = None
    """Passed and flown, on fresh seeds. None unless they confirmed it."""
    cause: str = ""
    """The check that fails first beyond it."""
    example: str = ""
    """That check's message, from the nearest flight that failed it."""
    unsafe_from: float | None = None
    """The mildest value at which a flight broke a safety limit, or ended wrongly."""
    irregular: str = ""
    """Says so if the flights do not simply get worse along the range."""
    flights: int = 0

    @property
    def value(self) -> float | None:
        return self.least if self.most is None else self.most


class _Curve:
    """Where a chance falls below `rate`."""

    def __init__(self, rate: float) -> None:
        rate = min(rate, _HIGHEST_RATE)
        ceilings = 1.0 - (1.0 - rate) * np.array([0.02, 0.15, 0.5])
        place, self._width, self._ceiling = np.meshgrid(_PLACES, _WIDTHS, ceilings, indexing="ij")
        self._middle = place - self._width * np.log(self._ceiling / rate - 1.0)
        is_inside = (place >= 0.0) & (place <= 1.0)
        inside = (1.0 - _OUTSIDE_CHANCE) / is_inside.sum()
        self._weights = np.where(is_inside, inside, _OUTSIDE_CHANCE / (~is_inside).sum())

    def add(self, share: float, passed: bool) -> None:
        beyond = np.clip((share - self._middle) / self._width, -30.0, 30.0)
        chance = np.maximum(self._ceiling / (1.0 + np.exp(beyond)), 0.005)
        self._weights *= chance if passed else 1.0 - chance
        self._weights /= self._weights.sum()

    def quantile(self, rank: float) -> float:
        return float(_PLACES[np.searchsorted(np.cumsum(self._weights.sum(axis=(1, 2))), rank)])

    @property
    def half_way(self) -> float:
        """Where half of the flights pass."""
        return float((self._weights * self._middle).sum())


class LimitSearch:
    def __init__(
        self, hunt: Hunt, factor: Factor, most_flights: int, all_must_be_safe: bool = False
    ) -> None:
        """With `all_must_be_safe` one unsafe flight fails a value, as it would fail a gate."""
        self._hunt, self.factor, self._most_flights = hunt, factor, most_flights
        self._all_must_be_safe, self._rate = all_must_be_safe, hunt.subject.pass_rate
        self.flown: list[tuple[float, Flight]] = []
        """Each with its value, those of the confirmation included."""
        self._curves = [_Curve(self._rate), *[_Curve(1.0)] * all_must_be_safe]
        self._is_reversed, self._is_cut_short = False, True
        self._confirmed: tuple[float, int, int] | None = None

    def search(self) -> Task[None]:
        if self._hunt.is_over:
            return
        seeds = self._seeds(_FIRST_SEARCH_SEED)
        first = yield from self._fly(_FIRST_SHARES, seeds)
        passes = Counter(share for share, flight in first if flight.verdict == "pass")
        # Nothing says which way a key of the user's gets harder.
        self._is_reversed = self._hunt.subject.chosen_by_user and passes[1.0] > passes[0.0]
        self._learn([(1.0 - share, f) for share, f in first] if self._is_reversed else first)
        for _ in range(len(first), self._most_flights, 4):
            if self._is_cut_short or self._is_known:
                break
            curve = self._lowest
            shares = [
                *map(curve.quantile, (0.2, 0.5, 0.8)),
                0.5 * (curve.quantile(0.5) + curve.half_way),
            ]
            self._learn((yield from self._fly(shares, seeds)))
        share, fresh = self._lowest.quantile(0.5), self._seeds(_FIRST_FRESH_SEED)
        for _ in range(_CONFIRMATIONS):
            if self._all_must_be_safe:  # one that was seen counts, whatever the curve says
                unsafe = (self._share_of(value) for value, flight in self.flown if flight.is_unsafe)
                share = min([share, *(at - 0.5 * _NARROW_ENOUGH for at in unsafe)])
            if share < 0.0 or self._is_cut_short:
                return
            if (yield from self._confirm(min(share, 1.0), fresh)):
                return
            share = min(self._lowest.quantile(0.3), share - 0.5 * _NARROW_ENOUGH)

    @property
    def result(self) -> Limit:
        factor, curve = self.factor, self._lowest
        share = self._confirmed[0] if self._confirmed else curve.quantile(0.5)
        failures = [(value, flight) for value, flight in self.flown if flight.verdict == "fail"]
        failures.sort(key=lambda failure: self._share_of(failure[0]))
        # A failure well inside the limit is chance, and not what sets it.
        beyond = [f for value, f in failures if self._share_of(value) >= share - _NARROW_ENOUGH]
        unsafe = [(value, flight) for value, flight in failures if flight.is_unsafe]
        if curve is not self._curves[0] and unsafe:
            beyond = [flight for _, flight in unsafe]
        nearest = beyond[:_NEAREST_FAILURES]
        causes = Counter(name for flight in nearest for name in flight.missed)
        cause = causes.most_common(1)[0][0] if causes and share < 1.0 else ""
        known = {
            "label": factor.label,
            "unit": factor.unit.strip(),
            "range": (factor.span.low, factor.span.high),
            "confirmation": self._confirmed and self._confirmed[1:],
            "cause": cause,
            "example": next((f.missed[cause] for f in nearest if cause in f.missed), ""),
            "unsafe_from": unsafe[0][0] if unsafe else None,
            "irregular": self._irregularity(share),
            "flights": len(self.flown),
        }
        if self._is_cut_short and len(self.flown) < _LEAST_FLIGHTS and not self._is_known:
            return Limit.model_validate(known | {"found": "cut short"})
        if not 0.0 <= share < 1.0:
            found = "never holds" if share < 0.0 else "holds throughout"
            return Limit.model_validate(known | {"found": found})
        ends = (min(curve.quantile(0.025), share), max(curve.quantile(0.975), share))
        found_at = {"least" if self._is_reversed else "most": self._value_at(share)}
        interval = sorted(map(self._value_at, ends))
        return Limit.model_validate(known | found_at | {"found": "limit", "interval": interval})

    def _irregularity(self, limit: float) -> str:
        """A gain, say, may fail at both ends. The curve would put that down to chance."""
        from scipy.stats import binom

        ordered = sorted(self.flown, key=lambda each: self._share_of(each[0]))
        if limit < 0.0:
            passes = [
                value for value, f in ordered if f.verdict == "pass" and self._share_of(value) > 0.1
            ]
            shown = ", ".join(map(self.factor.shown, dict.fromkeys(passes[:5])))
            return f"flights did pass at {shown}" * bool(passes)
        failed, found = 0, ""
        for flown, (value, flight) in enumerate(ordered, 1):
            if self._share_of(value) < limit - _NARROW_ENOUGH and flight.verdict == "fail":
                failed += 1
                if binom.sf(failed - 1, flown, 1.0 - min(self._rate, _HIGHEST_RATE)) < 1.0 - _SURE:
                    side = "above" if self._is_reversed else "below"
                    where = f"{self.factor.shown(value)} or {side}"
                    found = f"{failed} of {flown} flights failed at {where}"
        return found

    @property
    def _lowest(self) -> _Curve:
        return min(self._curves, key=lambda curve: curve.quantile(0.5))

    @property
    def _is_known(self) -> bool:
        curve = self._lowest
        is_narrow = curve.quantile(0.975) - curve.quantile(0.025) <= _NARROW_ENOUGH
        is_outside = curve.quantile(1.0 - _SURE) > 1.0 or curve.quantile(_SURE) < 0.0
        return is_outside or (is_narrow and len(self.flown) >= _LEAST_FLIGHTS)

    def _confirm(self, share: float, seeds: Iterator[int]) -> Task[bool]:
        rule, passed, flown = rate_test(self._rate), 0, 0
        while not self._is_cut_short:
            count = min(flights_to_pass(rule, passed, flown), 8)
            # With no limit in the range the claim is of all of it, and a dip may lie anywhere.
            anywhere = [(_GOLDEN * (flown + n + 1)) % 1.0 for n in range(count)]
            batch = yield from self._fly(anywhere if share == 1.0 else [share] * count, seeds)
            self._learn(batch)
            self._is_cut_short |= not batch
            for _, flight in batch:
                passed, flown = passed + (flight.verdict == "pass"), flown + 1
                holds = rule.decide(passed, flown)
                if holds is False or (self._all_must_be_safe and flight.is_unsafe):
                    return False
                if holds:
                    self._confirmed = share, passed, flown
                    return True
        return False

    def _fly(
        self, shares: Sequence[float], seeds: Iterator[int]
    ) -> Task[list[tuple[float, Flight]]]:
        """Those that were judged, each with its share."""
        values = [self._value_at(share) for share in shares]
        conditions = ({self.factor.key: value, "seed": next(seeds)} for value in values)
        flights = yield [Order(self._hunt.subject, each, as_written=True) for each in conditions]
        for flight in flights:
            yield from self._hunt.examine(flight, as_written=True)
        self._is_cut_short = self._hunt.is_over or any(f.is_out_of_time for f in flights)
        judged = [(value, f) for value, f in zip(values, flights, strict=True) if f.is_judged]
        self.flown += judged
        return [(self._share_of(value), flight) for value, flight in judged]

    def _learn(self, flights: Sequence[tuple[float, Flight]]) -> None:
        for share, flight in flights:
            self._curves[0].add(share, flight.verdict == "pass")
            for of_safety in self._curves[1:]:
                of_safety.add(share, not flight.is_unsafe)

    def _value_at(self, share: float) -> float:
        share = min(max(share, 0.0), 1.0)
        value: float = self.factor.at(1.0 - share if self._is_reversed else share)
        return value

    def _share_of(self, value: float) -> float:
        share = self.factor.share_of(value)
        return 1.0 - share if self._is_reversed else share

    def _seeds(self, first: int) -> Iterator[int]:
        return (seed % 2**32 for seed in itertools.count(self._hunt.subject.scenario.seed + first))
