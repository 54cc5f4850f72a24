"""Races candidates over the same seeds. Optuna draws them, and stops those that fall behind."""

from __future__ import annotations

import itertools
import warnings
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import optuna
from optuna.trial import TrialState
from pydantic import BaseModel

from esc_harness.errors import InputError, SimulatorError
from esc_harness.runs.result import RunResult
from esc_harness.scenario.run import Run
from esc_harness.tune.score import meets, score
from esc_harness.tune.space import Space, Values
from esc_harness.tune.task import Task

# Every candidate flies two seeds, the best third of them six, and the best third of those 18.
_FIRST_ROUND, _GROWTH = 2, 3
_DRAWN_BY_CHANCE = 8
# After this many draws in a row that were flown before or cannot be, the ranges are used up.
_MOST_IDLE_DRAWS = 100

optuna.logging.set_verbosity(optuna.logging.WARNING)


class Entry(BaseModel, frozen=True):
    """One flight of one candidate, as a line of the journal by which a later command goes on."""

    candidate: int
    point: Values
    """As the sampler drew it."""
    values: Values
    """As it was flown. Empty for the scenario as it is written."""
    place: int
    """Among the seeds that every candidate flies."""
    result: RunResult


def read_entries(path: Path) -> list[Entry]:
    entries = []
    for line in path.read_bytes().splitlines() if path.exists() else ():
        with suppress(ValueError):  # a line that was cut short costs one flight
            entries.append(Entry.model_validate_json(line))
    return entries


@dataclass
class Candidate:
    number: int
    trial: optuna.Trial
    values: Values
    flights: list[Run]
    landed: dict[int, RunResult] = field(default_factory=dict)
    """By the flight's place."""
    judged: list[RunResult] = field(default_factory=list)
    """The results of the rounds that it has finished."""
    score: float = 0.0
    wanted: int = 0
    """How many flights the round that it is in ends with."""


