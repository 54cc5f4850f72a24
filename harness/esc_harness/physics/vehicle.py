"""Vehicles and payloads, as their YAML files describe them."""

from __future__ import annotations

import math
from typing import Annotated, Literal

from pydantic import (
    Field,
    PositiveFloat,
    StringConstraints,
    ValidationError,
    field_validator,
    model_validator,
)

from esc_harness.physics.layouts import DEFAULT_LAYOUT, LAYOUTS, Layout, LayoutName
from esc_harness.physics.site import AIR_DENSITY_KG_M3
from esc_harness.strict_model import StrictModel, later_key
from esc_onboard.validation import SettingError

GRAVITY_MPS2 = 9.80665
MIN_THRUST_TO_WEIGHT = 1.3
ROTOR_CLEARANCE = 1.025
"""Where the harness sizes the arms: the distance between hubs over the rotors' diameter."""

# Far beyond any real vehicle: these catch a wrong unit, not an unusual design.
_MAX_THRUST_TO_WEIGHT = 30.0
_MAX_SPEED_RAD_S = 6000
_SPEED_OF_SOUND_MPS = 340.0
_MAX_THRUST_COEFFICIENT = 0.1
_MIN_GYRATION_SHARE = 0.05
_DENSEST_METAL_KG_M3 = 22_600.0
_NOMINAL_CELL_V = 3.7

_Side = Annotated[float, Field(ge=0.001, le=5)]
Px4Parameters = dict[Annotated[str, StringConstraints(pattern=r"^[A-Z][A-Z0-9_]{0,15}$")], float]


class Drag(StrictModel):
    """Drag area (coefficient × area) = area + broadside·sin²(sideslip − best sideslip)."""

    area_m2: float = Field(ge=0, le=5)
    """The drag area at the best sideslip."""
    broadside_area_m2: float = Field(ge=0, le=5)
    """The drag area that is added at 90° from the best sideslip."""
    best_sideslip_deg: float = Field(ge=-360, le=360)
    """The sideslip at which the drag is least."""


class Rotors(StrictModel):
    """Equal rotors on a circle. Their figures are for standard air at sea level."""

    layout: LayoutName = later_key(DEFAULT_LAYOUT)
    """How many rotors there are and where, as in PX4's generic airframes."""
    diagonal_m: float = Field(gt=0, le=5)
    """The distance between opposite hubs."""
    diameter_m: float = Field(gt=0, le=3)
    """The diameter of one propeller."""
    max_thrust_n: float = Field(gt=0, le=2000)
    """The greatest thrust of one rotor, in free air."""
    max_speed_rad_s: float = Field(ge=100, le=_MAX_SPEED_RAD_S)
    """A rotor's speed at that thrust."""
    torque_per_thrust_m: float = Field(gt=0, le=0.5)
    """A rotor's torque about its shaft, divided by its thrust."""
    time_constant_s: float = Field(ge=0.005, le=0.3)
    """The time constant with which a rotor's speed follows its command."""
    drag_n_per_mps: float = Field(ge=0, le=50)
    """The in-plane drag of all the rotors at half their top speed. It grows with rotor speed."""

    @property
    def arrangement(self) -> Layout:
        return LAYOUTS[self.layout]

    @property
    def count(self) -> int:
        return self.arrangement.count

    @property
    def total_thrust_n(self) -> float:
        """The most that they give together, at sea level."""
        return self.count * self.arrangement.thrust_factor * self.max_thrust_n

    @property
    def disc_area_m2(self) -> float:
        """Of one rotor."""
        return math.pi * self.diameter_m**2 / 4.0

    def rearranged(self, layout: LayoutName) -> Rotors:
        """Rotors of another layout that give the same thrust, and hover on the same power.

        The arms grow only if the rotors would not clear each other. The result is not validated.
        """
        if layout == self.layout:
            return self
        new = LAYOUTS[layout]
        thrust = self.total_thrust_n / (new.count * new.thrust_factor * self.max_thrust_n)
        size = math.sqrt(self.arrangement.free_discs / new.free_discs)
        clear_m = ROTOR_CLEARANCE * size * self.diameter_m / new.hub_spacing
        values = {
            "diagonal_m": max(self.diagonal_m, clear_m),
            "diameter_m": size * self.diameter_m,
            "max_thrust_n": thrust * self.max_thrust_n,
            "max_speed_rad_s": min(
                math.sqrt(thrust) / size**2 * self.max_speed_rad_s, _MAX_SPEED_RAD_S
            ),
            "torque_per_thrust_m": size * self.torque_per_thrust_m,
        }
        rounded = {name: float(f"{value:.4g}") for name, value in values.items()}
        return self.model_copy(update={"layout": layout, **rounded})

    @model_validator(mode="after")
    def _is_possible(self) -> Rotors:
        if self.diameter_m > (room_m := self.diagonal_m * self.arrangement.hub_spacing):
            raise SettingError(
                "diameter_m",
                f"the rotors overlap, as the hubs of this {self.layout} are {room_m:.3g} m apart; "
                "shrink it or widen diagonal_m",
            )
        tip_mps = 0.5 * self.diameter_m * self.max_speed_rad_s
        if tip_mps > _SPEED_OF_SOUND_MPS:
            problem = f"the blade tips would be supersonic ({tip_mps:.0f} m/s); give rad/s, not rpm"
            raise SettingError("max_speed_rad_s", problem)
        most_n = _MAX_THRUST_COEFFICIENT * AIR_DENSITY_KG_M3 * self.disc_area_m2 * tip_mps**2
        if self.max_thrust_n > most_n:
            raise SettingError(
                "max_thrust_n",
                f"no rotor of this size and speed gives more than {most_n:.3g} N; "
                "give newtons for one rotor, and check diameter_m and max_speed_rad_s",
            )
        return self


