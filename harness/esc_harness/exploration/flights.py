"""Flies what an exploration's tasks ask for, within the time, and keeps a journal to resume from.

A task is a generator. It yields the orders that it needs next, and is sent their flights. So each
search reads from top to bottom, though all of them share the driver's workers.
"""

from __future__ import annotations

import json
import shutil
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import BaseModel

from esc_harness.backends.embedded.refusals import embedded_refusal
from esc_harness.errors import InputError
from esc_harness.exploration.rules import Symptom, metrics_held, symptoms_of
from esc_harness.exploration.subject import Conditions, Subject
from esc_harness.runs.cases import is_unsafe
from esc_harness.runs.result import RunResult
from esc_harness.scenario.px4_flight import flight_parameters
from esc_harness.scenario.run import Run
from esc_harness.scenario.schema import Scenario
from esc_onboard.mission import Phase

_T = TypeVar("_T")
_KEPT_METRICS = ("final_cost_excess_pct", "landing_battery_pct")
_TILT = "max_tilt_deg"
_NEAR_THE_TILT_LIMIT_DEG, _HEAVY_THROTTLE = 3.0, 0.6


@dataclass(frozen=True)
class Order:
    subject: Subject
    conditions: Conditions
    as_written: bool = False
    """Whether it is the scenario's own flight, with its expectations, and not the bare one."""

    @cached_property
    def key(self) -> str:
        return json.dumps([self.subject.name, self.as_written, self.conditions], sort_keys=True)


class Flight(BaseModel, frozen=True):
    """The little that an exploration keeps of one."""

    conditions: Conditions
    """Those of its order, and what the seed drew from the spread of the wind or the vehicle."""
    verdict: Literal["pass", "fail", "error", "no effect", "refused", "out of time"]
    problem: str = ""
    """Why it was not judged."""
    outcome: str | None = None
    missed: dict[str, str] = {}
    """The message of each check that failed, by its name."""
    is_unsafe: bool = False
    symptoms: list[Symptom] = []
    metrics: dict[str, float | None] = {}
    had_no_reserve: bool = False
    """Whether the vehicle came to its tilt limit, or could hardly lift its load."""
    undisturbed_s: float = 0.0
    """The end of seeking that was flown in the scenario's own wind, with every fault over."""
    sim_time_s: float = 0.0
    wall_time_s: float = 0.0

    @property
    def is_judged(self) -> bool:
        return self.verdict in ("pass", "fail")

    @property
    def is_out_of_time(self) -> bool:
        return self.verdict == "out of time"


Task = Generator[list[Order], list[Flight], _T]


@dataclass
class _Waiting:
    task: Task[None]
    is_for_limits: bool
    orders: list[Order] = field(default_factory=list)


class Flights:
    """The driver's `Source`. An order is flown once, however often it is given."""

    def __init__(
        self,
        scratch: Path,
        journal: Path | None = None,
        time_share: Callable[[], float] = lambda: 0.0,
        on_landing: Callable[[], None] = lambda: None,
        limits_share: float = 0.5,
    ) -> None:
        """Nothing more takes off once `time_share` has reached 1.

        `limits_share` is of the flying time, for as long as there are defects to look for too.
        """
        self._limits_share = limits_share
        self._scratch, self._journal, self._on_landing = scratch, journal, on_landing
        self.time_share = time_share
        self.landed: dict[str, Flight] = dict(_read(journal)) if journal else {}
        self._waiting: list[_Waiting] = []
        self._ahead: deque[Iterator[Order]] = deque()
        self._in_the_air: dict[str, tuple[Order, Run]] = {}
        self._digests: dict[Subject, str] = {}
        self._spent_s = {False: 0.0, True: 0.0}
        self._given = 0

    @property
    def flown(self) -> list[Flight]:
        return [flight for flight in self.landed.values() if flight.verdict != "refused"]

    @property
    def count(self) -> int:
        return sum(flight.verdict != "refused" for flight in self.landed.values())

    def add(self, task: Task[None], is_for_limits: bool = False) -> None:
        with suppress(StopIteration):
            self._waiting.append(_Waiting(task, is_for_limits, next(task)))

    def fly_ahead(self, orders: Iterator[Order]) -> None:
        """What a task will ask for later, to be flown whenever a worker is free."""
        self._ahead.append(orders)

    def has(self, order: Order) -> bool:
        """Whether it has landed or is in the air."""
        return order.key in self.landed or any(
            o.key == order.key for o, _ in self._in_the_air.values()
        )

    def ask(self) -> Run | None:
        while True:
            is_over = self.time_share() >= 1.0
            self._advance(is_over)
            if is_over or not (order := next(self._due(), None)):
                return None
            try:
                run = self._run_of(order)
            except InputError as error:
                self._land(
                    order,
                    Flight(conditions=order.conditions, verdict="refused", problem=str(error)),
                )
            else:
                self._in_the_air[run.name] = order, run
                return run

    def tell(self, result: RunResult) -> list[RunResult]:
        order, run = self._in_the_air.pop(result.name)
        if result.folder:
            shutil.rmtree(self._scratch / result.folder)
        if (form := order.subject.scenario.controller.form).digest() != self._digests[
            order.subject
        ]:
            raise InputError(f"{form.name} changed while it was explored; start again")
        self._spent_s[order.as_written] += result.wall_time_s
        self._land(order, _flight_of(order, run.scenario, result))
        self._on_landing()
        return []

    def _advance(self, is_over: bool) -> None:
        """Each task, for as long as all that it waits for is there, or will never be."""
        for waiting in list(self._waiting):
            while all(
                o.key in self.landed or (is_over and not self.has(o)) for o in waiting.orders
            ):
                flights = [
                    self.landed.get(o.key) or Flight(conditions=o.conditions, verdict="out of time")
                    for o in waiting.orders
                ]
                try:
                    waiting.orders = waiting.task.send(flights)
                except StopIteration:
                    self._waiting.remove(waiting)
                    break

    def _due(self) -> Iterator[Order]:
        """What is not yet in the air, the most urgent first."""

        def awaited(for_limits: bool) -> Iterator[Order]:
            lists = (w.orders for w in self._waiting if w.is_for_limits is for_limits)
            return (order for orders in lists for order in orders if not self.has(order))

        if self._spent_s[True] < self._limits_share * sum(self._spent_s.values()):
            yield from awaited(True)
        yield from awaited(False)
        while self._ahead:
            if order := next((o for o in self._ahead[0] if not self.has(o)), None):
                self._ahead.rotate(-1)
                yield order
            else:
                self._ahead.popleft()
        yield from awaited(True)

    def _run_of(self, order: Order) -> Run:
        subject, self._given = order.subject, self._given + 1
        if subject not in self._digests:
            self._digests[subject] = subject.scenario.controller.form.digest()
        values = subject.values(order.conditions)
        run = (subject.run if order.as_written else subject.bare).changed(values)
        if refusal := embedded_refusal(run.scenario):
            raise InputError(refusal)
        if order.as_written:
            run = run.with_seed(run.scenario.seed)
        read = frozenset({*_KEPT_METRICS, _TILT, *metrics_held(run.scenario)})
        return Run(run.scenario, only_metrics=read).named(f"flight-{self._given}")

    def _land(self, order: Order, flight: Flight) -> None:
        self.landed[order.key] = flight
        if self._journal and flight.verdict != "error":  # that one is flown again on resuming
            with self._journal.open("a", encoding="utf-8") as journal:
                journal.write("\n" + json.dumps([order.key, flight.model_dump(mode="json")]))


