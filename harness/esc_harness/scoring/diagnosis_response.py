"""Measures a flight at its dither frequencies, and predicts where that leaves the speed."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from esc_harness.built_in_metrics import signals
from esc_harness.scoring.diagnosis_figures import DitherResponse
from esc_harness.scoring.target import Target
from esc_harness.trace import Floats, Trace
from esc_onboard.mission import Phase

SUFFIXES = {"speed": "mps", "sideslip": "deg"}
_NEEDED = (
    *("phase", "cost", "adapting", "speed_mps", "sideslip_deg"),
    *("speed_reference_mps", "speed_estimate_mps"),
    *("sideslip_reference_deg", "sideslip_estimate_deg"),
)
_LEAST_PERIODS = 3
# The seeker's high-pass filter has its corner at the dither frequency.
_HIGH_PASS = 1j / (1.0 + 1j)

Phasors = NDArray[np.complex128]


@dataclass(frozen=True)
class Window:
    """The later common dither periods in which the seeker adapted throughout."""

    seek: Trace
    starts_s: Floats
    period_s: float

    def means(self, values: Floats) -> Floats:
        known = np.nan_to_num(values)  # only outside the periods is anything unknown
        return signals.window_means(self.seek["time_s"], known, self.starts_s, self.period_s)

    def phasors(self, values: Floats, frequency_rad_s: float) -> Phasors:
        """One for each period, less the drift across it, which would pass for a wave."""
        time_s = self.seek["time_s"]
        trend = signals.window_means(
            time_s, np.nan_to_num(values), time_s - 0.5 * self.period_s, self.period_s
        )
        wave, angle_rad = values - trend, frequency_rad_s * time_s
        cos, sin = self.means(wave * np.cos(angle_rad)), self.means(wave * np.sin(angle_rad))
        return np.asarray(2.0 * (cos - 1j * sin))


def find_window(trace: Trace, target: Target) -> Window | None:
    """None if the trace lacks the controller's columns, or has too little adaptation in it."""
    if not all(name in trace for name in _NEEDED):
        return None
    seek, period_s = trace.during(Phase.SEEK), target.settings.controller.common_period_s
    if seek.duration_s < (_LEAST_PERIODS + 1) * period_s:
        return None
    time_s = seek["time_s"]
    # Half a period is spared at each end, for taking out the drift.
    starts_s = np.arange(time_s[-1] - 1.5 * period_s, time_s[0] + 0.5 * period_s, -period_s)[::-1]
    usable = ((seek["adapting"] > 0.0) & np.isfinite(seek["cost"])).astype(np.float64)
    clean = signals.window_means(time_s, usable, starts_s - 0.5 * period_s, 2.0 * period_s)
    starts_s = starts_s[clean > 1.0 - 1e-6]
    if len(starts_s) < _LEAST_PERIODS:
        return None
    return Window(seek, starts_s[-max(len(starts_s) // 2, _LEAST_PERIODS) :], period_s)


def measure_response(window: Window, target: Target, channel: str) -> DitherResponse | None:
    """None if the controller does not dither this channel at the frequency in its settings."""
    seek, suffix = window.seek, SUFFIXES[channel]
    config = getattr(target.settings.controller, channel)
    amplitude, frequency_rad_s = getattr(config, f"amplitude_{suffix}"), config.frequency_rad_s
    if not amplitude:
        return None
    flown, reference, estimate = (
        seek[f"{channel}{part}_{suffix}"] for part in ("", "_reference", "_estimate")
    )
    if channel == "sideslip":
        flown = signals.continuous_sideslip_deg(flown)
    dither = window.phasors(reference - estimate, frequency_rad_s)
    if target.settings.controller.is_regression:  # its amplitude follows its doubt
        amplitude = float(np.abs(dither).mean())
    elif np.abs(dither).min() < 0.5 * amplitude:
        return None

    def against_dither(values: Floats) -> Phasors:
        return np.asarray(window.phasors(values, frequency_rad_s) * np.abs(dither) / dither)

    tracking = complex(against_dither(flown).mean() / against_dither(reference).mean())
    cost = against_dither(seek["cost"])
    # Differences, so that a swing that changes as the seeker travels is not taken for noise.
    noise = float(np.sqrt(np.mean(np.abs(np.diff(cost)) ** 2) / 2.0))
    slope = _slope(window, target, channel)
    signal = None if slope is None else slope * amplitude * abs(tracking)
    return DitherResponse(
        tracking=round(abs(tracking), 3),
        tracking_lag_deg=round(-math.degrees(cmath.phase(tracking)), 1),
        cost_swing=round(float(abs(cost.mean())), 4),
        cost_lead_deg=round(math.degrees(cmath.phase(cost.mean())), 1),
        signal_to_noise=round(signal / noise, 2) if signal is not None and noise else None,
    )


def _slope(window: Window, target: Target, channel: str) -> float | None:
    """The model's mean slope from the optimum to one band beyond it: what holds the seeker in."""
    model, best = target.model, target.optimum
    if not (model and best):
        return None
    # For a parabola, the rise over two bands is twice the band times the slope at its edge.
    band = getattr(target.bands, f"{channel}_{SUFFIXES[channel]}")
    steps = np.array([-2.0, 2.0]) * band
    if channel == "speed":
        costs = model.cost(np.maximum(best.speed_mps + steps, 0.5), best.sideslip_deg)
    else:
        speed_mps = window.means(window.seek["speed_mps"]).mean()
        costs = model.cost(speed_mps, best.sideslip_deg + steps)
        costs += best.cost - model.cost(speed_mps, best.sideslip_deg)
    return abs(float(costs.mean()) - best.cost) / (2.0 * float(band))


def settling_speeds_mps(window: Window, target: Target, filters_s: Floats) -> Floats:
    """Where the gradient estimate would be zero, for each time constant of the power filter.

    The power's swing is the model's slope, in step with the speed, plus the power to accelerate,
    a quarter period ahead. That part, and every lag but the filter's, is measured in this flight.
    """
    seek, model, best, settings = window.seek, target.model, target.optimum, target.settings
    assert model is not None
    assert best is not None
    frequency_rad_s = settings.controller.speed.frequency_rad_s
    dither = window.phasors(
        seek["speed_reference_mps"] - seek["speed_estimate_mps"], frequency_rad_s
    )
    flown, reference, power, sensed = (
        (window.phasors(seek[name if name in seek else "power_w"], frequency_rad_s) / dither).mean()
        for name in ("speed_mps", "speed_reference_mps", "power_w", "measured_power_w")
    )
    low_mps, high_mps = settings.speed_limits_mps
    speeds_mps = np.linspace(max(low_mps, 0.5), high_mps, 146)
    power_w = model.power_w(speeds_mps, best.sideslip_deg)
    inertial = (power / flown).imag * speeds_mps / window.means(seek["speed_mps"]).mean()
    low_pass = 1.0 / (1.0 + 1j * frequency_rad_s * filters_s[:, None])
    swing = (np.gradient(power_w, speeds_mps) + 1j * inertial) * low_pass * sensed / power
    if settings.objective == "range":
        swing = swing - power_w / speeds_mps
    slows = (swing * flown / reference * _HIGH_PASS).real > 0.0
    return np.asarray(np.where(slows.any(axis=1), speeds_mps[slows.argmax(axis=1)], high_mps))
