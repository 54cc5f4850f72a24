"""How a metric is declared. A scenario finds its metrics in its `catalogue`."""

from __future__ import annotations

import contextlib
import inspect
import re
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from functools import wraps
from types import ModuleType
from typing import TYPE_CHECKING, Literal, NoReturn, TypeVar
from weakref import WeakKeyDictionary

from esc_harness.errors import InputError

if TYPE_CHECKING:
    from esc_harness.scoring.target import Target
    from esc_harness.trace import Trace
    from esc_onboard.own_code import OwnCode

_T = TypeVar("_T")
Metrics = dict[str, float | None]
Measure = Callable[["Trace", "Target"], float | None]
Wording = Callable[[str | None, str, Metrics, "Target"], str | None]
"""From the value as shown (None if null) and its limit in words, to a check's message."""

_BUILT_IN_PACKAGE = "esc_harness.built_in_metrics."
_UNITS = {"_s": " s", "_mps": " m/s", "_deg": "°", "_pct": " %", "_m": " m", "_wh": " Wh"}
_NOT_METRICS = ("outcome", "final_mode", "limits", "events", "baseline", "log")


@dataclass(frozen=True)
class Traits:
    """What a report or a baseline needs to know of a metric, without running its code."""

    words: str
    unit: str
    worse: Literal["higher", "lower"] | None = None
    least_spread: float = 0.0
    null_is_never: bool = False

    @classmethod
    def from_name(cls, name: str) -> Traits:
        suffix = next((suffix for suffix in _UNITS if name.endswith(suffix)), "")
        return cls(name.removesuffix(suffix).replace("_", " "), _UNITS.get(suffix, ""))


@dataclass(frozen=True)
class Metric:
    """See `metric` for the fields."""

    name: str
    measure: Measure
    words: str
    unit: str
    needs: tuple[str, ...]
    worse: Literal["higher", "lower"] | None
    least_spread: float
    null_is_never: bool
    safety: bool
    wording: Wording | None
    code: OwnCode | None = None
    """The source that declared it, if a scenario listed that."""

    @property
    def traits(self) -> Traits:
        return Traits(self.words, self.unit, self.worse, self.least_spread, self.null_is_never)


_built_in: dict[str, Metric] = {}
_declared: dict[str, Metric] = {}
_collected: ContextVar[dict[str, Metric] | None] = ContextVar("metrics", default=None)


def metric(
    *forgotten: NoReturn,
    needs: tuple[str, ...] = (),
    worse: Literal["higher", "lower"] | None = None,
    least_spread: float = 0.0,
    words: str | None = None,
    unit: str | None = None,
    null_is_never: bool = False,
    safety: bool = False,
    wording: Wording | None = None,
) -> Callable[[Measure], Measure]:
    """Declare a function of a trace and its target as the metric of that name.

    Args:
        needs: Columns without which the metric is null, and the function is not called.
        worse: The bad direction. Only a metric that has one is held to a baseline.
        least_spread: A change that is chance even if the few seeds of a baseline agree.
        words: Its name in a sentence. Default: the function's name without its unit.
        unit: As it follows a number, like " rad/s". Default: from the name's ending.
        null_is_never: Null means that it never happened, which ranks above any value.
        safety: Breaking its limit fails a case with `trials` at once.
        wording: Words a check, where "path error 3 m, limit 2 m" would not say enough.
    """

    if forgotten:
        raise InputError("write @metric(), with its brackets")

    def declare(measure: Measure) -> Measure:
        name = measure.__name__
        if not re.fullmatch(r"[a-z][a-z0-9_]*", name) or name in _NOT_METRICS:
            raise InputError(f"'{name}' cannot name a metric; name its function like climb_mps")
        if worse not in ("higher", "lower", None):
            raise InputError(f"the metric '{name}' has worse={worse!r}; write 'higher' or 'lower'")
        named = Traits.from_name(name)
        declared = Metric(
            name=name,
            measure=measure,
            words=words or named.words,
            unit=named.unit if unit is None else unit,
            needs=needs,
            worse=worse,
            least_spread=least_spread,
            null_is_never=null_is_never,
            safety=safety,
            wording=wording,
        )
        register(declared)
        return measure

    return declare


def register(new: Metric) -> None:
    """A metric may be declared again where it was before, as in a notebook, and nowhere else."""
    declared = _collected.get()
    if new.measure.__module__.startswith(_BUILT_IN_PACKAGE):
        declared = _built_in
    elif declared is None:
        declared = _declared
    if earlier := declared.get(new.name) or _built_in.get(new.name):
        before, now = (inspect.unwrap(m.measure).__code__.co_filename for m in (earlier, new))
        if earlier.measure.__module__ != new.measure.__module__ and before != now:
            raise InputError(f"{before} already has a metric '{new.name}'; rename the function")
    declared[new.name] = new


@contextlib.contextmanager
def collected_metrics() -> Iterator[dict[str, Metric]]:
    """Meanwhile, metrics are declared in this dictionary alone."""
    collected: dict[str, Metric] = {}
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def metrics_declared_in(module: ModuleType) -> list[Metric]:
    """For a module of built-in metrics."""
    return [m for m in _built_in.values() if m.measure.__module__ == module.__name__]


def own_metrics() -> list[Metric]:
    """Those that the user declared outside any extension, as in a notebook or a `conftest.py`."""
    return list(_declared.values())


def replace_own_metrics(metrics: Iterable[Metric]) -> None:
    _declared.clear()
    _declared.update({metric.name: metric for metric in metrics})


def once_per_flight(work: Callable[[Trace, Target], _T]) -> Callable[[Trace, Target], _T]:
    """For work that several metrics share."""
    done: WeakKeyDictionary[Trace, tuple[Target, _T]] = WeakKeyDictionary()

    @wraps(work)
    def remembered(trace: Trace, target: Target) -> _T:
        found = done.get(trace)
        if found is None or found[0] is not target:
            found = done[trace] = target, work(trace, target)
        return found[1]

    return remembered
