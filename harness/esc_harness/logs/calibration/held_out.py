"""Refits that each leave some flying out: how well they predict it, and how far they differ."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from esc_harness.logs.calibration.power_fit import POWER_SHIFT_DOUBT, Fit, PowerProblem
from esc_harness.logs.calibration.samples import STEP_S, Samples
from esc_harness.trace import Floats

LEAST_WHOLE_FLIGHTS = 3
"""Fewer cannot show how flights differ, so a fifth of each is held out instead."""
_PARTS = 5
_EFFICIENCY = "power.efficiency"
_MOST_FOLDS = 20
_PLAUSIBLE_VEHICLES = 40
_REFIT_STEPS = 4
# A draw that misses by more is too far out for the fit's slopes, and needs its own.
_ASTRAY_SIGMAS = 3.0
# Only the ratio to the doubt about the wind matters: the lean in radians, and the power as a share.
_SCATTER = 0.03


@dataclass(frozen=True)
class Prediction:
    errors: Floats
    """As those of a `PowerProblem`."""
    energy_wh: float
    """From take-off to landing."""


@dataclass(frozen=True)
class HeldOut:
    errors: Floats
    """Of each window, by a fit that did not see it."""
    constant_errors: Floats
    """The same, by the mean of the other flights, or of the rest of its own flight."""
    energies_wh: list[float] | None
    """Of each flight, by a fit to the others. None unless whole flights were held out."""
    covariance: Floats
    """Of the numbers that the flights share, widened so that 1.96 deviations hold 95 %."""


def predict(problem: PowerProblem, numbers: Floats, flight: Samples) -> Prediction:
    """Another flight, from its motion. Its wind comes from its tilt, or else from its power."""
    own = problem.for_flight(flight)
    weights = own.known / _SCATTER
    weights[:, 0] *= 0.0 if own.known[:, 1].any() else 1.0 / own.measured_w.mean()
    calm = np.pad(numbers[: own.shared], (0, own.count - own.shared))
    aim = np.zeros_like(weights), calm
    windy = own.solve(calm, weights, lambda tried: own.slopes(tried, only_wind=True), aim)
    needs = own.needs(windy)
    return Prediction(own.errors(windy, needs), STEP_S * float(needs[0].sum()) / 3600.0)


def hold_out(problem: PowerProblem, fit: Fit, flights: Sequence[Samples]) -> HeldOut:
    flight, whole = problem.samples.window_flight, len(flights) >= LEAST_WHOLE_FLIGHTS
    if whole:
        fold = flight * min(len(flights), _MOST_FOLDS) // len(flights)
    else:
        place = np.arange(len(flight)) - np.searchsorted(flight, flight)
        fold = _PARTS * place // np.bincount(flight)[flight]
    errors, constant_errors = np.zeros((2, *problem.measured.shape))
    refits, energies_wh = [], []
    for held in fold == np.unique(fold)[:, None]:
        kept = problem.known & ~held[:, None]
        weights = fit.weights * kept
        numbers = problem.solve(fit.numbers, weights, lambda _: fit.slopes, None, _REFIT_STEPS)
        refits.append(numbers[: problem.shared])
        # A fit that saw part of a flight knows that flight's level, so the constant may too.
        for own in [held] if whole else flight == np.unique(flight)[:, None]:
            seen = kept if whole else kept & own[:, None]
            mean = np.sum(problem.measured, axis=0, where=seen) / np.maximum(seen.sum(axis=0), 1)
            constant_errors[held & own] = np.nan_to_num(mean - problem.measured[held & own])
        if whole:
            predictions = [predict(problem, numbers, flights[n]) for n in np.unique(flight[held])]
            errors[held] = np.concatenate([prediction.errors for prediction in predictions])
            energies_wh += [prediction.energy_wh for prediction in predictions]
        else:
            errors[held] = problem.errors(numbers)[held]
    # The jackknife sees how flights differ. It is blind to what no flight tells, as the fit is not.
    count = len(refits)
    jackknife = (count - 1) * np.cov(refits, rowvar=False, bias=True)
    widening = (stats.t.ppf(0.975, count - 1) / stats.norm.ppf(0.975)) ** 2
    covariance = fit.covariance[: problem.shared, : problem.shared] + widening * jackknife
    # Flights of the same few days share their weather and packs, which neither of those can see.
    index, prior = list(problem.priors).index(_EFFICIENCY), problem.priors[_EFFICIENCY]
    share_per_sigma = np.log(
        prior.at(fit.numbers[index] + 0.5) / prior.at(fit.numbers[index] - 0.5)
    )
    covariance[index, index] += min(POWER_SHIFT_DOUBT / share_per_sigma, 1.0) ** 2
    return HeldOut(errors, constant_errors, energies_wh if whole else None, covariance)


def plausible_numbers(problem: PowerProblem, fit: Fit, covariance: Floats) -> list[Floats]:
    """Equally likely draws from the doubt that is left, in opposite pairs.

    Unknowns trade against each other along curves, so a straight step would leave the data
    behind. Each draw is brought back to the errors that its step was meant to give.
    """
    shared, errors = problem.shared, problem.errors(fit.numbers)
    # Orthogonal directions give the covariance exactly, which a few random ones would not.
    pairs = _PLAUSIBLE_VEHICLES // 2
    directions = np.sqrt(pairs) * stats.ortho_group.rvs(pairs, random_state=1)[:, :shared]
    steps = directions @ np.linalg.cholesky(covariance).T
    # Each flight's own numbers follow the shared ones.
    steps = steps @ np.linalg.solve(fit.covariance[:shared, :shared], fit.covariance[:shared])
    drawn = []
    for step in (sign * step for step in steps for sign in (1.0, -1.0)):
        aim = errors + (fit.slopes @ step).reshape(errors.shape), fit.numbers + step
        numbers = problem.solve(aim[1], fit.weights, lambda _: fit.slopes, aim, _REFIT_STEPS)
        if np.sum((fit.weights * (problem.errors(numbers) - aim[0])) ** 2) > _ASTRAY_SIGMAS**2:
            numbers = problem.solve(numbers, fit.weights, problem.slopes, aim, _REFIT_STEPS)
        drawn.append(numbers)
    return drawn
