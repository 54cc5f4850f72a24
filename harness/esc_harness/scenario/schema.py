"""One scenario, complete: models read in, inheritance and overrides applied."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Annotated, Any, Literal, SupportsIndex

from pydantic import (
    AfterValidator,
    Field,
    ModelWrapValidatorHandler,
    PrivateAttr,
    SerializerFunctionWrapHandler,
    StringConstraints,
    field_serializer,
    field_validator,
    model_validator,
)

from esc_harness.catalogue import BUILT_IN, Catalogue, catalogue_in_use, chosen_by_type
from esc_harness.events import Event, PayloadChange, WindChange
from esc_harness.extension_files import read_extension
from esc_harness.physics.airframe import Airframe, build_airframe
from esc_harness.physics.earth import north_east_m
from esc_harness.physics.legs import legs_of
from esc_harness.physics.power_model import PowerModel
from esc_harness.physics.site import PAPERS_FIELD, Site
from esc_harness.physics.vehicle import Payload, Vehicle
from esc_harness.physics.wind import MeanWind, Wind, WindModel
from esc_harness.scenario.conflicts import find_conflicts
from esc_harness.scenario.controller import ControllerSection
from esc_harness.scenario.expect import Expect
from esc_harness.scenario.sensors import CLEAN, SensorChoice
from esc_harness.strict_model import StrictModel, later_key
from esc_onboard.mission import Phase
from esc_onboard.settings import (
    CLASS_KEYS,
    MAX_DURATION_S,
    ControllerSettings,
    PathSettings,
    SafetyLimits,
    Settings,
    Start,
)

MAX_NAME_LENGTH = 300
EXTENSION_KEYS = ("extensions", "metrics")

if TYPE_CHECKING:
    from esc_harness.physics.power_scale import PowerScale

    ChosenEvent = Event
    ChosenWindModel = WindModel
    ChosenPowerModel = PowerModel
else:
    ChosenEvent, ChosenWindModel = chosen_by_type(Event), chosen_by_type(WindModel)
    ChosenPowerModel = chosen_by_type(PowerModel)


def plain_name(name: str) -> str:
    """Accents get one spelling: macOS and Linux write them differently in file names."""
    for character in name:
        if not (character.isprintable() or unicodedata.category(character) == "Zs"):
            raise ValueError(f"has the control character U+{ord(character):04X}; delete it")
    return unicodedata.normalize("NFC", name)


Name = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=MAX_NAME_LENGTH),
    AfterValidator(plain_name),
]
Tag = Annotated[str, StringConstraints(pattern=r"^[A-Za-z][A-Za-z0-9_]*$")]


class Bands(StrictModel):
    """How near the optimum the search must come to count as converged."""

    speed_mps: float = Field(default=1.0, gt=0)
    """The greatest difference from the optimum's speed."""
    sideslip_deg: float = Field(default=15.0, gt=0, le=90)
    """The greatest difference from the optimum's sideslip."""
    cost_pct: float = Field(default=2.0, gt=0, le=50)
    """The greatest excess over the optimum's cost, for `cost_convergence_time_s`."""
    held_s: float = Field(default=50.0, gt=0)
    """The least time that the search must stay inside the bands, up to the end of seeking."""


class WindSpread(StrictModel):
    """Each flight draws its own wind, evenly from this far either side of the scenario's."""

    strength_pct: float = Field(default=30.0, ge=0, le=100)
    """The spread of the wind's strength. It scales the mean, the turbulence and the gusts
    together."""
    direction_deg: float = Field(default=30.0, ge=0, le=180)
    """The spread of the wind's direction."""


class Trials(StrictModel):
    """Judge the scenario over many seeds, counted up from `seed`, until a sequential test
    decides.
    """

    pass_rate: float = Field(ge=0.2, le=1)
    """The share of flights that must pass, like 0.9."""
    wind_spread: WindSpread | None = None

    @field_validator("pass_rate", mode="before")
    @classmethod
    def _is_a_share(cls, rate: Any) -> Any:
        found = re.fullmatch(r"(\d+(?:\.\d+)?) ?%?", str(rate))
        if found and 1.0 < float(found[1]) <= 100.0:
            raise ValueError(f"is a share, not a percentage; write {float(found[1]) / 100.0:g}")
        return rate


