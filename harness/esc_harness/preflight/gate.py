"""Flies the plan with the installed wheel, and bundles what passed."""

from __future__ import annotations

import dataclasses
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.batches.batch import CaseFlights, Stage, fly_stages
from esc_harness.batches.driver import Observer, job_count
from esc_harness.preflight.answers import (
    answer_of,
    refusal_of_the_plan,
    refusal_on_the_bench,
)
from esc_harness.preflight.bundling import BUNDLE_FOLDER, discard_bundle, write_bundle
from esc_harness.preflight.exploring import Explored, explore_for_the_gate
from esc_harness.preflight.field_flight import with_filters_of_the_px4_flown
from esc_harness.preflight.kept import BENCH, SCENARIOS, KeptAnswers, KeptFlights
from esc_harness.preflight.keys import scenarios_key, tools_key
from esc_harness.preflight.package import (
    BenchResult,
    build_wheel,
    install_clean,
    packages_of,
    run_bench,
)
from esc_harness.preflight.plan import Plan
from esc_harness.runs import store
from esc_harness.runs.baseline import Baseline
from esc_harness.runs.cases import verdicts_of
from esc_harness.runs.gate_answer import GateAnswer
from esc_harness.runs.result import RunResult, exit_code
from esc_onboard.digest import settings_digest


@dataclasses.dataclass(frozen=True)
class Decision:
    results: list[RunResult]
    doubts: list[str]
    """Why the results, whatever their verdicts, do not speak for what would be bundled."""
    bundle: Path | None = None
    """Set on GO, and only then."""
    bench: BenchResult | None = None
    """Nothing is flown after a failure here."""
    refusals: Sequence[tuple[str, str]] = ()
    """Those of the plan. Nothing is flown after one of these either."""
    explored: Explored | None = None
    kept: KeptAnswers = dataclasses.field(default_factory=KeptAnswers)

    @property
    def exit_code(self) -> int:
        if self.refusals or (self.bench and self.bench.failure):
            return 1
        explored = self.explored.found.exit_code if self.explored else 0
        return 3 if self.doubts else max(exit_code(verdicts_of(self.results)), explored)

    def answer(self, plan: Plan, backend: Backend) -> GateAnswer:
        if self.refusals:
            return refusal_of_the_plan(self.refusals)
        if self.bench and self.bench.failure:
            return refusal_on_the_bench(self.bench.failure)
        go = not self.exit_code
        found = self.bench, self.explored, self.kept
        return answer_of(plan, self.results, self.doubts, go, backend, *found)

    @property
    def counts(self) -> dict[str, int]:
        return {
            "explored_flights": self.explored.found.flights if self.explored else 0,
            "bench_tests_passed": self.bench.passed if self.bench else 0,
        }


