"""One flight to be made, and the checks that it passes when it is loaded or changed."""

from __future__ import annotations

import contextlib
import random
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from esc_harness.catalogue import Catalogue
from esc_harness.errors import InputError
from esc_harness.extension_files import read_extension
from esc_harness.guard.apart import Halted, call_apart
from esc_harness.physics.wind import MOST_TURBULENCE_MPS, MOST_WIND_MPS
from esc_harness.scenario.conflicts import find_conflicts
from esc_harness.scenario.controller import PROGRAM_KEYS, check_controller
from esc_harness.scenario.document import Document, parse_key
from esc_harness.scenario.models import with_models_read, with_paths_anchored
from esc_harness.scenario.naming import case_name, labelled
from esc_harness.scenario.route_keys import with_route_keys
from esc_harness.scenario.schema import Scenario, listed_files
from esc_harness.scenario.validation import describe_conflict, valid_sections, validate
from esc_harness.scenario.yaml_source import dump_yaml
from esc_onboard.settings import Settings
from esc_onboard.validation import SettingError


@dataclass(frozen=True)
class Run:
    scenario: Scenario
    source: Path | None = None
    """The file that it came from."""
    overrides: dict[str, Any] = field(default_factory=dict)
    """Values set from outside the file, by dotted key."""
    swept: dict[str, Any] = field(default_factory=dict)
    """This run's point in the file's sweep, by dotted key."""
    warnings: tuple[str, ...] = ()
    """Why it cannot pass, or tests less than it seems to, although it can be flown."""
    place: str = ""
    """`file:line:column` of its name, for messages."""
    group: str = ""
    """The name that it shares with the rest of its sweep. Default: its own."""
    case: str = ""
    """The name that it shares with the runs that differ from it only by seed."""
    tries: int = 1
    """With more, a flight that misses a limit is flown again with the next seed."""
    keeps_a_passing_trace: bool = True
    only_metrics: frozenset[str] | None = None
    """For the flight of a search, which reads its verdict, its checks and these metrics.

    No others are measured but those that it is held to. It gets no diagnosis, and stores nothing.
    """

    def __post_init__(self) -> None:
        object.__setattr__(self, "group", self.group or self.name)
        object.__setattr__(self, "case", self.case or case_name(self.name))

    @property
    def name(self) -> str:
        return self.scenario.name

    def named(self, group: str, label: Mapping[str, Any] | None = None) -> Run:
        """The same run as `group[key=value,…]`."""
        label = label or {}
        scenario = self.scenario.model_copy(update={"name": labelled(group, label)})
        case = labelled(group, {key: value for key, value in label.items() if key != "seed"})
        return replace(self, scenario=scenario, group=group, case=case_name(case))

    def changed(self, values: Mapping[str, Any]) -> Run:
        """The same run with these values by dotted key, as `--set` gives them.

        Raises InputError for whatever would be refused in a file.
        """
        if not values:
            return self
        problems: list[str] = []
        document = Document(self.to_data(), {(): "scenario"})
        document = with_values(document, as_overrides(values), problems)
        if problems:
            raise InputError(*problems)
        scenario = validated(document, built=[self.scenario.settings])
        run = replace(self, scenario=scenario, overrides={**self.overrides, **values})
        return run.named(run.name) if "name" in values else run

    def with_seed(self, seed: int) -> Run:
        """One flight of a case, with the wind and the vehicle that their spreads give this seed."""
        name, vehicle = labelled(self.case, {"seed": seed}), self.scenario.vehicle
        if count := vehicle.plausible_count:
            vehicle = vehicle.plausible(seed % count)
        values = {"name": name, "seed": seed, "trials": None, "vehicle": vehicle}
        flight = self.scenario.model_copy(update=values | _drawn_wind(self.scenario, seed))
        return replace(self, scenario=flight, tries=1)

    def to_data(self) -> dict[str, Any]:
        """The keys of a scenario file that repeats this run and depends on no other YAML."""
        data = self.scenario.model_dump(mode="json", by_alias=True)
        data["expect"] = {key: value for key, value in data["expect"].items() if value is not None}
        if self.scenario.controller.form.flies_our_mission:
            section = data["controller"]
            data["controller"] = {key: section[key] for key in section if key not in PROGRAM_KEYS}
        return data

    def to_yaml(self) -> str:
        return dump_yaml(self.to_data())


