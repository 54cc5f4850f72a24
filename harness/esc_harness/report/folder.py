"""Finds the results in a folder, even one that an interrupted command left behind."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from esc_harness.errors import InputError
from esc_harness.runs import store
from esc_harness.runs.result import RunResult


@dataclass(frozen=True)
class Found:
    path: Path
    results: list[RunResult]
    warnings: list[str]


def read_folder(out: Path) -> Found:
    """`out` is a results folder, its `results.json`, or the folder of one run."""
    if out.name in (store.RESULTS_FILE, store.RESULT_FILE) and out.is_file():
        out = out.parent
    if not out.is_dir():
        raise InputError(f"{out}: there is no such folder; give one made by `esc-harness run`")
    if alone := _read_run(out):
        return Found(out, [alone.model_copy(update={"folder": "."})], [])

    listed = (out / store.RESULTS_FILE).exists()
    results = store.read_results(out) if listed else []
    if listed and not store.was_interrupted(out):
        return Found(out, results, [])
    # The list is saved only now and then, so the runs' own folders may be ahead of it.
    names, folders = {r.name for r in results}, {r.folder for r in results}
    for folder in sorted(out.iterdir()):
        if folder.name not in folders and (run := _read_run(folder)) and run.name not in names:
            results.append(run.model_copy(update={"folder": folder.name}))
    if not (listed or results):
        raise InputError(f"{out}: there are no results here; give a folder made by `run`")
    return Found(out, results, ["These results are incomplete: not every run has finished."])


def _read_run(folder: Path) -> RunResult | None:
    try:
        return RunResult.model_validate_json((folder / store.RESULT_FILE).read_bytes())
    except (OSError, ValueError):
        return None
