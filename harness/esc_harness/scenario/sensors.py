"""How far the vehicle's sensors are from perfect. Each field names the source of its default."""

from __future__ import annotations

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, WrapSerializer, model_validator

from esc_harness.strict_model import StrictModel, as_choice
from esc_onboard.validation import SettingError, suggestion

# PX4's lib/battery, up to v1.15. Later versions report the module's own reading.
_LAST_FILTERING_PX4 = (1, 15)
_PX4_CURRENT_FILTER_S, _PX4_VOLTAGE_FILTER_S = 0.5, 1.0
_MOST_RTK_WANDER_M = 0.3


class Gps(StrictModel):
    """The GPS receiver. Its position wanders slowly; its velocity does not."""

    rate_hz: float = Field(default=10.0, ge=5, le=25)
    """Fixes per second. The default is the paper's."""
    horizontal_wander_m: float = Field(default=1.0, ge=0, le=10)
    """The standard deviation of the error to the north, and of that to the east. The default
    follows the paper's "meter level"."""
    vertical_wander_m: float = Field(default=2.0, ge=0, le=10)
    """The standard deviation of the error in height. At 0.3 or less, the receiver reports a fixed
    RTK solution. The default is assumed to be twice the horizontal error: receivers in three public
    PX4 logs put that ratio at 1.7 to 2.1."""
    wander_time_s: float = Field(default=60.0, ge=5, le=3600)
    """The correlation time of the error. The default is assumed."""

    @property
    def is_rtk(self) -> bool:
        """A receiver this good reports a fixed RTK solution."""
        return self.vertical_wander_m <= _MOST_RTK_WANDER_M


class Compass(StrictModel):
    """The magnetometer."""

    error_deg: float = Field(default=3.0, ge=-15, le=15)
    """The heading that it reads, less the true one. The default is assumed."""


class Barometer(StrictModel):
    """The pressure sensor that gives the altitude."""

    drift_m: float = Field(default=0.5, ge=0, le=10)
    """The standard deviation of the slow error in its altitude. The default is assumed."""
    drift_time_s: float = Field(default=300.0, ge=5, le=3600)
    """The correlation time of that error. The default is assumed."""
    suction: float = Field(default=0.1, ge=-0.5, le=0.5)
    """The share of the dynamic pressure by which it reads low. The assumed default makes the
    altitude 0.7 m too high at 12 m/s of airspeed. PX4's `EKF2_PCOEF_*` allow for up to ±0.5."""


class RangeFinder(StrictModel):
    """A distance sensor that looks down the body's axis, in steps of 1 cm.

    The paper's was a Benewake TFmini-S.
    """

    fitted: bool = True
    """Whether the vehicle has one. Write `false` to fly without: `range_finder: null` only restores
    the defaults."""
    min_range_m: float = Field(default=0.4, ge=0, le=5)
    """The shortest distance that it reads. The default is from PX4's `tfmini` driver."""
    max_range_m: float = Field(default=12.0, gt=0, le=200)
    """The longest distance that it reads. The default is from PX4's `tfmini` driver."""
    noise_m: float = Field(default=0.03, ge=0, le=1)
    """The standard deviation of one reading. The default is assumed: half of the ±6 cm that
    Benewake states for the TFmini-i."""

    @model_validator(mode="after")
    def _has_a_range(self) -> RangeFinder:
        if self.max_range_m <= self.min_range_m:
            raise SettingError("max_range_m", f"must be above min_range_m, {self.min_range_m:g}")
        return self


class PowerModule(StrictModel):
    """The sensor of the battery's voltage and current. Its noise is set in the vehicle's
    `battery`.
    """

    rate_hz: float = Field(default=10.0, ge=2, le=50)
    """Readings per second. Each is the mean since the last. The default is from PX4's `ina226`
    driver."""
    current_step_a: float = Field(default=0.005, ge=0, le=1)
    """The resolution of the current, by default that of the `ina226` driver. MAVLink then rounds to
    0.01 A."""
    voltage_step_v: float = Field(default=0.00125, ge=0, le=1)
    """The resolution of the voltage, by default that of the `ina226` driver. MAVLink then rounds to
    1 mV."""
    current_offset_a: float = Field(default=0.2, ge=-10, le=10)
    """What it reads when no current flows. The default is assumed."""
    current_filter_s: float | None = Field(default=None, ge=0, le=5)
    """The time constant of PX4's low-pass filter on the current. Default: 0.5 up to PX4 v1.15, and
    then 0."""
    voltage_filter_s: float | None = Field(default=None, ge=0, le=5)
    """The time constant of PX4's low-pass filter on the voltage. Default: 1 up to PX4 v1.15, and
    then 0."""

    def filters_s(self, px4_version: str | None) -> tuple[float, float]:
        """The time constants on current and voltage, under a PX4 like '1.15.4' or 'v1.16.0-beta'.

        None stands for current PX4, as on the embedded backend.
        """
        filtered = px4_version is not None and _release(px4_version) <= _LAST_FILTERING_PX4
        current_s, voltage_s = self.current_filter_s, self.voltage_filter_s
        return (
            _PX4_CURRENT_FILTER_S * filtered if current_s is None else current_s,
            _PX4_VOLTAGE_FILTER_S * filtered if voltage_s is None else voltage_s,
        )

    def lag_s(self, px4_version: str | None) -> float:
        """The mean age of the power that the onboard code is given, before its own filter.

        Averaging and then holding a reading each cost half of the interval. The voltage moves
        too little for its filter to count.
        """
        return 1.0 / self.rate_hz + self.filters_s(px4_version)[0]


def _release(px4_version: str) -> tuple[int, int]:
    found = re.match(r"v?(\d+)\.(\d+)", px4_version)
    if not found:
        raise ValueError(f"'{px4_version}' is not a PX4 version like 1.15.4")
    return int(found[1]), int(found[2])


def _with_none_as_not_fitted(data: Any) -> Any:
    return {"fitted": False} if data is False or as_choice(data) in ("none", "off") else data


class Sensors(StrictModel):
    """The defaults below are the values of `field`."""

    gps: Gps = Gps()
    compass: Compass = Compass()
    barometer: Barometer = Barometer()
    range_finder: Annotated[RangeFinder, BeforeValidator(_with_none_as_not_fitted)] = RangeFinder()
    power_module: PowerModule = PowerModule()


CLEAN = Sensors(
    gps=Gps(horizontal_wander_m=0, vertical_wander_m=0),
    compass=Compass(error_deg=0),
    barometer=Barometer(drift_m=0, suction=0),
    range_finder=RangeFinder(fitted=False),
    power_module=PowerModule(
        rate_hz=50,
        current_step_a=0,
        voltage_step_v=0,
        current_offset_a=0,
        current_filter_s=0,
        voltage_filter_s=0,
    ),
)
PRESETS = {"clean": CLEAN, "field": Sensors()}


def _with_preset_looked_up(data: Any) -> Any:
    if isinstance(data, dict | Sensors):
        return data
    if (name := str(as_choice(data))) not in PRESETS:
        raise ValueError(f"{data!r} is not a choice; {suggestion(name, list(PRESETS))}")
    return PRESETS[name]


SensorChoice = Annotated[
    Sensors,
    BeforeValidator(_with_preset_looked_up),
    # `field` is stored as its figures, so that a stored run does not change when they do.
    WrapSerializer(lambda sensors, dump: "clean" if sensors == CLEAN else dump(sensors)),
]
