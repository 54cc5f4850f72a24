"""The events that move the optimum. So does an event of yours that is a subclass of one."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field

from esc_harness.built_in_metrics.signals import running_integral
from esc_harness.events.event import Conflict, Event, Evidence, World, drawn_between
from esc_harness.physics.vehicle import GRAVITY_MPS2, Payload, Vehicle
from esc_harness.physics.wind import MeanWind

if TYPE_CHECKING:
    from esc_harness.scenario.schema import Scenario
    from esc_harness.trace import Trace

_AIRBORNE_M = 0.1


class PayloadChange(Event):
    """The payload is dropped (`none`), picked up or swapped."""

    type: Literal["payload"]
    payload: Payload | None
    """The load from then on."""

    strains, commonness = True, 2.0

    @classmethod
    def draw(cls, rng: random.Random, scenario: Scenario) -> dict[str, Any] | None:
        """Dropped, or swapped for a box of up to a quarter of the vehicle's mass."""
        if scenario.power_model:  # it was measured with the scenario's own load
            return None
        if scenario.payload and rng.random() < 0.4:
            return {"payload": "none"}
        mass, areas = drawn_between(rng, 0.05, 0.25), (rng.uniform(0.3, 1.5), rng.uniform(1.0, 2.5))
        return {"payload": box_for(scenario.vehicle, mass, *areas, rng.randrange(0, 180, 10))}

    def start(self, world: World) -> None:
        world.set_payload(self.payload)

    def took_effect(self, seen: Evidence) -> bool:
        """The rotors must carry the new weight, or lean into the new drag."""
        before, after = seen.before, seen.after
        wanted_kg = seen.scenario.vehicle.mass_kg + (self.payload.mass_kg if self.payload else 0.0)
        if not np.isclose(after["mass_kg"][0], wanted_kg):
            return False
        if len(before) < 2 or min(before["height_m"].min(), after["height_m"].min()) < _AIRBORNE_M:
            return True  # the ground carried it
        change_kg = wanted_kg - before["mass_kg"][-1]
        return bool(
            abs(change_kg) < 0.05 * wanted_kg  # the dither and gusts would hide it
            or (_weighed_kg(after) - _weighed_kg(before)) / change_kg > 0.4
            or abs(after["tilt_deg"].mean() - before["tilt_deg"].mean()) > 5.0
        )

    def conflicts(self, sections: Mapping[str, Any], others: Sequence[Event]) -> Iterator[Conflict]:
        try:
            if self.payload:
                air_kg_m3 = sections["site"].air_density_kg_m3
                sections["vehicle"].check_can_lift(self.payload.mass_kg, air_kg_m3)
        except ValueError as error:
            yield "payload", str(error)

    @property
    def subject(self) -> str:
        return "payload"

    @property
    def details(self) -> list[str]:
        return [f"{self.payload.mass_kg:g} kg" if self.payload else "none"]


def box_for(
    vehicle: Vehicle, mass: float, area: float, broadside_area: float, best_sideslip_deg: int
) -> dict[str, Any]:
    """A payload's keys. Its mass is a share of the vehicle's, and its areas are of its own face."""
    side_m = round(0.4 * vehicle.rotors.diagonal_m, 2)
    drag = {
        "area_m2": round(area * side_m**2, 4),
        "broadside_area_m2": round(broadside_area * side_m**2, 4),
        "best_sideslip_deg": best_sideslip_deg,
    }
    return {"mass_kg": round(mass * vehicle.mass_kg, 3), "size_m": [side_m] * 3, "drag": drag}


def _weighed_kg(trace: Trace) -> float:
    """The mass that the thrust carried: its upward impulse over that of gravity and the climb."""
    lift_n = trace["thrust_n"] * np.cos(np.radians(trace["tilt_deg"]))
    climb_mps = trace["v_up_mps"][-1] - trace["v_up_mps"][0]
    impulse_ns = running_integral(trace["time_s"], lift_n)[-1]
    return float(impulse_ns / (GRAVITY_MPS2 * trace.duration_s + climb_mps))


class WindChange(Event, MeanWind):
    """The mean wind moves to a new value. Gusts and turbulence go on."""

    type: Literal["wind"]
    ramp_s: float = Field(default=5.0, ge=0.1)
    """How long the change takes."""

    strains = True

    @classmethod
    def draw(cls, rng: random.Random, scenario: Scenario) -> dict[str, Any] | None:
        return {"mean_mps": rng.randint(0, 8), "from_deg": rng.randrange(0, 360, 10)}

    @property
    def misleads_for_s(self) -> float:
        return self.ramp_s

    @property
    def subject(self) -> str:
        return "wind"

    def start(self, world: World) -> None:
        north_mps, east_mps = np.subtract(self.velocity_mps, world.mean_wind_mps)
        world.add_wind(north_mps, east_mps, 0.0, self.ramp_s)

    def took_effect(self, seen: Evidence) -> bool:
        scenario = seen.scenario
        later = [e for e in scenario.events if isinstance(e, WindChange) and e.moment > self.moment]
        next_s = min((event.start_in(seen.trace) for event in later), default=math.inf)
        settled = seen.trace.between(seen.start_s + self.ramp_s, next_s)
        if not len(settled):
            return True  # overtaken by the next change, or by the end of the flight
        north_mps, east_mps = self.velocity_mps
        off_mps = np.hypot(
            settled["wind_north_mps"] - north_mps, settled["wind_east_mps"] - east_mps
        )
        # A wind model of the user's varies by an amount that no key gives.
        own_mps = np.ptp(off_mps) if scenario.wind_model else 0.0
        return bool(np.median(off_mps) <= 0.1 + 2.0 * (scenario.wind.turbulence_mps + own_mps))
