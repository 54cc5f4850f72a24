"""The gate's two answers, and its decision."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

from esc_harness.backends.options import Backend
from esc_harness.exploration.limits import Limit
from esc_harness.physics.legs import legs_of
from esc_harness.preflight.exploring import Explored
from esc_harness.preflight.field_flight import search_limit_in_words
from esc_harness.preflight.kept import KeptAnswers
from esc_harness.preflight.package import BenchResult
from esc_harness.preflight.plan import Plan
from esc_harness.runs.gate_answer import GateAnswer, Question
from esc_harness.runs.lines import Line, lines_of
from esc_harness.runs.result import RunResult
from esc_harness.scenario.px4_flight import objections_to, objections_to_stock_values
from esc_harness.scenario.run import Run
from esc_harness.scenario.schema import Scenario
from esc_harness.scenario.sensors import CLEAN

_STOOD_BEHIND = {
    Backend.EMBEDDED: "a model of PX4, not PX4 itself",
    Backend.PX4: "real PX4 on the harness's own physics",
    Backend.GAZEBO: "real PX4 and Gazebo",
}
_POOR_CASE_PCT = 10
_CODE_QUESTION, _FLIGHT_QUESTION = "Is the code sound?", "Will this flight work today?"


def refusal_of_the_plan(refusals: Sequence[tuple[str, str]]) -> GateAnswer:
    facts = [(_label(subject), text) for subject, text in refusals]
    question = Question(text=_FLIGHT_QUESTION, answer="NO", facts=facts)
    return GateAnswer(
        go=False, where="before any flight", questions=[question], doubts=[], forecasts=[]
    )


def refusal_on_the_bench(failure: str) -> GateAnswer:
    facts = [("Bench tests", "this one failed, so nothing was flown")]
    question = Question(text=_CODE_QUESTION, answer="NO", facts=facts)
    return GateAnswer(
        go=False, where="on the bench", questions=[question], doubts=[failure], forecasts=[]
    )


def answer_of(
    plan: Plan,
    results: Sequence[RunResult],
    doubts: list[str],
    go: bool,
    backend: Backend,
    bench: BenchResult | None,
    explored: Explored | None = None,
    kept: KeptAnswers | None = None,
) -> GateAnswer:
    kept = kept or KeptAnswers()
    by_name = {line.name: line for line in lines_of(results)}

    def lines(runs: Sequence[Run]) -> list[Line]:
        return [by_name[run.name if run.name in by_name else run.case] for run in runs]

    code, endings, forecasts = lines(plan.code), lines(plan.endings), lines(plan.forecasts)
    field = lines([plan.field])
    scenario = plan.field.scenario
    today = [
        ("Flight", _flight(scenario)),
        *(("Path", text) for text in filter(None, [scenario.path.straying])),
        *(("Route", text) for text in _route(scenario)),
        ("The search", search_limit_in_words(scenario)),
    ]
    for run, line in zip(plan.forecasts, forecasts, strict=True):
        today += _outlook(run.scenario, line)
    assert field[0].case
    today += [(f"On {backend.value}", field[0].case.message), ("Safety endings", _count(endings))]
    today += [("Your PX4", f"{f.subject}: {f.text}") for f in objections_to(scenario)]
    stock = objections_to_stock_values(scenario, most_tilt_deg(plan, results))
    today += [("If PX4 is stock", f"{f.subject}: {f.text}") for f in stock]
    sound = [("Bench tests", f"{bench.passed} passed")] if bench else []
    sound += [("Scenarios", f"{_count(code)}, on their own vehicle and gains")]
    sound += [("Exploration", _exploration(plan, explored)), *_what_was_kept(kept)]
    found = explored.found if explored else None
    more = {0: (), 1: ("fail",), 3: ("error",)}[found.exit_code if found else 0]
    most_wind_mps, wind_limit = _wind_limit(plan, explored.wind if explored else None, go)
    return GateAnswer(
        go=go,
        where=f"on the {backend.value} backend ({_STOOD_BEHIND[backend]})",
        questions=[
            _question(_CODE_QUESTION, code, sound, more),
            _question(_FLIGHT_QUESTION, [*forecasts, *field, *endings], today),
        ],
        doubts=doubts,
        forecasts=[line.name for line in forecasts],
        most_wind_mps=most_wind_mps,
        wind_limit=wind_limit,
        defects=found.explanation() if found else [],
        reused=kept.reused,
    )


def _what_was_kept(kept: KeptAnswers) -> Iterator[tuple[str, str]]:
    def grouped(parts: Mapping[str, str]) -> Iterator[tuple[str, str]]:
        for text in dict.fromkeys(parts.values()):
            yield " and the ".join(sorted(part for part in parts if parts[part] == text)), text

    if flown := [f"the {parts} of {when}" for parts, when in grouped(kept.reused)]:
        unchanged = "Nothing that they depend on has changed; --anew flies them again"
        yield "Reused", f"{', '.join(flown)}. {unchanged}"
    for parts, why in grouped(kept.not_kept):
        yield "Not kept", f"the next gate flies the {parts} again, as {why}"


def _exploration(plan: Plan, explored: Explored | None) -> str:
    if not explored:
        return f"NOT flown, as {plan.why_unexplored or 'a scenario had not passed'}"
    found, others = explored.found, explored.other_vehicles
    if found.findings:
        return f"a defect, after {found.flights} flights; `esc-harness explore` looks for more"
    if found.errors:
        return "NOT complete, as the simulator failed"
    return (
        f"no defect in {found.flights} flights through faults and unlisted conditions, "
        f"{explored.over_mavlink} of them over MAVLink, with your controller"
        + f" and on {others} other vehicle{'s' * (others > 1)} and paths"
        * bool(others)
    )


def _wind_limit(plan: Plan, limit: Limit | None, go: bool) -> tuple[float | None, str]:
    """A GO holds for the forecast that was flown, and beyond it only as far as was confirmed."""
    forecast_mps, found_mps = plan.field.scenario.wind.mean_mps, -math.inf
    beyond = "No stronger wind was flown."
    if limit and limit.confirmation:
        found_mps = limit.range[1] if limit.most is None else limit.most
    elif limit:
        beyond = "No stronger wind was confirmed."
    if limit and limit.example:
        beyond = f"In more, what fails first: {limit.example}."
    if go:
        most_mps = max(forecast_mps, found_mps)
        return most_mps, f"GO up to {most_mps:g} m/s of wind, as a forecast mean. {beyond}"
    if 0.0 <= found_mps < forecast_mps:
        return None, f"This flight passes up to {found_mps:g} m/s of wind. {beyond}"
    return None, ""


def most_tilt_deg(plan: Plan, results: Sequence[RunResult]) -> float | None:
    """In the flights of the field's own settings, those cut short aside."""
    cases = {run.case for run in (plan.field, *plan.forecasts)}
    tilts_deg = (result.metrics.get("max_tilt_deg") for result in results if result.case in cases)
    return max(filter(None, tilts_deg), default=None)


