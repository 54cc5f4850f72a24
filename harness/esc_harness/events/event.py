"""What an event is, what it may do to a flight, and what it is shown afterwards."""

from __future__ import annotations

import math
import random
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Protocol

from pydantic import Field, NonNegativeFloat, model_validator

from esc_harness.physics.layouts import MOST_ROTORS
from esc_harness.physics.vehicle import Payload
from esc_harness.strict_model import StrictModel, later_key
from esc_onboard.mission import Phase
from esc_onboard.validation import SettingError

if TYPE_CHECKING:
    from esc_harness.scenario.schema import Scenario
    from esc_harness.trace import Trace

Conflict = tuple[str, str]
"""One of the event's keys, or "" for the event as a whole, and what is wrong with it."""

SETTLE_S = 0.1
"""How long an event may take to show in the trace."""
_WINDOW_S = 3.0

SensorName = Literal["compass", "barometer", "range_finder", "gyro", "accelerometer"]
_Percent = Annotated[float, Field(ge=0, le=100)]
_Rotor = Annotated[int, Field(ge=1, le=MOST_ROTORS)]


def drawn_between(rng: random.Random, low: float, high: float) -> float:
    """To two figures, with each factor of ten as likely as the next."""
    return float(f"{low * (high / low) ** rng.random():.2g}")


def drawn_duration_s(rng: random.Random, least_s: float = 1.0) -> float | None:
    """Most faults pass, within a minute and a half. One in eight lasts."""
    return None if rng.random() < 0.125 else drawn_between(rng, least_s, 90.0)


class World(Protocol):
    """All that an event can see and do. It is the same on every backend.

    The arguments are checked, and the calls take effect when `start` or `stop` has returned.
    """

    @property
    def charge_pct(self) -> float: ...

    @property
    def mean_wind_mps(self) -> tuple[float, float]:
        """Where the air moves to, north and east, once the last change is complete."""

    def set_payload(self, payload: Payload | None) -> None: ...

    def set_motor(self, rotor: _Rotor, thrust_pct: _Percent) -> None:
        """Rotors count from 1. A sound motor gives 100 % of the thrust that it is asked for."""

    def add_wind(self, north_mps: float, east_mps: float, up_mps: float, ramp_s: float) -> None:
        """For the rest of the flight. To end it, add the opposite."""

    def set_charge(self, charge_pct: _Percent) -> None: ...

    def set_power_sensor(
        self, health: Literal["working", "frozen", "lost", "no_current"], current_scale: float = 1.0
    ) -> None: ...

    def set_sensor(
        self,
        sensor: SensorName,
        health: Literal["working", "lost", "stuck", "bias"],
        bias: float = 0.0,
    ) -> None:
        """`bias` is in the unit that the `sensor` event has for that sensor."""

    def set_gps(self, has_fix: bool) -> None: ...

    def set_gps_offset(self, north_m: float, east_m: float, up_m: float) -> None: ...

    def call_position_invalid(self, invalid: bool) -> None:
        """In the reports to the onboard code only. The autopilot flies on."""

    def set_link(self, delay_s: NonNegativeFloat = 0.0, loss_pct: _Percent = 0.0) -> None: ...

    def select_hold(self) -> None:
        """As the pilot."""

    def terminate_onboard(self) -> None:
        """Send the onboard process SIGTERM."""

    def kill_onboard(self, dead_s: NonNegativeFloat) -> None:
        """Send it SIGKILL. The flight is watched for long enough to restart it after `dead_s`."""

    def restart_onboard(self) -> None: ...


@dataclass(frozen=True)
class Evidence:
    """A finished flight, and the moment in it at which an event began."""

    trace: Trace
    scenario: Scenario
    start_s: float
    """On the trace's clock."""
    length_s: float

    @property
    def before(self) -> Trace:
        """The last three seconds."""
        return self.trace.between(self.start_s - _WINDOW_S, self.start_s)

    @property
    def after(self) -> Trace:
        """The first three seconds with the event in force, or as many as it lasted."""
        length_s = min(self.length_s or _WINDOW_S, _WINDOW_S)
        settled_s = self.start_s + min(SETTLE_S, 0.5 * length_s)
        return self.trace.between(settled_s, self.start_s + length_s)

    @property
    def around(self) -> Trace:
        """From just before its start until just after its end, for a count that it raises."""
        return self.trace.between(self.start_s - SETTLE_S, self.start_s + self.length_s + SETTLE_S)


