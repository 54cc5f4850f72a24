"""Which keys matter, and where the scenario passes: one model over all flights of it.

The model is logistic. Each key adds a term that is linear between a few knots, and a penalty on
the steps between them keeps a key flat unless the flights say otherwise.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from pydantic import BaseModel

from esc_harness.exploration.flights import Flight, Order, Task
from esc_harness.exploration.hunt import Hunt
from esc_harness.exploration.limits import Limit
from esc_harness.exploration.subject import Factor
from esc_harness.trace import Floats

_FLIGHTS, _AT_ONCE, _FIRST_SEED = 128, 16, 500_000
_PAST_THE_LIMIT = 1.3
_KNOTS, _STEP_LOGITS = 5, 3.0
_LEAST_GAIN = 5.0
"""Of the log-likelihood, for a key to count. Chance alone gives under 2 or so."""
_LEAST_FLIGHTS, _CELLS = 30, 25


class Influence(BaseModel, frozen=True):
    """One entry of `what_matters` in `explore.json`."""

    key: str
    label: str
    matters: bool
    """Whether the flights show any effect."""
    pass_rates: tuple[float, float]
    """The lowest and highest over its range, with the other keys as in the scenario."""
    worst: str
    """The value at which it is lowest."""


class Region(BaseModel, frozen=True):
    """The chance of passing over the one or two keys that matter most."""

    titles: list[str]
    axes: list[list[Any]]
    pass_rates: list[list[float]]
    """A row for each value of the second key."""
    flights: list[tuple[Any, Any, bool]]
    """The values of the two keys, and whether it passed."""


def vary_together(hunt: Hunt, limits: Mapping[str, Limit], flown: list[Flight]) -> Task[None]:
    """Sobol points, up to a little past each limit: further out, every flight would fail."""
    from scipy.stats import qmc

    subject, factors = hunt.subject, hunt.subject.factors
    points = qmc.Sobol(len(factors), seed=subject.scenario.seed).random(_FLIGHTS)
    spans = [_worth_flying(factor, limits.get(factor.key)) for factor in factors]
    orders = []
    for number, point in enumerate(points):
        values = {
            factor.key: factor.at(low + float(share) * (high - low))
            for factor, share, (low, high) in zip(factors, point, spans, strict=True)
        }
        seed = (subject.scenario.seed + _FIRST_SEED + number) % 2**32
        orders.append(Order(subject, values | {"seed": seed}, as_written=True))
    for first in range(0, _FLIGHTS, _AT_ONCE):
        if hunt.is_over:
            return
        for flight in (yield orders[first : first + _AT_ONCE]):
            flown += [flight] * flight.is_judged
            yield from hunt.examine(flight, as_written=True)


def _worth_flying(factor: Factor, limit: Limit | None) -> tuple[float, float]:
    if not limit or limit.value is None:
        return 0.0, 1.0
    share = factor.share_of(limit.value)
    if limit.most is None:
        return max(1.0 - _PAST_THE_LIMIT * (1.0 - share) - 0.03, 0.0), 1.0
    return 0.0, min(_PAST_THE_LIMIT * share + 0.03, 1.0)


def influences(
    factors: Sequence[Factor], flights: Sequence[Flight]
) -> tuple[list[Influence], Region | None]:
    """The keys that were varied, the one that costs the most passes first."""
    values = {f: [flight.conditions.get(f.key, f.own) for flight in flights] for f in factors}
    values = {factor: each for factor, each in values.items() if len(set(each)) > 1}
    if len(flights) < _LEAST_FLIGHTS or not values:
        return [], None
    passed = np.array([flight.verdict == "pass" for flight in flights], float)
    model, found = _Model(values, passed), []
    for factor in values:
        others = {other: each for other, each in values.items() if other is not factor}
        along = _cells(factor)
        rates = model.chances({factor: along})
        influence = Influence(
            key=factor.key,
            label=factor.label,
            matters=_Model(others, passed).loss - model.loss > _LEAST_GAIN,
            pass_rates=(round(rates.min(), 2), round(rates.max(), 2)),
            worst=factor.shown(along[int(rates.argmin())]),
        )
        found.append((influence.matters, float(rates.max() - rates.mean()), factor, influence))
    found.sort(key=lambda each: each[:2], reverse=True)
    top = [factor for _, _, factor, _ in found[:2]]
    return [influence for *_, influence in found], _region(model, top, values, passed)


def _region(
    model: _Model, top: Sequence[Factor], values: Mapping[Factor, list[Any]], passed: Floats
) -> Region:
    axes = [_cells(factor) for factor in top]
    rows = [{top[1]: [value] * len(axes[0])} for value in axes[1]] if top[1:] else [{}]
    points = zip(values[top[0]], values[top[-1]], passed.astype(bool).tolist(), strict=True)
    return Region(
        titles=[", ".join(filter(None, [f.label, f.unit.strip()])) for f in top],
        axes=axes,
        pass_rates=[model.chances({top[0]: axes[0], **row}).round(3).tolist() for row in rows],
        flights=list(points),
    )


def _cells(factor: Factor) -> list[Any]:
    return list(
        dict.fromkeys(factor.at(share) for share in np.linspace(0, 1, 2 * _CELLS + 1).tolist())
    )


class _Model:
    def __init__(self, values: Mapping[Factor, Sequence[Any]], passed: Floats) -> None:
        from scipy.optimize import minimize
        from scipy.special import expit

        self._knots = {factor: _knots(factor, each) for factor, each in values.items()}
        terms = self._terms(values, len(passed))

        def loss(weights: Floats) -> tuple[float, Floats]:
            logits, steps = terms @ weights, weights / _STEP_LOGITS
            misfit = np.logaddexp(0.0, logits).sum() - passed @ logits
            slope = terms.T @ (expit(logits) - passed) + steps / _STEP_LOGITS
            return float(misfit + 0.5 * steps @ steps), slope

        fit = minimize(loss, np.zeros(terms.shape[1]), jac=True, method="L-BFGS-B")
        self._weights, self.loss = fit.x, float(fit.fun)

    def chances(self, values: Mapping[Factor, Sequence[Any]]) -> Floats:
        """A key that is not given has the scenario's value."""
        count = len(next(iter(values.values())))
        every = {factor: values.get(factor, [factor.own] * count) for factor in self._knots}
        return np.asarray(1.0 / (1.0 + np.exp(-self._terms(every, count) @ self._weights)))

    def _terms(self, values: Mapping[Factor, Sequence[Any]], count: int) -> Floats:
        """Each rises from 0 to 1 between two knots, so that its weight is the step there."""
        columns = [np.ones(count)]
        for factor, knots in self._knots.items():
            shares = np.array([factor.share_of(value) for value in values[factor]])
            columns += [np.interp(shares, pair, (0.0, 1.0)) for pair in pairwise(knots)]
        return np.column_stack(columns)


def _knots(factor: Factor, values: Sequence[Any]) -> Floats:
    shares = np.unique([factor.share_of(value) for value in values])
    return (
        shares
        if factor.span.choices
        else np.unique(np.quantile(shares, np.linspace(0, 1, _KNOTS + 1)))
    )
