"""Faults of the battery, and of the module that measures it."""

from __future__ import annotations

from typing import Literal

import numpy as np
from pydantic import Field, model_validator

from esc_harness.events.event import Event, Evidence, World


class PowerSensorFault(Event):
    """The power module's reading freezes, is scaled, stops arriving, or has no current."""

    type: Literal["power_sensor"]
    fault: Literal["frozen", "scaled", "lost", "no_current"]
    scale: float | None = Field(default=None, ge=-10, le=10)
    """Of the current; a negative one is a sensor wired backwards."""
    duration_s: float | None = Field(default=None, ge=1)
    """Default: to the end of the flight."""

    explains = ("battery_unhealthy",)

    def start(self, world: World) -> None:
        health = "working" if self.fault == "scaled" else self.fault
        world.set_power_sensor(health, 1.0 if self.scale is None else self.scale)

    def stop(self, world: World) -> None:
        world.set_power_sensor("working")

    def took_effect(self, seen: Evidence) -> bool:
        """Judged by what came back from the autopilot, not by what was sent to it."""
        after, module = seen.after, seen.scenario.sensors.power_module
        if self.fault == "frozen":
            return len(np.unique(after["measured_power_w"])) == 1
        if self.scale is None:
            return bool(np.isnan(after["measured_power_w"][-1]))
        after = after.between(after["time_s"][0] + 1.0 / module.rate_hz)
        if not len(after):
            return True  # the flight ended before the next reading
        unscaled_w = after["power_w"] + module.current_offset_a * after["voltage_v"]
        ratio = np.nanmean(after["measured_power_w"]) / unscaled_w.mean()
        return bool(np.isclose(ratio, self.scale, rtol=0.03, atol=0.01))

    @model_validator(mode="after")
    def _scale_goes_with_scaled(self) -> PowerSensorFault:
        if (self.fault == "scaled") != (self.scale is not None):
            raise ValueError("'scale' and 'fault: scaled' go together; give both or neither")
        return self


class LowBattery(Event):
    """The charge falls at once to this level."""

    type: Literal["low_battery"]
    remaining_pct: float = Field(default=18.0, gt=0, lt=100)

    def start(self, world: World) -> None:
        world.set_charge(self.remaining_pct)

    def took_effect(self, seen: Evidence) -> bool:
        reported = np.isfinite(seen.after["measured_power_w"]).any()  # not by a lost sensor
        charge_pct = seen.after["measured_battery_pct" if reported else "battery_pct"]
        return bool(np.nanmin(charge_pct) <= self.remaining_pct + 1.0)