class PaperFigures(StrictModel):
    """What the paper measured for this flight. It is shown beside the result, and asserts
    nothing.
    """

    converged: bool = True
    """Whether the paper's flight converged."""
    convergence_time_s: float | None = None
    """The convergence time that the paper gives."""
    perturbation_cost_pct: float | None = None
    """The cost of the dither that the paper gives."""
    not_reproduced: str | None = None
    """Why this scenario's limits do not follow from the paper's figures."""


class Scenario(StrictModel):
    """One flight, and what is expected of it."""

    format: Literal[1] = 1
    """The version of the file format."""
    name: Name
    """The run's name, which must be unique among the runs flown together. Spaces and accents are
    allowed. Default: the file's name without its ending."""
    description: str = ""
    """Free text that says what the scenario is for."""
    tags: tuple[Tag, ...] = ()
    """Labels by which to select runs. Each is one word of letters, digits and `_`."""
    vehicle: Vehicle
    """The aircraft that flies. Default: `paper_quad`."""
    payload: Payload | None = None
    """The load that the vehicle carries at take-off. Default: `none`."""
    objective: Literal["range", "endurance"]
    """What the controller minimises: energy per metre for `range`, or power for `endurance`."""
    start: Start
    path: PathSettings = PathSettings()
    plan_notes: tuple[str, ...] = later_key(())
    """What the route's plan holds that is not flown, and what was assumed. The harness fills this
    in when it reads the plan."""
    site: Site = later_key(PAPERS_FIELD)
    wind: Wind = Wind()
    """The wind: a mean, with turbulence and gusts on top of it."""
    wind_model: ChosenWindModel | None = later_key(None)
    """How the wind varies about its mean. An extension can add a model. Default: `dryden`."""
    power_model: ChosenPowerModel | None = later_key(None)
    """The power that steady flight needs, such as a measured `table`. An extension can add a model.
    Default: the built-in physics, with the vehicle's figures."""
    sensors: SensorChoice = CLEAN
    """How far the sensors are from perfect. Default: `clean`."""
    duration_s: float = Field(default=Settings.duration_s, gt=0, le=MAX_DURATION_S)
    """How long the controller seeks. On a route, seeking lasts to the route's end instead."""
    hold_s: float = Field(default=Settings.hold_s, ge=0)
    """The length of each of the two holds that follow seeking, one with dither and one without. A
    route has no holds."""
    seed: int = Field(default=1, ge=0, lt=2**32)
    """Chooses the turbulence, the sensor noise and the losses on the link."""
    trials: Trials | None = None
    start_battery_pct: float = Field(default=100.0, gt=0, le=100)
    """The battery's charge at take-off."""
    controller: ControllerSection = ControllerSection()
    safety: SafetyLimits = SafetyLimits()
    launch: Literal["onboard", "pilot"] = "onboard"
    """Who arms and takes off. With `pilot`, a simulated pilot climbs to the path's height and
    selects Offboard."""
    ground_wait_s: float = Field(default=0.0, ge=0, le=600)
    """With `launch: pilot`, how long the vehicle first stands on the ground with the onboard code
    running."""
    link: Literal["udp", "serial"] = "udp"
    """How a separate onboard process is connected. `serial` is a pseudo-terminal at 921,600
    baud."""
    events: tuple[ChosenEvent, ...] = ()
    """Things that happen during the flight, such as a fault or a change of wind."""
    bands: Bands = Bands()
    extensions: tuple[str, ...] = later_key(())
    """Python files with events, metrics and models of your own. Loading the scenario runs them,
    even for `check`."""
    metrics: tuple[str, ...] = ()
    """Another name for `extensions`."""
    expect: Expect
    paper: PaperFigures | None = None

    _catalogue: Catalogue = PrivateAttr(BUILT_IN)

    @property
    def catalogue(self) -> Catalogue:
        return self._catalogue

    @property
    def settings(self) -> Settings:
        """The part that the vehicle gets. It says nothing of the simulation."""
        values = {field.name: getattr(self, field.name) for field in fields(Settings)}
        values["controller"] = self.controller.onboard
        return Settings(**values)

    @property
    def start_m(self) -> tuple[float, float]:
        """Where the vehicle stands, north and east of the home that the path counts from."""
        site, home_deg = self.site, self.path.home_deg
        return north_east_m(site.latitude_deg, site.longitude_deg, home_deg) if home_deg else (0, 0)

    @property
    def least_seeking_s(self) -> float:
        """`duration_s`, or the time that a route takes at the top speed."""
        if not self.path.is_route:
            return self.duration_s
        return float(legs_of(self.path).length_m.sum()) / self.controller.max_speed_mps

    def airframe_with(self, payload: Payload | None) -> Airframe:
        """The vehicle with this load, in the site's air."""
        return build_airframe(self.vehicle, payload, self.site.air_density_kg_m3)

    def power_scale(self) -> PowerScale:
        """Raises SimulatorError if the user's power model is broken."""
        from esc_harness.physics import power_scale, steady  # they load numba

        if not (model := self.power_model):
            return power_scale.OUR_LAW
        airframe = self.airframe_with(self.payload)
        return self.catalogue.call(model, lambda: steady.scale_to(model, airframe))

    @property
    def timeline(self) -> list[Event]:
        return sorted(self.events, key=lambda event: event.moment)

    @property
    def changes(self) -> list[PayloadChange | WindChange]:
        """The events that move the optimum before seeking ends, in order."""
        in_time = (event for event in self.timeline if event.moment[0] <= Phase.SEEK)
        return [event for event in in_time if isinstance(event, PayloadChange | WindChange)]

    @property
    def changed_at_s(self) -> float | None:
        """When the optimum last moves, if it does so during seeking."""
        return max((change.at_s for change in self.changes if change.phase == "seek"), default=None)

    @property
    def final_payload(self) -> Payload | None:
        swaps = (change.payload for change in self.changes if isinstance(change, PayloadChange))
        return [self.payload, *swaps][-1]

    @property
    def final_wind(self) -> MeanWind:
        winds: list[MeanWind] = [self.wind, *(e for e in self.changes if isinstance(e, WindChange))]
        return winds[-1]

    @field_serializer("path", mode="wrap")
    def _without_unused_keys(self, path: PathSettings, dump: SerializerFunctionWrapHandler) -> Any:
        return {key: value for key, value in dump(path).items() if key not in path.unused_keys}

    @field_serializer("controller", mode="wrap")
    def _without_unset_keys(
        self, section: ControllerSection, dump: SerializerFunctionWrapHandler
    ) -> Any:
        return {
            key: value for key, value in dump(section).items() if value or key not in CLASS_KEYS
        }

    @field_validator("controller", mode="before")
    @classmethod
    def _takes_onboard_settings(cls, given: Any) -> Any:
        return ControllerSection(**vars(given)) if type(given) is ControllerSettings else given

    @field_validator("start", mode="before")
    @classmethod
    def _start_is_whole(cls, start: Any) -> Any:
        """Convergence time depends on both values, so neither is left to a default."""
        names = [field.name for field in fields(Start)]
        # An unknown key is probably the missing one misspelt, and is reported as that.
        if isinstance(start, dict) and set(start) < set(names):
            missing = " and ".join(f"'{name}'" for name in names if name not in start)
            raise ValueError(f"lacks {missing}; give both, like {{speed_mps: 6, sideslip_deg: 60}}")
        return start

    @model_validator(mode="after")
    def _can_be_flown(self) -> Scenario:
        for conflict in find_conflicts(dict(self), is_whole=True):
            raise conflict
        return self

    @model_validator(mode="wrap")
    @classmethod
    def _with_its_catalogue(
        cls, data: Any, validate: ModelWrapValidatorHandler[Scenario]
    ) -> Scenario:
        if not isinstance(data, dict):
            return validate(data)
        catalogue = catalogue_in_use() or Catalogue(tuple(map(read_extension, listed_files(data))))
        with catalogue.in_use():
            scenario = validate(data)
        scenario._catalogue = catalogue
        return scenario

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        """Another process has the user's classes only once it has the catalogue."""
        if not self.catalogue.extensions:
            return super().__reduce_ex__(protocol)
        return _restored, (self.catalogue, self.model_dump(mode="json", by_alias=True))


def listed_files(data: Mapping[str, Any]) -> dict[str, tuple[str, int]]:
    """The extensions that a scenario names, each with the key and index at which it stands."""
    lists = {key: data.get(key) for key in EXTENSION_KEYS}
    return {
        str(file): (key, index)
        for key, files in lists.items()
        for index, file in enumerate(files if isinstance(files, list | tuple) else ())
    }


def _restored(catalogue: Catalogue, data: dict[str, Any]) -> Scenario:
    with catalogue.in_use():
        return Scenario.model_validate(data)
