"""A running least-squares fit that knows its uncertainty: a Kalman filter over the weights."""

from __future__ import annotations

import math
from itertools import compress, zip_longest
from operator import mul
from typing import Iterable, NamedTuple, Sequence

# Residuals count for less beyond this many deviations, so that a gust does not bend the fit.
_OUTLIER = 2.5
_NOISE_SAMPLES = 40
_FIRST_NOISE_SAMPLES = 4
_MOST_NOISE_RATIO = 9.0


class Prior(NamedTuple):
    """What is believed of one weight before any sample."""

    mean: float
    deviation: float
    drift: float
    """The deviation of its change from one sample to the next."""


class LinearFit:
    """Fits `value = weights · terms + noise`, and learns the size of the noise as well.

    `learn` replaces its lists rather than change them, so `copy.copy` keeps a fit as it is now.
    """

    def __init__(self, priors: Sequence[Prior], noise: float, least_noise: float) -> None:
        self._drifts = [prior.drift for prior in priors]
        self.weights = [prior.mean for prior in priors]
        self._covariance = [[0.0] * len(priors) for _ in priors]
        self._noise_variance = noise * noise
        self._least_variance = least_noise * least_noise
        self._samples = _FIRST_NOISE_SAMPLES
        self.doubt([prior.deviation for prior in priors])

    def doubt(self, deviations: Sequence[float]) -> None:
        """Keep the weights, but take the first of them to have changed by about this much."""
        for i, deviation in enumerate(deviations):
            self._covariance[i][i] += deviation * deviation

    def mean(self, terms: Sequence[float]) -> float:
        """Terms left off the end count as zero."""
        return _dot(self.weights, terms)

    def deviation(self, terms: Sequence[float]) -> float:
        """Of `mean(terms)`, without the noise."""
        used = [term for term in terms if term]  # most of a lap's are zero
        rows = (_dot(compress(row, terms), used) for row in compress(self._covariance, terms))
        return math.sqrt(max(_dot(used, rows), 0.0))

    def learn(self, terms: Sequence[float], value: float) -> float:
        """Take one sample. Returns by how many deviations it was above what was expected."""
        leverage = [_dot(row, terms) for row in self._covariance]
        variance = _dot(leverage, terms) + self._noise_variance
        error = value - self.mean(terms)
        surprise = error / math.sqrt(variance)
        noise_share = self._noise_variance / variance
        variance *= max(1.0, (surprise / _OUTLIER) ** 2)

        # Scaled by the root, the update is exactly symmetric, and rounding cannot build up.
        root = math.sqrt(variance)
        gains, step = [value / root for value in leverage], error / root
        self.weights = [weight + gain * step for weight, gain in zip(self.weights, gains)]
        triangle = [
            [cell - gain * other for cell, other in zip(row, gains[:length])]
            for length, (row, gain) in enumerate(zip(self._covariance, gains), 1)
        ]
        self._covariance = _mirrored(triangle)
        self.doubt(self._drifts)

        # A sample says the more of the noise, the less of its error the weights can account for.
        share = noise_share / self._samples
        growth = 1.0 + share * (min(surprise * surprise, _MOST_NOISE_RATIO) - 1.0)
        self._noise_variance = max(growth * self._noise_variance, self._least_variance)
        self._samples = min(self._samples + 1, _NOISE_SAMPLES)
        return surprise


def _mirrored(triangle: list[list[float]]) -> list[list[float]]:
    """The symmetric matrix whose rows begin with these, which end at the diagonal."""
    return [[*row, *column[len(row) :]] for row, column in zip(triangle, zip_longest(*triangle))]


def _dot(first: Iterable[float], second: Iterable[float]) -> float:
    total: float = sum(map(mul, first, second))
    return total
