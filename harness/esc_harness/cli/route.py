"""`esc-harness route`"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from esc_harness.cli import arguments as a

if TYPE_CHECKING:
    from esc_harness.route_estimate import Choice, RouteEstimate, Way

_MOST_LEGS, _MOST_NUMBERS = 24, 8
_WAYS: dict[Way, str] = {
    "planned": "As planned",
    "best_fixed": "Best fixed choice",
    "best": "Best for each leg",
}


def route(
    scenario: Annotated[
        Path,
        typer.Argument(metavar="SCENARIO_OR_PLAN", help="A scenario with a route, or a .plan."),
    ],
    out: a.Out = None,
    assignments: a.Assignments = None,
) -> None:
    """Estimate a route's energy, best speeds and landing charge, without flying."""
    from esc_harness import route_estimate
    from esc_harness.cli.terminal import plain_console, say
    from esc_harness.runs.store import default_results_folder

    folder = out or default_results_folder()
    try:
        found = route_estimate.route(scenario, folder, overrides=a.overrides_of(assignments))
    finally:
        if not (out or any(folder.iterdir())):  # bad input leaves nothing behind
            folder.rmdir()
    console = plain_console()
    for paragraph in _answers(found):
        say(console, paragraph, hang=0)
    print("", *(totals := list(_totals(found))), sep="\n")
    if any("(" in row for row in totals):
        say(console, f"In brackets: nine cases in ten, over {found.spread_over}.", hang=0)
    print("", *_legs(found), "", sep="\n")
    for note in (*_limits(found), *found.notes):
        say(console, note, "* ", hang=0)
    print(f"Figures: {folder / route_estimate.ROUTE_FILE}")
    raise typer.Exit(found.exit_code)


def _answers(found: RouteEstimate) -> Iterator[str]:
    low_pct, cut_off = found.landing_battery_pct["planned"].low, f"{found.cut_off_pct:g} %"
    left = f"it may land with only {low_pct:.0f} %" if low_pct > 0.0 else "it may run empty"
    yield from (f"This route CANNOT be flown as it is: {text}." for text in found.obstacles)
    if found.battery_suffices:
        kept = f"as planned it keeps {low_pct:.0f} %"
        yield f"The battery lasts: {kept}, and the cut-off is {cut_off}."
    elif not found.lasts("planned"):
        other = next((way for way in _WAYS if found.lasts(way)), None)
        choice = (
            "the best fixed choice" if other == "best_fixed" else "the best choice for each leg"
        )
        rest = f"It does at {choice}." if other else "No choice of speed mends that."
        yield f"The battery does NOT last: as planned {left}, and the cut-off is {cut_off}. {rest}"
    fixed = f"{found.best_fixed_speed_mps:.1f} m/s and {found.best_fixed_sideslip_deg:.0f}°"
    yield (
        f"The best fixed choice, {fixed} of sideslip, {_saving(found, 'best_fixed')}. "
        f"The best for each leg {_saving(found, 'best')}."
    )
    legs = f"{len(found.legs)} leg{'s' * (len(found.legs) > 1)}"
    yield f"{found.name}: {found.length_m:,.0f} m in {legs}, for {found.conditions}."


def _saving(found: RouteEstimate, way: Way) -> str:
    saved_pct = 100.0 * (1.0 - found.energy_wh[way] / found.energy_wh["planned"])
    return f"saves {saved_pct:.0f} %" if saved_pct >= 0.5 else "saves nothing"


def _totals(found: RouteEstimate) -> Iterator[str]:
    def charge(pct: float) -> str:
        return f"{pct:.0f} %" if pct > 0.0 else "empty"

    yield f"{'With take-off and landing':26}{'Time':>9}{'Energy':>12}   Landing charge"
    for way, title in _WAYS.items():
        minutes, seconds = divmod(round(found.time_s[way]), 60)
        left = found.landing_battery_pct[way]
        low, high = charge(left.low), charge(left.high)
        spread = f" ({low} to {high})" * (low != high)
        figures = f"{minutes:6}:{seconds:02}{found.energy_wh[way]:9.1f} Wh"
        yield f"{title:26}{figures}   {charge(left.expected)}{spread}"


def _legs(found: RouteEstimate) -> Iterator[str]:
    def figures(choice: Choice) -> str:
        energy = f"{choice.energy_wh:7.{2 if choice.energy_wh < 1000 else 0}f}"
        return f"{choice.speed_mps:7.1f}{choice.sideslip_deg:5.0f}{choice.time_s:5.0f}{energy}"

    yield " " * 25 + "".join(f"{title:>24}" for title in _WAYS.values())
    yield f"{'Leg':>4}{'m':>7}{'course':>7}{'climb':>7}" + "    m/s slip    s     Wh" * len(_WAYS)
    for leg in found.legs[:_MOST_LEGS]:
        where = f"{leg.number:4}{leg.length_m:7.0f}{leg.course_deg:6.0f}°{leg.climb_m:7.0f}"
        yield where + "".join(figures(getattr(leg, way)) for way in _WAYS)
    if (more := len(found.legs) - _MOST_LEGS) > 0:
        yield f"The other {more} are in the file below."


def _limits(found: RouteEstimate) -> Iterator[str]:
    numbers = defaultdict(list)
    for leg in found.legs:
        if leg.limited_by:
            numbers[leg.limited_by].append(str(leg.number))
    for limit, legs in numbers.items():
        more = f" and {len(legs) - _MOST_NUMBERS} more" * (len(legs) > _MOST_NUMBERS)
        which = f"leg{'s' * (len(legs) > 1)} {', '.join(legs[:_MOST_NUMBERS])}{more}"
        yield f"On {which}, the best speed is decided by {limit}, and not by the air."
