"""Vehicles and payloads, as their YAML files describe them."""

from __future__ import annotations

import math
from typing import Annotated, Literal

from pydantic import Field, PositiveFloat, StringConstraints, model_validator

from esc_harness.strict_model import StrictModel

GRAVITY_MPS2 = 9.80665
AIR_DENSITY_KG_M3 = 1.225
ROTOR_COUNT = 4
MIN_THRUST_TO_WEIGHT = 1.3

Px4Parameters = dict[Annotated[str, StringConstraints(pattern=r"^[A-Z][A-Z0-9_]{0,15}$")], float]


class Drag(StrictModel):
    """Drag area (coefficient × area) = area + broadside·sin²(sideslip − best sideslip)."""

    area_m2: float = Field(ge=0, le=5)
    broadside_area_m2: float = Field(ge=0, le=5)
    best_sideslip_deg: float = Field(ge=-360, le=360)


class Rotors(StrictModel):
    """Four equal rotors in an X."""

    diagonal_m: float = Field(gt=0, le=5)
    """Between opposite hubs."""
    diameter_m: float = Field(gt=0, le=3)
    max_thrust_n: float = Field(gt=0, le=2000)
    """Of one rotor."""
    max_speed_rad_s: float = Field(ge=100, le=6000)
    torque_per_thrust_m: float = Field(gt=0, le=0.5)
    time_constant_s: float = Field(ge=0.005, le=0.3)
    drag_n_per_mps: float = Field(ge=0, le=50)
    """In-plane drag of all four at half their top speed; it grows with rotor speed."""


class Power(StrictModel):
    """Momentum theory's corrections."""

    induced_factor: float = Field(ge=1, le=4)
    """Real induced power over the ideal."""
    profile_w: float = Field(ge=0, le=20_000)
    """Blade profile power of all four at half their top speed; it grows with speed cubed."""
    efficiency: float = Field(gt=0.1, le=1)
    """From the battery's terminals to the shafts."""
    avionics_w: float = Field(ge=0, le=2000)


class Battery(StrictModel):
    """A lithium-polymer pack and the power module that measures it."""

    cells: int = Field(ge=1, le=14)
    capacity_ah: float = Field(gt=0, le=1000)
    resistance_ohm: float = Field(ge=0, le=1)
    voltage_noise_v: float = Field(ge=0, le=1)
    """Standard deviation of one reading, at 50 Hz."""
    current_noise_a: float = Field(ge=0, le=10)


class Vehicle(StrictModel):
    """A quadcopter, ready to fly, without payload."""

    format: Literal[1] = 1
    mass_kg: float = Field(ge=0.05, le=200)
    inertia_kg_m2: tuple[PositiveFloat, PositiveFloat, PositiveFloat]
    """About the roll, pitch and yaw axes."""
    max_speed_mps: float = Field(gt=0, le=20)
    """The controller's default upper limit."""
    rotors: Rotors
    drag: Drag
    power: Power
    battery: Battery
    px4_parameters: Px4Parameters = Field(default_factory=dict)
    """The vehicle's own PX4 tuning."""

    @model_validator(mode="after")
    def _is_possible(self) -> Vehicle:
        if 2 * max(self.inertia_kg_m2) > sum(self.inertia_kg_m2):
            raise ValueError("no body has these inertias: each is at most the sum of the other two")
        if self.rotors.diameter_m > self.rotors.diagonal_m / math.sqrt(2):
            raise ValueError("the rotors overlap; shrink rotors.diameter_m or widen diagonal_m")
        self.check_can_lift(0.0)
        return self

    def check_can_lift(self, payload_kg: float) -> None:
        mass_kg = self.mass_kg + payload_kg
        ratio = ROTOR_COUNT * self.rotors.max_thrust_n / (mass_kg * GRAVITY_MPS2)
        if ratio < MIN_THRUST_TO_WEIGHT:
            raise ValueError(
                f"thrust is {ratio:.2f} times the weight of {mass_kg:g} kg, and flight needs "
                f"{MIN_THRUST_TO_WEIGHT}; lower the mass or raise rotors.max_thrust_n"
            )


class Payload(StrictModel):
    """A box carried rigidly, close to the centre of mass."""

    format: Literal[1] = 1
    mass_kg: float = Field(gt=0, le=200)
    size_m: tuple[PositiveFloat, PositiveFloat, PositiveFloat]
    """Along the forward, right and down axes."""
    max_speed_mps: float | None = Field(default=None, gt=0, le=20)
    """The controller's default upper limit while it is carried."""
    drag: Drag
    download_fraction: float = Field(default=0.0, ge=0, le=0.3)
    """Share of the thrust lost in hover to the rotors' wake on the box."""
    download_fade_mps: PositiveFloat = 4.0
    """Airspeed at which the wake has been swept back to 1/e of that."""
