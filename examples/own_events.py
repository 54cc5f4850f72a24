"""An event of your own. own_event.yaml flies it."""

from typing import Literal

from pydantic import Field

from esc_harness.events import Event


class Downdraught(Event):
    """The air sinks for a while, as in the lee of a ridge."""

    type: Literal["downdraught"]
    speed_mps: float = Field(gt=0)
    duration_s: float = Field(ge=2)

    def start(self, world):
        world.add_wind(0, 0, -self.speed_mps, ramp_s=1)

    def stop(self, world):
        world.add_wind(0, 0, self.speed_mps, ramp_s=1)

    def took_effect(self, seen):
        sinking_mps = seen.before["wind_up_mps"].mean() - seen.after["wind_up_mps"].mean()
        return sinking_mps > 0.5 * self.speed_mps