class Event(StrictModel):
    """Declare `type` as a `Literal` and the other keys as fields, and write two methods.

    One with a key `duration_s` is stopped after that long, or never if it is None.
    """

    at_s: float = Field(ge=0)
    """When the event begins, from the start of its phase."""
    type: str
    phase: Literal[
        "wait", "takeoff", "join", "seek", "hold_dither", "hold_steady", "stop", "land"
    ] = later_key("seek")
    """The phase of the mission in which it begins. It may last into later phases."""

    explains: ClassVar[tuple[str, ...]] = ()
    """Parts of the names of PX4's `failsafe_flags` that it may raise. Any other is an error."""
    latest_phase: ClassVar[Phase] = Phase.WAIT
    """It still counts as having happened if the mission has moved on, as far as this."""
    strains: ClassVar[bool] = False
    """Whether it acts on the airframe or the air, and so may be more than a vehicle can fly."""
    commonness: ClassVar[float] = 1.0
    """How often `explore` draws it, against the other kinds."""

    @classmethod
    def draw(cls, rng: random.Random, scenario: Scenario) -> dict[str, Any] | None:
        """For `explore`: the keys of one that this vehicle can survive, but for type and moment.

        With None, it is left out.
        """
        return None

    @abstractmethod
    def start(self, world: World) -> None: ...

    def stop(self, world: World) -> None:
        """Undo `start`."""

    @abstractmethod
    def took_effect(self, seen: Evidence) -> bool:
        """Whether the trace shows it. If not, the flight proves nothing, and is an `error`."""

    def conflicts(self, sections: Mapping[str, Any], others: Sequence[Event]) -> Iterator[Conflict]:
        """Why it cannot be flown with these top-level values of its scenario, and other events.

        A section with a mistake of its own is left out, and the KeyError ends the search quietly.
        """
        return iter(())

    def needs_px4(self, scenario: Scenario) -> str | None:
        """Why the embedded autopilot would not answer it as PX4 does, and must refuse it."""
        return None

    @model_validator(mode="after")
    def _can_be_seen_and_stopped(self) -> Event:
        duration_s = getattr(self, "duration_s", None)
        is_number = isinstance(duration_s, int | float)
        if duration_s is not None and not (is_number and duration_s >= SETTLE_S):
            raise SettingError("duration_s", f"is {duration_s}; give {SETTLE_S:g} s or more")
        if not self.length_s and type(self).stop is not Event.stop:
            raise ValueError(f"{type(self).__name__} is never stopped; give it a key duration_s")
        return self

    @property
    def length_s(self) -> float:
        """Zero if nothing is to be undone, and infinite if it lasts to the end of the flight."""
        duration_s = getattr(self, "duration_s", 0.0)
        return math.inf if duration_s is None else float(duration_s)

    @property
    def misleads_for_s(self) -> float:
        """How long, from its start, no search can be expected to make headway."""
        return self.length_s

    @property
    def subject(self) -> str:
        """Two events with the same subject may not overlap, as the end of one would end both."""
        return self.type

    @property
    def details(self) -> list[str]:
        """For its label."""
        values = self.model_dump(exclude={"type", "at_s", "phase"}, exclude_defaults=True)
        return [f"{k} {v:g}" if isinstance(v, float) else f"{k} {v}" for k, v in values.items()]

    @property
    def label(self) -> str:
        """In the report."""
        return ": ".join(filter(None, [self.type.replace("_", " "), ", ".join(self.details)]))

    @property
    def moment(self) -> tuple[Phase, float]:
        """Events sort by this."""
        return Phase[self.phase.upper()], self.at_s

    def start_in(self, trace: Trace) -> float:
        """When it was due, on that trace's clock. Infinite if its phase never began."""
        times_s = trace["time_s"][trace["phase"] == self.moment[0]]
        return float(times_s[0]) + self.at_s if len(times_s) else math.inf

    def __str__(self) -> str:
        phase = "" if self.phase == "seek" else f" of {self.phase}"
        return f"the {self.type} event at {self.at_s:g} s{phase}"