class Search:
    """Is asked for flights, and told how they went. It flies nothing itself."""

    def __init__(self, task: Task, space: Space, seeds: int, most: int | None, file: Path) -> None:
        """Goes on from the flights that the journal `file` holds."""
        self._task, self._space, self._seeds, self._most = task, space, seeds, most
        self._file = file
        self.candidates: list[Candidate] = []
        self.waiting: deque[Run] = deque()
        self._asked: dict[str, tuple[Candidate, int]] = {}
        self._retried: set[str] = set()
        self._exhausted = False
        entries = read_entries(file)
        self._study = _new_study(task.points[0].scenario.seed + len(entries))
        by_number = sorted(entries, key=lambda entry: entry.candidate)
        for number, group in itertools.groupby(by_number, key=lambda entry: entry.candidate):
            flown = list(group)
            landed = {entry.place: entry.result for entry in flown}
            self._enter(number, self._trial_at(flown[0].point), flown[0].values, landed)
        self._first = self._first_trials()

    @property
    def flown(self) -> int:
        return sum(len(candidate.landed) for candidate in self.candidates)

    @property
    def share_tried(self) -> float:
        """Of the most candidates that it may try. 0 where there is no such limit."""
        return sum(bool(c.judged) for c in self.candidates) / self._most if self._most else 0.0

    @property
    def best(self) -> Candidate | None:
        """Of those that came furthest: one that meets the expectations, and then by score."""
        rate = self._task.pass_rate
        return min(
            (candidate for candidate in self.candidates if candidate.judged),
            key=lambda c: (-len(c.judged), not meets(c.judged, rate), c.score),
            default=None,
        )

    def ask(self) -> Run | None:
        """A flight of a candidate that is still racing, or else the first of a new one."""
        if not (self.waiting or self._exhausted):
            self._exhausted = len(self.candidates) >= (self._most or 2**32) or not self._start()
        return self.waiting.popleft() if self.waiting else None

    def tell(self, result: RunResult) -> None:
        candidate, place = self._asked[result.name]
        if result.verdict == "error":
            if result.name in self._retried:
                raise SimulatorError(f"{result.name} failed twice: {result.error}")
            self._retried.add(result.name)
            self.waiting.append(candidate.flights[place])
            return
        del self._asked[result.name]
        entry = Entry(
            candidate=candidate.number,
            point=candidate.trial.params,
            values=candidate.values,
            place=place,
            result=result,
        )
        with self._file.open("a", encoding="utf-8") as journal:
            journal.write("\n" + entry.model_dump_json())
        candidate.landed[place] = result
        self._advance(candidate)

    def _first_trials(self) -> Iterator[tuple[optuna.Trial, Values]]:
        """The scenario's own settings come last: whichever is first flies every seed."""
        for point in self._space.guesses():
            if self._is_new(values := self._space.settings_at(point)):
                yield self._trial_at(point), values
        if self._is_new({}):
            yield self._trial_at(self._space.nearest(self._space.written)), {}

    def _start(self) -> bool:
        number = 1 + max((candidate.number for candidate in self.candidates), default=0)
        for attempt in range(_MOST_IDLE_DRAWS):
            trial, values = next(self._first, None) or self._draw(by_chance=attempt > 0)
            if not self._is_new(values):
                self._study.tell(trial, state=TrialState.FAIL)
                continue
            try:
                self._enter(number, trial, values, {})
            except InputError:
                self._study.tell(trial, state=TrialState.PRUNED)
            else:
                return True
        return False

    def _draw(self, by_chance: bool) -> tuple[optuna.Trial, Values]:
        """By chance where the sampler, left alone, would go on asking for the same."""
        sampler = self._study.sampler
        if by_chance:
            self._study.sampler = optuna.samplers.RandomSampler(len(self._study.trials))
        trial = self._study.ask(self._space.ranges)
        self._study.sampler = sampler
        return trial, self._space.settings_at(trial.params)

    def _trial_at(self, point: Values) -> optuna.Trial:
        self._study.enqueue_trial(point)
        return self._study.ask(self._space.ranges)

    def _is_new(self, values: Values) -> bool:
        written = self._space.written
        return all((values or written) != (c.values or written) for c in self.candidates)

    def _enter(
        self, number: int, trial: optuna.Trial, values: Values, landed: dict[int, RunResult]
    ) -> None:
        flights = self._task.search_flights(f"candidate-{number}", values, self._seeds)
        self.candidates.append(Candidate(number, trial, values, flights, landed))
        self._advance(self.candidates[-1])

    def _advance(self, candidate: Candidate) -> None:
        """Judge each round that it has finished, and ask for the flights of the next."""
        while all(place in candidate.landed for place in range(candidate.wanted)):
            if done := candidate.wanted:
                candidate.judged = [candidate.landed[place] for place in range(done)]
                candidate.score = score(candidate.flights, candidate.judged, self._task.pass_rate)
                candidate.trial.report(candidate.score, done)
                if done == self._seeds:
                    self._study.tell(candidate.trial, candidate.score)
                    return
                if candidate.trial.should_prune() and done not in candidate.landed:
                    self._study.tell(candidate.trial, state=TrialState.PRUNED)
                    return
            candidate.wanted = min(_GROWTH * done or _FIRST_ROUND, self._seeds)
            for place in range(done, candidate.wanted):
                if place not in candidate.landed:
                    self._asked[candidate.flights[place].name] = candidate, place
                    self.waiting.append(candidate.flights[place])


def require_flyable(task: Task, space: Space) -> None:
    """Raises InputError if the ranges seem to hold nothing that can be flown."""
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    for _ in range(_MOST_IDLE_DRAWS):
        try:
            task.search_flights("", space.settings_at(study.ask(space.ranges).params), 1)
        except InputError as error:
            problems = error.problems
        else:
            return
    raise InputError(*(problem.replace("--set ", "--vary ", 1) for problem in problems))


def _new_study(seed: int) -> optuna.Study:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
        sampler = optuna.samplers.TPESampler(
            n_startup_trials=_DRAWN_BY_CHANCE,
            multivariate=True,
            constant_liar=True,
            seed=seed % 2**32,
        )
    pruner = optuna.pruners.SuccessiveHalvingPruner(_FIRST_ROUND, _GROWTH)
    return optuna.create_study(sampler=sampler, pruner=pruner)
