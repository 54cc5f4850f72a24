"""Pass rates, and the verdict on a case that is judged over seeds. Pure functions of results."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pydantic import BaseModel, Field

from esc_harness.runs.result import BASELINE_CHECK, RunResult, Trial, Verdict
from esc_harness.runs.sequential import AnyOf, Rule, rate_test

CONFIDENCE = 0.95


@dataclass(frozen=True)
class PassRate:
    """A simulator's error says nothing of the controller, so it counts on neither side."""

    passed: int
    failed: int
    errors: int
    rate: float | None
    """From 0 to 1; None if no run was judged."""
    low: float
    high: float
    """The exact (Clopper-Pearson) interval, at CONFIDENCE."""


class CaseResult(BaseModel, frozen=True):
    """One entry of `cases` in `results.json`."""

    name: str
    backend: str
    verdict: Verdict | None
    """None if it was interrupted before its flights could tell."""
    pass_rate: float | None
    """What was asked. None where one pass in a few tries is enough."""
    flown: int
    passed: int
    interval: tuple[float, float]
    """Of the rate: Clopper-Pearson, 95 %."""
    message: str
    runs: list[str]
    in_words: str = Field(default="", exclude=True)
    """What people are shown: the message, without an interval that can look like a miss."""


def pass_rate(results: Iterable[RunResult]) -> PassRate:
    from scipy.special import betaincinv  # slow to import, and a single run does without it

    counts = Counter(result.verdict for result in results)
    passed, failed, tail = counts["pass"], counts["fail"], (1.0 - CONFIDENCE) / 2.0
    return PassRate(
        passed,
        failed,
        counts["error"],
        rate=passed / (passed + failed) if passed + failed else None,
        low=float(betaincinv(passed, failed + 1, tail)) if passed else 0.0,
        high=float(betaincinv(passed + 1, failed, 1.0 - tail)) if failed else 1.0,
    )


def rule_of(trial: Trial) -> Rule:
    return AnyOf(trial.tries) if trial.pass_rate is None else rate_test(trial.pass_rate)


def is_unsafe(result: RunResult) -> bool:
    """Whether it ended in a way that it should not, or broke a limit on safety."""
    return any(check.safety and not check.passed for check in result.checks)


def _got_worse(result: RunResult) -> bool:
    return any(c.name.startswith(f"{BASELINE_CHECK}.") and not c.passed for c in result.checks)


def case_verdict(rule: Rule, flights: Sequence[RunResult]) -> Verdict | None:
    if any(flight.verdict == "error" for flight in flights):
        return "error"
    if any(map(is_unsafe, flights)):
        return "fail"
    # Another try is for a miss by chance, and a baseline's limits already allow for chance.
    if isinstance(rule, AnyOf) and any(map(_got_worse, flights)):
        return "fail"
    decided = rule.decide(sum(flight.verdict == "pass" for flight in flights), len(flights))
    return None if decided is None else "pass" if decided else "fail"


def flights_by_case(results: Iterable[RunResult]) -> dict[str, list[RunResult]]:
    """Only those of cases that are judged over seeds."""
    cases = defaultdict(list)
    for result in results:
        if result.trial:
            cases[result.case].append(result)
    return cases


def cases_of(results: Iterable[RunResult]) -> list[CaseResult]:
    return [_summed(name, flights) for name, flights in flights_by_case(results).items()]


def verdicts_of(results: Sequence[RunResult]) -> list[Verdict]:
    """Those that count: one for each case, and one for each run that stands alone."""
    alone = [result.verdict for result in results if not result.trial]
    return [*alone, *(case.verdict or "error" for case in cases_of(results))]


def _summed(name: str, flights: list[RunResult]) -> CaseResult:
    trial, rate = flights[0].trial, pass_rate(flights)
    assert trial
    verdict = case_verdict(rule_of(trial), flights)
    tally = f"{rate.passed} of {len(flights)} flight{'s' * (len(flights) != 1)} passed"
    if trial.pass_rate is None:
        needs, took_retries = f"; needs 1 in {trial.tries}", verdict == "pass" and len(flights) > 1
        is_enough = f", and one in {trial.tries} is enough" * took_retries
    else:
        interval = f"{100 * CONFIDENCE:g} % interval {100 * rate.low:.0f} to {100 * rate.high:.0f}"
        asked = f"{100 * trial.pass_rate:g} %"
        needs = f" ({interval} %); needs {asked}"
        is_enough = f", {'enough' if verdict == 'pass' else 'too few'} for a pass rate of {asked}"
    overruled = _why_the_count_did_not_decide(verdict, flights)
    return CaseResult(
        name=name,
        backend=flights[0].backend,
        verdict=verdict,
        pass_rate=trial.pass_rate,
        flown=len(flights),
        passed=rate.passed,
        interval=(round(rate.low, 4), round(rate.high, 4)),
        message=tally + needs + overruled,
        in_words=tally + (overruled or is_enough),
        runs=[flight.name for flight in flights],
    )


def _why_the_count_did_not_decide(verdict: Verdict | None, flights: list[RunResult]) -> str:
    if verdict is None:
        return "; too few were flown to tell"
    if verdict == "error":
        return "; the simulator failed"
    if unsafe := next(filter(is_unsafe, flights), None):
        return f"; seed {unsafe.seed} ended wrongly or broke a safety limit, which none may"
    return ""
