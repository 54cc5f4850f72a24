"""A results folder as a Python object, and as a flat table with a row for each run."""

from __future__ import annotations

import csv
import io
import json
import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from pydantic import Field

from esc_harness.data_frames import data_frame
from esc_harness.errors import InputError
from esc_harness.runs import store
from esc_harness.runs.cases import CaseResult, cases_of, verdicts_of
from esc_harness.runs.result import RunResult, exit_code

if TYPE_CHECKING:
    from esc_harness.trace import Trace
_FACTS = ("name", "case", "verdict", "backend", "seed", "objective", "controller", "outcome")
_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")


class StoredRun(RunResult, frozen=True):
    """A run's entry in `results.json`, and the way to its files."""

    first_path: Path = Field(alias="path", exclude=True)
    """The folder that it was flown in."""

    @property
    def path(self) -> Path:
        """Its folder, also after a later command has moved that to `earlier/`."""
        return store.find_run_folder(self.first_path, self) if self.folder else self.first_path

    @property
    def trace(self) -> Trace:
        """Read from disk at each use. Raises InputError if it was not kept."""
        from esc_harness.trace import Trace

        if not (file := self.path / store.TRACE_FILE).is_file():
            reason = self.error or "; ".join(self.failures) or "fly it again with traces='all'"
            raise InputError(f"{self.name} has no trace in {file.parent}; {reason}")
        return Trace.read(file)


class Results(Sequence[StoredRun]):
    """The runs of one folder, by place or by name. A case with `trials` has one for each seed."""

    def __init__(self, folder: Path, results: Iterable[RunResult], complete: bool = True) -> None:
        self.folder = folder.absolute()
        self.complete = complete
        """False if the flying was interrupted, or is still going on."""
        self._runs = [StoredRun(**dict(run), path=self.folder / run.folder) for run in results]

    @property
    def cases(self) -> list[CaseResult]:
        """Those that were judged over seeds."""
        return cases_of(self._runs)

    @property
    def exit_code(self) -> int:
        """That of `esc-harness run`: 0 all passed, 1 a failure, 3 an error, 130 interrupted."""
        return exit_code(verdicts_of(self._runs)) if self.complete else 130

    @property
    def passed(self) -> bool:
        return self.exit_code == 0

    @property
    def report(self) -> Path:
        return self.folder / store.REPORT_FILE

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each run, and the columns of `results.csv`."""
        return data_frame(columns_of(self._runs))

    @overload
    def __getitem__(self, key: int | str) -> StoredRun: ...

    @overload
    def __getitem__(self, key: slice) -> list[StoredRun]: ...

    def __getitem__(self, key: int | str | slice) -> StoredRun | list[StoredRun]:
        if not isinstance(key, str):
            return self._runs[key]
        if found := [run for run in self._runs if run.name == key]:
            return found[0]
        names = ", ".join(run.name for run in self._runs[:5]) + ", …" * (len(self._runs) > 5)
        raise KeyError(f"no run is named '{key}'; there are {names}")

    def __len__(self) -> int:
        return len(self._runs)

    def __repr__(self) -> str:
        verdicts = verdicts_of(self._runs)
        counts = ", ".join(f"{verdicts.count(word)} {word}" for word in sorted(set(verdicts)))
        return f"<Results in {self.folder}: {counts}{'' if self.complete else ', incomplete'}>"


def open_results(folder: str | os.PathLike[str]) -> Results:
    """What `run` returned, from the folder that it, the command line or pytest left.

    Raises InputError if there are no results there.
    """
    path = Path(folder)
    results, out = store.read_results(path), path if path.is_dir() else path.parent
    return Results(out, results, complete=not store.was_interrupted(out))


def columns_of(results: Sequence[RunResult]) -> dict[str, list[Any]]:
    """What was flown, the swept values, the metrics (NaN for null), and what went wrong."""
    columns = {name: [getattr(result, name) for result in results] for name in _FACTS}
    for key in dict.fromkeys(key for result in results for key in result.swept):
        columns.setdefault(key, [result.swept.get(key) for result in results])
    for name in dict.fromkeys(name for result in results for name in result.metrics):
        values = (result.metrics.get(name) for result in results)
        columns.setdefault(name, [math.nan if value is None else value for value in values])
    return columns | {
        "failures": [result.error or "; ".join(result.failures) for result in results],
        "caveats": ["; ".join(result.caveats) for result in results],
        "folder": [result.folder for result in results],
    }


def csv_text(results: Sequence[RunResult]) -> str:
    """Text is quoted and numbers are not, so that a run named 007 need not be read as 7."""
    columns, text = columns_of(results), io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, str) and value.startswith(_STARTS_A_FORMULA):
        return f"'{value}"  # a spreadsheet would evaluate it, quoted or not
    return None if isinstance(value, float) and math.isnan(value) else value
