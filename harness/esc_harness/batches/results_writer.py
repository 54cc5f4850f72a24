"""Keeps a results folder up to date as runs finish, whoever flies them."""

from __future__ import annotations

import json
import time
from dataclasses import asdict, replace
from pathlib import Path

from esc_harness.backends.options import BackendOptions
from esc_harness.runs import store
from esc_harness.runs.repeat import repeat_command
from esc_harness.runs.result import RunResult
from esc_harness.runs.stored_results import csv_text


class ResultsWriter:
    def __init__(self, out: Path, options: BackendOptions) -> None:
        self._out = out
        self._options = options
        self._results: dict[tuple[int, int], RunResult] = {}
        self._next_save_s = 0.0

    @property
    def results(self) -> list[RunResult]:
        return [self._results[place] for place in sorted(self._results)]

    def add(self, place: int, result: RunResult) -> None:
        """Results are listed by `place`, not in the order in which they come."""
        self._results[place, len(self._results)] = result
        if (now_s := time.monotonic()) >= self._next_save_s:
            self.save(complete=False)
            # A long list is rewritten less often; each run's folder has its result.
            self._next_save_s = now_s + 100.0 * (time.monotonic() - now_s)

    def save(self, complete: bool) -> None:
        store.write_results(self._out, self.results, complete)

    def write_summaries(self) -> None:
        """The sweeps' statistics, the table and the report."""
        from esc_harness.report import write_report
        from esc_harness.runs.statistics import sweep_statistics

        sweeps = [
            asdict(replace(sweep, worst=[])) | {"worst": [self._case(run) for run in sweep.worst]}
            for sweep in sweep_statistics(self.results)
        ]
        if sweeps:
            text = json.dumps({"format": store.FORMAT, "sweeps": sweeps}, indent=1)
            store.write_atomically(self._out / store.SWEEPS_FILE, text + "\n")
        store.write_atomically(self._out / store.TABLE_FILE, csv_text(self.results))
        write_report(self._out)

    def _case(self, result: RunResult) -> dict[str, str]:
        command = repeat_command(result, self._out, self._options)
        return {"name": result.name, "verdict": result.verdict, "command": command}