def _label(subject: str) -> str:
    return subject[0].upper() + subject[1:]


def _question(
    text: str,
    lines: Sequence[Line],
    facts: list[tuple[str, str]],
    more_verdicts: Sequence[str] = (),
) -> Question:
    verdicts = {*(line.verdict for line in lines), *more_verdicts}
    return Question(
        text=text,
        answer="NO" if "fail" in verdicts else "UNKNOWN" if "error" in verdicts else "YES",
        facts=facts,
    )


def _count(lines: Sequence[Line]) -> str:
    missed = [line.name for line in lines if line.verdict != "pass"]
    names = f" (not {', '.join(missed[:3])}{', …' * (len(missed) > 3)})" if missed else ""
    return f"{len(lines) - len(missed)} of {len(lines)} passed{names}"


def _flight(scenario: Scenario) -> str:
    load = f"{scenario.payload.mass_kg:g} kg of payload" if scenario.payload else "no payload"
    return (
        f"{scenario.objective}, a vehicle of {scenario.vehicle.mass_kg:g} kg, {load}, "
        f"{'clean' if scenario.sensors == CLEAN else 'field'} sensors, "
        f"from {scenario.start_battery_pct:g} % charge"
    )


def _route(scenario: Scenario) -> list[str]:
    if not (path := scenario.path).is_route:
        return []
    legs, heights = legs_of(path), dict.fromkeys((f"{path.lowest_m:g}", f"{path.highest_m:g}"))
    size = f"{legs.level_length_m.sum():,.0f} m in {len(legs)} legs, at {' to '.join(heights)} m"
    return [size, *scenario.plan_notes]


def _outlook(scenario: Scenario, line: Line) -> Iterator[tuple[str, str]]:
    assert line.case
    yield "Wind", _wind(scenario)
    if count := scenario.vehicle.plausible_count:
        yield "Vehicle", f"with each seed, another of the {count} that its logs allow"
    case, (low, high) = line.case, line.case.interval
    yield (
        "Chance of success",
        f"{100 * low:.0f} to {100 * high:.0f} % (95 % interval): {case.passed} of {case.flown} "
        f"flights passed on {case.backend}; needs {100 * (case.pass_rate or 1.0):g} %",
    )
    yield "Success means", ", ".join(_limits(scenario))

    def figures(metric: str, unit: str, label: str, rank: float, decimals: int = 0) -> str:
        median, poor = (_figure(line.percentile(metric, r), unit, decimals) for r in (50, rank))
        return f"median {median}, {label} {poor}"

    poor = 100 - _POOR_CASE_PCT
    if scenario.path.is_route:
        yield "Time on the route", figures("route_time_s", "s", "slowest tenth", poor)
        excess = figures("route_excess_pct", "%", "poorest tenth", poor, 1)
        yield "Route's energy", f"{excess} above the least"
    else:
        time = figures("cost_convergence_time_s", "s", "slowest tenth", poor)
        yield "Time", f"{time}, to stay within {scenario.bands.cost_pct:g} % of the best cost"
        excess = figures("final_cost_excess_pct", "%", "poorest tenth", poor, 1)
        yield "Final cost", f"{excess} above the best"
    yield "Energy saved", figures("energy_saved_pct", "%", "poorest tenth", _POOR_CASE_PCT)
    charge = figures("landing_battery_pct", "%", "lowest", 0)
    yield "Landing charge", f"{charge}; the cut-off is {scenario.safety.min_battery_pct:g} %"


def _wind(scenario: Scenario) -> str:
    wind, spread = scenario.wind, scenario.trials and scenario.trials.wind_spread
    if not (wind.mean_mps or wind.turbulence_mps or wind.gusts):
        return "none; give the forecast with --wind"
    assert spread
    return (
        f"{wind.mean_mps:g} m/s ±{spread.strength_pct:g} %, "
        f"from {wind.from_deg:g}° ±{spread.direction_deg:g}°, "
        f"turbulence {wind.turbulence_mps:g} m/s" + (", gusts" if wind.gusts else "")
    )


def _limits(scenario: Scenario) -> Iterator[str]:
    for name, limit in scenario.expect.limits.items():
        ends = (("≥", limit.min), ("≤", limit.max))
        yield " ".join([name, *(f"{sign} {end:g}" for sign, end in ends if end is not None)])


def _figure(value: float | None, unit: str, decimals: int) -> str:
    if value is None:
        return "unknown"
    return "never" if math.isinf(value) else f"{value:.{decimals}f} {unit}"
