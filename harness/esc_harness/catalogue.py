"""The metrics, events and models that one scenario can name: the built-in ones, and its own."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, TypeVar, Union

from pydantic import BaseModel, BeforeValidator, SerializeAsAny

from esc_harness import events
from esc_harness.built_in_metrics import (
    belief,
    conduct,
    convergence,
    energy,
    link_conduct,
    manoeuvres,
    route,
    safety,
    seeking,
    steering,
)
from esc_harness.errors import InputError
from esc_harness.extension_files import Extension, call_guarded, type_name
from esc_harness.metric import Metric, Traits, metrics_declared_in, own_metrics
from esc_harness.physics.power_model import PowerModel, PowerTable
from esc_harness.physics.wind import Dryden, WindModel
from esc_harness.strict_model import as_choice
from esc_onboard.validation import SettingError, suggestion

_T = TypeVar("_T")

_MODULES = (
    convergence,
    seeking,
    energy,
    safety,
    conduct,
    steering,
    manoeuvres,
    belief,
    link_conduct,
    route,
)
BUILT_IN_METRICS: Mapping[str, Metric] = {
    metric.name: metric for module in _MODULES for metric in metrics_declared_in(module)
}
BUILT_IN_CLASSES: Mapping[type[BaseModel], tuple[type[BaseModel], ...]] = {
    events.Event: events.BUILT_IN,
    WindModel: (Dryden,),
    PowerModel: (PowerTable,),
}
"""For each kind of thing that a scenario chooses by its `type`, by the base class of that kind."""


@dataclass(frozen=True)
class Catalogue:
    """Metrics declared outside any extension, as in a `conftest.py`, are in every catalogue."""

    extensions: tuple[Extension, ...] = ()

    def __post_init__(self) -> None:
        """Raises InputError if two things have one name."""
        homes = dict.fromkeys((("metric", name) for name in BUILT_IN_METRICS), "esc-harness")
        for kind, classes in BUILT_IN_CLASSES.items():
            homes |= {(kind.__name__, type_name(each)): "esc-harness" for each in classes}
        for extension in self.extensions:
            names = [("metric", metric.name) for metric in extension.metrics]
            for kind in BUILT_IN_CLASSES:
                names += [(kind.__name__, type_name(c)) for c in extension.subclasses_of(kind)]
            for what, name in names:
                if home := homes.get((what, name)):
                    problem = f"{home} already has the {what} '{name}'; rename it"
                    raise InputError(f"{extension.code.source}: {problem}")
                homes[what, name] = extension.code.source

    @property
    def own_metrics(self) -> dict[str, Metric]:
        listed = [metric for extension in self.extensions for metric in extension.metrics]
        return {metric.name: metric for metric in (*own_metrics(), *listed)}

    @property
    def metrics(self) -> dict[str, Metric]:
        """By name, the built-in ones first."""
        own = self.own_metrics
        if taken := own.keys() & BUILT_IN_METRICS.keys():
            raise InputError(
                f"esc-harness already has a metric '{min(taken)}'; rename the function"
            )
        return {**BUILT_IN_METRICS, **own}

    def classes(self, kind: Any) -> dict[str, Any]:
        """By their `type`."""
        own = (each for extension in self.extensions for each in extension.subclasses_of(kind))
        return {type_name(each): each for each in (*BUILT_IN_CLASSES[kind], *own)}

    def call(self, owner: Any, work: Callable[[], _T]) -> _T:
        """What `work`, which uses a method of this event or model, returns.

        If that is the user's code, it runs where its hang or its death is a SimulatorError.
        """
        for extension in self.extensions:
            if type(owner) in extension.classes:
                return call_guarded(f"your {type(owner).__name__}", extension.code, work)
        return work()

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        """Meanwhile, the parts of a scenario are validated against it."""
        token = _in_use.set(self)
        try:
            yield
        finally:
            _in_use.reset(token)

    def __deepcopy__(self, _memo: object) -> Catalogue:
        return self


_in_use: ContextVar[Catalogue | None] = ContextVar("catalogue", default=None)
BUILT_IN = Catalogue()


def catalogue_in_use() -> Catalogue | None:
    return _in_use.get()


def declared_metrics() -> Mapping[str, Metric]:
    """Those of the scenario that is being validated. At any other time, those that all have."""
    return (catalogue_in_use() or BUILT_IN).metrics


def traits_of(name: str, own: Mapping[str, Traits] | None = None) -> Traits:
    """For any name. `own` is a result's `own_metrics`."""
    if own and name in own:
        return own[name]
    metric = BUILT_IN_METRICS.get(name) or BUILT_IN.own_metrics.get(name)
    return metric.traits if metric else Traits.from_name(name)


def chosen_by_type(kind: type[BaseModel]) -> Any:
    """The annotation of a key whose `type` chooses among the catalogue's classes of this kind."""
    built_in: Any = Union[BUILT_IN_CLASSES[kind]]  # noqa: UP007
    choose = BeforeValidator(partial(_chosen, kind), json_schema_input_type=built_in)
    return Annotated[kind, choose, SerializeAsAny()]  # type: ignore[type-arg]


def _chosen(kind: type[BaseModel], data: Any) -> Any:
    if not isinstance(data, dict):
        return data
    classes = (catalogue_in_use() or BUILT_IN).classes(kind)
    if "type" not in data:
        raise ValueError(f"'type' is missing; add it, like type: {next(iter(classes))}")
    if (name := str(as_choice(data["type"]))) not in classes:
        raise SettingError("type", f"{name!r} is not a choice; {suggestion(name, list(classes))}")
    return classes[name].model_validate(data)
