"""The scenario that is tuned: its flights with other settings, and its text with the best."""

from __future__ import annotations

import random
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from esc_harness.backends.embedded.refusals import require_searchable
from esc_harness.errors import InputError
from esc_harness.preflight.field_flight import safe_limits
from esc_harness.scenario.document import Document
from esc_harness.scenario.expansion import standalone_keys
from esc_harness.scenario.inheritance import read_with_bases
from esc_harness.scenario.loading import load_runs, runs_from_data
from esc_harness.scenario.run import Run
from esc_harness.scenario.windows import shortfalls
from esc_harness.scenario.yaml_source import dump_yaml
from esc_harness.tune.score import SAVED
from esc_harness.tune.space import Values

DEFAULT_PASS_RATE = 0.9
# Far from those that `run` and `preflight` count up from `seed`, so that theirs are fresh too.
_FIRST_SEARCH_SEED, _FIRST_CHECK_SEED = 100_000, 200_000


@dataclass(frozen=True)
class Task:
    source: Path
    points: list[Run]
    """One for each point of its sweep, seeds aside. Flights take them in turn."""
    keys: dict[str, Any]
    """As a scenario file holds them, with no other YAML needed."""

    @classmethod
    def load(cls, source: Path, overrides: Mapping[str, Any]) -> Task:
        if source.is_dir():
            raise InputError(f"{source} is a folder; name the one scenario file to tune")
        runs = load_runs([source], overrides)
        for run in runs:
            require_searchable(run.scenario, "tune", source)
        keys = standalone_keys(read_with_bases(source, []), overrides)
        if list(map(_flown, runs_from_data(keys))) != list(map(_flown, runs)):
            raise InputError(
                f"{source}: its sweep would undo a --set once both are in one file; "
                "write that value into the sweep instead"
            )
        points = list({run.case: run for run in runs}.values())
        if swept := [key for key in points[0].swept if key.partition(".")[0] == "controller"]:
            raise InputError(
                f"{source}: its sweep varies {swept[0]}, and tune finds one set of settings; "
                f"fix that key with --set {swept[0]}=VALUE"
            )
        # A candidate that is stopped early should have met more than one corner of the sweep.
        random.Random(0).shuffle(points)
        return cls(source, points, keys)

    @property
    def pass_rate(self) -> float:
        trials = self.points[0].scenario.trials
        return trials.pass_rate if trials else DEFAULT_PASS_RATE

    def search_flights(self, name: str, values: Values, count: int) -> list[Run]:
        flights = self._flights(name, values, count, _FIRST_SEARCH_SEED)
        return [replace(flight, only_metrics=frozenset([SAVED])) for flight in flights]

    def check_flights(self, name: str, values: Values, count: int) -> list[Run]:
        first, *others = self._flights(name, values, count, _FIRST_CHECK_SEED)
        return [first, *(replace(flight, keeps_a_passing_trace=False) for flight in others)]

    def text(self, values: Values, comments: Iterable[str]) -> str:
        keys = standalone_keys(Document(self.keys, {(): str(self.source)}), values)
        return "".join(f"# {comment}\n" for comment in comments) + dump_yaml(keys)

    def _flights(self, name: str, values: Values, count: int, first_seed: int) -> list[Run]:
        """Raises InputError for settings that cannot be flown, or judged."""
        points = [self._with(values, point) for point in self.points[:count]]
        flights = []
        for place in range(count):
            point = points[place % len(points)]
            seed = (self.points[0].scenario.seed + first_seed + place) % 2**32
            swept = point.swept | {"seed": seed}
            flight = point.with_seed(seed).named(name, swept)
            # Its own folder alone can fly it again, as no file says all of this.
            flights.append(replace(flight, source=None, swept=swept, overrides={}, warnings=()))
        return flights

    @staticmethod
    def _with(values: Values, point: Run) -> Run:
        run = point.changed(values | safe_limits(point.scenario))
        known = dict(shortfalls(point.scenario))
        for key, problem in shortfalls(run.scenario):
            if key not in known:
                raise InputError(f"{key}: {problem}")
        return run


def _flown(run: Run) -> str:
    return run.scenario.model_dump_json(exclude={"name"})
