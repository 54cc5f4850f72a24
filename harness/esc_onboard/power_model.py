"""Learns, as the vehicle flies, what power a steady lap takes at any speed and sideslip."""

from __future__ import annotations

import cmath
import copy
import logging
from typing import Callable, Sequence

from esc_onboard.linear_fit import LinearFit, Prior
from esc_onboard.motion import Motion
from esc_onboard.power_terms import PRIORS, Flown, power_terms

_logger = logging.getLogger(__name__)

_SAMPLE_S = 0.5
# The power reading lags the motion, by 0.1 to 0.6 s with PX4. The terms are delayed to match, each
# keeping a share of its last value. That share is the fit's last weight.
_LAG_SHARE = Prior(0.3, 0.2, 0.0004)
_MOST_LAG_SHARE = 0.8
# Turbulence outlasts a sample. Taking this much of the last one from each leaves errors that are
# nearly independent, as the fit's uncertainty assumes.
_CARRIED_OVER = 0.6
_FIRST_NOISE, _LEAST_NOISE = 0.02, 0.003
# More than this is a reset of the velocity estimate, or no flight to learn from.
_MOST_ACCELERATION_MPS2 = 6.0

# Page's test for a lasting shift, in deviations. Each sample counts for so little that it takes
# ten seconds to pass the threshold, which a gust does not last.
_MOST_SURPRISE, _USUAL_SURPRISE, _SHIFT_THRESHOLD = 1.6, 0.5, 22.0
# A fit that is still unsure would bend to explain a step of the reading, before that test passed.
# So nothing is learnt after one of this share and this many deviations, until it ends or lasts.
_STEP_SHARE, _STEP_SURPRISE, _STEP_LASTS_SAMPLES = 0.12, 6.0, 20
_DOUBT_AFTER_SHIFT = 0.7  # of each prior's deviation; the lag is still the same


class _Stretch:
    """Sums the motion over one sample's time."""

    def __init__(self, first: Motion) -> None:
        self._first = first
        self.time_s = self.energy_j = self._distance_m = self._climb_m = 0.0
        self._sideslip = self._course = 0j

    def add(self, motion: Motion, dt_s: float) -> None:
        self.time_s += dt_s
        self.energy_j += motion.power_w * dt_s
        self._distance_m += motion.speed_mps * dt_s
        self._climb_m += motion.climb_mps * dt_s
        self._sideslip += cmath.rect(dt_s, motion.sideslip_rad)
        self._course += cmath.rect(dt_s, motion.course_rad)

    def mean(self, last: Motion) -> Flown:
        first, time_s = self._first, self.time_s
        course = cmath.rect(1.0, cmath.phase(self._course))
        change_mps = cmath.rect(last.speed_mps, last.course_rad)
        change_mps -= cmath.rect(first.speed_mps, first.course_rad)
        return Flown(
            self._distance_m / time_s,
            cmath.phase(self._sideslip),
            course,
            course * course,
            (change_mps / course).imag / time_s,
            (last.speed_mps - first.speed_mps) / time_s,
            self._climb_m / time_s,
            (last.climb_mps - first.climb_mps) / time_s,
        )


