"""From the conditions in which a defect showed to the simplest in which it still does."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from esc_harness.exploration.flights import Task
from esc_harness.exploration.subject import TURBULENCE, WIND, Conditions, Subject
from esc_harness.scenario.ranges import is_number

# Round times are easy to read. They also leave a margin, which real PX4 needs to show it too.
_TIMES_S = (
    0,
    1,
    2,
    5,
    10,
    20,
    30,
    60,
    90,
    120,
    180,
    240,
    300,
    400,
    500,
    600,
    900,
    1200,
    1800,
    3600,
)
_KEPT = ("events", "duration_s", "seed")


class Shrinker:
    """`conditions` is at all times the simplest that is known to show the defect."""

    def __init__(
        self, subject: Subject, conditions: Conditions, shows: Callable[[Conditions], Task[bool]]
    ) -> None:
        self.conditions, self._subject, self._shows = conditions, subject, shows

    def shrink(self) -> Task[None]:
        yield from self._leave_out()
        before = self.conditions
        yield from self._shorten()
        yield from self._bring_forward()
        yield from self._shorten()
        yield from self._soften()
        if self.conditions != before:
            yield from self._leave_out()
        yield from self._try(self._without("seed"))

    @property
    def _events(self) -> list[dict[str, Any]]:
        return list(self.conditions.get("events", ()))

    def _leave_out(self) -> Task[None]:
        yield from self._try(self._without(*(self.conditions.keys() - _KEPT)))
        yield from self._try(self._without("events"))
        for place in reversed(range(len(self._events))):
            yield from self._try(self._with_event(place, None))
        for key in [key for key in self.conditions if key not in _KEPT]:
            yield from self._try(self._without(key))

    def _shorten(self) -> Task[None]:
        if self._subject.scenario.path.is_route:
            return
        shorter_s = [time_s for time_s in _TIMES_S if 5 <= time_s < self.conditions["duration_s"]]
        yield from self._first_of([self.conditions | {"duration_s": s} for s in shorter_s])

    def _bring_forward(self) -> Task[None]:
        for place in range(len(self._events)):
            event = self._events[place]
            in_seeking = {key: value for key, value in event.items() if key != "phase"}
            yield from self._try(self._with_event(place, in_seeking))
            for key, least_s in (("duration_s", 1), ("at_s", 1)):
                event = self._events[place]
                # One that lasts to the end is left so: that is the simpler to write.
                sooner_s = [s for s in _TIMES_S if least_s <= s < (event.get(key) or 0)]
                yield from self._first_of([self._moved(place, key, s) for s in sooner_s])

    def _soften(self) -> Task[None]:
        for factor in self._subject.factors:
            value = self.conditions.get(factor.key)
            if factor.has_limit and is_number(value) and is_number(factor.own):
                own, now = factor.share_of(factor.own), factor.share_of(value)
                values = (factor.at(own + (now - own) * part / 4) for part in (1, 2, 3))
                rest = self._without(TURBULENCE) if factor.key == WIND else self.conditions
                yield from self._first_of([rest | {factor.key: v} for v in values])

    def _first_of(self, candidates: Sequence[Conditions]) -> Task[None]:
        """By halving: if one shows the defect, those after it are taken to show it too."""
        low, high = 0, len(candidates)
        while low < high:
            middle = (low + high - 1) // 2
            if (yield from self._try(candidates[middle])):
                high = middle
            else:
                low = middle + 1

    def _try(self, candidate: Conditions) -> Task[bool]:
        if candidate == self.conditions or (yield from self._shows(candidate)):
            self.conditions = candidate
            return True
        return False

    def _without(self, *keys: str) -> Conditions:
        return {key: value for key, value in self.conditions.items() if key not in keys}

    def _with_event(self, place: int, event: dict[str, Any] | None) -> Conditions:
        events = self._events
        events[place : place + 1] = [event] if event else []
        return self.conditions | {"events": events} if events else self._without("events")

    def _moved(self, place: int, key: str, time_s: float) -> Conditions:
        """The events that come after it in its phase move with its start, or its end."""
        events = self._events
        moved = events[place]
        after_s = moved["at_s"] + (moved[key] if key == "duration_s" else 0.0)
        for other, event in enumerate(events):
            if other == place:
                events[other] = event | {key: time_s}
            elif event.get("phase") == moved.get("phase") and event["at_s"] >= after_s:
                events[other] = event | {"at_s": round(event["at_s"] + time_s - moved[key], 2)}
        return self.conditions | {"events": events}
