"""The terms that power is fitted to, and what is believed of their weights before a flight.

Power is in units of the first reading, so nothing here is any one vehicle's. Directions are unit
complex numbers, and a complex term stands for two: its cosine and its sine.
"""

from __future__ import annotations

import cmath
import math
from functools import lru_cache
from typing import NamedTuple

from esc_onboard.linear_fit import Prior
from esc_onboard.paths import Path

_TYPICAL_MPS = 10.0
_GRAVITY_MPS2 = 9.81
_BUMPS_AT_MPS = (0.0, 4.0, 8.0, 12.0, 16.0, 20.0)
_BUMP_WIDTH_MPS = 4.0
_LAP_POINTS = 120


class Flown(NamedTuple):
    """The motion over a short stretch, or its mean over a lap."""

    speed_mps: float
    sideslip_rad: float
    course: complex
    double_course: complex
    """The direction of twice the course. Over a lap, its mean is not the square of the mean."""
    turn_mps2: float
    acceleration_mps2: float = 0.0
    """Along the track."""
    climb_mps: float = 0.0
    climb_mps2: float = 0.0


class Lap:
    """What the path's shape adds to the mean power of a lap."""

    def __init__(self, path: Path) -> None:
        points = [path.at(path.length_m * i / _LAP_POINTS) for i in range(_LAP_POINTS)]
        self._double_course = sum(cmath.rect(1.0, 2.0 * p[2]) for p in points) / _LAP_POINTS
        self._curvature_per_m = math.sqrt(sum(p[3] ** 2 for p in points) / _LAP_POINTS)

    def terms(self, speed_mps: float, sideslip_rad: float, asked_mps: float) -> list[float]:
        """Their mean over a steady lap. A loop closes, so its mean course is nothing.

        A vehicle that runs wide flies faster than it was asked to, but turns at the rate asked.
        """
        turn_mps2 = speed_mps * asked_mps * self._curvature_per_m
        return power_terms(Flown(speed_mps, sideslip_rad, 0j, self._double_course, turn_mps2))


def power_terms(flown: Flown) -> list[float]:
    """In the order of `PRIORS`."""
    speed_mps, sideslip_rad, course, double_course, turn_mps2, along_mps2, *vertical = flown
    x = speed_mps / _TYPICAL_MPS
    x2, x3 = x * x, x * x * x
    slip = cmath.rect(1.0, sideslip_rad)
    slip2 = slip * slip
    waves = (
        *(x * course, x2 * course, x3 * course, x * double_course),
        *(x2 * slip2 * course.conjugate(), x2 * slip2 * course),
        (0.3 + x) * slip2 * double_course.conjugate(),
    )
    return [
        *_steady_terms(speed_mps, slip),
        *[part for wave in waves for part in (wave.real, wave.imag)],
        (turn_mps2 * turn_mps2 + along_mps2 * along_mps2) / _GRAVITY_MPS2**2,
        *(x * along_mps2, along_mps2, *vertical),
    ]


def air_terms(
    air_mps: complex,
    sideslip_rad: float,
    acceleration_mps2: complex = 0j,
    climb_mps: float = 0.0,
    climb_mps2: float = 0.0,
) -> list[float]:
    """In the order of `AIR_PRIORS`, where the wind is known. The sideslip is through the air."""
    x = abs(air_mps) / _TYPICAL_MPS
    along_mps2 = (acceleration_mps2 * cmath.rect(1.0, -cmath.phase(air_mps))).real
    slow = math.exp(-2.0 * x * x)  # near a hover, a rotor climbs more cheaply and lifts more dearly
    return [
        *_steady_terms(abs(air_mps), cmath.rect(1.0, sideslip_rad)),
        abs(acceleration_mps2) ** 2 / _GRAVITY_MPS2**2,
        *(x * along_mps2, along_mps2, climb_mps, climb_mps2, slow * climb_mps),
    ]


def _steady_terms(speed_mps: float, slip: complex) -> list[float]:
    x = speed_mps / _TYPICAL_MPS
    x2, x3, slip2 = x * x, x * x * x, slip * slip
    waves = (x * slip2, x3 * slip2, x2 * slip, x2 * slip2 * slip2)
    return [
        *(1.0, x2, x3),
        *_bumps(speed_mps),
        *[part for wave in waves for part in (wave.real, wave.imag)],
    ]


@lru_cache(maxsize=1)  # a plan of the sideslip asks a dozen times at one speed
def _bumps(speed_mps: float) -> list[float]:
    return [math.exp(-0.5 * ((speed_mps - at) / _BUMP_WIDTH_MPS) ** 2) for at in _BUMPS_AT_MPS]


def _lasting(deviation: float, mean: float = 0.0) -> Prior:
    """A weight that is the vehicle's own, and changes only with the battery and the air."""
    return Prior(mean, deviation, 0.002 * deviation)


def _wave(deviation: float, drift_share: float = 0.002) -> tuple[Prior, Prior]:
    return (Prior(0.0, deviation, drift_share * deviation),) * 2


_WIND_DRIFT = 0.006

_STEADY_PRIORS = (
    # Over speed, power is a level, a rise of some kind, and smooth bumps for any other shape.
    Prior(1.0, 0.5, 0.0007),
    _lasting(0.2),
    _lasting(0.2, mean=0.3),
    *[_lasting(0.06)] * len(_BUMPS_AT_MPS),
    # Over sideslip, it mostly repeats each half turn. The last two allow for other shapes.
    *_wave(0.02),
    *_wave(0.1),
    *_wave(0.01),
    *_wave(0.01),
)
# Turning, speeding up and climbing. Fitting them keeps them out of the slopes above.
_MANOEUVRE_PRIORS = (
    _lasting(0.2, mean=0.5),
    _lasting(0.1, mean=0.1),
    _lasting(0.02),
    _lasting(0.1),
    _lasting(0.05),
)

AIR_PRIORS = (*_STEADY_PRIORS, *_MANOEUVRE_PRIORS, _lasting(0.05))
PRIORS = (
    *_STEADY_PRIORS,
    # Wind makes it swing round a lap, and turns the sideslip that the air sees.
    *_wave(0.25, _WIND_DRIFT),
    *_wave(0.15, _WIND_DRIFT),
    *_wave(0.15, _WIND_DRIFT),
    *_wave(0.03, _WIND_DRIFT),
    *_wave(0.07, _WIND_DRIFT),
    *_wave(0.02, _WIND_DRIFT),
    *_wave(0.015, _WIND_DRIFT),
    *_MANOEUVRE_PRIORS,
)
