"""Flies one run and judges it."""

from __future__ import annotations

import platform
import shutil
import time
import traceback
from pathlib import Path
from typing import Any

from esc_harness.backends.director import Flight, Progress
from esc_harness.backends.embedded.parameters import unmodelled_parameters
from esc_harness.backends.launch import fly
from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.built_in_metrics.safety import final_mode
from esc_harness.errors import InputError, SimulatorError, is_disk_full
from esc_harness.guard.watch import ControllerLost
from esc_harness.metric import Metrics
from esc_harness.runs import store
from esc_harness.runs.fingerprint import conditions_digest
from esc_harness.runs.result import RunResult
from esc_harness.scenario.expect import ANY_SAFE_ENDING
from esc_harness.scenario.px4_tuning import airframe_warnings
from esc_harness.scenario.run import Run
from esc_harness.scenario.schema import Scenario
from esc_harness.scenario.windows import gusts_after_the_route, wind_notes
from esc_harness.scoring.caveats import find_caveats
from esc_harness.scoring.check import Check
from esc_harness.scoring.diagnosis import diagnose
from esc_harness.scoring.event_effects import missed_events, optimum_not_flown, unreached_events
from esc_harness.scoring.expectations import check_ending, check_limits
from esc_harness.scoring.metrics import compute_metrics, some_metrics
from esc_harness.scoring.progress import progress_curves
from esc_harness.scoring.rules import broken_rules
from esc_harness.scoring.target import Target, target_of
from esc_harness.scoring.unmeasured import null_reasons, with_reasons
from esc_harness.trace import Trace
from esc_onboard import __version__
from esc_onboard.safety import Outcome
from esc_onboard.validation import SettingError


def fly_run(
    run: Run, options: BackendOptions, out: Path, progress: Progress | None = None
) -> RunResult:
    """Fly the run in a new folder under `out`. A simulator's failure is a result, not a raise.

    Raises OSError if the disk is full, as the runs after it would fare no better.
    """
    started_s = time.perf_counter()
    folder, is_stored = store.make_run_folder(out, run.name), run.only_metrics is None
    try:
        if is_stored:
            store.write_atomically(folder / store.SCENARIO_FILE, run.to_yaml())
        if gone := sorted(run.scenario.expect.limits.keys() - run.scenario.catalogue.metrics):
            raise InputError(f"the metric {gone[0]} is no longer declared; load the scenario again")
        flight = fly(run.scenario, options, folder, progress)
        findings: dict[str, Any] = {}
        try:
            findings = _judge(flight, run.scenario, run.only_metrics)
        finally:  # a flight that could not be judged needs its trace most of all
            if is_stored:
                _store_flight(flight.trace, run, findings.get("verdict") == "pass", folder)
    except ControllerLost as lost:
        findings = _without_a_trace(lost, run.scenario)
    except (SimulatorError, SettingError, InputError, OSError) as error:
        if is_disk_full(error):
            shutil.rmtree(folder)  # which leaves room to list the runs that did finish
            raise
        findings = {"verdict": "error", "error": str(error)}
    except Exception:  # a bug in the harness is no verdict on the controller either
        findings = {"verdict": "error", "error": f"internal error:\n{traceback.format_exc()}"}
    result = describe_run(
        run, options, folder=folder.name, wall_time_s=time.perf_counter() - started_s, **findings
    )
    if is_stored:
        store.write_result(folder, result)
    return result


def describe_run(run: Run, options: BackendOptions, **findings: Any) -> RunResult:
    """A result from what is known of a run beforehand, and what was found by flying it."""
    scenario, form = run.scenario, run.scenario.controller.form
    versions = {"esc-harness": __version__, "python": platform.python_version()}
    return RunResult(
        name=run.name,
        group=run.group,
        case=run.case,
        conditions=conditions_digest(scenario),
        backend=options.backend.value,
        wire=options.backend is Backend.EMBEDDED and bool(options.wire or options.onboard_python),
        px4=str(options.px4) if options.px4 else None,
        seed=scenario.seed,
        objective=scenario.objective,
        method=form.method,
        controller=form.name,
        tags=list(scenario.tags),
        own_metrics={name: m.traits for name, m in scenario.catalogue.own_metrics.items()},
        paper=scenario.paper,
        source=str(run.source) if run.source else None,
        overrides=run.overrides,
        swept=run.swept,
        versions=versions | findings.pop("versions", {}),
        caveats=[*findings.pop("caveats", []), *_ignored_parameters(scenario, options)],
        **findings,
    )


