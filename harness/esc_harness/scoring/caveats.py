"""What a flight's verdict does not show, so that no pass misleads."""

from __future__ import annotations

from collections.abc import Iterator

from esc_harness.built_in_metrics import signals
from esc_harness.metric import Metrics
from esc_harness.scenario.expect import Expect
from esc_harness.scenario.schema import Bands
from esc_harness.scoring.target import Target
from esc_onboard.safety import Outcome

_CLOSE_TO_CUT_OFF_PCT = 10.0


def find_caveats(expect: Expect, metrics: Metrics, target: Target) -> list[str]:
    return [
        *filter(None, [target.settings.path.straying]),
        *_widened_bands(target),
        *_easy_start(expect, target),
        *_battery_margin(expect, metrics, target),
    ]


def _widened_bands(target: Target) -> Iterator[str]:
    bands, usual = target.bands, Bands()
    for name, words, unit in (
        ("speed_mps", "speed band is widened to ±", " m/s"),
        ("sideslip_deg", "sideslip band is widened to ±", "°"),
        ("cost_pct", "cost band is widened to ", " %"),
    ):
        if (band := getattr(bands, name)) > getattr(usual, name):
            yield f"the {words}{band:g}{unit}, from {getattr(usual, name):g}{unit}"
    if bands.sideslip_deg >= 90.0:
        yield "that band accepts every sideslip, so the convergence time says nothing of it"
    if bands.held_s < usual.held_s:
        yield f"the bands need hold for only {bands.held_s:g} s, not {usual.held_s:g} s"


def _easy_start(expect: Expect, target: Target) -> Iterator[str]:
    start, optimum, bands = target.settings.start, target.optimum, target.bands
    if optimum is None or target.model is None:
        return
    excess_pct = 100.0 * (target.model.cost(start.speed_mps, start.sideslip_deg) / optimum.cost - 1)
    off_mps = abs(start.speed_mps - optimum.speed_mps)
    off_deg = abs(signals.sideslip_difference_deg(start.sideslip_deg, optimum.sideslip_deg))
    inside = {
        "speed_convergence_time_s": off_mps <= bands.speed_mps,
        "sideslip_convergence_time_s": off_deg <= bands.sideslip_deg,
        "convergence_time_s": off_mps <= bands.speed_mps and off_deg <= bands.sideslip_deg,
        "cost_convergence_time_s": excess_pct <= bands.cost_pct,
    }
    for name, at_start in (
        ("final_speed_error_mps", off_mps),
        ("final_sideslip_error_deg", off_deg),
        ("final_cost_excess_pct", excess_pct),
    ):
        if (limit := expect.limits.get(name)) and limit.max is not None:
            inside[name] = at_start <= limit.max
    asserted = [met for name, met in inside.items() if name in expect.limits]
    # After a change the seeker may have to come back to the start, which is no easy pass.
    if asserted and all(asserted) and target.changed_at_s is None:
        yield (
            "the start is already inside the bands and limits, so a seeker that never moves "
            "would pass too; start further from the optimum"
        )


def _battery_margin(expect: Expect, metrics: Metrics, target: Target) -> Iterator[str]:
    left_pct, cut_off_pct = metrics["landing_battery_pct"], target.settings.safety.min_battery_pct
    if left_pct is None or expect.outcome is not Outcome.COMPLETED:
        return
    if (margin_pct := left_pct - cut_off_pct) < _CLOSE_TO_CUT_OFF_PCT:
        side = "above" if margin_pct >= 0.0 else "below"
        yield (
            f"the battery ends at {left_pct:.0f} %, {abs(margin_pct):.1f} points {side} "
            f"the cut-off of {cut_off_pct:g} %"
        )
