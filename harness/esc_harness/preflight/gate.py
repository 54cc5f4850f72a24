"""Flies the plan with the installed wheel, and bundles what passed."""

from __future__ import annotations

import dataclasses
import os
import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from pathlib import Path

from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.batches.batch import CaseFlights, Stage, fly_stages
from esc_harness.batches.driver import Observer, job_count
from esc_harness.errors import SimulatorError
from esc_harness.preflight.answers import (
    answer_of,
    most_tilt_deg,
    refusal_of_the_plan,
    refusal_on_the_bench,
)
from esc_harness.preflight.exploring import Explored, explore_for_the_gate
from esc_harness.preflight.field_flight import with_filters_of_the_px4_flown
from esc_harness.preflight.package import (
    BenchResult,
    build_wheel,
    install_clean,
    packages_of,
    run_bench,
)
from esc_harness.preflight.plan import Plan
from esc_harness.report.results_page import write_gate_report
from esc_harness.runs import store
from esc_harness.runs.baseline import Baseline
from esc_harness.runs.cases import cases_of, verdicts_of
from esc_harness.runs.gate_answer import GateAnswer
from esc_harness.runs.result import RunResult, exit_code
from esc_harness.scenario.px4_flight import flight_parameters
from esc_onboard import bundle
from esc_onboard.digest import settings_digest
from esc_onboard.validation import SettingError

BUNDLE_FOLDER = "bundle"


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
        return answer_of(plan, self.results, self.doubts, go, backend, self.bench, self.explored)


def run_gate(
    plan: Plan,
    options: BackendOptions,
    out: Path,
    jobs: int | None = 1,
    observer: Observer | None = None,
    baseline: Baseline | None = None,
) -> Decision:
    if baseline:
        baseline.require_overlap((run.case for run in plan.runs), options.backend.value)
    withdraw_bundle(out)
    if refusals := plan.refusals:
        return Decision([], [], refusals=refusals)
    form = plan.field.scenario.controller.form
    # A program may need more of PX4 than the embedded autopilot has, so PX4 is used if it is there.
    is_embedded = form.flies_our_mission or options.backend is Backend.EMBEDDED
    quickest = BackendOptions() if is_embedded else BackendOptions(Backend.PX4, px4=options.px4)
    over_seeds = Stage(
        [*plan.forecasts, *plan.code_trials],
        quickest,
        baseline if baseline and baseline.backends.get(quickest.backend.value) else None,
        adapt=with_filters_of_the_px4_flown,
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
        decision = Decision(results, list(doubts), bench=bench)
        cases = {run.case for run in plan.code}
        if plan.explores and set(verdicts_of([r for r in results if r.case in cases])) <= {"pass"}:
            width = job_count(jobs, None, BackendOptions(), plan.forecasts)
            explored = explore_for_the_gate(plan, results, python, out, width, observer)
            decision = dataclasses.replace(decision, explored=explored)
        answer = decision.answer(plan, options.backend)
        if answer.go:
            folder = _write_bundle(plan, decision, answer, wheel, out)
            decision = dataclasses.replace(decision, bundle=folder)
        answer.write(out)

    with tempfile.TemporaryDirectory(prefix="esc-preflight-") as scratch:
        wheel = build_wheel(Path(scratch))
        requires = {name for run in plan.runs for name in run.scenario.controller.requires}
        python = install_clean(wheel, environment := Path(scratch, "environment"), requires)
        if plan.bench and observer:
            observer.notice("Running the bench tests on the wheel")
        bench = run_bench(packages_of(environment), Path(scratch)) if plan.bench else None
        if bench and bench.failure:
            return Decision([], [], bench=bench)
        options = dataclasses.replace(options, onboard_python=python)
        stages = [Stage(plan.runs, options, baseline), over_seeds]
        try:
            fly_stages(stages, out, jobs, observer, conclude=conclude)
        except BaseException:
            if decision.bundle:  # the caller will say NO-GO, and the disk must agree
                for name in (store.GATE_FILE, store.REPORT_FILE):
                    (out / name).unlink(missing_ok=True)
                _discard(decision.bundle)
            raise
        return decision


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


def _write_bundle(
    plan: Plan, decision: Decision, answer: GateAnswer, wheel: Path, out: Path
) -> Path:
    scenario, results = plan.field.scenario, decision.results
    form = scenario.controller.form
    flown = next(r for r in results if r.case == plan.field.case and r.verdict == "pass")
    # As a run's folder, it is moved aside with these results and never outlives a later NO-GO.
    folder = store.make_run_folder(out, BUNDLE_FOLDER)
    try:
        facts = {
            "verdict": "GO",
            "created_utc": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
            "backend": flown.backend,
            "versions": flown.versions | {"pymavlink": version("pymavlink")},
            "onboard_digest": flown.onboard_digest,
            "settings_digest": flown.settings_digest,
            "field_flight": {
                "name": flown.name,
                **scenario.model_dump(
                    mode="json", include={"site", "wind", "payload", "start_battery_pct"}
                ),
            },
            "most_wind_mps": answer.most_wind_mps,
            "explored_flights": decision.explored.found.flights if decision.explored else 0,
            "power_lag_s": scenario.sensors.power_module.lag_s(flown.versions.get("px4")),
            "max_tilt_deg": most_tilt_deg(plan, results),
            "bench_tests_passed": decision.bench.passed if decision.bench else 0,
            "cases": [case.model_dump(exclude={"runs"}) for case in cases_of(results)],
            "runs": [result.name for result in results],
            "px4_parameters": flight_parameters(scenario),
        }

        def seal(names: list[str], **more_facts: object) -> None:
            if form.onboard_digest() != flown.onboard_digest:
                raise SettingError("controller", "its code is no longer what flew")
            copy = Path(shutil.copy(out / store.RESULTS_FILE, folder))
            report = write_gate_report(out, answer, folder)
            bundle.seal(folder, [copy.name, *names, report.name], facts | more_facts)

        form.write_bundle(folder, scenario.settings, wheel, seal)
        _flush(folder)
    except BaseException as error:
        _discard(folder)
        if isinstance(error, SettingError):
            raise SimulatorError(f"the code or settings changed during the gate: {error}") from None
        raise
    return folder


def _flush(folder: Path) -> None:
    """A power cut must not keep the answer and lose the bundle. A full disk may first show here."""
    for path in (*folder.rglob("*"), folder):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _discard(folder: Path) -> None:
    for name in (store.REPORT_FILE, bundle.MANIFEST_FILE):  # first, as both say GO
        (folder / name).unlink(missing_ok=True)
    shutil.rmtree(folder)