class PowerModel:
    """Turns measured motion into samples for `fit`, and reopens it when the vehicle changes."""

    def __init__(
        self,
        priors: Sequence[Prior] = PRIORS,
        terms_of: Callable[[Flown], list[float]] = power_terms,
    ) -> None:
        self._priors, self._terms_of = priors, terms_of
        self.fit = LinearFit((*priors, _LAG_SHARE), _FIRST_NOISE, _LEAST_NOISE)
        self._fit_before_shift = copy.copy(self.fit)
        self._unit_w: float | None = None
        self._stretch: _Stretch | None = None
        self._last: tuple[list[float], float] | None = None
        self._above = self._below = 0.0
        self._samples_since_step = 0

    def interrupt(self) -> None:
        """The next motion does not follow on from the last."""
        self._stretch = self._last = None

    def take(self, motion: Motion, dt_s: float) -> bool:
        """Returns whether the fit was given a sample."""
        if (stretch := self._stretch) is None:
            self._stretch = _Stretch(motion)
            return False
        stretch.add(motion, dt_s)
        if stretch.time_s < _SAMPLE_S - 1e-6:
            return False
        flown = stretch.mean(motion)
        if not abs(flown.acceleration_mps2) + abs(flown.climb_mps2) < _MOST_ACCELERATION_MPS2:
            self.interrupt()
            return False
        self._stretch = _Stretch(motion)
        if self._learn(self._terms_of(flown), stretch.energy_j / stretch.time_s):
            _logger.info("%.1f s: power has shifted from the model; probing again", motion.time_s)
        return True

    def _learn(self, terms: list[float], power_w: float) -> bool:
        """Returns whether the sample completed the evidence of a shift."""
        if self._unit_w is None:
            self._unit_w = self._unit_for(terms, power_w)
        if self._last is None:
            self._last = [*terms, 0.0], power_w
            return False
        terms = self._lagged(terms, self._last[0])
        (last_terms, last_w), self._last = self._last, (terms, power_w)
        changes = [now - _CARRIED_OVER * last for now, last in zip(terms, last_terms)]
        # The lag is in the other terms already, so its own term stands only for a change of it.
        value = (power_w - _CARRIED_OVER * last_w) / self._unit_w + self.fit.weights[-1] * changes[
            -1
        ]
        if self._samples_since_step:
            return self._wait_out_the_step(terms[:-1], power_w, self._unit_w)
        error_w, unbent = (value - self.fit.mean(changes)) * self._unit_w, copy.copy(self.fit)
        surprise = self.fit.learn(changes, value)
        if abs(surprise) > _STEP_SURPRISE and abs(error_w) > _STEP_SHARE * last_w:
            self.fit, self._samples_since_step = unbent, 1
            return False
        self.fit.weights[-1] = min(max(self.fit.weights[-1], 0.0), _MOST_LAG_SHARE)
        if shifted := self._has_shifted(surprise):
            self._reopen(terms[:-1], power_w)
        if max(self._above, self._below) < _MOST_SURPRISE - _USUAL_SURPRISE:
            self._fit_before_shift = copy.copy(self.fit)
        return shifted

    def _wait_out_the_step(self, terms: list[float], power_w: float, unit_w: float) -> bool:
        """Returns whether it has lasted, and so is a shift."""
        self._samples_since_step += 1
        if abs(power_w - unit_w * self.fit.mean(terms)) < 0.5 * _STEP_SHARE * power_w:
            self._samples_since_step = 0
        elif self._samples_since_step > _STEP_LASTS_SAMPLES:
            self._reopen(terms, power_w)
            return True
        return False

    def _reopen(self, terms: list[float], power_w: float) -> None:
        # Since the shift began, the fit has been bending its slopes to explain it.
        self.fit = self._fit_before_shift
        self.fit.doubt([_DOUBT_AFTER_SHIFT * prior.deviation for prior in self._priors])
        self._unit_w = self._unit_for(terms, power_w)
        self._above = self._below = 0.0
        self._samples_since_step = 0
        self._fit_before_shift = copy.copy(self.fit)

    def _lagged(self, terms: list[float], last_lagged: list[float]) -> list[float]:
        """The terms as the power reading sees them, and then its slope with the lag's share."""
        share = self.fit.weights[-1]
        gaps = [last - now for now, last in zip(terms, last_lagged)]
        slope = self.fit.mean(gaps) + share * last_lagged[-1]
        return [*(now + share * gap for now, gap in zip(terms, gaps)), slope]

    def _unit_for(self, terms: list[float], power_w: float) -> float:
        return power_w / max(self.fit.mean(terms), 0.5)

    def _has_shifted(self, surprise: float) -> bool:
        surprise = min(max(surprise, -_MOST_SURPRISE), _MOST_SURPRISE)
        self._above = max(self._above + surprise - _USUAL_SURPRISE, 0.0)
        self._below = max(self._below - surprise - _USUAL_SURPRISE, 0.0)
        return max(self._above, self._below) > _SHIFT_THRESHOLD
