"""The wind over a flight: a mean, gusts and Dryden turbulence. Vectors are north, east, down."""

from __future__ import annotations

import copy
import math
from abc import abstractmethod
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import Field

from esc_harness.strict_model import StrictModel

if TYPE_CHECKING:  # `check` loads this module, and has no use for pyarrow
    from esc_harness.trace import Floats

MOST_WIND_MPS, MOST_TURBULENCE_MPS = 25, 6
_FEET_PER_M = 1 / 0.3048
_TURBULENCE_PER_MEAN = 0.19  # MIL-F-8785C, near the ground


class MeanWind(StrictModel):
    mean_mps: float = Field(default=0.0, ge=0, le=MOST_WIND_MPS)
    """The mean wind speed."""
    from_deg: float = Field(default=270.0, ge=-360, le=360)
    """The compass direction that the wind blows from."""

    @property
    def velocity_mps(self) -> tuple[float, float]:
        """Where the air moves to: north and east."""
        north, east, _ = self.mean_mps * _downwind(self.from_deg)
        return float(north), float(east)


class Gust(StrictModel):
    """A 1 − cos pulse on top of the mean."""

    at_s: float = Field(ge=0)
    """When the gust begins, from the start of seeking."""
    duration_s: float = Field(ge=0.2)
    """How long the gust lasts."""
    peak_mps: float = Field(ge=0, le=25)
    """The speed that it adds at its peak."""
    from_deg: float | None = Field(default=None, ge=-360, le=360)
    """The compass direction that it blows from. Default: the mean wind's."""


class Wind(MeanWind):
    turbulence_mps: float = Field(default=0.0, ge=0, le=MOST_TURBULENCE_MPS)
    """The standard deviation of each horizontal component of the turbulence. Near the ground it is
    about a fifth of the mean, so the result notes a wind that has none."""
    gusts: tuple[Gust, ...] = ()
    """Single gusts, each a 1 − cos pulse on top of the mean."""

    def turbulence_at(self, mean_mps: float) -> float:
        """With another mean: in this wind's proportion if it has one, and else in the usual one."""
        known = self.mean_mps and self.turbulence_mps
        share = self.turbulence_mps / self.mean_mps if known else _TURBULENCE_PER_MEAN
        return min(round(share * mean_mps, 2), MOST_TURBULENCE_MPS)


class WindModel(StrictModel):
    """How the wind varies about its mean. Declare `type` as a `Literal`, and keys as fields."""

    type: str

    @abstractmethod
    def variation_mps(
        self,
        wind: Wind,
        time_s: Floats,
        height_m: float,
        speed_mps: float,
        rng: np.random.Generator,
    ) -> Floats:
        """What to add to the mean and the gusts: north, east and down (n × 3), with a mean of zero.

        `time_s` counts evenly from the start of seeking. The height is the path's, and the speed
        the start's. Draw from `rng` alone, so that a seed gives the same wind on every backend.
        """


class Dryden(WindModel):
    """MIL-F-8785C's low-altitude turbulence, as strong as `wind.turbulence_mps` says."""

    type: Literal["dryden"]

    def variation_mps(
        self,
        wind: Wind,
        time_s: Floats,
        height_m: float,
        speed_mps: float,
        rng: np.random.Generator,
    ) -> Floats:
        if not wind.turbulence_mps:
            return np.zeros((len(time_s), 3))
        # The vehicle crosses the frozen field at about this speed, averaged over a lap.
        airspeed_mps = max(math.hypot(wind.mean_mps, speed_mps), 2.0)
        step_m = airspeed_mps * float(time_s[1] - time_s[0])
        parts = _dryden(len(time_s), step_m, height_m, rng) * wind.turbulence_mps
        axes = [_downwind(wind.from_deg), _downwind(wind.from_deg + 90.0), (0.0, 0.0, 1.0)]
        return np.asarray(np.einsum("an,ad->nd", parts, np.array(axes)))


def wind_series_mps(
    wind: Wind,
    time_s: Floats,
    height_m: float,
    ground_speed_mps: float,
    rng: np.random.Generator,
    model: WindModel | None = None,
) -> Floats:
    """The wind (n × 3) at evenly spaced times from the start of seeking. Default model: Dryden."""
    series = np.tile(wind.mean_mps * _downwind(wind.from_deg), (len(time_s), 1))
    for gust in wind.gusts:
        progress = np.clip((time_s - gust.at_s) / gust.duration_s, 0.0, 1.0)
        direction = _downwind(wind.from_deg if gust.from_deg is None else gust.from_deg)
        series += np.outer(gust.peak_mps * np.sin(np.pi * progress) ** 2, direction)
    model = model or Dryden(type="dryden")
    flight, same_rng = (time_s, height_m, ground_speed_mps), copy.deepcopy(rng)
    variation = np.asarray(model.variation_mps(wind, *flight, rng))
    if wind.turbulence_mps and type(model) is not Dryden:
        calm = wind.model_copy(update={"turbulence_mps": 0.0})
        if np.array_equal(variation, model.variation_mps(calm, *flight, same_rng)):
            raise ValueError(
                f"it ignores wind.turbulence_mps, which is {wind.turbulence_mps:g}; "
                "scale it by that, or make it a subclass of Dryden and add to that"
            )
    if variation.shape != series.shape or not np.isfinite(variation).all():
        raise ValueError(
            f"expected {series.shape} finite numbers, got an array of {variation.shape}"
        )
    return series + variation


def _downwind(from_deg: float) -> Floats:
    return np.array([-math.cos(math.radians(from_deg)), -math.sin(math.radians(from_deg)), 0.0])


def _dryden(count: int, step_m: float, height_m: float, rng: np.random.Generator) -> Floats:
    """Along the wind, across it and down (3 × n), scaled to unit horizontal deviation.

    The filters start at rest, so it builds up over the first seconds of seeking without a jolt.
    """
    from scipy.signal import bilinear, lfilter  # slow to import, and still air needs neither

    ratio = 0.177 + 0.000823 * height_m * _FEET_PER_M
    horizontal, vertical = height_m / ratio**1.2 / step_m, height_m / step_m  # scales in samples

    def transverse(scale: float) -> tuple[list[float], list[float]]:
        gain = math.sqrt(scale)
        return [gain * math.sqrt(3.0) * scale, gain], [scale**2, 2.0 * scale, 1.0]

    filters = (
        ([math.sqrt(2.0 * horizontal)], [horizontal, 1.0]),
        transverse(horizontal),
        transverse(vertical),
    )
    # Drawn row by row, so that a longer flight begins with the same wind.
    noise = rng.standard_normal((count, 3)).T
    parts = np.array(
        [lfilter(*bilinear(*f), white) for f, white in zip(filters, noise, strict=True)]
    )
    parts[2] *= ratio**0.4
    return parts
