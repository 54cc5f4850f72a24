"""Warnings for a scenario whose limits cannot pass, or test less than they seem to."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from esc_harness.built_in_metrics.windows import shortest_hold_s
from esc_harness.scenario.controller import HIDDEN, is_hidden_by_a_program

if TYPE_CHECKING:
    from esc_harness.scenario.schema import Scenario

_OF_A_ROUTE = ("route_energy_wh", "route_excess_pct", "route_time_s")
_OF_A_CLOSED_PATH = (
    *("final_speed_mps", "final_sideslip_deg"),
    *("final_speed_error_mps", "final_sideslip_error_deg", "final_cost_excess_pct", "stalled_s"),
    *("perturbation_cost_pct", "hold_cost_difference_pct", "resting_cost_excess_pct"),
)


def wind_notes(scenario: Scenario) -> Iterator[str]:
    """It is the same for every strength, so that a sweep says it once."""
    if scenario.wind.mean_mps and not (scenario.wind.turbulence_mps or scenario.wind_model):
        yield (
            "this wind has no turbulence, which makes it easier than any real one; set "
            "wind.turbulence_mps to about a fifth of the mean, or let `explore` find the most wind"
        )


def gusts_after_the_route(scenario: Scenario, route_time_s: float | None) -> Iterator[str]:
    """Only the flight tells when a route ends. A closed path's are among its `shortfalls`."""
    for gust in scenario.wind.gusts:
        if route_time_s is not None and gust.at_s >= route_time_s:
            yield (
                f"the route ended at {route_time_s:.0f} s, before the gust at {gust.at_s:g} s; "
                "move it earlier"
            )


def shortfalls(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Dotted keys, and what is wrong. Such a flight is still a useful quick trial."""
    period_s = scenario.controller.common_period_s
    changed_at_s, is_ours = scenario.changed_at_s, scenario.controller.form.flies_our_mission
    for name, limit in scenario.expect.limits.items():
        key, needed_s = "duration_s", 0.0
        if not is_ours and is_hidden_by_a_program(name, scenario.catalogue):
            yield f"expect.{name}", f"cannot pass, as {HIDDEN}; set it to null"
        elif problem := _other_kind_of_path(name, scenario):
            yield f"expect.{name}", f"cannot pass, as {problem}; set it to null"
        elif name == "reconvergence_time_s" and changed_at_s is None:
            yield f"expect.{name}", "cannot pass, as nothing changes; add a payload or wind event"
        elif name.endswith("convergence_time_s"):
            needed_s = max((changed_at_s or 0.0) + scenario.bands.held_s, period_s)
            since_s = changed_at_s or 0.0 if name.startswith("re") else 0.0
            latest_s = scenario.duration_s - scenario.bands.held_s - since_s
            if scenario.duration_s > needed_s and limit.max is not None and limit.max > latest_s:
                problem = f"in effect {latest_s:g} s, as the bands must hold for the last "
                yield f"expect.{name}", f"{problem}{scenario.bands.held_s:g} s; raise duration_s"
        elif name.startswith("final_") and not scenario.path.is_route:
            needed_s = period_s
        elif name in ("perturbation_cost_pct", "hold_cost_difference_pct"):
            key, needed_s = "hold_s", shortest_hold_s(period_s)
        if needed_s and (have_s := getattr(scenario, key)) <= needed_s:
            problem = f"cannot pass with {key}: {have_s:g}; make that more than {needed_s:.4g}"
            yield f"expect.{name}", problem
    if scenario.bands.sideslip_deg >= 90.0:
        problem = "accepts every sideslip; remove it, and assert cost_convergence_time_s instead"
        yield "bands.sideslip_deg", problem
    off = scenario.expect.limits.get("final_sideslip_error_deg")
    if off and not off.min and (off.max or 0.0) >= 90.0:
        problem = "cannot fail, as no error is over 90°; assert final_cost_excess_pct instead"
        yield "expect.final_sideslip_error_deg", problem
    end_s = scenario.duration_s + 2.0 * scenario.hold_s
    for index, gust in enumerate(scenario.wind.gusts):
        if gust.at_s >= end_s and not scenario.path.is_route:
            problem = f"is after the last hold ends at {end_s:g} s; move it earlier"
            yield f"wind.gusts.{index}.at_s", problem


def _other_kind_of_path(metric: str, scenario: Scenario) -> str | None:
    if not scenario.path.is_route:
        return "the path is no route" if metric in _OF_A_ROUTE else None
    if metric in _OF_A_CLOSED_PATH or metric.endswith("convergence_time_s"):
        return "a route has no single optimum and no holds, and route_excess_pct judges its search"
    return None
