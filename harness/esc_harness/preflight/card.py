"""The pilot's card: why it is GO or NO-GO, what to expect, and when to take over."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from esc_harness.preflight.outlook import (
    flight_in_words,
    landing_charge_in_words,
    minutes,
    route_in_words,
    what_to_expect,
    wind_in_words,
)
from esc_harness.runs.lines import Line
from esc_harness.scenario.run import Run
from esc_harness.scenario.schema import Scenario

Rows = Iterator[tuple[str, str]]
_HALF_A_MINUTE_S = 30.0


def the_flight(scenario: Scenario, forecasts: Sequence[Run]) -> Rows:
    yield "Set-up", flight_in_words(scenario)
    yield from (("Route", text) for text in route_in_words(scenario))
    yield from (("Wind", wind_in_words(run.scenario)) for run in forecasts)


def in_the_air(scenario: Scenario, forecasts: Sequence[Line], field: Line) -> Rows:
    """For a GO. Of a sweep's forecasts, all flights count together."""
    flights = Line([flight for line in (*forecasts, field) for flight in line.flights])
    yield (
        "Expect",
        " ".join(what_to_expect(scenario, flights)) or "The flight is too short to tell.",
    )
    yield "Landing charge", landing_charge_in_words(scenario, flights)
    yield from (("Take over if", f"- {sign}") for sign in _danger_signs(scenario, flights))


def _danger_signs(scenario: Scenario, flights: Line) -> Iterator[str]:
    """No flight of the gate's showed any of them, so the GO does not cover what follows."""

    def most(metric: str) -> int | None:
        limit, flown = scenario.expect.limits.get(metric), flights.percentile(metric, 100)
        bounds = [value for value in (limit and limit.max, flown) if isinstance(value, float | int)]
        return math.ceil(max(bounds)) if flown is not None else None

    if (path_m := most("max_path_error_m")) and (height_m := most("max_height_error_m")):
        yield f"it strays {path_m} m from the path, or {height_m} m from its height"
    if speed_mps := flights.percentile("max_speed_mps", 100):
        yield f"it flies faster than {math.ceil(speed_mps + 1.0)} m/s over the ground"
    if cut_off_pct := scenario.safety.min_battery_pct:
        yield f"the charge is under {cut_off_pct:g} % and it has not begun to land"
    longest_s = max(flight.sim_time_s for flight in flights.flights) - scenario.ground_wait_s
    longest_s = _HALF_A_MINUTE_S * math.ceil(longest_s / _HALF_A_MINUTE_S)
    yield f"it is still in the air {minutes(longest_s)} after take-off"
