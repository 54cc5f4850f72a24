"""Faults of the battery, and of the module that measures it."""

from __future__ import annotations

import random
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field, model_validator

from esc_harness.events.event import Event, Evidence, World, drawn_between, drawn_duration_s

if TYPE_CHECKING:
    from esc_harness.scenario.schema import Scenario

_NOISE_W = 1.0  # which is much of the reading on the ground


class PowerSensorFault(Event):
    """The power module's reading freezes, is scaled, stops arriving, or has no current."""

    type: Literal["power_sensor"]
    fault: Literal["frozen", "scaled", "lost", "no_current"]
    """What goes wrong with the reading."""
    scale: float | None = Field(default=None, ge=-10, le=10)
    """For `scaled`, the factor on the current. A negative one is a sensor wired backwards."""
    duration_s: float | None = Field(default=None, ge=1)
    """How long the fault lasts. Default: to the end of the flight."""

    explains = ("battery_unhealthy",)
    commonness = 6.0  # it is what a controller learns from

    @classmethod
    def draw(cls, rng: random.Random, scenario: Scenario) -> dict[str, Any] | None:
        keys: dict[str, Any] = {"fault": rng.choice(("frozen", "scaled", "lost", "no_current"))}
        if keys["fault"] == "scaled":
            if rng.random() < 0.4:  # a module that has lost its calibration
                return keys | {"scale": drawn_between(rng, 0.5, 2.0)}
            keys["scale"] = -1.0 if rng.random() < 0.1 else drawn_between(rng, 0.2, 5.0)
        return keys | {"duration_s": drawn_duration_s(rng)}

    @property
    def misleads_for_s(self) -> float:
        """A reading that is off by a constant factor, for good, still has the same optimum."""
        is_harmless = self.duration_s is None and 0.5 <= (self.scale or 0.0) <= 2.0
        return 0.0 if is_harmless else self.length_s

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
        # The scale acts on the reading as filtered, perhaps by a PX4 that does so, like v1.15.
        lag_s = 1.0 / module.rate_hz + module.filters_s("1.15")[0]
        after = after.between(after["time_s"][0] + 1.0 / module.rate_hz)
        if not len(after):
            return True  # the flight ended before the next reading
        ends_s = after["time_s"][[0, -1]]
        unscaled_w = []
        for earlier_s in (0.0, lag_s, 3.0 * lag_s):
            true = seen.trace.between(ends_s[0] - earlier_s, ends_s[1])
            unscaled_w.append(
                np.mean(true["power_w"] + module.current_offset_a * true["voltage_v"])
            )
        due_w = self.scale * np.array(unscaled_w)
        slack_w = 0.03 * np.abs(due_w).max() + 0.01 * max(unscaled_w) + _NOISE_W
        read_w = np.nanmean(after["measured_power_w"])
        return bool(due_w.min() - slack_w <= read_w <= due_w.max() + slack_w)

    @model_validator(mode="after")
    def _scale_goes_with_scaled(self) -> PowerSensorFault:
        if (self.fault == "scaled") != (self.scale is not None):
            raise ValueError("'scale' and 'fault: scaled' go together; give both or neither")
        return self


class LowBattery(Event):
    """The battery's charge falls at once."""

    type: Literal["low_battery"]
    remaining_pct: float = Field(default=18.0, gt=0, lt=100)
    """The charge that is left."""

    @classmethod
    def draw(cls, rng: random.Random, scenario: Scenario) -> dict[str, Any] | None:
        return {
            "remaining_pct": max(round(scenario.safety.min_battery_pct) + rng.randint(-5, 8), 1)
        }

    def start(self, world: World) -> None:
        world.set_charge(self.remaining_pct)

    def took_effect(self, seen: Evidence) -> bool:
        reported = np.isfinite(seen.after["measured_power_w"]).any()  # not by a lost sensor
        charge_pct = seen.after["measured_battery_pct" if reported else "battery_pct"]
        return bool(np.nanmin(charge_pct) <= self.remaining_pct + 1.0)
