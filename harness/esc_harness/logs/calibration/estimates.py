"""From flights to findings: the fitted values and optima, each with the doubt that is left."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from esc_harness.built_in_metrics.signals import sideslip_difference_deg
from esc_harness.logs.calibration.findings import (
    Calibration,
    Estimate,
    FlightFit,
    ImpliedOptimum,
    PowerComparison,
)
from esc_harness.logs.calibration.held_out import (
    LEAST_WHOLE_FLIGHTS,
    HeldOut,
    hold_out,
    plausible_numbers,
)
from esc_harness.logs.calibration.power_fit import Fit, PowerProblem, rms
from esc_harness.logs.calibration.refusals import (
    SUSPECT_LOAD,
    require_one_load,
    require_timely_power,
    require_usable_flights,
    require_useful_fit,
    require_varied_motion,
    unlike_loads,
)
from esc_harness.logs.calibration.samples import STEP_S, WINDOW_S, Samples, joined
from esc_harness.logs.calibration.unknowns import WAVE_KEYS
from esc_harness.physics.airframe import build_airframe
from esc_harness.physics.steady import CostModel
from esc_harness.physics.vehicle import Payload, Vehicle
from esc_harness.scenario.schema import Bands
from esc_harness.trace import Floats
from esc_onboard.settings import PathSettings, SafetyLimits

_Z95 = 1.96
_BANDS = Bands()
_POOR_FIT_PCT = 10.0
_SURPRISE_DOUBTS = 3.0
_FLOWN_NEAR_S = 10.0


def calibrate_vehicle(
    flights: Mapping[str, Samples],
    start: Vehicle,
    payload: Payload | None = None,
    path: PathSettings = PathSettings(),  # noqa: B008 - it is immutable
    fit_diameter: bool = False,
) -> Calibration:
    """Raises InputError where the flights give no vehicle that could be trusted."""
    samples = joined(list(flights.values()))
    require_usable_flights(samples, build_airframe(start, payload, samples.mean_air_density_kg_m3))
    require_varied_motion(flights)
    problem = PowerProblem(samples, start, payload, fit_diameter)
    fit = problem.fit()
    held = hold_out(problem, fit, list(flights.values()))
    require_one_load(problem, fit, list(flights))
    require_useful_fit(problem, held)
    require_timely_power(problem, fit)

    drawn = plausible_numbers(problem, fit, held.covariance)
    top_mps = min(
        (payload and payload.max_speed_mps) or start.max_speed_mps,
        math.sqrt(SafetyLimits().max_turn_acceleration_mps2 * path.radius_m),
    )
    optima, notes = {}, [*_load_notes(problem, fit, flights), *_fit_notes(problem, fit, held)]
    for objective in ("range", "endurance"):
        models = [CostModel(problem.airframe(n), objective, path) for n in (fit.numbers, *drawn)]
        optima[objective], remarks = _optimum(models, samples, top_mps)
        notes += remarks
    error_w, tilt_errors_rad = rms(held.errors[:, 0]), held.errors[problem.known[:, 1], 1:]
    plausible = [problem.values(numbers) for numbers in drawn]
    return Calibration(
        values=_values(problem, fit, held, plausible),
        optima=optima,
        radius_m=path.radius_m,
        air_density_kg_m3=round(samples.mean_air_density_kg_m3, 4),
        held_out="flights" if held.energies_wh else "parts of flights",
        held_out_error_w=round(error_w, 2),
        held_out_error_pct=round(100.0 * error_w / problem.measured_w.mean(), 2),
        held_out_tilt_error_deg=(
            round(math.degrees(rms(tilt_errors_rad)), 2) if len(tilt_errors_rad) else None
        ),
        constant_power_error_w=round(rms(held.constant_errors[:, 0]), 2),
        sensor_lag_s=round(problem.sensor_lag_s(fit.numbers), 2),
        flights=[_flight(problem, fit, held, n, *each) for n, each in enumerate(flights.items())],
        notes=notes,
        plausible_values=[{key: float(f"{v:.4g}") for key, v in p.items()} for p in plausible],
    )


def _estimate(value: float, uncertainty: float, pinned: object) -> Estimate:
    return Estimate(
        value=float(f"{value:.4g}"), uncertainty=float(f"{uncertainty:.2g}"), pinned=bool(pinned)
    )


def _uncertainty(
    key: str, best: Mapping[str, float], drawn: Sequence[Mapping[str, float]]
) -> float:
    changes = np.array([values[key] - best[key] for values in drawn])
    if key.endswith("_deg"):
        return min(_Z95 * rms(sideslip_difference_deg(changes, 0.0)), 90.0)
    return _Z95 * rms(changes)


def _values(
    problem: PowerProblem, fit: Fit, held: HeldOut, plausible: Sequence[Mapping[str, float]]
) -> dict[str, Estimate]:
    """A value is pinned down if the flights at least halved the doubt about it."""
    best = problem.values(fit.numbers)
    uncertainty = {key: _uncertainty(key, best, plausible) for key in best}
    pinned = dict(zip(problem.priors, np.sqrt(np.diag(held.covariance)) < 0.5, strict=False))
    pinned["drag.broadside_area_m2"] = all(pinned[key] for key in WAVE_KEYS)
    pinned["drag.best_sideslip_deg"] = uncertainty["drag.best_sideslip_deg"] < _BANDS.sideslip_deg
    return {key: _estimate(value, uncertainty[key], pinned[key]) for key, value in best.items()}


def _optimum(
    models: Sequence[CostModel], samples: Samples, top_mps: float
) -> tuple[ImpliedOptimum, list[str]]:
    """Of the first model. It is pinned down if it was flown near, and the others' lie close."""
    point, *others = (vars(model.optimum(0.0, top_mps)) for model in models)
    objective, speed_mps, notes = models[0].objective, point["speed_mps"], []
    flown_mps = samples.speeds_mps
    near_s = WINDOW_S * np.count_nonzero(np.abs(flown_mps - speed_mps) < 1.5 * _BANDS.speed_mps)
    if near_s < _FLOWN_NEAR_S:
        notes.append(f"the {objective} optimum is extrapolated; fly near {speed_mps:.0f} m/s too")
    if at_limit := not 0.05 < speed_mps < top_mps - 0.05:
        notes.append(f"the {objective} optimum lies on a speed limit, {speed_mps:.1f} m/s")

    def estimate(key: str, seen: object) -> Estimate:
        uncertainty = _uncertainty(key, point, others)
        return _estimate(point[key], uncertainty, seen and uncertainty < getattr(_BANDS, key))

    return ImpliedOptimum(
        speed_mps=estimate("speed_mps", near_s >= _FLOWN_NEAR_S and not at_limit),
        sideslip_deg=estimate("sideslip_deg", speed_mps > 0.05),
        cost=round(point["cost"], 2),
    ), notes