def unfit_for_the_vehicle(runs: Iterable[Run]) -> list[str]:
    """Why their controllers, which fly here, would not on a companion computer."""
    kinds = {
        (c.class_name, c.requires, c.data_files): run
        for run in runs
        if (c := run.scenario.controller).class_name
    }
    return [
        f"{run.source or run.name}: controller.class: {problem}"
        for run in kinds.values()
        for problem in run.scenario.controller.form.unfit_for_the_vehicle(run.scenario.settings)
    ]


def as_overrides(values: Mapping[str, Any]) -> dict[str, Document]:
    return {key: Document(value, {(): f"--set {key}"}) for key, value in values.items()}


def with_values(
    document: Document, values: Mapping[str, Document], problems: list[str]
) -> Document:
    # Whole models first, so that `payload: box` does not undo `payload.mass_kg: 0.2`.
    for key in sorted(values, key=lambda key: len(parse_key(key))):
        document = document.with_value(parse_key(key), values[key])
        if not isinstance(values[key].data, int | float):
            document = with_models_read(with_paths_anchored(document, values[key].folder), problems)
    return document


def _catalogue_of(document: Document) -> Catalogue:
    catalogue = Catalogue()
    for file, key in listed_files(document.data).items():
        try:
            catalogue = Catalogue((*catalogue.extensions, read_extension(file)))
        except InputError as error:
            raise InputError(f"{document.place(key)}: {key[0]}: {error}") from error.__cause__
    return catalogue


def validated(document: Document, built: list[Settings]) -> Scenario:
    """Raises InputError. `built` holds the settings of the runs like it that have passed."""
    document = with_route_keys(_with_default_speed_limit(document))
    catalogue = _catalogue_of(document)
    with catalogue.in_use():
        if not built and any(extension.classes for extension in catalogue.extensions):
            _try_apart(document)
        return _checked(document, built)


def _try_apart(document: Document) -> None:
    """The user's own classes take part in validation, so the first is done where it may hang."""

    def trial() -> None:
        with contextlib.suppress(InputError):  # the real one will say so
            validate(Scenario, document)

    try:
        call_apart(trial)
    except Halted as halted:
        raise InputError(f"{document.place(())}: an extension {halted.halt}") from halted
    except RuntimeError as error:
        raise InputError(f"{document.place(())}: an extension failed:\n{error}") from None


def _checked(document: Document, built: list[Settings]) -> Scenario:
    try:
        scenario = validate(Scenario, document)
        check_controller(scenario.settings, built)
        scenario.controller.form.require_files()
    except SettingError as error:
        raise InputError(describe_conflict(document, error)) from error.__cause__
    except InputError as error:
        # pydantic stops at the first conflict, and looks for none while any value is wrong.
        conflicts = find_conflicts(valid_sections(Scenario, document))
        found = (describe_conflict(document, conflict) for conflict in conflicts)
        raise InputError(*error.problems, *found) from None
    return scenario


def _with_default_speed_limit(document: Document) -> Document:
    key = ("controller", "max_speed_mps")
    if document.get(key) is None and isinstance(document.get(key[:1]), dict | None):
        for model in ("payload", "vehicle"):
            limit = document.part((model, "max_speed_mps"))
            if limit.data is not None:
                return document.with_value(key, limit)
    return document


def _drawn_wind(scenario: Scenario, seed: int) -> dict[str, Any]:
    """Turbulence and gusts keep their proportion to the mean."""
    spread, wind = scenario.trials and scenario.trials.wind_spread, scenario.wind
    if not spread:
        return {}
    stream = random.Random(f"{seed}:wind_spread")
    scale = 1.0 + (2.0 * stream.random() - 1.0) * spread.strength_pct / 100.0
    turn_deg = (2.0 * stream.random() - 1.0) * spread.direction_deg

    def scaled(speed_mps: float, most_mps: float = MOST_WIND_MPS) -> float:
        return round(min(scale * speed_mps, float(most_mps)), 2)

    drawn = {
        "mean_mps": scaled(wind.mean_mps),
        "from_deg": round((wind.from_deg + turn_deg) % 360.0, 1),
        "turbulence_mps": scaled(wind.turbulence_mps, MOST_TURBULENCE_MPS),
        "gusts": tuple(g.model_copy(update={"peak_mps": scaled(g.peak_mps)}) for g in wind.gusts),
    }
    return {"wind": wind.model_copy(update=drawn)}
