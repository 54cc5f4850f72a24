"""What takes the vehicle away from the onboard code: its link, the pilot, and signals."""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field, model_validator

from esc_harness.events.event import SETTLE_S, Conflict, Event, Evidence, World, drawn_between
from esc_onboard.mission import Phase
from esc_onboard.telemetry import Mode

if TYPE_CHECKING:
    from esc_harness.scenario.schema import Scenario


class LinkFault(Event):
    """The link between the autopilot and the onboard computer is late or lossy, each way."""

    type: Literal["link"]
    delay_s: float = Field(default=0.0, ge=0, le=5)
    """The delay of each message. Give this, `loss_pct` or both."""
    loss_pct: float = Field(default=0.0, ge=0, le=100)
    """The share of messages that are lost. Messages that leave together are lost together."""
    duration_s: float = Field(ge=0.1)
    """How long the fault lasts."""

    commonness = 3.0

    @classmethod
    def draw(cls, rng: random.Random, scenario: Scenario) -> dict[str, Any] | None:
        """Lossy, late, or silent for about as long as the mission will bear."""
        lasting = {"duration_s": drawn_between(rng, 1.0, 40.0)}
        silent_s = drawn_between(rng, 0.2, 1.5) * scenario.safety.link_timeout_s
        kinds = [
            {"loss_pct": rng.randrange(10, 80, 10), **lasting},
            {"delay_s": drawn_between(rng, 0.02, 0.2), **lasting},
            {"loss_pct": 100, "duration_s": max(round(silent_s, 2), 0.1)},
        ]
        return rng.choice(kinds)

    def start(self, world: World) -> None:
        world.set_link(self.delay_s, self.loss_pct)

    def stop(self, world: World) -> None:
        world.set_link()

    def took_effect(self, seen: Evidence) -> bool:
        lost = self.loss_pct == 0 or np.ptp(seen.around["link_dropped"]) > 0
        late = self.loss_pct == 100 or np.ptp(seen.around["link_delayed"]) > 0
        return bool(lost and (self.delay_s == 0 or late))

    @model_validator(mode="after")
    def _does_something(self) -> LinkFault:
        if not (self.delay_s or self.loss_pct):
            raise ValueError("this link event does nothing; add delay_s or loss_pct")
        return self


class PilotTakeover(Event):
    """The pilot selects Hold."""

    type: Literal["pilot_takeover"]

    latest_phase = Phase.STOP  # a pilot can take over during an early stop too
    commonness = 0.5

    @classmethod
    def draw(cls, rng: random.Random, scenario: Scenario) -> dict[str, Any] | None:
        return {}

    def start(self, world: World) -> None:
        world.select_hold()

    def took_effect(self, seen: Evidence) -> bool:
        return bool((seen.after["mode"] == Mode.HOLD).any())


class Terminate(Event):
    """The onboard process gets SIGTERM."""

    type: Literal["terminate"]

    commonness = 0.5

    @classmethod
    def draw(cls, rng: random.Random, scenario: Scenario) -> dict[str, Any] | None:
        return {}

    def start(self, world: World) -> None:
        world.terminate_onboard()

    def took_effect(self, seen: Evidence) -> bool:
        """That the signal was sent is the harness's part; the outcome judges the answer."""
        return bool(seen.after["terminated"].any())


class Restart(Event):
    """The onboard process gets SIGKILL, and the same command is started again.

    This ends the mission, so no event may follow it. A restart on the ground needs `launch: pilot`,
    since `fly --takeoff` would take off again. The flight goes on for 20 s after the new start, and
    the pilot does nothing.

    The outcome is `terminated` if the new process begins no mission. Otherwise it is `resumed`,
    which always fails. Add `final_mode: hold` to assert that the autopilot did not go back to
    Offboard either. In the trace, `phase` is done from the kill on. A separate process leaves its
    second logs as `onboard-restarted.csv` and `onboard-restarted.log`.
    """

    type: Literal["restart"]
    after_s: float = Field(default=10.0, ge=0.1, le=120)
    """The time from the kill to the new start."""

    commonness = 0.5

    @classmethod
    def draw(cls, rng: random.Random, scenario: Scenario) -> dict[str, Any] | None:
        return {"after_s": drawn_between(rng, 2.0, 20.0)}

    @property
    def length_s(self) -> float:
        return self.after_s

    def start(self, world: World) -> None:
        world.kill_onboard(self.after_s)

    def stop(self, world: World) -> None:
        world.restart_onboard()

    def took_effect(self, seen: Evidence) -> bool:
        dead = seen.trace.between(seen.start_s)["onboard_dead"]
        cut_short = seen.trace["time_s"][-1] < seen.start_s + self.after_s + SETTLE_S  # by a crash
        return bool(dead.any() and (cut_short or not dead[-1]))

    def conflicts(self, sections: Mapping[str, Any], others: Sequence[Event]) -> Iterator[Conflict]:
        if not Phase.JOIN <= self.moment[0] < Phase.STOP and sections["launch"] == "onboard":
            yield "phase", "on the ground, `fly --takeoff` rightly starts anew; add launch: pilot"
        for other in others:
            if other.moment > self.moment:
                yield "at_s", f"the restart ends the mission before {other}; move that earlier"
