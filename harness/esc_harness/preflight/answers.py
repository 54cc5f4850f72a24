"""The gate's two answers, and its decision."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

from esc_harness.backends.options import Backend
from esc_harness.exploration.limits import Limit
from esc_harness.preflight import card, outlook
from esc_harness.preflight.exploring import Explored
from esc_harness.preflight.field_flight import search_limit_in_words
from esc_harness.preflight.kept import KeptAnswers
from esc_harness.preflight.package import BenchResult
from esc_harness.preflight.plan import Plan
from esc_harness.runs.gate_answer import GateAnswer, Question
from esc_harness.runs.lines import Line, lines_of
from esc_harness.runs.result import RunResult
from esc_harness.scenario.px4_flight import objections_to, objections_to_stock_values
from esc_harness.scenario.schema import Scenario

_STOOD_BEHIND = {
    Backend.EMBEDDED: "a model of PX4, not PX4 itself",
    Backend.PX4: "real PX4 on the harness's own physics",
    Backend.GAZEBO: "real PX4 and Gazebo",
}
_ONLY_A_REHEARSAL = (
    "The vehicle will refuse this bundle, because no real PX4 has flown it. Before the field day, "
    "pass the gate with --backend gazebo or px4."
)
_CODE_QUESTION, _FLIGHT_QUESTION = "Is the code sound?", "Will this flight work today?"


def refusal_of_the_plan(refusals: Sequence[tuple[str, str]]) -> GateAnswer:
    facts = [(_label(subject), text) for subject, text in refusals]
    question = Question(text=_FLIGHT_QUESTION, answer="NO", facts=facts)
    return GateAnswer(
        go=False,
        where="before any flight",
        questions=[question],
        doubts=[],
        forecasts=[],
        card=facts,
    )


def refusal_on_the_bench(failure: str) -> GateAnswer:
    facts = [("Bench tests", "the one above failed, so nothing was flown")]
    question = Question(text=_CODE_QUESTION, answer="NO", facts=facts)
    return GateAnswer(
        go=False,
        where="on the bench",
        questions=[question],
        doubts=[failure],
        forecasts=[],
        card=facts,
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
    flown = _Flown(plan, results, bench, explored, kept or KeptAnswers())
    most_wind_mps, beyond = _wind_limit(plan, explored.wind if explored else None, go)
    rows = [("Rehearsal only", _ONLY_A_REHEARSAL)] if go and backend is Backend.EMBEDDED else []
    rows += [*flown.reasons(), *card.the_flight(plan.field.scenario, plan.forecasts)]
    rows += [("Wind", beyond)] if beyond else []
    if go:
        rows += [
            *card.in_the_air(plan.field.scenario, flown.forecasts, flown.field),
            *flown.to_set(),
        ]
    up_to = f"GO up to {most_wind_mps:g} m/s of wind, as a forecast mean. " if go else ""
    return GateAnswer(
        go=go,
        where=f"on the {backend.value} backend ({_STOOD_BEHIND[backend]})",
        questions=[flown.is_the_code_sound(), flown.will_this_flight_work()],
        doubts=doubts,
        forecasts=[line.name for line in flown.forecasts],
        most_wind_mps=most_wind_mps,
        wind_limit=up_to + beyond,
        defects=explored.found.explanation() if explored else [],
        reused=flown.kept.reused,
        card=rows,
    )


class _Flown:
    """The gate's results, sorted by the question that each answers."""

    def __init__(
        self,
        plan: Plan,
        results: Sequence[RunResult],
        bench: BenchResult | None,
        explored: Explored | None,
        kept: KeptAnswers,
    ) -> None:
        self._plan, self._results, self._bench, self._explored = plan, results, bench, explored
        self._scenario, self.kept = plan.field.scenario, kept
        by_name = {line.name: line for line in lines_of(results)}
        self.code, self.endings, self.forecasts, (self.field,) = (
            [by_name[run.name if run.name in by_name else run.case] for run in runs]
            for runs in (plan.code, plan.endings, plan.forecasts, [plan.field])
        )

    def is_the_code_sound(self) -> Question:
        facts = [("Bench tests", f"{self._bench.passed} passed")] if self._bench else []
        facts += [
            ("Scenarios", f"{_count(self.code)}, on their own vehicle and gains"),
            ("Exploration", _exploration(self._plan, self._explored)),
            *_what_was_kept(self.kept),
        ]
        code = self._explored.found.exit_code if self._explored else 0
        return _question(
            _CODE_QUESTION, self.code, facts, {0: (), 1: ("fail",), 3: ("error",)}[code]
        )

    def will_this_flight_work(self) -> Question:
        scenario = self._scenario
        facts = [
            ("Flight", outlook.flight_in_words(scenario)),
            *(("Path", text) for text in filter(None, [scenario.path.straying])),
            *(("Route", text) for text in outlook.route_in_words(scenario)),
            ("The search", search_limit_in_words(scenario)),
        ]
        for run, line in zip(self._plan.forecasts, self.forecasts, strict=True):
            facts += _outlook(run.scenario, line)
        facts += [("Confirmation", _confirmation(self.field))]
        facts += [("Safety endings", _count(self.endings)), *self.to_set()]
        return _question(_FLIGHT_QUESTION, [*self.forecasts, self.field, *self.endings], facts)

    def reasons(self) -> Iterator[tuple[str, str]]:
        """Both answers in brief."""
        bench = f"{self._bench.passed:,} bench tests and " if self._bench else ""
        exploration = _exploration(self._plan, self._explored)
        yield "The code", f"{bench}{_count(self.code, 'scenario')}. Exploration: {exploration}."
        yield from _what_was_kept(self.kept)
        chances = "; ".join(line.case.in_words for line in self.forecasts if line.case)
        endings = _count(self.endings, "safety ending")
        yield "This flight", f"In the forecast, {chances}. {_confirmation(self.field)}. {endings}."
        yield "This flight", f"The search {search_limit_in_words(self._scenario)}."

    def to_set(self) -> Iterator[tuple[str, str]]:
        """PX4's parameters that want a look."""
        stock = objections_to_stock_values(self._scenario, most_tilt_deg(self._plan, self._results))
        yield from (("Your PX4", f"- {f.subject}: {f.text}") for f in objections_to(self._scenario))
        yield from (("If PX4 is stock", f"- {f.subject}: {f.text}") for f in stock)


