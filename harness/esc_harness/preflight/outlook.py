"""The field flight, and what its simulated flights lead one to expect, in sentences."""

from __future__ import annotations

import math
from collections.abc import Iterator

from esc_harness.built_in_metrics.signals import sideslip_difference_deg
from esc_harness.physics.legs import legs_of
from esc_harness.runs.lines import Line
from esc_harness.scenario.schema import Scenario
from esc_harness.scenario.sensors import CLEAN

_NINE_IN_TEN = 90


def flight_in_words(scenario: Scenario) -> str:
    load = f"{scenario.payload.mass_kg:g} kg of payload" if scenario.payload else "no payload"
    return (
        f"For {scenario.objective}, with a vehicle of {scenario.vehicle.mass_kg:g} kg, {load}, "
        f"{'clean' if scenario.sensors == CLEAN else 'field'} sensors "
        f"and {scenario.start_battery_pct:g} % charge."
    )


def route_in_words(scenario: Scenario) -> list[str]:
    if not (path := scenario.path).is_route:
        return []
    legs, heights = legs_of(path), dict.fromkeys((f"{path.lowest_m:g}", f"{path.highest_m:g}"))
    size = f"{legs.level_length_m.sum():,.0f} m in {len(legs)} legs, at {' to '.join(heights)} m"
    return [size, *scenario.plan_notes]


def wind_in_words(scenario: Scenario) -> str:
    wind, spread = scenario.wind, scenario.trials and scenario.trials.wind_spread
    if not (wind.mean_mps or wind.turbulence_mps or wind.gusts):
        return "None was flown. Give the forecast with --wind."
    assert spread
    return (
        f"{wind.mean_mps:g} m/s ±{spread.strength_pct:g} %, "
        f"from {wind.from_deg:g}° ±{spread.direction_deg:g}°, "
        f"with {wind.turbulence_mps:g} m/s of turbulence{' and gusts' * bool(wind.gusts)}."
    )


def success_in_words(scenario: Scenario) -> str:
    def limits() -> Iterator[str]:
        for name, limit in scenario.expect.limits.items():
            metric = scenario.catalogue.metrics[name]
            ends = (("at least", limit.min), ("at most", limit.max))
            bounds = (f"{words} {end:g}{metric.unit}" for words, end in ends if end is not None)
            yield f"{metric.words} {' and '.join(bounds)}"

    return "; ".join(limits())


def what_to_expect(scenario: Scenario, line: Line) -> Iterator[str]:
    """Whatever the flights did not measure is left out."""
    if scenario.path.is_route:
        time_s, excess_pct = map(line.percentile, ("route_time_s", "route_excess_pct"))
        if time_s is not None and excess_pct is not None:
            yield (
                f"The route takes about {minutes(time_s)}, and {excess_pct:.1f} % more energy than "
                "the least possible. Speed and sideslip change from leg to leg."
            )
    elif (speed_mps := line.percentile("final_speed_mps")) is not None:
        yield (
            f"It settles at about {speed_mps:.1f} m/s over the ground, with "
            f"{_final_sideslip_deg(line):.0f}° of sideslip or half a turn from that."
        )
        yield from _time_to_settle(scenario, line)
    if (saved_pct := line.percentile("energy_saved_pct")) is not None and saved_pct >= 1.0:
        yield f"It saves about {saved_pct:.0f} % of the energy that its start would take."


def landing_charge_in_words(scenario: Scenario, line: Line) -> str:
    usual_pct, lowest_pct = (line.percentile("landing_battery_pct", rank) for rank in (50, 0))
    cut_off = f"The cut-off is {scenario.safety.min_battery_pct:g} %."
    if usual_pct is None or lowest_pct is None:
        return f"Not known. {cut_off}"
    return f"About {usual_pct:.0f} %, and {lowest_pct:.0f} % in the poorest flight. {cut_off}"


def minutes(time_s: float) -> str:
    return f"{time_s:.0f} s" if time_s < 120.0 else f"{time_s / 60.0:.1f} min"


def _time_to_settle(scenario: Scenario, line: Line) -> Iterator[str]:
    half_s, most_s = (line.percentile("cost_convergence_time_s", r) for r in (50, _NINE_IN_TEN))
    if half_s is None or most_s is None:
        return
    near = f"within {scenario.bands.cost_pct:g} % of the best cost"
    if math.isinf(half_s):
        excess_pct = line.percentile("final_cost_excess_pct") or 0.0
        yield f"Most flights did not stay {near}, and ended about {excess_pct:.1f} % over it."
        return
    rest = "but at least one in ten never was"
    if math.isfinite(most_s):
        rest = f"and nine in ten after {most_s:.0f} s"
    yield f"Half of the flights were {near} after {half_s:.0f} s of seeking, {rest}."


def _final_sideslip_deg(line: Line) -> float:
    """The flight nearest to all others, since 179° and 1° are neighbours."""
    values = [v for f in line.flights if (v := f.metrics.get("final_sideslip_deg")) is not None]
    return min(values, key=lambda v: sum(abs(sideslip_difference_deg(v, w)) for w in values))
