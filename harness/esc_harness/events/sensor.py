"""A fault of one of the sensors that the autopilot flies by."""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field, model_validator

from esc_harness.events.event import Conflict, Event, Evidence, SensorName, World, drawn_duration_s
from esc_harness.strict_model import later_key
from esc_onboard.mission import Phase
from esc_onboard.validation import SettingError

if TYPE_CHECKING:
    from esc_harness.scenario.schema import Scenario

_UNITS = {
    "compass": "deg",
    "barometer": "m",
    "range_finder": "m",
    "gyro": "dps",
    "accelerometer": "mps2",
}
_BIAS_KEYS = sorted({f"bias_{unit}" for unit in _UNITS.values()})
_ROUNDING = 0.011  # a range comes in whole centimetres
_FROM_BAROMETER = 0  # EKF2_HGT_REF


def unmodelled(sensor: str, fault: str) -> str | None:
    """Why the embedded autopilot, which has no Kalman filter, cannot answer this fault."""
    if sensor in ("gyro", "accelerometer"):
        return f"it has no {sensor}"
    if sensor == "compass" and fault == "bias":
        return "it does not weigh a wrong compass against the gyro and GPS"
    if sensor == "barometer" and fault == "bias":
        return "a wrong barometer does not drag its height"
    return None


class SensorFault(Event):
    """A sensor stops reading, repeats its last reading, or reads off by a constant."""

    type: Literal["sensor"]
    sensor: SensorName
    """The sensor that fails."""
    fault: Literal["lost", "stuck", "bias"]
    """A `lost` sensor sends nothing, and a `stuck` one repeats its last reading. A `bias` needs a
    size, under the key for that sensor."""
    duration_s: float | None = Field(default=None, ge=1)
    """How long the fault lasts. Default: to the end of the flight."""
    bias_deg: float | None = later_key(None, ge=-180, le=180)
    """Added to the heading that the compass reads."""
    bias_m: float | None = later_key(None, ge=-1000, le=1000)
    """Added to the barometer's altitude, or to the range finder's distance."""
    bias_dps: float | None = later_key(None, ge=-500, le=500)
    """Added to each of the gyro's three rates."""
    bias_mps2: float | None = later_key(None, ge=-50, le=50)
    """Added to each of the accelerometer's three axes: forward, right and down."""

    explains = ("position_", "velocity_invalid", "altitude_invalid", "attitude_invalid")
    commonness = 2.0

    @classmethod
    def draw(cls, rng: random.Random, scenario: Scenario) -> dict[str, Any] | None:
        """The faults that the embedded autopilot answers as PX4 does."""
        fitted = ["range_finder"] * scenario.sensors.range_finder.fitted
        sensor, fault = rng.choice(["compass", "barometer", *fitted]), rng.choice(("lost", "stuck"))
        return {"sensor": sensor, "fault": fault, "duration_s": drawn_duration_s(rng)}

    @model_validator(mode="after")
    def _has_a_size_only_for_a_bias(self) -> SensorFault:
        wanted = f"bias_{_UNITS[self.sensor]}"
        for key in _BIAS_KEYS:
            if getattr(self, key) is not None and self.fault != "bias":
                raise SettingError(key, f"is only for 'fault: bias', not '{self.fault}'")
            if getattr(self, key) is not None and key != wanted:
                raise SettingError(key, f"is not in the unit of the {self.sensor}; use {wanted}")
        if self.fault == "bias" and not self.bias:
            raise SettingError("fault", f"is 'bias', so it needs a size other than 0 in {wanted}")
        return self

    @property
    def bias(self) -> float:
        """In the sensor's own unit. Zero for the other faults."""
        return getattr(self, f"bias_{_UNITS[self.sensor]}") or 0.0

    def start(self, world: World) -> None:
        world.set_sensor(self.sensor, self.fault, self.bias)

    def stop(self, world: World) -> None:
        world.set_sensor(self.sensor, "working")

    def took_effect(self, seen: Evidence) -> bool:
        """By what the autopilot was sent, less what a sound sensor would have sent."""
        errors = seen.after[f"{self.sensor}_fault_{_UNITS[self.sensor]}"]
        if self.fault == "lost":
            return bool(np.isnan(errors).mean() > 0.5)  # a slow sensor's last reading lingers
        if self.fault == "bias":
            return bool(np.any((errors != 0.0) & (np.abs(errors - self.bias) < _ROUNDING)))
        if self.sensor == "range_finder":  # with little noise, a sound one repeats itself too
            return len(np.unique(seen.after["range_m"])) == 1
        return bool(np.ptp(errors) > 0.0)  # the sound reading moves on, if only by its noise

    def conflicts(self, sections: Mapping[str, Any], others: Sequence[Event]) -> Iterator[Conflict]:
        if self.sensor == "range_finder" and not sections["sensors"].range_finder.fitted:
            yield "sensor", "the vehicle has no range finder; add 'sensors: field'"

    def needs_px4(self, scenario: Scenario) -> str | None:
        reference = scenario.vehicle.px4_parameters.get("EKF2_HGT_REF")
        if self.sensor == "barometer" and reference == _FROM_BAROMETER:
            return "it never takes its height from the barometer (EKF2_HGT_REF 0)"
        if self.sensor in ("compass", "barometer") and self.moment[0] < Phase.JOIN:
            return f"it neither arms nor takes off by its {self.sensor}"
        if (self.sensor, self.fault, self.duration_s) == ("range_finder", "bias", None):
            return "it notices a landing whatever the range finder reads"
        return unmodelled(self.sensor, self.fault)

    @property
    def subject(self) -> str:
        return self.sensor