def _confirmation(field: Line) -> str:
    last = field.flights[-1]
    where = f"PX4 v{last.versions['px4']}" if "px4" in last.versions else "the embedded autopilot"
    where += f" with Gazebo {last.versions['gazebo']}" if "gazebo" in last.versions else ""
    if field.verdict != "pass":
        return f"NOT confirmed on {where}"
    return f"Confirmed on {where}" + f", at try {len(field.flights)}" * (len(field.flights) > 1)


def _outlook(scenario: Scenario, line: Line) -> Iterator[tuple[str, str]]:
    assert line.case
    yield "Wind", outlook.wind_in_words(scenario)
    if count := scenario.vehicle.plausible_count:
        yield "Vehicle", f"with each seed, another of the {count} that its logs allow"
    yield "Chance of success", f"{line.case.in_words}, on the {line.case.backend} backend"
    yield "A flight passes with", outlook.success_in_words(scenario)
    if expected := " ".join(outlook.what_to_expect(scenario, line)):
        yield "Expect", expected
    yield "Landing charge", outlook.landing_charge_in_words(scenario, line)


def _what_was_kept(kept: KeptAnswers) -> Iterator[tuple[str, str]]:
    def grouped(parts: Mapping[str, str]) -> Iterator[tuple[str, str]]:
        for text in dict.fromkeys(parts.values()):
            yield " and the ".join(sorted(part for part in parts if parts[part] == text)), text

    if flown := [f"the {parts} of {when}" for parts, when in grouped(kept.reused)]:
        unchanged = "Nothing that they depend on has changed; --anew flies them again"
        yield "Reused", _label(f"{', '.join(flown)}. {unchanged}.")
    for parts, why in grouped(kept.not_kept):
        yield "Not kept", f"The next gate flies the {parts} again, as {why}."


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
        if limit.example:
            beyond = f"Beyond the wind limit, what fails first: {limit.example}."
    elif limit:
        beyond = "No stronger wind was confirmed."
        if limit.example:
            beyond += f" In the search for one, what failed first: {limit.example}."
    if go:
        return max(forecast_mps, found_mps), beyond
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


def _count(lines: Sequence[Line], noun: str = "") -> str:
    missed = [line.name for line in lines if line.verdict != "pass"]
    names = f" (not {', '.join(missed[:3])}{', …' * (len(missed) > 3)})" if missed else ""
    nouns = noun and f"{noun}{'s' * (len(lines) != 1)} "
    return f"{len(lines) - len(missed)} of {len(lines)} {nouns}passed{names}"
