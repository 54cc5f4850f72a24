"""Keeps each yes to "Is the code sound?", so that a new forecast does not ask it again."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel

from esc_harness.errors import SimulatorError
from esc_harness.preflight.keys import NoKey
from esc_harness.runs import store
from esc_harness.runs.result import RunResult
from esc_harness.scenario.run import Run
from esc_onboard.validation import SettingError

FOLDER_VARIABLE = "ESC_HARNESS_GATE_CACHE"
BENCH, SCENARIOS, EXPLORATION = "bench tests", "scenarios", "exploration"
"""The parts of the question."""
_MOST_KEPT = 100
_PATTERN = "sound-*.json"


class Yes(BaseModel, frozen=True):
    """What one part of the question found. Each fills in its own fields."""

    format: Literal[1] = 1
    flown_utc: str
    bench_tests: int = 0
    results: list[RunResult] = []
    explored_flights: int = 0
    over_mavlink: int = 0


def usual_folder() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get(FOLDER_VARIABLE) or Path(home, "esc-harness", "gate"))


class KeptAnswers:
    def __init__(self, folder: Path | None = None, anew: bool = False) -> None:
        """With no folder, nothing is kept. With `anew`, what was kept is forgotten, and flown."""
        self._folder, self._anew = folder, anew
        self.reused: dict[str, str] = {}
        """When each part that is reused was flown."""
        self.not_kept: dict[str, str] = {}
        """Why a part will have to be flown again next time."""
        self._keys: dict[str, tuple[str, Callable[[], str]]] = {}

    def recall(self, part: str, key: Callable[[], str]) -> Yes | None:
        """Call it before the part is flown. `key` is asked again afterwards."""
        if not self._folder:
            return None
        try:
            self._keys[part] = key(), key
        except NoKey as reason:
            self.not_kept[part] = str(reason)
            return None
        file = self._file(part)
        if self._anew:
            _forget(file)
        with suppress(OSError, ValueError):
            yes = Yes.model_validate_json(file.read_bytes())
            self.reused[part] = yes.flown_utc
            return yes
        return None

    def keep(self, part: str, **found: Any) -> None:
        """Call it when all of the part has passed. Its flights cannot pass one gate at a time."""
        if not self._folder or part not in self._keys or part in self.reused:
            return
        before, key = self._keys[part]
        yes = Yes(flown_utc=time.strftime("%Y-%m-%d %H:%M UTC", time.gmtime()), **found)
        try:
            if key() != before:
                raise NoKey("something that it depends on changed meanwhile")
            self._folder.mkdir(parents=True, exist_ok=True)
            store.write_atomically(self._file(part), yes.model_dump_json())
            for old in sorted(self._folder.glob(_PATTERN), key=os.path.getmtime)[:-_MOST_KEPT]:
                old.unlink()
        except (NoKey, OSError, SettingError) as reason:
            self.not_kept[part] = str(reason)

    def _file(self, part: str) -> Path:
        assert self._folder
        name = f"{part.replace(' ', '-')}-{self._keys[part][0]}"
        return self._folder / _PATTERN.replace("*", name)


def _forget(file: Path) -> None:
    """If it stayed, a no today would be followed by the old yes tomorrow."""
    try:
        file.unlink(missing_ok=True)
    except NotADirectoryError:
        pass
    except OSError as error:
        raise SimulatorError(f"cannot forget {file}: {error.strerror}; delete it") from None


class KeptFlights:
    """The driver's `Memory` of the gate's scenarios."""

    def __init__(self, runs: Sequence[Run], earlier: Yes | None, out: Path) -> None:
        self._cases, self._earlier, self._out = {run.case for run in runs}, earlier, out
        self._kept = {result.name: result for result in earlier.results} if earlier else {}
        self.flown: list[RunResult] = []
        """Before any baseline judged them: the next gate may bring another."""

    def redeem(self, run: Run) -> RunResult | None:
        """It gets a folder like any other run's, but with no recordings."""
        if not (self._earlier and run.name in self._kept):
            return None
        folder = store.make_run_folder(self._out, run.name)
        store.write_atomically(folder / store.SCENARIO_FILE, run.to_yaml())
        here = {"folder": folder.name, "source": run.source and str(run.source)}
        return self._kept[run.name].model_copy(update=here | {"reused": self._earlier.flown_utc})

    def write(self, result: RunResult) -> None:
        if result.case in self._cases:
            self.flown.append(result)