class Power(StrictModel):
    """What the vehicle needs beyond the ideal power of momentum theory."""

    induced_factor: float = Field(ge=1, le=4)
    """The real induced power divided by the ideal."""
    profile_w: float = Field(ge=0, le=20_000)
    """Blade profile power of all the rotors at half their top speed; it grows with speed cubed."""
    efficiency: float = Field(gt=0.1, le=1)
    """The share of the power at the battery's terminals that reaches the shafts."""
    avionics_w: float = Field(ge=0, le=2000)
    """The constant power of everything but the motors."""


class Battery(StrictModel):
    """A lithium-polymer pack and the power module that measures it."""

    cells: int = Field(ge=1, le=14)
    """The number of cells in series."""
    capacity_ah: float = Field(gt=0, le=1000)
    """The pack's capacity."""
    resistance_ohm: float = Field(ge=0, le=1)
    """The internal resistance of the whole pack."""
    voltage_noise_v: float = Field(ge=0, le=1)
    """The standard deviation of one voltage reading, at 50 Hz."""
    current_noise_a: float = Field(ge=0, le=10)
    """The standard deviation of one current reading, at 50 Hz."""


class Vehicle(StrictModel):
    """A vehicle file describes a multirotor that is ready to fly, without payload."""

    format: Literal[1] = 1
    """The version of the file format."""
    mass_kg: float = Field(ge=0.05, le=200)
    """The mass with the battery, and without payload."""
    inertia_kg_m2: tuple[PositiveFloat, PositiveFloat, PositiveFloat]
    """The moments of inertia about the roll, pitch and yaw axes."""
    max_speed_mps: float = Field(gt=0, le=20)
    """The default for `controller.max_speed_mps`."""
    rotors: Rotors
    drag: Drag
    power: Power
    battery: Battery
    px4_parameters: Px4Parameters = Field(default_factory=dict)
    """The vehicle's own PX4 tuning: values by name, or the path of a .params file or a ULog."""
    px4_parameters_left_out: dict[str, str] = Field(default_factory=dict)
    """Filled in when that file is read: the names that were not taken from it, by reason."""
    fit_spread: dict[str, dict[str, list[float]]] = Field(default_factory=dict)
    """Written by `calibrate`: for each fitted value, a factor (for an angle, degrees to add) for
    each of the vehicles that the logs allow. Every flight of `trials` draws one of them."""

    @field_validator("inertia_kg_m2")
    @classmethod
    def _belongs_to_a_body(cls, inertia: tuple[float, ...]) -> tuple[float, ...]:
        if 2 * max(inertia) > sum(inertia) * (1.0 + 1e-9):  # a flat body is at the limit
            raise ValueError("no body has these; make each at most the sum of the other two")
        return inertia

    @model_validator(mode="after")
    def _is_possible(self) -> Vehicle:
        try:
            self.check_can_lift(0.0)
        except ValueError as error:
            raise SettingError("mass_kg", str(error)) from None
        if (ratio := self._thrust_to_weight(self.mass_kg)) > _MAX_THRUST_TO_WEIGHT:
            problem = f"thrust is {ratio:.0f} times the weight; give newtons for one rotor"
            raise SettingError("rotors.max_thrust_n", problem)
        reach_m = 0.5 * (self.rotors.diagonal_m + self.rotors.diameter_m)
        most = self.mass_kg * reach_m**2  # all of the mass at the blade tips
        least = _MIN_GYRATION_SHARE**2 * most
        if not all(least <= inertia <= most for inertia in self.inertia_kg_m2):
            raise SettingError(
                "inertia_kg_m2",
                f"{self.mass_kg:g} kg within {reach_m:.2f} m of the centre has {least:.2g} to "
                f"{most:.2g} kg·m² about each axis; check the unit",
            )
        return self

    @model_validator(mode="after")
    def _spreads_its_own_values(self) -> Vehicle:
        for section, by_name in self.fit_spread.items():
            for name, changes in by_name.items():
                key = f"fit_spread.{section}.{name}"
                part = getattr(self, section, None)
                if not (isinstance(part, StrictModel) and isinstance(vars(part).get(name), float)):
                    raise SettingError(key, f"the vehicle has no number {section}.{name}")
                if not changes or len(changes) != self.plausible_count:
                    raise SettingError(key, "must be as long as the other lists, and not empty")
        for number in range(self.plausible_count):
            try:
                self.plausible(number)
            except ValidationError as error:
                first = error.errors()[0]
                cause = f"{'.'.join(map(str, first['loc']))} {first['msg']}".strip()
                problem = f"vehicle {number + 1} is impossible ({cause}); calibrate again"
                raise SettingError("fit_spread", problem) from None
        return self

    @property
    def plausible_count(self) -> int:
        lists = (changes for by_name in self.fit_spread.values() for changes in by_name.values())
        return len(next(lists, ()))

    def plausible(self, number: int) -> Vehicle:
        """One of the equally likely vehicles of `fit_spread`, counted from 0."""
        data = self.model_dump(exclude={"fit_spread"})
        for section, by_name in self.fit_spread.items():
            for name, changes in by_name.items():
                value, change = data[section][name], changes[number]
                changed = (value + change) % 180.0 if name.endswith("_deg") else value * change
                data[section][name] = float(f"{changed:.5g}")
        return Vehicle.model_validate(data)

    def check_can_lift(
        self, payload_kg: float, air_density_kg_m3: float = AIR_DENSITY_KG_M3
    ) -> None:
        """Raises ValueError if the rotors or the battery cannot hold this load in the air."""
        mass_kg = self.mass_kg + payload_kg
        ratio = self._thrust_to_weight(mass_kg) * air_density_kg_m3 / AIR_DENSITY_KG_M3
        if ratio < MIN_THRUST_TO_WEIGHT:
            raise ValueError(
                f"thrust is {ratio:.2f} times the weight of {mass_kg:g} kg, and flight needs "
                f"{MIN_THRUST_TO_WEIGHT}; lower the mass or raise rotors.max_thrust_n"
            )
        area_m2 = self.rotors.arrangement.free_discs * self.rotors.disc_area_m2
        air_kg_m = 2.0 * air_density_kg_m3 * area_m2
        ideal_w = (mass_kg * GRAVITY_MPS2) ** 1.5 / math.sqrt(air_kg_m)
        hover_w = self.power.induced_factor * ideal_w / self.power.efficiency
        # A source gives the most power, V²/4R, into a load that equals its own resistance.
        open_v = _NOMINAL_CELL_V * self.battery.cells
        if 4.0 * self.battery.resistance_ohm * (hover_w + self.power.avionics_w) > open_v**2:
            raise ValueError(
                f"hovering {mass_kg:g} kg takes over {hover_w:.0f} W, more than the battery can "
                "give; lower battery.resistance_ohm or raise battery.cells"
            )

    def _thrust_to_weight(self, mass_kg: float) -> float:
        return self.rotors.total_thrust_n / (mass_kg * GRAVITY_MPS2)


class Payload(StrictModel):
    """A payload file describes a box that is carried rigidly, close to the centre of mass."""

    format: Literal[1] = 1
    """The version of the file format."""
    mass_kg: float = Field(gt=0, le=200)
    """The payload's mass."""
    size_m: tuple[_Side, _Side, _Side]
    """Its size along the forward, right and down axes."""
    max_speed_mps: float | None = Field(default=None, gt=0, le=20)
    """The default for `controller.max_speed_mps`, if the vehicle takes off with this payload."""
    drag: Drag
    download_fraction: float = Field(default=0.0, ge=0, le=0.3)
    """The share of the thrust that is lost in hover to the rotors' wake on the box."""
    download_fade_mps: PositiveFloat = 4.0
    """The airspeed at which that loss has fallen to 1/e of its value in hover."""

    @model_validator(mode="after")
    def _is_possible(self) -> Payload:
        density_kg_m3 = self.mass_kg / math.prod(self.size_m)
        if density_kg_m3 > _DENSEST_METAL_KG_M3:
            problem = f"{density_kg_m3:,.0f} kg/m³ is denser than any metal; give kg and metres"
            raise SettingError("mass_kg", problem)
        return self
