"""Fits the simulator's own model to the logged power and tilt, with a wind for each flight."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from esc_harness.logs.calibration.samples import STEP_S, Samples
from esc_harness.logs.calibration.unknowns import Prior, file_values, priors_of, with_values
from esc_harness.logs.series import stretches
from esc_harness.physics.airframe import Airframe, build_airframe
from esc_harness.physics.steady import motion_needs
from esc_harness.physics.vehicle import Payload, Vehicle
from esc_harness.trace import Floats

# Accelerating costs more than drag does, so a sensor's lag would otherwise be read as drag.
_SENSOR_DELAY_S = Prior(0.0, 0.2)
_SENSOR_FILTER_S = Prior(0.2, 0.25, 0.0, 15.0)  # PX4 can filter a slow module by many seconds
# So would an autopilot that is not mounted square to the thrust.
_MOUNTING_RAD = Prior(0.0, 0.035)
_SENSORS = (_SENSOR_DELAY_S, _SENSOR_FILTER_S, _MOUNTING_RAD, _MOUNTING_RAD)
_WIND_DOUBT_MPS = 4.0
# Unmeasured air, the pack and the sensor's warmth shift all of a flight's power together.
POWER_SHIFT_DOUBT = 0.03
_PER_FLIGHT = 3

_OUTLIER_SIGMAS = 3.0
_SIGMA_PER_MEDIAN = 1.48
# Of the power, as a share, and of the lean, in radians. No model of this size is truer than
# the least, however clean the log.
_FIRST_SCATTER = 0.05
_LEAST_SCATTER = 0.003
_STEP = 1e-4
_LONGEST_STEP = 1.5
_SETTLED = 0.05


@dataclass(frozen=True)
class Fit:
    numbers: Floats
    """In standard deviations from what was believed beforehand: the vehicle's unknowns, the
    sensors', then for each flight the wind to the north and east, and the shift of its power."""
    covariance: Floats
    """As far as the scatter within the flights tells."""
    weights: Floats
    """Of each error."""
    slopes: Floats
    """Of each error, flattened, against each number."""