def _flight(
    problem: PowerProblem, fit: Fit, held: HeldOut, number: int, name: str, samples: Samples
) -> FlightFit:
    own = problem.samples.window_flight == number
    errors_w, measured_w = held.errors[own, 0], problem.measured_w[own]
    north_mps, east_mps = problem.winds_mps(fit.numbers)[number]
    uncertainty_mps = _Z95 * problem.winds_mps(np.sqrt(np.diag(fit.covariance)))[number].max()
    speed_mps = round(math.hypot(north_mps, east_mps), 2)
    energy_error_pct = None
    if held.energies_wh:
        measured_wh = STEP_S * samples.power_w.sum() / 3600.0
        energy_error_pct = round(100.0 * (held.energies_wh[number] / measured_wh - 1.0), 2)
    return FlightFit(
        name=name,
        used_s=samples.time_s,
        wind_mps=_estimate(speed_mps, uncertainty_mps, uncertainty_mps < _BANDS.speed_mps),
        wind_from_deg=round(math.degrees(math.atan2(-east_mps, -north_mps))) % 360,
        held_out_error_w=round(rms(errors_w), 2),
        held_out_energy_error_pct=energy_error_pct,
        power=PowerComparison(
            time_s=_listed(STEP_S * samples.windows.mean(axis=1)),
            measured_w=_listed(measured_w),
            predicted_w=_listed(measured_w + errors_w),
        ),
    )


def _listed(values: Floats) -> list[float]:
    return list(values.round(1).tolist())


def _load_notes(problem: PowerProblem, fit: Fit, flights: Mapping[str, Samples]) -> Iterator[str]:
    if words := unlike_loads(problem, fit, list(flights), SUSPECT_LOAD):
        yield words
    spans_mps = [np.ptp(np.percentile(each.speeds_mps, [5, 95])) for each in flights.values()]
    if len(flights) > 1 and max(spans_mps) < _BANDS.speed_mps:
        yield (
            "each flight keeps to one speed, so a change of load between them would be read as "
            "the effect of speed; fly several speeds in one flight"
        )


def _fit_notes(problem: PowerProblem, fit: Fit, held: HeldOut) -> Iterator[str]:
    if not held.energies_wh:
        yield (
            f"with fewer than {LEAST_WHOLE_FLIGHTS} flights, the intervals cannot show how one "
            "flight differs from the next, and are likely too narrow; add flights"
        )
    if not problem.known[:, 1].any():
        yield "no log has the tilt, so drag and wind rest on the power alone; add the ULogs"
    if 100.0 * rms(held.errors[:, 0]) > _POOR_FIT_PCT * problem.measured_w.mean():
        yield "the model explains these flights poorly; look for gusts, or a change of payload"
    for key, sigmas in zip(problem.priors, fit.numbers, strict=False):
        if key.startswith("power.") and abs(sigmas) > _SURPRISE_DOUBTS:
            yield (
                f"{key} is far from usual; check the mass (in kilograms, not pounds), the rotors' "
                "diameter and the current's scale"
            )
