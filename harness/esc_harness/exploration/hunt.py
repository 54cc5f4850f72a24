"""The search for defects in one scenario: fly, tell a defect from a limit, and shrink it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median
from typing import Literal

from esc_harness.errors import SimulatorError
from esc_harness.events import Event
from esc_harness.exploration.draws import Lengths, drawn, listed
from esc_harness.exploration.flights import Flight, Flights, Order, Task
from esc_harness.exploration.rules import CRASH, FAILURE_DETECTOR, WHOLE_ROUTE, Symptom
from esc_harness.exploration.shrink import Shrinker
from esc_harness.exploration.subject import LOADS, TURBULENCE, WIND, Conditions, Subject
from esc_onboard.safety import Outcome

_COST = "final_cost_excess_pct"
_PLAIN_SEEDS = 3
_LAST_TAKE_OFF_SHARE = 0.9  # of the time; the rest is for shrinking
_MOST_SHRINKING_S = 60.0  # of flying, which only a controller that hangs comes near
_AROUND_SEEKING_S = 60.0
# A search is lost if it ends this far off, and this many times as far as in the plain scenario,
# after this many times the time that the scenario gives it.
_LOST_PCT, _LOST_TIMES, _PATIENCE = 5.0, 3.0, 3.0
_LEAST_RECOVERY_S, _MOST_RECOVERY_S = 100.0, 300.0
_BRIEF = Lengths(recovery_s=20.0, battery_s=40.0)
_PROGRESS = 0.7
"""A search that has come down to this share of its excess meanwhile is only slow."""
_CRAWLING = {
    "start.speed_mps": 1,
    "controller": {
        "speed": {"amplitude_mps": 0.1, "gain": 0},
        "sideslip": {"amplitude_deg": 1, "gain": 0},
        "max_speed_mps": 2,
    },
}
"""A controller that learns nothing, and hardly moves."""


@dataclass
class Defect:
    subject: Subject
    symptom: Symptom
    conditions: Conditions
    is_shrunk: bool = False
    seen: int = 1

    def explains(self, symptom: Symptom, conditions: Conditions) -> bool:
        """A line that raises is one defect, however it is reached."""
        is_a_line = self.symptom.rule == Outcome.CONTROLLER_FAULT and self.symptom.place
        has_its_causes = _causes(self.conditions) <= _causes(conditions)
        return self.symptom.is_like(symptom) and bool(is_a_line or has_its_causes)


class Hunt:
    def __init__(
        self,
        subject: Subject,
        flights: Flights,
        defects: list[Defect],
        most_defects: int,
        draws: range,
        scope: Literal["whole", "drawn", "brief"] = "whole",
    ) -> None:
        """`defects` may be shared with other hunts. All of them end once it is full.

        `drawn` leaves out the listed conditions, and `brief` also all flights that are long.
        """
        self.subject, self._flights, self._draws = subject, flights, draws
        self._defects, self._most_defects = defects, most_defects
        self._flies_the_listed = scope == "whole" and not subject.chosen_by_user
        self._is_brief = scope == "brief"
        self.beyond_the_vehicle: list[Flight] = []
        self.unexplained = 0
        """Flights that were lost, and whose repeat in still air could not be judged."""
        self.examined = 0
        """Of the flights in listed and drawn conditions."""
        recovery_s = min(max(subject.scenario.duration_s, _LEAST_RECOVERY_S), _MOST_RECOVERY_S)
        if subject.scenario.path.is_route:  # it is flown whole, so a fault may fall anywhere on it
            recovery_s, self._is_brief = max(subject.scenario.least_seeking_s, 2.0), False
        self._lengths = _BRIEF if self._is_brief else Lengths(recovery_s, battery_s=recovery_s)
        self.lost_pct: float | None = None
        """None while, or if, the plain scenario gives nothing to compare a search with."""

    @property
    def is_over(self) -> bool:
        return len(self._defects) >= self._most_defects

    @property
    def listed(self) -> list[Conditions]:
        """The conditions that it flies before any drawn ones."""
        return list(listed(self.subject, self._lengths)) if self._flies_the_listed else []

    def hunt(self, then: Task[None] | None = None) -> Task[None]:
        """`then` is a search for limits. It starts once the plain flights have set the rules."""
        if not self._is_brief:
            yield from self._fly_plain()
        if then:
            self._flights.add(then, is_for_limits=True)
        self._flights.fly_ahead(itertools.takewhile(self._may_take_off, self._orders()))
        for order in self._orders():
            if self.is_over or not (self._flights.has(order) or self._may_take_off(order)):
                return
            yield from self.examine((yield [order])[0])
            self.examined += 1

    def examine(self, flight: Flight, as_written: bool = False) -> Task[None]:
        """Hold a flight to the rules, and note the defects that it shows."""
        conditions = (self.subject.as_written if as_written else {}) | flight.conditions
        for symptom in self._symptoms(flight, patience=1.0):
            suspect: Conditions | None = conditions
            if known := self._known(symptom, conditions):
                known.seen += 1
                continue
            if self.is_over:
                return
            if symptom.rule in (CRASH, FAILURE_DETECTOR, WHOLE_ROUTE):
                suspect = yield from self._unless_beyond_the_vehicle(symptom, flight, conditions)
            elif symptom.rule == _COST:
                suspect, symptom = yield from self._if_lost_for_good(symptom, flight, conditions)
            if suspect and not self.is_over:
                yield from self._note(Defect(self.subject, symptom, suspect))

    def _may_take_off(self, _order: Order) -> bool:
        return not self.is_over and self._flights.time_share() < _LAST_TAKE_OFF_SHARE

    def _orders(self) -> Iterator[Order]:
        subject, lengths = self.subject, self._lengths
        unlisted = (drawn(subject, lengths, number) for number in self._draws)
        return (Order(subject, conditions) for conditions in itertools.chain(self.listed, unlisted))

    def _fly_plain(self) -> Task[None]:
        """It shows how long the battery lasts, and how near the search comes when all is well."""
        scenario = self.subject.scenario
        plain = {"duration_s": self._lengths.recovery_s}
        seeds = ({}, *({"seed": (scenario.seed + n) % 2**32} for n in range(1, _PLAIN_SEEDS)))
        flights = yield [Order(self.subject, plain | seed) for seed in seeds]
        if failed := next((f for f in flights if f.verdict in ("error", "refused")), None):
            raise SimulatorError(f"{self.subject.name} cannot be flown as it is: {failed.problem}")
        costs_pct = [cost for f in flights if (cost := f.metrics.get(_COST)) is not None]
        if len(costs_pct) == len(flights) and not self.subject.chosen_by_user:
            allowed_pct = getattr(scenario.expect.limits.get(_COST), "max", None) or 0.0
            self.lost_pct = round(max(_LOST_PCT, allowed_pct, _LOST_TIMES * max(costs_pct)), 1)
        charge_pct = scenario.start_battery_pct
        drains = [
            (charge_pct - left_pct) / f.sim_time_s
            for f in flights
            if (left_pct := f.metrics.get("landing_battery_pct") or charge_pct) < charge_pct
        ]
        if drains:
            battery_s = (charge_pct - scenario.safety.min_battery_pct) / median(drains)
            seeking_s = max(battery_s - _AROUND_SEEKING_S, _BRIEF.battery_s)
            self._lengths = Lengths(self._lengths.recovery_s, seeking_s)
        for flight in flights:
            yield from self.examine(flight)

    def _symptoms(self, flight: Flight, patience: float = _PATIENCE) -> list[Symptom]:
        excess_pct = flight.metrics.get(_COST)
        if flight.symptoms or not (self.lost_pct and excess_pct and excess_pct > self.lost_pct):
            return flight.symptoms
        is_whole = flight.is_judged and flight.outcome == Outcome.COMPLETED
        if not is_whole or flight.undisturbed_s < self._allowed_s(patience) - 1e-6:
            return []
        message = (
            f"the search is lost: after {flight.undisturbed_s:.0f} s with nothing amiss it ends "
            f"{excess_pct:.0f} % above the best cost, limit {self.lost_pct:g} %"
        )
        return [Symptom(rule=_COST, message=message, most=self.lost_pct)]

    def _allowed_s(self, patience: float) -> float:
        recovery_s = self._lengths.recovery_s
        return round(max(min(patience * recovery_s, 0.6 * self._lengths.battery_s), recovery_s))

    def _known(self, symptom: Symptom, conditions: Conditions) -> Defect | None:
        ours = (defect for defect in self._defects if defect.subject is self.subject)
        return next((defect for defect in ours if defect.explains(symptom, conditions)), None)

    def _shown(self, symptom: Symptom, flight: Flight) -> Symptom | None:
        return next((found for found in self._symptoms(flight) if found.is_like(symptom)), None)

    def _unless_beyond_the_vehicle(
        self, symptom: Symptom, flight: Flight, conditions: Conditions
    ) -> Task[Conditions | None]:
        """A defect shows without wind and load too.

        Or else it is a crash with tilt and thrust to spare, which a crawling controller avoids.
        """
        calm, crawl = self._calm(conditions), conditions | _CRAWLING
        (calmed,) = yield [Order(self.subject, calm)]
        if self._shown(symptom, calmed):
            return calm
        if not calmed.is_judged:
            self.unexplained += 1
            return None
        if symptom.rule == CRASH and not flight.had_no_reserve:
            (crawled,) = yield [Order(self.subject, crawl)]
            is_upset = any(s.rule in (CRASH, FAILURE_DETECTOR) for s in crawled.symptoms)
            if not is_upset:  # also if there was no time to tell
                return conditions
        self.beyond_the_vehicle.append(flight)
        return None

    def _calm(self, conditions: Conditions) -> Conditions:
        scenario = self.subject.scenario
        kinds = scenario.catalogue.classes(Event)
        calm = {k: v for k, v in conditions.items() if not k.startswith("wind") and k not in LOADS}
        if events := [e for e in calm.pop("events", ()) if not kinds[e["type"]].strains]:
            calm["events"] = events
        wind = scenario.wind
        is_windy = wind.mean_mps or wind.turbulence_mps or wind.gusts
        return calm | ({WIND: 0, TURBULENCE: 0, "wind.gusts": []} if is_windy else {})

    def _if_lost_for_good(
        self, symptom: Symptom, flight: Flight, conditions: Conditions
    ) -> Task[tuple[Conditions | None, Symptom]]:
        """With more time it must get no nearer, on its own seed and on two others."""
        more_s = max(round(self._allowed_s(_PATIENCE) - flight.undisturbed_s), 0)
        longer = conditions | {"duration_s": conditions["duration_s"] + more_s}
        longer.pop("start_battery_pct", None)
        (again,) = yield [Order(self.subject, longer)]
        shown = self._shown(symptom, again)
        if not shown or (again.metrics[_COST] or 0.0) < _PROGRESS * (flight.metrics[_COST] or 0.0):
            return None, symptom
        seed = longer.get("seed", self.subject.scenario.seed)
        others = yield [Order(self.subject, longer | {"seed": (seed + n) % 2**32}) for n in (1, 2)]
        return (longer if all(self._shown(symptom, other) for other in others) else None), shown

    def _note(self, defect: Defect) -> Task[None]:
        """It is listed at once, and made simpler for as long as there is time."""
        self._defects.append(defect)
        spent_s, is_cut_short = 0.0, False

        def shows(conditions: Conditions) -> Task[bool]:
            nonlocal spent_s, is_cut_short
            if is_cut_short:
                return False
            (flight,) = yield [Order(self.subject, conditions)]
            spent_s += flight.wall_time_s
            is_cut_short = flight.is_out_of_time or spent_s > _MOST_SHRINKING_S
            if shown := self._shown(defect.symptom, flight):
                defect.symptom, defect.conditions = shown, conditions
            return bool(shown)

        yield from Shrinker(self.subject, defect.conditions, shows).shrink()
        defect.is_shrunk = not is_cut_short
        place = next(n for n, each in enumerate(self._defects) if each is defect)
        del self._defects[place]
        if twin := self._known(defect.symptom, defect.conditions):
            twin.seen += defect.seen
        else:
            self._defects.insert(place, defect)


def _causes(conditions: Conditions) -> set[str]:
    events = {
        f"{event['type']} {event.get('sensor', '')}" for event in conditions.get("events", ())
    }
    return events | conditions.keys() - {"events", "duration_s", "seed"}
