"""Says why a flight missed its expectations, from its trace alone."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from esc_harness.built_in_metrics.convergence import averaged_errors
from esc_harness.scenario.expect import Expect
from esc_harness.scoring.by_leg import explain_path_error, explain_route
from esc_harness.scoring.diagnosis_causes import TUNE, Evidence, explain_channels
from esc_harness.scoring.diagnosis_figures import DitherResponse
from esc_harness.scoring.diagnosis_response import SUFFIXES, find_window, measure_response
from esc_harness.scoring.expectations import check_limits
from esc_harness.scoring.interference import autopilot_caps, raised_path
from esc_harness.scoring.metrics import Metrics, compute_metrics
from esc_harness.scoring.target import Target
from esc_harness.trace import Trace
from esc_onboard.mission import Phase
from esc_onboard.safety import Outcome

_NOTABLE_SHARE = 0.1
_COST_LIMITS = ("final_cost_excess_pct", "cost_convergence_time_s")
_ROUTE_LIMITS = ("route_energy_wh", "route_excess_pct", "energy_saved_pct")
_TUNABLE_LIMITS = (*_COST_LIMITS, "energy_saved_pct", "perturbation_cost_pct")


@dataclass(frozen=True)
class Diagnosis:
    responses: dict[str, DitherResponse]
    """By channel, for those that could be measured."""
    sentences: list[str]
    interference: list[str] = field(default_factory=list)
    """Those of the sentences that are worth knowing even if the flight passed."""


def diagnose(trace: Trace, target: Target, expect: Expect | None = None) -> Diagnosis:
    """Explains each channel that broke one of the limits or, without any, that never settled."""
    if target.settings.path.is_route:
        return _of_a_route(trace, target, expect)
    window = find_window(trace, target)
    responses = {
        channel: response
        for channel in SUFFIXES
        if window and (response := measure_response(window, target, channel))
    }
    metrics = compute_metrics(trace, target)
    seek, blamed = trace.during(Phase.SEEK), _blamed(metrics, target, expect)
    # A seeker is not blamed for a flight in which the autopilot would not follow it.
    raised, caps = raised_path(trace, target), autopilot_caps(trace, target)
    sentences = [*_ended_early(trace, target), *caps]
    if blamed and not sentences:
        sentences = _not_adapting(seek, _NOTABLE_SHARE) or _too_short(seek, target)
    if blamed and not sentences and not window:
        sentences = _not_adapting(seek, 0.0)  # brief gaps can spoil every period
    if blamed and not sentences and "cost" not in trace:
        sentences = _seen_from_outside(seek, target, blamed)
    if blamed and not sentences and window and target.optimum:
        evidence = Evidence(window, target, metrics, responses)
        sentences = explain_channels(evidence, blamed)
    checks = check_limits(expect, metrics, target) if expect and not sentences else []
    if any(check.name in _TUNABLE_LIMITS and not check.passed for check in checks):
        sentences = [f"no one channel was found at fault; let {TUNE} search the settings"]
    return Diagnosis(responses, [*sentences, *raised], [*caps, *raised])


def _of_a_route(trace: Trace, target: Target, expect: Expect | None) -> Diagnosis:
    checks = check_limits(expect, compute_metrics(trace, target), target) if expect else []
    failed = {check.name for check in checks if not check.passed}
    blames_the_search = not expect or not failed.isdisjoint(_ROUTE_LIMITS)
    sentences = []
    if blames_the_search or (expect and expect.outcome is Outcome.COMPLETED):
        sentences += explain_route(trace, target, blames_the_search)
    if "max_path_error_m" in failed:
        sentences += explain_path_error(trace, target)
    interference = [*autopilot_caps(trace, target), *raised_path(trace, target)]
    return Diagnosis({}, [*sentences, *interference], interference)


def _blamed(metrics: Metrics, target: Target, expect: Expect | None) -> list[str]:
    times_s = {channel: metrics[f"{channel}_convergence_time_s"] for channel in SUFFIXES}
    unsettled = [channel for channel, time_s in times_s.items() if time_s is None]
    if expect is None:
        return unsettled
    broken = {check.name for check in check_limits(expect, metrics, target) if not check.passed}
    blamed = {c for c in SUFFIXES for name in broken if name.startswith((f"{c}_", f"final_{c}"))}
    if broken & set(_COST_LIMITS):
        blamed.update(unsettled)
    for name, from_s in (
        ("convergence_time_s", 0.0),
        ("reconvergence_time_s", target.changed_at_s),
    ):
        if name in broken and from_s is not None and (most_s := expect.limits[name].max):
            blamed.update(c for c, s in times_s.items() if s is None or s > from_s + most_s)
    return [channel for channel in SUFFIXES if channel in blamed]


def _ended_early(trace: Trace, target: Target) -> list[str]:
    seek, planned_s = trace.during(Phase.SEEK), target.settings.duration_s
    if not len(seek):
        return ["the flight ended before seeking began, so it says nothing of the seeker"]
    if seek.duration_s < planned_s - 1.0:
        return [
            f"seeking was cut short after {seek.duration_s:.0f} of {planned_s:g} s, at "
            f"{seek['speed_mps'][-1]:.1f} m/s; deal with what ended the mission first"
        ]
    return []


def _not_adapting(seek: Trace, share: float) -> list[str]:
    if "adapting" not in seek or "dithering" not in seek:
        return []
    idle, dithering = seek["adapting"] == 0.0, seek["dithering"] > 0.0
    frozen = idle & dithering & (np.isnan(seek["cost"]) if "cost" in seek else True)
    if frozen.mean() > share:
        first_s = seek["time_s"][np.argmax(frozen)] - seek["time_s"][0]
        return [
            f"adaptation was frozen for {frozen.mean() * seek.duration_s:.0f} of "
            f"{seek.duration_s:.0f} s, first at {first_s:.0f} s, because the power reading could "
            "not be trusted; check the power sensor and the link"
        ]
    if (idle & ~dithering).mean() > share and not dithering[-1]:
        return [
            f"the seeker was resting, without dither, for {idle.mean() * seek.duration_s:.0f} of "
            f"{seek.duration_s:.0f} s; if it stopped too soon, raise controller.rest.settled_s"
        ]
    return []


def _seen_from_outside(seek: Trace, target: Target, blamed: list[str]) -> list[str]:
    """Without the controller's cost, only the way that each channel went can be told."""
    if not (target.optimum and all(f"{c}_{suffix}" in seek for c, suffix in SUFFIXES.items())):
        return []
    _, *errors = averaged_errors(seek, target.optimum, target.settings.controller.common_period_s)
    sentences = []
    for (channel, suffix), error, unit in zip(SUFFIXES.items(), errors, (" m/s", "°"), strict=True):
        first, last = np.abs(error[[0, -1]])
        band = getattr(target.bands, f"{channel}_{suffix}")
        if channel not in blamed or not last > band:
            continue
        if last > first + 0.5 * band:
            how, advice = "moved away from", "check the sign of the step, and the cost's delay"
        elif last > first - 0.5 * band:
            how, advice = "came no nearer to", "check the dither, the gain and the battery's rate"
        else:
            how, advice = "did not reach", "raise the gain or duration_s, or look for a bias"
        sentences.append(
            f"{channel} {how} the optimum: it began {first:.1f}{unit} off and ended "
            f"{last:.1f}{unit} off; {advice}"
        )
    return sentences


def _too_short(seek: Trace, target: Target) -> list[str]:
    held_s, period_s = target.bands.held_s, target.settings.controller.common_period_s
    left_s = seek.duration_s - (target.changed_at_s or 0.0)
    if left_s >= max(held_s + period_s, 5.0 * period_s):
        return []
    return [
        f"the run is too short to tell: it seeks this optimum for {left_s:.0f} s, a dither period "
        f"is {period_s:.0f} s, and convergence must hold for {held_s:g} s; raise duration_s"
    ]
