"""One scenario, complete: models read in, inheritance and overrides applied."""

from __future__ import annotations

from dataclasses import fields
from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field, StringConstraints, model_validator

from esc_harness.physics.vehicle import Payload, Vehicle
from esc_harness.physics.wind import MeanWind, Wind
from esc_harness.scenario.events import Event, PayloadChange, WindChange
from esc_harness.scenario.expect import Expect
from esc_harness.strict_model import StrictModel
from esc_onboard.settings import (
    MAX_DURATION_S,
    ControllerSettings,
    PathSettings,
    SafetyLimits,
    Settings,
    Start,
)
from esc_onboard.validation import SettingError

Tag = Annotated[str, StringConstraints(pattern=r"^[A-Za-z][A-Za-z0-9_]*$")]


class Bands(StrictModel):
    """What counts as converged."""

    speed_mps: float = Field(default=1.0, gt=0)
    sideslip_deg: float = Field(default=15.0, gt=0, le=90)
    held_s: float = Field(default=50.0, gt=0)
    """The least time inside both bands, up to the end of seeking."""


class PaperFigures(StrictModel):
    """What the paper measured, shown beside the result. It asserts nothing."""

    converged: bool = True
    convergence_time_s: float | None = None
    perturbation_cost_pct: float | None = None
    not_reproduced: str | None = None
    """Why this scenario's limits do not follow from the paper's figures."""


class Scenario(StrictModel):
    format: Literal[1] = 1
    name: str = Field(min_length=1, max_length=300, coerce_numbers_to_str=True)
    description: str = ""
    tags: tuple[Tag, ...] = ()
    vehicle: Vehicle
    payload: Payload | None = None
    objective: Literal["range", "endurance"]
    start: Start
    path: PathSettings = PathSettings()
    wind: Wind = Wind()
    duration_s: float = Field(default=Settings.duration_s, gt=0, le=MAX_DURATION_S)
    """Of the seeking phase."""
    hold_s: float = Settings.hold_s
    """Of each of the two holds."""
    seed: int = Field(default=1, ge=0, lt=2**32)
    controller: ControllerSettings = ControllerSettings()
    safety: SafetyLimits = SafetyLimits()
    launch: Literal["onboard", "pilot"] = "onboard"
    """Who arms and takes off. The pilot then selects offboard in the air."""
    link: Literal["udp", "serial"] = "udp"
    """How the onboard process is connected. `serial` is a pseudo-terminal at 921,600 baud."""
    events: tuple[Event, ...] = ()
    bands: Bands = Bands()
    expect: Expect
    paper: PaperFigures | None = None

    @cached_property
    def settings(self) -> Settings:
        """The part that the vehicle gets. It says nothing of the simulation."""
        return Settings(**{field.name: getattr(self, field.name) for field in fields(Settings)})

    @property
    def timeline(self) -> list[Event]:
        return sorted(self.events, key=lambda event: event.at_s)

    @property
    def changes(self) -> list[PayloadChange | WindChange]:
        """The events that move the optimum, in order."""
        return [e for e in self.timeline if isinstance(e, PayloadChange | WindChange)]

    @property
    def final_payload(self) -> Payload | None:
        return [self.payload, *(e.payload for e in self.changes if e.type == "payload")][-1]

    @property
    def final_wind(self) -> MeanWind:
        winds: list[MeanWind] = [self.wind, *(e for e in self.changes if e.type == "wind")]
        return winds[-1]

    @model_validator(mode="after")
    def _can_be_flown(self) -> Scenario:
        self.settings  # noqa: B018 - building them checks them
        payloads = {"payload": self.payload}
        for index, event in enumerate(self.events):
            if event.at_s >= self.duration_s:
                problem = f"is after seeking ends at {self.duration_s:g} s; move it earlier"
                raise SettingError(f"events.{index}.at_s", problem)
            if isinstance(event, PayloadChange):
                payloads[f"events.{index}.payload"] = event.payload
        for key, payload in payloads.items():
            try:
                self.vehicle.check_can_lift(payload.mass_kg if payload else 0.0)
            except ValueError as error:
                raise SettingError(key, str(error)) from None
        return self
