"""Resuming: a receipt in each finished run's folder lets a later command skip that flight."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.errors import InputError
from esc_harness.runs import store
from esc_harness.runs.fingerprint import run_fingerprint
from esc_harness.runs.result import RunResult
from esc_harness.scenario.run import Run
from esc_onboard.digest import settings_digest
from esc_onboard.validation import SettingError

_RECEIPT_FILE = ".receipt.json"


class _Receipt(BaseModel):
    format: Literal[1] = 1
    fingerprint: str
    result: RunResult
    """Before any baseline judged it: the next command may bring another."""


class Receipts:
    """Those of one folder, for flights with one set of options."""

    def __init__(self, out: Path, options: BackendOptions, resumed: Iterable[Run]) -> None:
        """Only the flights in `resumed` may be skipped."""
        self._out, self._options = out, options
        reusable = {run_fingerprint(run, options) for run in resumed}
        found = finished_runs(out, reusable) if reusable else []
        self.kept = {result.name: result for result in found}
        self._due: dict[str, tuple[Run, str]] = {}

    def redeem(self, run: Run) -> RunResult | None:
        """Its earlier result. Without one, the run is about to be flown as it is now."""
        if run.name not in self.kept:
            self._due[run.name] = run, run_fingerprint(run, self._options)
        return self.kept.get(run.name)

    def write(self, result: RunResult) -> None:
        """None is written if the user's class was edited while the run waited, or flew."""
        run, fingerprint = self._due.pop(result.name)
        with suppress(SettingError):
            if not run.scenario.controller.form.code() or (
                run_fingerprint(run, self._options) == fingerprint
                and settings_digest(run.scenario.settings) == result.settings_digest
            ):
                write_receipt(self._out, result, fingerprint)


def should_resume(
    asked: bool | None, out: Path | None, backend: Backend, was_interrupted: Callable[[Path], bool]
) -> bool:
    """What `--resume`, or its absence, means for this folder. Raises InputError."""
    if asked and not out:
        raise InputError("--resume needs the folder to go on with; add --out DIR")
    if asked is not None or not (out and was_interrupted(out)):
        return bool(asked)
    if backend is not Backend.EMBEDDED:  # a run's fingerprint does not cover PX4 or Gazebo
        raise InputError(
            f"{out} holds an interrupted batch; add --resume if PX4 and Gazebo are the same "
            "as they were then, or --no-resume to start again"
        )
    return True


def write_receipt(out: Path, result: RunResult, fingerprint: str) -> None:
    """A simulator's error gets none, so that the run is flown again."""
    if result.verdict != "error":
        receipt = _Receipt(fingerprint=fingerprint, result=result)
        store.write_atomically(out / result.folder / _RECEIPT_FILE, receipt.model_dump_json())


def finished_runs(out: Path, fingerprints: Collection[str]) -> list[RunResult]:
    found = {}
    for folder in sorted(out.iterdir()):
        try:
            receipt = _Receipt.model_validate_json((folder / _RECEIPT_FILE).read_bytes())
        except (OSError, ValueError):
            continue
        if receipt.fingerprint in fingerprints and receipt.result.folder == folder.name:
            found[receipt.fingerprint] = receipt.result
    return list(found.values())
