"""Merges the results of a session's tests, from any number of processes, into one folder."""

from __future__ import annotations

from collections import Counter
from contextlib import ExitStack
from typing import Any

import pytest

from esc_harness.batches.results_writer import ResultsWriter
from esc_harness.errors import InputError
from esc_harness.runs import store
from esc_harness.runs.lines import lines_of
from esc_harness.runs.repeat import printable
from esc_harness.runs.result import RunResult
from esc_harness.testing.options import session_options


class SessionResults:
    def __init__(self, config: pytest.Config) -> None:
        try:
            self._options = session_options(config)
        except InputError as error:
            raise pytest.UsageError(str(error)) from None
        self._config = config
        self._writer = ResultsWriter(self._options.out, self._options.backend)
        self.lost_a_worker = False
        self._baseline_problem = ""

    def prepare(self) -> None:
        """Before any test runs, take a folder that was named, and set its results aside."""
        if not self._config.option.esc_out or self._config.option.collectonly:
            return
        stack = ExitStack()
        self._config.add_cleanup(stack.close)
        try:
            stack.enter_context(store.claimed(self._options.out))
            store.set_earlier_results_aside(self._options.out)
        except (InputError, OSError) as error:
            raise pytest.UsageError(str(error)) from None

    def add(self, report: pytest.TestReport) -> None:
        for text in report.esc_results:
            self._writer.add(report.esc_place, RunResult.model_validate_json(text))

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        if self._writer.results:
            ran_out = exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED)
            cut_short = session.shouldfail or session.shouldstop or self.lost_a_worker
            self._writer.save(complete=ran_out and not cut_short)
            self._writer.write_summaries()
            self._require_a_comparison(session)

    def _require_a_comparison(self, session: pytest.Session) -> None:
        if baseline := self._options.baseline:
            names = (result.case for result in self._writer.results)
            try:
                baseline.require_overlap(names, self._options.backend.backend.value)
            except InputError as error:
                self._baseline_problem = str(error)
                session.exitstatus = session.exitstatus or pytest.ExitCode.USAGE_ERROR

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if not (results := self._writer.results):
            return
        from esc_harness.runs.statistics import sweep_statistics

        write, out = terminalreporter.write_line, self._options.out
        terminalreporter.section(f"esc-harness, {self._options.backend.backend.value} backend")
        for sweep in sweep_statistics(results):
            write(sweep.headline)
        for line in lines_of(results):
            for note in (*([line.case.in_words] if line.case else []), *line.caveats):
                write(printable(f"{line.name}: {note}"))
        checks = Counter(check.name for result in results for check in result.checks)
        if checks["baseline"]:
            write(f"Runs not in the baseline, so not compared: {checks['baseline']}")
        if self._baseline_problem:
            write(f"ERROR: {self._baseline_problem}", red=True)
        write(f"Results: {out}")
        if (out / store.REPORT_FILE).exists():
            write(f"Report: {out / store.REPORT_FILE}")
