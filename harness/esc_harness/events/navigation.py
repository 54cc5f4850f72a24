"""Faults of the position: of the GPS receiver, and of what the autopilot says of its estimate."""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field

from esc_harness.events.event import SETTLE_S, Conflict, Event, Evidence, World, drawn_between

if TYPE_CHECKING:
    from esc_harness.scenario.schema import Scenario

_NAVIGATION = ("position_", "velocity_invalid", "altitude_invalid", "gnss_lost")
_NEXT_FIX_S = 0.5


class GpsLoss(Event):
    """The receiver loses its fix."""

    type: Literal["gps_loss"]
    duration_s: float | None = Field(default=None, ge=1)
    """How long there is no fix. Default: to the end of the flight."""

    explains = _NAVIGATION

    @classmethod
    def draw(cls, rng: random.Random, scenario: Scenario) -> dict[str, Any] | None:
        return {"duration_s": drawn_between(rng, 1.0, 10.0)}

    def start(self, world: World) -> None:
        world.set_gps(False)

    def stop(self, world: World) -> None:
        world.set_gps(True)

    def took_effect(self, seen: Evidence) -> bool:
        return not seen.after["gps_fix"].all()


class GpsJump(Event):
    """The GPS fix is offset from then on. A later jump replaces an earlier one."""

    type: Literal["gps_jump"]
    north_m: float = Field(default=0.0, ge=-1000, le=1000)
    """The offset to the north."""
    east_m: float = Field(default=0.0, ge=-1000, le=1000)
    """The offset to the east."""
    up_m: float = Field(default=0.0, ge=-1000, le=1000)
    """The offset upwards."""

    explains = _NAVIGATION

    @classmethod
    def draw(cls, rng: random.Random, scenario: Scenario) -> dict[str, Any] | None:
        step_m = rng.choice((-1, 1)) * drawn_between(rng, 1.0, 12.0)
        return {rng.choice(("north_m", "east_m", "up_m")): step_m}

    @property
    def offset_m(self) -> tuple[float, float, float]:
        """North, east and up."""
        return self.north_m, self.east_m, self.up_m

    def start(self, world: World) -> None:
        world.set_gps_offset(*self.offset_m)

    def took_effect(self, seen: Evidence) -> bool:
        """The next fixes that the autopilot was given must have moved by the step."""
        events, gps = seen.scenario.events, seen.scenario.sensors.gps
        fixes = seen.trace.between(seen.start_s - SETTLE_S)
        since = fixes.where(fixes["time_s"] > seen.start_s + SETTLE_S)
        back_s = since["time_s"][since["gps_fix"] > 0]
        if not len(back_s):
            return True  # hidden by a lost fix, to the end of the flight
        fixes = fixes.between(-np.inf, back_s[0] + _NEXT_FIX_S)
        step_m = np.subtract(self.offset_m, self._offset_before_m(events))
        errors_m = np.column_stack([fixes[f"gps_error_{to}_m"] for to in ("north", "east", "up")])
        off_m = np.linalg.norm(np.diff(errors_m, axis=0) - step_m, axis=1).min()
        # The wander moves on between two fixes, and for longer if there was none for a while.
        gap_s = sum(event.duration_s or 0.0 for event in events if isinstance(event, GpsLoss))
        share = min((gap_s + 1.0 / gps.rate_hz) / gps.wander_time_s, 1.0)
        wander_m = max(gps.horizontal_wander_m, gps.vertical_wander_m) * np.sqrt(2.0 * share)
        return bool(off_m <= 1e-3 + 6.0 * wander_m)

    def conflicts(self, sections: Mapping[str, Any], others: Sequence[Event]) -> Iterator[Conflict]:
        if self.offset_m == self._offset_before_m(others):
            yield "", "leaves the fix where it is; set north_m, east_m or up_m to a new offset"

    def _offset_before_m(self, events: Sequence[Event]) -> tuple[float, float, float]:
        earlier = [e for e in events if isinstance(e, GpsJump) and e.moment < self.moment]
        return max(earlier, key=lambda e: e.moment).offset_m if earlier else (0.0, 0.0, 0.0)


class EstimatorFlag(Event):
    """PX4's reports call the position invalid, although it is good and PX4 flies on.

    PX4 up to v1.15 does this on any passing fault.
    """

    type: Literal["estimator_flag"]
    duration_s: float = Field(default=0.5, ge=0.3)
    """How long the position is called invalid."""

    @classmethod
    def draw(cls, rng: random.Random, scenario: Scenario) -> dict[str, Any] | None:
        return {"duration_s": drawn_between(rng, 0.3, 3.0)}

    def start(self, world: World) -> None:
        world.call_position_invalid(True)

    def stop(self, world: World) -> None:
        world.call_position_invalid(False)

    def took_effect(self, seen: Evidence) -> bool:
        return bool(np.ptp(seen.around["false_flags"]) > 0)

    def conflicts(self, sections: Mapping[str, Any], others: Sequence[Event]) -> Iterator[Conflict]:
        if sections["controller"].form.speaks_dds:
            yield "type", "estimator_flag changes MAVLink, and cannot act over DDS; remove it"
