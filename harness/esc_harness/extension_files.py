"""Runs a user's Python file for what it declares, and takes that along to other processes."""

from __future__ import annotations

import contextlib
import inspect
import pickle
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel

from esc_harness.errors import InputError, SimulatorError
from esc_harness.guard.apart import Halted, call_apart
from esc_harness.guard.forked import IMPORTING
from esc_harness.metric import Metric, collected_metrics, own_metrics, replace_own_metrics
from esc_onboard.last_line import faults
from esc_onboard.own_code import OwnCode

_T = TypeVar("_T")


@dataclass(frozen=True)
class Extension:
    """One file as it was read, and what running it declared."""

    digest: str
    code: OwnCode = field(compare=False)
    metrics: tuple[Metric, ...] = field(compare=False)
    classes: tuple[type[BaseModel], ...] = field(compare=False)
    """Those of the user's that have a `type`."""

    def subclasses_of(self, kind: type[BaseModel]) -> list[type[BaseModel]]:
        return [each for each in self.classes if issubclass(each, kind)]

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self.code,)


# By file and digest, so that an entry is only ever what running the file again would give.
_loaded: dict[tuple[str, str], Extension] = {}


def read_extension(file: str) -> Extension:
    """The file as it is now. Raises InputError."""
    try:
        code = OwnCode(Path(file))
    except (OSError, ValueError):
        problem = f"cannot read {file}; give the path of a Python file from this one"
        raise InputError(problem) from None
    return _load(code)


def type_name(model: type[BaseModel]) -> str:
    """The value of its `type`, or "" for a class that leaves that to its subclasses."""
    hint: object = getattr(model.model_fields.get("type"), "annotation", None)
    return str(get_args(hint)[0]) if get_origin(hint) is Literal else ""


def call_guarded(what: str, code: OwnCode | None, work: Callable[[], _T]) -> _T:
    """Raises SimulatorError: a fault in an extension is no verdict on the controller."""

    def guarded() -> _T:
        try:
            with code.in_use() if code else contextlib.nullcontext():
                return work()
        except faults():
            raise SimulatorError(f"{what} failed:\n{traceback.format_exc()}".rstrip()) from None

    try:
        return call_apart(guarded)
    except Halted as halted:
        raise SimulatorError(f"{what} {halted.halt}") from None


def pack_own_metrics() -> bytes:
    """Those of a notebook or a `conftest.py`, by value, since a worker can import neither."""
    if not (metrics := own_metrics()):
        return b""
    import cloudpickle

    modules = {sys.modules.get(metric.measure.__module__) for metric in metrics} - {None}
    with IMPORTING:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return bytes(cloudpickle.dumps(metrics))
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(
                f"your own metrics cannot be sent to a worker ({error}); "
                "move what they use into the function, or fly one at a time"
            ) from None
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


def unpack_own_metrics(packed: bytes) -> None:
    """In place of those that this worker was sent before."""
    with IMPORTING:
        replace_own_metrics(pickle.loads(packed) if packed else [])


def _received(code: OwnCode) -> Extension:
    if code.helpers and OwnCode(Path(code.source), code.content).digest != code.digest:
        raise SimulatorError(f"its copy of what {code.source} imports differs; install it")
    return _load(code)


def _load(code: OwnCode) -> Extension:
    """First on trial, where a hang or an exit does no harm, and then here."""
    key = code.source, code.digest
    with IMPORTING:
        if key not in _loaded:
            try:
                call_apart(lambda: bool(_run(code)))
            except Halted as halted:
                raise InputError(f"{code.source} {halted.halt}") from halted
            _loaded[key] = _run(code)
        return _loaded[key]


def _run(code: OwnCode) -> Extension:
    try:
        with code.in_use(), collected_metrics() as metrics:
            members = vars(code.load()).values()
    except faults() as error:
        calls = traceback.extract_tb(error.__traceback__)
        lines = [call.lineno for call in calls if call.filename == code.source]
        where = f"{code.source}:{lines[-1]}" if lines else code.source
        hint = "; install it, or put its folder on PYTHONPATH" * isinstance(
            error, ModuleNotFoundError
        )
        raise InputError(f"{where}: {type(error).__name__}: {error}{hint}") from None
    models = (m for m in members if inspect.isclass(m) and issubclass(m, BaseModel))
    own = [m for m in dict.fromkeys(models) if not m.__module__.startswith("esc_harness.")]
    for model in own:
        _require_whole(model, own, code)
    listed = tuple(replace(metric, code=code) for metric in metrics.values())
    return Extension(code.digest, code, listed, tuple(filter(type_name, own)))


def _require_whole(model: type[BaseModel], others: list[type[BaseModel]], code: OwnCode) -> None:
    """A class of ours is extended to be used, unless it is only the base of another of theirs."""
    is_typed = any(b.__module__.startswith("esc_harness.") for b in model.__mro__)
    if not (is_typed and "type" in model.model_fields):
        return
    if not type_name(model):
        if not any(other is not model and issubclass(other, model) for other in others):
            problem = f'{model.__name__} has no name; give it one, like type: Literal["mine"]'
            raise InputError(f"{code.source}: {problem}")
    elif lacking := sorted(model.__abstractmethods__):
        raise InputError(f"{code.source}: {model.__name__} lacks {' and '.join(lacking)}; add it")
