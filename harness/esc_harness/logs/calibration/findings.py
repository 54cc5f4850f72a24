"""What a calibration found, as its `.calibration.json` holds it."""

from __future__ import annotations

from typing import Literal

from pydantic import BaseModel, Field

from esc_harness.physics.layouts import DEFAULT_LAYOUT, LayoutName
from esc_harness.physics.site import AIR_DENSITY_KG_M3


class Estimate(BaseModel, frozen=True):
    value: float
    uncertainty: float
    """Half the width of the 95 % interval, if the model's form is right."""
    pinned: bool
    """Whether the flights, and not the starting vehicle, decided it."""


class ImpliedOptimum(BaseModel, frozen=True):
    speed_mps: Estimate
    sideslip_deg: Estimate
    cost: float
    """Watts for endurance, joules per metre for range."""


class PowerComparison(BaseModel, frozen=True):
    """For each window of a flight. The prediction is by a fit that did not see the window."""

    time_s: list[float]
    measured_w: list[float]
    predicted_w: list[float]


class FlightFit(BaseModel, frozen=True):
    name: str
    used_s: float
    wind_mps: Estimate
    wind_from_deg: float
    held_out_error_w: float
    held_out_energy_error_pct: float | None = None
    """Predicted less measured, from take-off to landing, by a fit to other flights."""
    power: PowerComparison | None = Field(default=None, exclude=True)
    """For the report. It is not stored."""


class Calibration(BaseModel, frozen=True):
    """Errors are root mean squares of the power's means over two seconds."""

    format: Literal[1] = 1
    values: dict[str, Estimate]
    optima: dict[str, ImpliedOptimum]
    """By objective: in still air, on the circle, with the payload that was carried."""
    radius_m: float
    held_out_error_w: float
    held_out_error_pct: float
    constant_power_error_w: float
    sensor_lag_s: float
    flights: list[FlightFit]
    notes: list[str]
    held_out: Literal["flights", "parts of flights"] = "parts of flights"
    """What was left out in turn, to find the errors and the intervals."""
    held_out_tilt_error_deg: float | None = None
    """None where no log has the tilt."""
    measured: dict[str, float] = {}
    """Values of the vehicle file that were read off the logs, and not fitted."""
    px4_parameters: dict[str, float] = {}
    px4_parameters_left_out: dict[str, str] = {}
    """Both as in a vehicle file, from a ULog."""
    power_module: dict[str, float] = {}
    """For a scenario's `sensors.power_module`."""
    plausible_values: list[dict[str, float]] = []
    """Equally likely vehicles that the logs allow, each as the keys of `values`."""
    layout: LayoutName = DEFAULT_LAYOUT
    air_density_kg_m3: float = AIR_DENSITY_KG_M3
    """The flights' mean, in which `optima` hold. `values` are for standard air at sea level."""
