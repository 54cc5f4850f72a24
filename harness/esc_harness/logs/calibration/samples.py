"""The part of a flight that a vehicle's model can be fitted to, evenly sampled."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import savgol_filter

from esc_harness.built_in_metrics.signals import window_means
from esc_harness.errors import InputError
from esc_harness.logs.series import Series, stretches
from esc_harness.physics.site import AIR_DENSITY_KG_M3
from esc_harness.trace import Floats, Trace

STEP_S = 0.1
WINDOW_S = 2.0
"""Power is compared as means over this long, which calms the noise of the acceleration."""
LEAST_S = 20.0

_WINDOW_ROWS = round(WINDOW_S / STEP_S)
_SLOPE_ROWS = 7
# Each stretch begins and ends near the ground or a gap, and the sensor's filter must settle.
_MARGIN_ROWS = 30
# Momentum theory does not hold in a vehicle's own wake, nor in ground effect.
_STEEPEST_DESCENT_MPS = 1.0
_CLEAR_OF_GROUND_M = 1.0
_LONGEST_GAP_S = 600.0
_NEEDED = {"power_w": "power", "v_north_mps": "velocity", "yaw_deg": "heading"}

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Samples:
    """Rows `STEP_S` apart, stretch after stretch. Vectors are north, east, down."""

    velocity_mps: Floats
    acceleration_mps2: Floats
    yaw_rad: Floats
    power_w: Floats
    flight: Indices
    """Of each row, counted from 0."""
    windows: Indices
    """The rows of each window that is compared."""
    lean: Floats | None = None
    """The north and east parts of the thrust's unit vector. NaN for a flight without tilt."""
    air_densities_kg_m3: tuple[float, ...] = (AIR_DENSITY_KG_M3,)
    """Of each flight."""

    @property
    def mean_air_density_kg_m3(self) -> float:
        return float(np.mean(self.air_densities_kg_m3))

    @property
    def flying(self) -> Indices:
        """The rows in the air, take-off and landing included. The others are all zero."""
        return np.flatnonzero(self.power_w)

    @property
    def time_s(self) -> float:
        return WINDOW_S * len(self.windows)

    @property
    def window_flight(self) -> Indices:
        return self.flight[self.windows[:, 0]]

    @property
    def speeds_mps(self) -> Floats:
        """Of each window, over the ground."""
        return self.means(np.hypot(*self.velocity_mps[:, :2].T))

    def means(self, rows: Floats) -> Floats:
        return np.asarray(rows[self.windows].mean(axis=1))


def samples_of(name: str, trace: Trace, air_density_kg_m3: float = AIR_DENSITY_KG_M3) -> Samples:
    if not trace["airborne"].any():
        raise InputError(f"{name}: never flew")
    if lacking := [words for column, words in _NEEDED.items() if column not in trace]:
        raise InputError(f"{name}: has no {' or '.join(lacking)} to fit to")
    # A clock that is set while logging leaves a gap of years, too long to fill with rows.
    skipped_s = np.cumsum((np.diff(trace["time_s"], prepend=0.0) - _LONGEST_GAP_S).clip(0.0))
    logged_s = trace["time_s"] - skipped_s
    time_s = np.arange(0.0, logged_s[-1] - logged_s[0], STEP_S)

    def column(name: str) -> Floats:
        return _averaged(Series(logged_s, trace[name]), time_s)

    down_mps = np.zeros(len(time_s))
    if "v_up_mps" in trace:
        down_mps = -column("v_up_mps")
    elif "height_m" in trace and len(time_s) > _SLOPE_ROWS:
        down_mps = -_slope(column("height_m"))
    velocity_mps = np.column_stack([column("v_north_mps"), column("v_east_mps"), down_mps])
    yaw_rad = np.radians(Series.of_angle(logged_s, trace["yaw_deg"]).at(time_s))
    power_w = column("power_w")

    lean = np.full((len(time_s), 2), np.nan)
    if "lean_deg" in trace and np.nanstd(trace["tilt_deg"]) > 0.0:  # zeros stand for no reading
        level = np.sin(np.radians(trace["tilt_deg"])) * np.exp(1j * np.radians(trace["lean_deg"]))
        for axis, part in enumerate((level.real, level.imag)):
            lean[:, axis] = _averaged(Series(logged_s, part), time_s)

    flying = Series(logged_s, trace["airborne"]).held_at(time_s) > 0
    flying &= np.isfinite(velocity_mps.sum(axis=1) + yaw_rad) & (power_w > 0.0)
    # The other rows are kept, harmless, so that the row stays a measure of time.
    velocity_mps[~flying], yaw_rad[~flying], power_w[~flying] = 0.0, 0.0, 0.0
    acceleration_mps2 = np.zeros_like(velocity_mps)
    for first, last in stretches(flying):
        acceleration_mps2[first : last + 1] = _slope(velocity_mps[first : last + 1])

    if "height_m" in trace and not trace["airborne"][0]:
        ground_m = trace["height_m"][np.argmax(trace["airborne"])]
        flying &= ~(np.abs(column("height_m") - ground_m) < _CLEAR_OF_GROUND_M)
    starts = list[int]()
    for first, last in stretches(flying):
        starts += range(first + _MARGIN_ROWS, last - _MARGIN_ROWS - _WINDOW_ROWS, _WINDOW_ROWS)
    windows = np.array(starts, np.intp)[:, None] + np.arange(_WINDOW_ROWS)
    windows = windows[velocity_mps[windows, 2].mean(axis=1) < _STEEPEST_DESCENT_MPS]
    windows = windows[np.ptp(power_w[windows], axis=1) > 1e-6]  # a frozen sensor tells nothing
    if not len(windows):
        raise InputError(f"{name}: has no unbroken flight with a live power reading")
    flight = np.zeros(len(time_s), np.intp)
    return Samples(
        velocity_mps,
        acceleration_mps2,
        yaw_rad,
        power_w,
        flight,
        windows,
        lean,
        (air_density_kg_m3,),
    )


def joined(flights: Sequence[Samples]) -> Samples:
    offsets = np.cumsum([0, *(len(samples.flight) for samples in flights)])
    return Samples(
        np.concatenate([samples.velocity_mps for samples in flights]),
        np.concatenate([samples.acceleration_mps2 for samples in flights]),
        np.concatenate([samples.yaw_rad for samples in flights]),
        np.concatenate([samples.power_w for samples in flights]),
        np.concatenate([samples.flight + number for number, samples in enumerate(flights)]),
        np.concatenate([samples.windows + offsets[n] for n, samples in enumerate(flights)]),
        np.concatenate([_lean_of(samples) for samples in flights]),
        tuple(density for samples in flights for density in samples.air_densities_kg_m3),
    )


def _lean_of(samples: Samples) -> Floats:
    return np.full((len(samples.flight), 2), np.nan) if samples.lean is None else samples.lean


def _averaged(series: Series, time_s: Floats) -> Floats:
    """The mean over each step, so that a fast log's noise averages out instead of aliasing."""
    known, nearest = series.known(), series.at(time_s)
    if len(known) < 2 or np.median(np.diff(known.time_s)) > 0.5 * STEP_S:
        return nearest
    means = window_means(known.time_s, known.values, time_s - 0.5 * STEP_S, STEP_S)
    return np.where(np.isnan(nearest), np.nan, means)


def _slope(values: Floats) -> Floats:
    slope = savgol_filter(values, _SLOPE_ROWS, 2, deriv=1, delta=STEP_S, axis=0, mode="nearest")
    return np.asarray(slope)
