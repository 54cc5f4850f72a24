"""A results folder: `results.json`, and one folder for each run."""

from __future__ import annotations

import fcntl
import hashlib
import itertools
import json
import os
import re
import time
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pydantic import ValidationError

from esc_harness.errors import InputError, write_failure
from esc_harness.runs.cases import cases_of
from esc_harness.runs.result import RunResult

FORMAT = 1
RESULTS_FILE = "results.json"
REPORT_FILE = "report.html"
TABLE_FILE = "results.csv"
SWEEPS_FILE = "sweeps.json"
GATE_FILE = "gate.json"
CARD_FILE = "card.html"
EXPLORE_FILE = "explore.json"
RESULT_FILE = "result.json"
SCENARIO_FILE = "scenario.yaml"
TRACE_FILE = "trace.parquet"
PROGRESS_FILE = "progress.json"
_SUMMARIES = (RESULTS_FILE, REPORT_FILE, SWEEPS_FILE, TABLE_FILE, GATE_FILE, EXPLORE_FILE)
_RECORDINGS = (".parquet", ".ulg", ".csv")
_EARLIER = "earlier"
_RUN_MARK = ".esc-run"
_MAX_FOLDER_NAME = 100


def write_atomically(path: Path, text: str | Iterable[str]) -> None:
    """A reader sees the old file or the new one, never a part."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("w", encoding="utf-8") as file:
            file.writelines([text] if isinstance(text, str) else text)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def folder_name(run_name: str) -> str:
    """A safe file name. A name that had to change gets a hash, so two never share a folder."""
    plain = unicodedata.normalize("NFKD", run_name).encode("ascii", "ignore").decode().lower()
    safe = re.sub(r"[^a-z0-9_.=,-]+", "-", plain).strip("-.")[:_MAX_FOLDER_NAME]
    if safe == run_name and safe not in (*_SUMMARIES, _EARLIER):
        return safe
    return f"{safe or 'run'}-{hashlib.sha256(run_name.encode()).hexdigest()[:8]}"


def make_run_folder(out: Path, run_name: str) -> Path:
    """A new, empty folder for this run. One of that name that is already there is left alone."""
    name = folder_name(run_name)
    folder = _new_folder(out / f"{name}{suffix}" for suffix in _suffixes())
    (folder / _RUN_MARK).touch()
    return folder


def is_run_folder(path: Path) -> bool:
    return os.path.exists(path / _RUN_MARK)


def write_result(folder: Path, result: RunResult) -> None:
    write_atomically(folder / RESULT_FILE, result.model_dump_json(indent=1) + "\n")


def delete_recordings(folder: Path) -> None:
    """Remove a run's bulky files. Its scenario, result and text logs stay."""
    for path in folder.iterdir():
        if path.suffix in _RECORDINGS:
            path.unlink()


def default_results_folder() -> Path:
    stamp = time.strftime("%Y%m%d-%H%M%S")
    try:
        return _new_folder(Path("results", f"{stamp}{suffix}") for suffix in _suffixes())
    except OSError as error:
        problem = f"cannot write results here ({error.strerror}); give --out"
        raise write_failure(error, problem) from None


@contextmanager
def claimed(out: Path) -> Iterator[None]:
    """Make the folder and keep other commands out of it. The lock dies with the process."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(out, os.O_RDONLY)
    except OSError as error:
        raise write_failure(error, f"{out}: cannot keep results there: {error.strerror}") from None
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{out} is in use by another command; choose another") from None
        yield
    finally:
        fcntl.flock(descriptor, fcntl.LOCK_UN)  # a process forked meanwhile shares the descriptor
        os.close(descriptor)


def set_earlier_results_aside(
    out: Path, keep: Collection[str] = (), also: Collection[str] = ()
) -> Path | None:
    """Move the folder's results to `earlier/N`, and say where. Both lists hold names in it."""
    ours = [
        path
        for path in out.iterdir()
        if path.name not in keep and (path.name in (*_SUMMARIES, *also) or is_run_folder(path))
    ]
    if not ours:
        return None
    aside = _new_folder(out / _EARLIER / str(number) for number in itertools.count(1))
    # A gate's answer goes first, so that an interruption never leaves it without its bundle.
    for path in sorted(ours, key=lambda path: path.name not in (GATE_FILE, REPORT_FILE)):
        path.rename(aside / path.name)
    return aside


def find_run_folder(folder: Path, result: RunResult) -> Path:
    """Where the files that this run left in `folder` are now. They may have been set aside.

    Raises InputError if only those of another flight are left.
    """
    is_taken = False
    for place in itertools.chain([folder], folder.parent.glob(f"{_EARLIER}/*/{folder.name}")):
        with suppress(OSError, ValueError, KeyError, TypeError):
            # No two flights take the same time, to the last digit.
            if json.loads((place / RESULT_FILE).read_bytes())["wall_time_s"] == result.wall_time_s:
                return place
            is_taken |= place == folder
    if is_taken:
        raise InputError(f"{folder} now holds another flight; fly {result.name} again")
    return folder


def write_results(out: Path, results: Iterable[RunResult], complete: bool) -> None:
    """`complete` is false while runs are still to come, and stays so after an interruption."""
    results = list(results)

    def lines() -> Iterator[str]:
        yield f'{{"format": {FORMAT}, "complete": {json.dumps(complete)}, "runs": ['
        for index, result in enumerate(results):
            yield ("," if index else "") + "\n" + result.model_dump_json(indent=1)
        cases = ",".join("\n" + case.model_dump_json(indent=1) for case in cases_of(results))
        yield f'\n], "cases": [{cases}]}}\n'

    write_atomically(out / RESULTS_FILE, lines())


def was_interrupted(out: Path) -> bool:
    try:
        return json.loads((out / RESULTS_FILE).read_bytes())["complete"] is False
    except (OSError, ValueError, KeyError, TypeError):
        return False


def read_results(out: Path) -> list[RunResult]:
    """The runs in a results folder, or in its `results.json`."""
    path = out / RESULTS_FILE if out.is_dir() else out
    try:
        data = json.loads(path.read_bytes())
        if data["format"] != FORMAT:
            raise InputError(f"{path}: format {data['format']} needs a newer esc-harness")
        return [RunResult.model_validate(run) for run in data["runs"]]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give a folder made by `run`") from None
    except (ValueError, KeyError, TypeError, ValidationError) as error:
        raise InputError(f"{path}: not the results of `run`: {error}") from None


def _suffixes() -> Iterator[str]:
    return itertools.chain([""], (f"~{number}" for number in itertools.count(2)))


def _new_folder(candidates: Iterator[Path]) -> Path:
    while True:
        folder = next(candidates)
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            if not folder.parent.is_dir():  # no other name would fare better
                raise
            continue
        return folder
