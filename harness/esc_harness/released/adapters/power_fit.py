"""The fit of the power alone. Its numbers are now in standard deviations from the guess."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from esc_harness.logs.calibration.power_fit import Fit, PowerProblem
from esc_harness.trace import Floats

_PARTS = 5

guess = property(lambda problem: np.zeros(problem.count))
doubt = property(lambda problem: np.ones(problem.count))


def fit(today: Callable[..., None], self: Fit, numbers: Floats, covariance: Floats) -> None:
    today(self, numbers, covariance, np.empty((0, 3)), np.empty((0, len(numbers))))


def errors_w(self: PowerProblem, numbers: Floats) -> Floats:
    """The model's power less the measured, for each window."""
    return self.errors(numbers)[:, 0]


def held_out_errors_w(self: PowerProblem, fit: Fit) -> tuple[Floats, Floats]:
    """Each fifth of every flight as predicted from the rest: by a fit, and by a constant."""
    weights = fit.weights if len(fit.weights) else self.fit().weights
    slopes, flight = self.slopes(fit.numbers), self.samples.window_flight
    place = np.arange(len(flight)) - np.searchsorted(flight, flight)
    part = _PARTS * place // np.bincount(flight)[flight]
    fitted_w, constant_w = np.empty((2, len(flight)))
    for held in part == np.unique(part)[:, None]:
        kept = held if held.all() else ~held
        numbers = self.solve(fit.numbers, weights * kept[:, None], lambda _: slopes)
        fitted_w[held] = errors_w(self, numbers)[held]
        constant_w[held] = self.measured_w[kept].mean() - self.measured_w[held]
    return fitted_w, constant_w
