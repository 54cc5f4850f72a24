"""Flies for a test, in the process that runs it, and sends the result with the test's report."""

from __future__ import annotations

import copy
import json
from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pytest

from esc_harness.batches.batch import RunList, Stage
from esc_harness.batches.driver import drive
from esc_harness.batches.pool import Pool, lost_run
from esc_harness.errors import InputError
from esc_harness.runs import store
from esc_harness.runs.lines import explain, explain_line, lines_of
from esc_harness.runs.repeat import printable
from esc_harness.runs.result import RunResult
from esc_harness.scenario.run import Run
from esc_harness.testing.options import SessionOptions, session_options
from esc_harness.testing.results_folder import unsent_file
from esc_harness.trace import Trace

_FLIGHTS = pytest.StashKey["Flights"]()


@dataclass(frozen=True)
class FlownRun:
    result: RunResult
    folder: Path
    explanation: str
    """The broken expectations, where the files are, and the command that repeats the run."""

    @property
    def metrics(self) -> dict[str, float | None]:
        return self.result.metrics

    @cached_property
    def trace(self) -> Trace:
        if not (self.folder / store.TRACE_FILE).exists():  # the controller hung or died
            self.assert_passed()
        return Trace.read(self.folder / store.TRACE_FILE)

    def assert_passed(self) -> None:
        """Fail the test unless the scenario's own expectations were met."""
        if self.result.verdict != "pass":
            pytest.fail(self.explanation, pytrace=False)


class _SimulatorFault(Exception):
    pass


class Flights:
    def __init__(self, options: SessionOptions) -> None:
        self._options = options
        self._unsent: list[RunResult] = []
        self._places: dict[pytest.Item, int] = {}

    @classmethod
    def of(cls, config: pytest.Config) -> Flights:
        if _FLIGHTS not in config.stash:
            config.stash[_FLIGHTS] = cls(session_options(config))
            config.pluginmanager.register(config.stash[_FLIGHTS])
        return config.stash[_FLIGHTS]

    def fly(self, run: Run, item: pytest.Item, property_prefix: str = "") -> FlownRun:
        options, (result,) = self._options, self._results_of(run, item)
        folder = options.out / result.folder
        facts = {"backend": result.backend, "seed": result.seed, "results": printable(str(folder))}
        item.user_properties += [
            (property_prefix + name, value)
            for name, value in (facts | result.metrics).items()
            if value is not None
        ]
        explanation = "\n".join(explain(result, options.out, options.backend))
        if result.verdict == "error":
            raise _SimulatorFault(f"simulator fault: {explanation}")
        return FlownRun(result, folder, explanation)

    def assert_case_passes(self, run: Run, item: pytest.Item) -> None:
        """Fly a run's trials, one after another, as one test."""
        options, (line,) = self._options, lines_of(self._results_of(run, item))
        assert line.case
        facts = line.case.model_dump(include={"backend", "pass_rate", "flown", "passed"})
        item.user_properties += facts.items()
        explanation = "\n".join(explain_line(line, options.out, options.backend))
        if line.verdict == "error":
            raise _SimulatorFault(f"simulator fault: {explanation}")
        if line.verdict == "fail":
            pytest.fail(explanation, pytrace=False)

    def _results_of(self, run: Run, item: pytest.Item) -> list[RunResult]:
        options, first = self._options, len(self._unsent)

        def keep(*unfinished: RunResult) -> None:
            file = unsent_file(options.out, item.nodeid)
            file.parent.mkdir(parents=True, exist_ok=True)
            store.write_atomically(file, json.dumps(self._message(item, *unfinished)))

        def count(_place: int, result: RunResult) -> None:
            self._unsent.append(result)
            keep()

        class OneTest(RunList):
            def ask(self) -> Run | None:
                """First keep the result that stands if this process does not survive the flight."""
                if flight := super().ask():
                    lost = lost_run(flight, options.backend, "the process died during this flight")
                    keep(*copy.deepcopy(self.cases[0]).add(lost))
                return flight

        stage = Stage([run], options.backend, options.baseline, keep_passing_traces=True)
        flights = OneTest(stage, options.out, count)
        try:
            drive(flights, Pool(options.backend, options.out, jobs=1))
        except (InputError, OSError) as error:
            raise _SimulatorFault(f"the run could not be judged: {error}") from None
        return self._unsent[first:]

    def _message(self, item: pytest.Item, *unfinished: RunResult) -> dict[str, Any]:
        if not self._places:
            self._places = {test: place for place, test in enumerate(item.session.items)}
        results = [result.model_dump_json() for result in (*self._unsent, *unfinished)]
        return {"esc_results": results, "esc_place": self._places.get(item, 0)}

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        if self._unsent:
            # xdist carries a report's plain attributes to the process that merges them.
            vars(report).update(self._message(item))
            self._unsent = []
        with suppress(OSError):
            unsent_file(self._options.out, item.nodeid).unlink()
        if call.excinfo and isinstance(call.excinfo.value, _SimulatorFault):
            # pytest calls a failure an error only outside the call, and xfail must not excuse it.
            report.when = "setup" if report.when == "call" else report.when
            report.outcome, report.longrepr = "failed", str(call.excinfo.value)
            vars(report).pop("wasxfail", None)
        return report
