"""Flights and fits from which no vehicle is written, because the gate would then stand on it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from esc_harness.errors import InputError
from esc_harness.logs.calibration.held_out import HeldOut
from esc_harness.logs.calibration.power_fit import Fit, PowerProblem, rms
from esc_harness.logs.calibration.samples import LEAST_S, WINDOW_S, Samples
from esc_harness.physics.airframe import Airframe
from esc_harness.physics.vehicle import GRAVITY_MPS2

# Multicopters take two to four times momentum theory's least power to hover.
_POWER_OVER_IDEAL = (0.8, 8.0)
# A fit must beat a constant by more than chance would.
_NO_BETTER = 0.9
_LEAST_LEAN_RAD = 0.05
_OTHER_VELOCITY_MPS = 1.0
_LEAST_VARIED_S = 10.0
# Air, packs and sensors shift a flight's power by a few percent. A fifth is 13 % more mass.
SUSPECT_LOAD, _OTHER_LOAD = 1.1, 1.2
_LONGEST_LAG_S = 5.0


def require_usable_flights(samples: Samples, start: Airframe) -> None:
    if samples.time_s < LEAST_S:
        raise InputError(
            f"only {samples.time_s:g} s of the logs can be fitted to, and {LEAST_S:g} s is the "
            "least; fly for some minutes at several speeds and sideslips"
        )
    air_kg_m = 2.0 * start.air_density_kg_m3 * start.rotor_count * math.pi * start.rotor_radius_m**2
    ideal_w = (start.mass_kg * GRAVITY_MPS2) ** 1.5 / math.sqrt(air_kg_m)
    least_w, most_w = (share * ideal_w for share in _POWER_OVER_IDEAL)
    if not least_w < (power_w := np.median(samples.means(samples.power_w))) < most_w:
        raise InputError(
            f"the logs show {power_w:.3g} W in flight, but a multicopter of {start.mass_kg:g} kg "
            f"on {start.rotor_count} rotors of {2 * start.rotor_radius_m:.2f} m takes "
            f"{least_w:.0f} to {most_w:.0f} W; "
            "check that the mass is in kilograms (not grams or pounds) and the rotors' diameter "
            "in metres, the current's scale, and --battery"
        )


def require_varied_motion(flights: Mapping[str, Samples]) -> None:
    """Each flight has a wind of its own, which at one velocity can stand for any drag or load."""
    varied_s = 0.0
    for samples in flights.values():
        level_mps = samples.means(samples.velocity_mps[:, :2])
        off_mps = np.linalg.norm(level_mps - np.median(level_mps, axis=0), axis=1)
        varied_s += WINDOW_S * int(np.count_nonzero(off_mps > _OTHER_VELOCITY_MPS))
    if varied_s >= _LEAST_VARIED_S:
        return
    top_mps = max(samples.speeds_mps.max() for samples in flights.values())
    hovers = top_mps < 2.0 * _OTHER_VELOCITY_MPS
    lack = "only hover, with no speed" if hovers else "each keep to one speed and one direction"
    problems = [
        f"the flights {lack}, so wind, drag and load cannot be told apart; "
        "fly a wider range of speeds, on closed loops"
    ]
    powers_w = {name: float(s.means(s.power_w).mean()) for name, s in flights.items()}
    least, most = min(powers_w, key=powers_w.__getitem__), max(powers_w, key=powers_w.__getitem__)
    if hovers and powers_w[most] > SUSPECT_LOAD * powers_w[least]:
        problems.append(
            f"{most} hovers on {powers_w[most]:.0f} W and {least} on {powers_w[least]:.0f} W, "
            "as with different loads; give only flights with the same load"
        )
    raise InputError(*problems)


def unlike_loads(problem: PowerProblem, fit: Fit, names: Sequence[str], ratio: float) -> str | None:
    """In words, if one flight took this many times the power of another for the same flying."""
    factors = problem.power_factors(fit.numbers)
    if (most := factors.max() / factors.min()) < ratio:
        return None
    return (
        f"{names[int(factors.argmax())]} takes {100.0 * (most - 1.0):.0f} % more power than "
        f"{names[int(factors.argmin())]} for the same flying, as with different loads; give only "
        "flights with the same load and power sensor"
    )


def require_one_load(problem: PowerProblem, fit: Fit, names: Sequence[str]) -> None:
    if words := unlike_loads(problem, fit, names, _OTHER_LOAD):
        raise InputError(words)


def require_timely_power(problem: PowerProblem, fit: Fit) -> None:
    if problem.sensor_lag_s(fit.numbers) > _LONGEST_LAG_S:
        raise InputError(
            f"the power reading lags the motion by over {_LONGEST_LAG_S:g} s; give the ULogs, "
            "which hold it before PX4's filter, or for a DroneCAN module set UAVCAN_SUB_BAT to 1"
        )


def require_useful_fit(problem: PowerProblem, held: HeldOut) -> None:
    if (tilted := problem.known[:, 1]).any():
        fitted_rad, constant_rad = (rms(e[tilted, 1:]) for e in (held.errors, held.constant_errors))
        if fitted_rad > max(_NO_BETTER * constant_rad, _LEAST_LEAN_RAD):
            raise InputError(
                "the vehicle does not lean as a multicopter does: the fit misses its tilt by "
                f"{math.degrees(fitted_rad):.1f}°, and a constant by "
                f"{math.degrees(constant_rad):.1f}°; check the frames of its velocity and attitude"
            )
    fitted_w, constant_w = rms(held.errors[:, 0]), rms(held.constant_errors[:, 0])
    if fitted_w > _NO_BETTER * constant_w:
        raise InputError(
            f"the fit is no better than a constant power: it misses the flying held out by "
            f"{fitted_w:.1f} W, and a constant by {constant_w:.1f} W, so no vehicle was written; "
            "fly a wider range of speeds, with the same load in every flight, and check the "
            "current sensor and any mapping"
        )