def _read(journal: Path) -> Iterator[tuple[str, Flight]]:
    for line in journal.read_bytes().splitlines() if journal.exists() else ():
        with suppress(ValueError, TypeError):  # a kill may have cut it short
            key, flight = json.loads(line)
            yield key, Flight.model_validate(flight)


def _flight_of(order: Order, scenario: Scenario, result: RunResult) -> Flight:
    conditions, own = dict(order.conditions), order.subject.scenario
    if order.as_written and own.trials and own.trials.wind_spread:
        wind = scenario.wind.model_dump(mode="json")
        conditions |= {f"wind.{key}": value for key, value in wind.items() if value != []}
    if order.as_written and own.vehicle.plausible_count:
        conditions["vehicle"] = scenario.vehicle.model_dump(mode="json")
    # A flight that was scored, and is an error all the same, had an event that left no mark.
    verdict: Any = "no effect" if result.error and result.checks else result.verdict
    waits = scenario.ground_wait_s or any(event.phase == "wait" for event in scenario.events)
    if waits and (result.error or "").startswith("no take-off"):  # rightly, with no charge or fix
        verdict = "refused"
    return Flight(
        conditions=conditions,
        verdict=verdict,
        problem=result.error or "",
        outcome=result.outcome,
        missed={check.name: check.message for check in result.checks if not check.passed},
        is_unsafe=is_unsafe(result),
        symptoms=symptoms_of(result, scenario),
        metrics={name: result.metrics.get(name) for name in _KEPT_METRICS},
        had_no_reserve=_had_no_reserve(scenario, result),
        undisturbed_s=_undisturbed_s(scenario, own),
        sim_time_s=result.sim_time_s,
        wall_time_s=result.wall_time_s,
    )


def _had_no_reserve(scenario: Scenario, result: RunResult) -> bool:
    most_deg = flight_parameters(scenario)["MPC_TILTMAX_AIR"] - _NEAR_THE_TILT_LIMIT_DEG
    throttle = max(
        airframe.hover_throttle
        for airframe in map(scenario.airframe_with, (scenario.payload, scenario.final_payload))
    )
    return (result.metrics.get(_TILT) or 0.0) > most_deg or throttle > _HEAVY_THROTTLE


def _undisturbed_s(scenario: Scenario, own: Scenario) -> float:
    wind, lags_s = scenario.wind, [s.sensors.power_module.filters_s(None) for s in (scenario, own)]
    is_windier = scenario.final_wind.mean_mps > own.wind.mean_mps
    if is_windier or wind.turbulence_mps > own.wind.turbulence_mps or lags_s[0] > lags_s[1]:
        return 0.0
    ends_s = [gust.at_s + gust.duration_s for gust in wind.gusts]
    for event in scenario.events:
        if event.moment[0] <= Phase.SEEK:
            ends_s.append(event.at_s * (event.phase == "seek") + event.misleads_for_s)
    return max(scenario.duration_s - max(ends_s, default=0.0), 0.0)