def _store_flight(trace: Trace, run: Run, passed: bool, folder: Path) -> None:
    if run.keeps_a_passing_trace or not passed:
        trace.write(folder / store.TRACE_FILE)
    elif curves := progress_curves(trace, _target_flown(trace, run.scenario)[0]):
        store.write_atomically(folder / store.PROGRESS_FILE, curves.model_dump_json())


def _target_flown(trace: Trace, scenario: Scenario) -> tuple[Target, str | None]:
    """And why it has no optimum, if the user's code has made that unknown."""
    target, no_optimum = target_of(scenario), optimum_not_flown(trace, scenario)
    return target.without_models() if no_optimum else target, no_optimum


def _without_a_trace(lost: ControllerLost, scenario: Scenario) -> dict[str, Any]:
    """It fails whatever the scenario expects, since the mission never reached a safe state."""
    outcome = Outcome.CONTROLLER_FAULT.value
    message = f"the controller was lost ('{outcome}'): {lost}"
    return {
        "verdict": "fail",
        "outcome": outcome,
        "checks": [Check(name="outcome", passed=False, message=message, safety=True)],
        "sim_time_s": round(lost.time_s, 2),
        "metrics": dict.fromkeys(scenario.catalogue.metrics),
        "versions": lost.versions,
        "onboard_digest": lost.code_digest,
        "settings_digest": lost.settings_digest,
    }


def _ignored_parameters(scenario: Scenario, options: BackendOptions) -> list[str]:
    names = unmodelled_parameters(scenario.vehicle) if options.backend is Backend.EMBEDDED else []
    text = f"the embedded backend does not model {', '.join(names)}; fly them with --backend px4"
    return [text] if names else []


def _judge(
    flight: Flight, scenario: Scenario, only_metrics: frozenset[str] | None
) -> dict[str, Any]:
    trace = flight.trace
    target, no_optimum = _target_flown(trace, scenario)
    if only_metrics is None:
        metrics = compute_metrics(trace, target)
    else:
        metrics = some_metrics(trace, target, sorted({*only_metrics, *scenario.expect.limits}))
    reports = scenario.controller.form.flies_our_mission
    unmeasured = {} if reports else null_reasons(metrics, trace, target.catalogue)
    may_end_early = scenario.expect.outcome == ANY_SAFE_ENDING
    unreached = () if may_end_early else unreached_events(trace, scenario)
    checks = [
        *check_ending(scenario.expect, flight.outcome, flight.detail, final_mode(trace)),
        *broken_rules(trace, target, flight.outcome, flight.detected_failures),
        *(Check(name="events", passed=False, message=m) for m in unreached),
        *with_reasons(check_limits(scenario.expect, metrics, target), unmeasured),
    ]
    passed, unsupported = all(c.passed for c in checks), flight.unsupported.sentence
    # The program is not blamed for what may be the stand-in's doing.
    may_have_mattered = flight.unsupported.actions or flight.outcome == Outcome.CONTROLLER_FAULT
    if unsupported and may_have_mattered and not passed:
        failure = next(check.message for check in checks if not check.passed)
        raise SimulatorError(f"{unsupported}. Here {failure}")
    missed = missed_events(trace, scenario)
    verdict = "error" if missed else "pass" if passed else "fail"
    findings = {
        "verdict": verdict,
        "error": "; ".join(missed) or None,
        "sim_time_s": round(trace.duration_s, 2),
        "metrics": metrics,
        "unmeasured": unmeasured,
        "optimum": target.optimum,
        "outcome": flight.outcome,
        "checks": checks,
        "versions": flight.versions,
        "onboard_digest": flight.code_digest,
        "settings_digest": flight.settings_digest,
    }
    if only_metrics is None:
        findings |= _explain(flight, scenario, target, metrics, verdict == "fail", no_optimum)
    return findings


def _explain(
    flight: Flight,
    scenario: Scenario,
    target: Target,
    metrics: Metrics,
    failed: bool,
    no_optimum: str | None,
) -> dict[str, Any]:
    diagnosis = diagnose(flight.trace, target, scenario.expect)
    last_output = () if scenario.expect.accepts(flight.outcome) else flight.last_output
    return {
        "diagnosis": [*diagnosis.sentences, *flight.hints, *last_output] if failed else [],
        "dither": diagnosis.responses,
        "caveats": [
            *(() if failed else diagnosis.interference),
            *filter(None, [flight.unsupported.sentence, no_optimum]),
            *flight.warnings,
            *find_caveats(scenario.expect, metrics, target),
            *wind_notes(scenario),
            *gusts_after_the_route(scenario, metrics["route_time_s"]),
            *airframe_warnings(scenario.vehicle),
        ],
    }
