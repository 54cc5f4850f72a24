"""A motor that stops or weakens, and whether the other rotors can make up for it."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field

from esc_harness.events.event import SETTLE_S, Conflict, Event, Evidence, World, drawn_duration_s
from esc_harness.events.load_and_wind import PayloadChange
from esc_harness.physics.airframe import Airframe
from esc_harness.physics.layouts import LEVERS, MOST_ROTORS
from esc_onboard.mission import Phase

if TYPE_CHECKING:
    from esc_harness.scenario.schema import Scenario
    from esc_harness.trace import Floats

_WATCHED_S = 3.0
# Of the hover throttle. Flown on both autopilots, faults that left 0.5 to spare got the same
# answer, and those that left 0.25 or less got different rates of yaw.
_LEAST_SPARE = 0.4


class MotorFault(Event):
    """One motor gives only a part of the thrust that it is asked for. The autopilot is not told."""

    type: Literal["motor"]
    rotor: int = Field(ge=1, le=MOST_ROTORS)
    """Which rotor fails, counted from 1 as PX4 counts its motors."""
    thrust_pct: float = Field(default=0.0, ge=0, le=99)
    """The share of its thrust that is left."""
    duration_s: float | None = Field(default=None, ge=0.5)
    """How long the fault lasts. Default: to the end of the flight."""

    explains = ("fd_motor_failure", "fd_imbalanced_prop")
    strains = True

    @classmethod
    def draw(cls, rng: random.Random, scenario: Scenario) -> dict[str, Any] | None:
        airframe, rotors = scenario.airframe_with(scenario.payload), scenario.vehicle.rotors.count
        rotor = rng.randrange(rotors)
        survived = [
            thrust_pct
            for thrust_pct in range(0, 100, 10)
            if is_ridden_out(airframe, np.where(np.arange(rotors) == rotor, thrust_pct / 100, 1.0))
        ]
        if not survived:
            return None
        lasting = {"duration_s": drawn_duration_s(rng)}
        return {"rotor": rotor + 1, "thrust_pct": rng.choice(survived), **lasting}

    def start(self, world: World) -> None:
        world.set_motor(self.rotor, self.thrust_pct)

    def stop(self, world: World) -> None:
        world.set_motor(self.rotor, 100.0)

    def took_effect(self, seen: Evidence) -> bool:
        """Once the rotors turn, as much thrust must be missing as all the faults together take."""
        trace = seen.trace.between(seen.start_s + SETTLE_S, seen.start_s + seen.length_s)
        armed = trace["armed"] > 0
        time_s, missing_pct = trace["time_s"][armed], trace["motor_loss_pct"][armed]
        if not len(time_s):
            return False
        for fault in _motor_faults(seen.scenario):
            since_s = time_s - fault.start_in(seen.trace)
            in_force = (since_s >= 0.0) & (since_s < fault.length_s)
            missing_pct = missing_pct - in_force * (100.0 - fault.thrust_pct)
        excess_pct = np.median(missing_pct[time_s < time_s[0] + _WATCHED_S])
        return bool(excess_pct > -0.5 * (100.0 - self.thrust_pct))

    def conflicts(self, sections: Mapping[str, Any], others: Sequence[Event]) -> Iterator[Conflict]:
        rotors = sections["vehicle"].rotors
        if self.rotor > rotors.count:
            yield "rotor", f"the vehicle is {rotors.layout}; give a rotor from 1 to {rotors.count}"

    def needs_px4(self, scenario: Scenario) -> str | None:
        """The two autopilots agree while no motor is at a limit, and where none could fly on."""
        count = scenario.vehicle.rotors.count
        is_airborne = Phase.JOIN <= self.moment[0] <= Phase.STOP
        if count == 4 and is_airborne and (self.thrust_pct, self.duration_s) == (0.0, None):
            return None
        shares = np.ones(count)
        for fault in sorted(_motor_faults(scenario), key=lambda fault: fault.moment):
            # How long a phase lasts is not known beforehand, so an earlier one's fault counts.
            is_over = fault.phase == self.phase and fault.at_s + fault.length_s <= self.at_s
            if fault.moment <= self.moment and not is_over:
                shares[fault.rotor - 1] = fault.thrust_pct / 100.0
        swaps = (event.payload for event in scenario.events if isinstance(event, PayloadChange))
        airframes = map(scenario.airframe_with, (scenario.payload, *swaps))
        if all(is_ridden_out(airframe, shares) for airframe in airframes):
            return None
        return f"it drives the motors of this {scenario.vehicle.rotors.layout} to their limits"

    @property
    def subject(self) -> str:
        return f"motor {self.rotor}"

    @property
    def details(self) -> list[str]:
        state = f"at {self.thrust_pct:g} %" if self.thrust_pct else "lost"
        lasting = [f"for {self.duration_s:g} s"] if self.duration_s else []
        return [f"rotor {self.rotor} {state}", *lasting]


def is_ridden_out(airframe: Airframe, shares: Floats) -> bool:
    """Whether motors that give these shares of their thrust stay clear of their limits."""
    return _spare_throttle(airframe, shares) >= _LEAST_SPARE


def _motor_faults(scenario: Scenario) -> list[MotorFault]:
    return [event for event in scenario.events if isinstance(event, MotorFault)]


def _spare_throttle(airframe: Airframe, shares: Floats) -> float:
    """How far a hover leaves the motors from idle and from full, over a sound vehicle's throttle.

    An autopilot that does not know of the fault goes on mixing a throttle and three torques as
    for sound motors, and its integrators find the four values at which the vehicle hangs still.
    """
    mix = np.column_stack([np.ones(len(shares)), LEVERS[airframe.layout, : len(shares)]])
    effect = mix.T @ (shares[:, None] * mix)
    if np.linalg.matrix_rank(effect) < len(effect):
        return -math.inf
    hover = airframe.hover_throttle
    throttle, *torque = np.linalg.solve(effect, [len(shares) * hover, 0.0, 0.0, 0.0])
    swing = (mix[:, 1:3] @ torque[:2]).max() + abs(torque[2])
    return float((min(throttle, 1.0 - throttle) - swing) / hover)
