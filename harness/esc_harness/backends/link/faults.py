"""Delay and loss between the autopilot and the onboard computer."""

from __future__ import annotations

from collections import deque
from typing import Generic, TypeVar

from esc_harness.backends.world.flight_state import FlightState, RandomStream

_T = TypeVar("_T")


class LinkQuality:
    """The present fault, shared by both directions, and a count of what it did."""

    def __init__(self, state: FlightState) -> None:
        self.delay_s = 0.0
        self.loss_pct = 0.0
        self._rng = state.random(RandomStream.LINK)
        self._state = state

    def passes(self) -> bool:
        """Decide one message's fate."""
        if self.loss_pct and 100.0 * self._rng.random() < self.loss_pct:
            self._state.link_dropped += 1.0
            return False
        if self.delay_s:
            self._state.link_delayed += 1.0
        return True


class LinkDirection(Generic[_T]):
    """One direction of the link. Messages keep their order."""

    def __init__(self, quality: LinkQuality) -> None:
        self._quality = quality
        self.in_flight: deque[tuple[float, _T]] = deque()

    def carry(self, messages: list[_T], now_s: float) -> list[_T]:
        """Send these, and return whatever arrives now."""
        quality, in_flight = self._quality, self.in_flight
        if not (in_flight or quality.delay_s or quality.loss_pct):
            return messages
        in_flight.extend((now_s + quality.delay_s, m) for m in messages if quality.passes())
        arrived = []
        while in_flight and in_flight[0][0] <= now_s + 1e-6:
            arrived.append(in_flight.popleft()[1])
        return arrived


def carry_together(
    way: LinkDirection[list[bytes]], frames: list[bytes], time_s: float
) -> list[bytes]:
    """Frames sent together share one fate, so a seed loses the same samples as in-process."""
    return [frame for batch in way.carry([frames] if frames else [], time_s) for frame in batch]