class PowerProblem:
    """Errors have a row for each window: the power in watts, and the lean north and east."""

    def __init__(
        self, samples: Samples, start: Vehicle, payload: Payload | None, fit_diameter: bool
    ) -> None:
        self.samples, self._start, self._payload = samples, start, payload
        self.priors = priors_of(start, fit_diameter)
        self.shared = len(self.priors) + len(_SENSORS)
        """How many of the numbers hold for every flight."""
        self.count = self.shared + _PER_FLIGHT * (int(samples.flight[-1]) + 1)
        lean = np.full((len(samples.flight), 2), np.nan) if samples.lean is None else samples.lean
        self.measured = samples.means(np.column_stack([samples.power_w, lean]))
        self.measured_w = self.measured[:, 0]
        self.known = np.isfinite(self.measured)
        self._rows = samples.flying
        # Of those rows, each flight's, with its air.
        firsts = np.searchsorted(
            samples.flight[self._rows], range(1, len(samples.air_densities_kg_m3))
        )
        parts = map(slice, (0, *firsts), (*firsts, None))
        self._airs = list(zip(parts, samples.air_densities_kg_m3, strict=True))
        self._stretches = stretches(samples.power_w > 0.0)
        self._heading = np.exp(1j * samples.means(samples.yaw_rad))

    def for_flight(self, samples: Samples) -> PowerProblem:
        """The same unknowns, for other samples."""
        return PowerProblem(samples, self._start, self._payload, "rotors.diameter_m" in self.priors)

    def values(self, numbers: Floats) -> dict[str, float]:
        fitted = [prior.at(n) for prior, n in zip(self.priors.values(), numbers, strict=False)]
        return file_values(list(self.priors), np.array(fitted))

    def airframe(self, numbers: Floats) -> Airframe:
        """In the mean air of the flights."""
        vehicle = with_values(self._start, self.values(numbers))
        return build_airframe(vehicle, self._payload, self.samples.mean_air_density_kg_m3)

    def by_flight(self, numbers: Floats) -> Floats:
        return numbers[self.shared :].reshape(-1, _PER_FLIGHT)

    def winds_mps(self, numbers: Floats) -> Floats:
        """For each flight, where the air moves to: north and east."""
        return _WIND_DOUBT_MPS * self.by_flight(numbers)[:, :2]

    def power_factors(self, numbers: Floats) -> Floats:
        """For each flight, its power over the vehicle's."""
        return np.exp(POWER_SHIFT_DOUBT * self.by_flight(numbers)[:, 2])

    def sensor_lag_s(self, numbers: Floats) -> float:
        return sum(self._sensors(numbers)[:2])

    def needs(self, numbers: Floats) -> tuple[Floats, Floats]:
        """The model's true power and lean, for each row in the air."""
        samples, rows = self.samples, self._rows
        air_mps, flight = samples.velocity_mps[rows], samples.flight[rows]
        air_mps[:, :2] -= self.winds_mps(numbers)[flight]
        motion = air_mps, samples.acceleration_mps2[rows], samples.yaw_rad[rows]
        vehicle = with_values(self._start, self.values(numbers))
        power_w, lean = np.empty(len(rows)), np.empty((len(rows), 2))
        for own, density_kg_m3 in self._airs:
            airframe = build_airframe(vehicle, self._payload, density_kg_m3)
            power_w[own], lean[own] = motion_needs(airframe, *(part[own] for part in motion))
        return power_w * self.power_factors(numbers)[flight], lean

    def errors(self, numbers: Floats, needs: tuple[Floats, Floats] | None = None) -> Floats:
        """What the sensors would read of the model, less what they did. Zero where unknown."""
        delay_s, filter_s, forward_rad, right_rad = self._sensors(numbers)
        model = np.zeros((len(self.samples.flight), 3))
        model[self._rows, 0], model[self._rows, 1:] = needs or self.needs(numbers)
        blend, rows = STEP_S / (STEP_S + filter_s), np.arange(len(model))
        filtered_w = np.zeros(len(model))
        for first, last in self._stretches:  # a slow filter remembers what came before each
            own, state_w = slice(first, last + 1), [(1.0 - blend) * self.samples.power_w[first]]
            filtered_w[own] = lfilter([blend], [1.0, blend - 1.0], model[own, 0], zi=state_w)[0]
        model[:, 0] = np.interp(rows - delay_s / STEP_S, rows, filtered_w)
        read, mounting = self.samples.means(model), self._heading * (forward_rad + 1j * right_rad)
        read[:, 1:] += np.column_stack([mounting.real, mounting.imag])
        return np.where(self.known, read - self.measured, 0.0)

    def fit(self) -> Fit:
        """The noise is unknown, so each pass weighs the data by the errors of the one before."""
        usual = np.array([self.measured_w.mean(), 1.0, 1.0])
        numbers, weights = np.zeros(self.count), self.known / (_FIRST_SCATTER * usual)
        for _ in range(2):
            numbers = self.solve(numbers, weights, self.slopes)
            weights = _weights(self.errors(numbers), self.known, _LEAST_SCATTER * usual)
        numbers = self.solve(numbers, weights, self.slopes)
        slopes = self.slopes(numbers)
        covariance = np.asarray(np.linalg.inv(_information(slopes, weights)), np.float64)
        return Fit(numbers, covariance, weights, slopes)

    def solve(
        self,
        start: Floats,
        weights: Floats,
        slopes_at: Callable[[Floats], Floats],
        aim: tuple[Floats, Floats] | None = None,
        most_steps: int = 15,
    ) -> Floats:
        """The numbers that bring the weighted errors, and themselves, nearest to zero or to `aim`.

        These are Gauss-Newton steps. `slopes_at` may give the same slopes each time, which makes
        the many refits near a known fit cheap.
        """
        aimed_errors, aimed_numbers = aim or (0.0, 0.0)

        def misfit(numbers: Floats) -> tuple[Floats, float]:
            sigmas = (weights * (self.errors(numbers) - aimed_errors)).ravel()
            return sigmas, float(sigmas @ sigmas + np.sum((numbers - aimed_numbers) ** 2))

        numbers, (sigmas, cost) = start, misfit(start)
        for _ in range(most_steps):
            slopes = slopes_at(numbers)
            downhill = aimed_numbers - numbers - slopes.T @ (weights.ravel() * sigmas)
            step = np.linalg.solve(_information(slopes, weights), downhill)
            if step @ downhill < _SETTLED:
                break
            step *= min(1.0, _LONGEST_STEP / np.abs(step).max())
            for share in (1.0, 0.4, 0.1):
                if (tried := misfit(numbers + share * step))[1] < cost:
                    numbers, (sigmas, cost) = numbers + share * step, tried
                    break
            else:
                break
        return numbers

    def slopes(self, numbers: Floats, only_wind: bool = False) -> Floats:
        needs, flight = self.needs(numbers), self.samples.window_flight
        here = self.errors(numbers, needs)
        slopes = np.zeros((*here.shape, self.count))
        first, last = (
            (self.shared, self.shared + 2) if only_wind else (0, self.shared + _PER_FLIGHT)
        )
        for index in range(first, last):
            # A flight feels only its own numbers, so all the flights can be stepped at once.
            own, stepped = index >= self.shared, numbers.copy()
            stepped[slice(index, None, _PER_FLIGHT) if own else index] += _STEP
            of_sensors = len(self.priors) <= index < self.shared
            change = self.errors(stepped, needs if of_sensors else None) - here
            slopes[np.arange(len(here)), :, index + _PER_FLIGHT * flight * own] = change / _STEP
        return slopes.reshape(-1, self.count)

    def _sensors(self, numbers: Floats) -> list[float]:
        own = numbers[len(self.priors) : self.shared]
        return [prior.at(number) for prior, number in zip(_SENSORS, own, strict=True)]


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _information(slopes: Floats, weights: Floats) -> Floats:
    weighted = weights.reshape(-1, 1) * slopes
    return np.asarray(weighted.T @ weighted + np.eye(slopes.shape[1]))


def _weights(errors: Floats, known: Floats, least_scatter: Floats) -> Floats:
    """A far outlier counts by its size and not by its square, and errors that persist as one."""
    weights = np.zeros_like(errors)
    for column, rows in enumerate(known.T):
        if rows.any():
            own = errors[rows, column]
            limit = _OUTLIER_SIGMAS * _SIGMA_PER_MEDIAN * np.median(np.abs(own))
            clipped = np.clip(own, -limit, limit)
            scatter = max(rms(clipped), least_scatter[column])
            softening = np.hypot(1.0, own / (_OUTLIER_SIGMAS * scatter))
            weights[rows, column] = 1.0 / (scatter * np.sqrt(softening * _memory(clipped)))
    return weights


def _memory(errors: Floats) -> float:
    """The integrated autocorrelation time: gusts push many windows the same way."""
    memory = 1.0
    for lag in range(1, len(errors) // 4):
        correlation = float(errors[lag:] @ errors[:-lag]) / max(float(errors @ errors), 1e-12)
        if correlation <= 0.0:
            break
        memory += 2.0 * correlation
    return memory