def run_gate(
    plan: Plan,
    options: BackendOptions,
    out: Path,
    jobs: int | None = 1,
    observer: Observer | None = None,
    baseline: Baseline | None = None,
    kept: KeptAnswers | None = None,
) -> Decision:
    """Without `kept`, everything is flown."""
    if baseline:
        baseline.require_overlap((run.case for run in plan.runs), options.backend.value)
    withdraw_bundle(out)
    if refusals := plan.refusals:
        return Decision([], [], refusals=refusals)
    form, answers = plan.field.scenario.controller.form, kept or KeptAnswers()
    earlier = answers.recall(SCENARIOS, partial(scenarios_key, plan.code, options))
    memory = KeptFlights(plan.code, earlier, out)
    # A program may need more of PX4 than the embedded autopilot has, so PX4 is used if it is there.
    is_embedded = form.flies_our_mission or options.backend is Backend.EMBEDDED
    quickest = BackendOptions() if is_embedded else BackendOptions(Backend.PX4, px4=options.px4)
    over_seeds = Stage(
        [*plan.forecasts, *plan.code_trials],
        quickest,
        baseline if baseline and baseline.backends.get(quickest.backend.value) else None,
        adapt=with_filters_of_the_px4_flown,
        memory=memory,
    )
    code = form.onboard_digest()
    digests = {
        flight.name: (code, settings_digest(flight.scenario.settings))
        for run in (*plan.runs, *over_seeds.runs)
        for flight in CaseFlights(run).possible_flights()
    }

    decision = Decision([], [])

    def conclude(results: list[RunResult]) -> None:
        """The bundle comes first, so that whatever says GO has one, even after a kill."""
        nonlocal decision
        due = {run.name for run in plan.runs} | {result.name for result in results}
        doubts = find_doubts(results, {name: both for name, both in digests.items() if name in due})
        decision = Decision(results, list(doubts), bench=bench, kept=answers)
        cases = {run.case for run in plan.code}
        all_passed = set(verdicts_of([r for r in results if r.case in cases])) <= {"pass"}
        if all_passed and not decision.doubts:
            answers.keep(SCENARIOS, results=memory.flown)
        if all_passed and plan.explores:
            width = job_count(jobs, None, BackendOptions(), plan.forecasts)
            explored = explore_for_the_gate(plan, results, python, out, width, observer, answers)
            decision = dataclasses.replace(decision, explored=explored)
        answer = decision.answer(plan, options.backend)
        if answer.go:
            folder = write_bundle(plan, results, answer, wheel, out, decision.counts)
            decision = dataclasses.replace(decision, bundle=folder)
        answer.write(out)

    with tempfile.TemporaryDirectory(prefix="esc-preflight-") as scratch:
        wheel = build_wheel(Path(scratch))
        requires = {name for run in plan.runs for name in run.scenario.controller.requires}
        python = install_clean(wheel, environment := Path(scratch, "environment"), requires)
        bench = _bench(environment, Path(scratch), answers, observer) if plan.bench else None
        if bench and bench.failure:
            return Decision([], [], bench=bench)
        options = dataclasses.replace(options, onboard_python=python)
        stages = [Stage(plan.runs, options, baseline, memory=memory), over_seeds]
        try:
            fly_stages(stages, out, jobs, observer, conclude=conclude)
        except BaseException:
            if decision.bundle:  # the caller will say NO-GO, and the disk must agree
                for name in (store.GATE_FILE, store.REPORT_FILE):
                    (out / name).unlink(missing_ok=True)
                discard_bundle(decision.bundle)
            raise
        return decision


def _bench(
    environment: Path, scratch: Path, kept: KeptAnswers, observer: Observer | None
) -> BenchResult:
    if earlier := kept.recall(BENCH, tools_key):
        return BenchResult(earlier.bench_tests)
    if observer:
        observer.notice("Running the bench tests on the wheel")
    bench = run_bench(packages_of(environment), scratch)
    if not bench.failure:
        kept.keep(BENCH, bench_tests=bench.passed)
    return bench


def withdraw_bundle(out: Path) -> None:
    """Move an earlier GO aside, so that a gate that cannot even start does not leave it there."""
    if store.is_run_folder(out / BUNDLE_FOLDER) or GateAnswer.read(out):
        with store.claimed(out):
            store.set_earlier_results_aside(out)


def find_doubts(results: Sequence[RunResult], digests: dict[str, tuple[str, str]]) -> Iterator[str]:
    """`digests` holds the code's and the settings' for each run that had to be flown."""
    by_name = {result.name: result for result in results}
    for name, (code, settings) in digests.items():
        result = by_name.get(name)
        if result is None:
            yield f"{name} was not flown"
        elif result.verdict == "error":
            continue
        elif result.onboard_digest != code:
            yield f"{name} flew other code than would be bundled"
        elif result.settings_digest != settings:
            yield f"{name} flew other settings, or its controller's file changed meanwhile"
        elif result.backend != Backend.EMBEDDED and "px4" not in result.versions:
            yield f"{name} flew a PX4 that did not say its version"
