"""Lets a function, method or constructor take a released call as well as today's."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Change:
    renamed: Mapping[str, str]
    adapter: str | tuple[str, Callable[[Mapping[str, Any]], bool]] | None
    resolve: Callable[[str], Any]

    def apply_to_class(self, cls: type, method: str) -> None:
        """In place, so that there is still one class. With no `method`, to its constructor."""
        method = method or ("__new__" if issubclass(cls, tuple) else "__init__")
        today = inspect.getattr_static(cls, method)
        if isinstance(today, staticmethod | classmethod):
            setattr(cls, method, type(today)(self.wrap(today.__func__)))
        else:
            setattr(cls, method, self.wrap(getattr(cls, method)))

    def wrap(self, today: Callable[..., Any]) -> Any:
        """The result lists its `released_changes`, for the test of released calls."""
        call: Any = self._adapting(today) if self.adapter else today
        call = self._renaming(call) if self.renamed else call
        # The attributes of a compiled function would make the wrapper pass for one.
        functools.update_wrapper(call, today, updated=["__dict__"] * inspect.isfunction(today))
        call.released_changes = (*getattr(today, "released_changes", ()), self)
        return call

    def load_adapter(self) -> Any:
        assert self.adapter
        return self.resolve(self.adapter if isinstance(self.adapter, str) else self.adapter[0])

    def _renaming(self, today: Callable[..., Any]) -> Callable[..., Any]:
        def call(*args: Any, **kwargs: Any) -> Any:
            if kwargs:
                for old, new in self.renamed.items():
                    if old in kwargs:
                        if new in kwargs:
                            raise TypeError(f"'{old}' is the old name of '{new}'; give only one")
                        kwargs[new] = kwargs.pop(old)
            return today(*args, **kwargs)

        return call

    def _adapting(self, today: Callable[..., Any]) -> Callable[..., Any]:
        is_released = self.adapter[1] if isinstance(self.adapter, tuple) else None

        def call(*args: Any, **kwargs: Any) -> Any:
            if is_released and (bound := _bind(today, args, kwargs)) and is_released(bound):
                return self.load_adapter()(today, *args, **kwargs)
            try:
                return today(*args, **kwargs)
            except TypeError:
                # If the arguments fit, the error came from within, and the call must not repeat.
                if _bind(today, args, kwargs) is not None:
                    raise
                if _bind(self.load_adapter(), (today, *args), kwargs) is None:
                    raise
            return self.load_adapter()(today, *args, **kwargs)

        return call


def _bind(
    function: Callable[..., Any], args: tuple[Any, ...], kwargs: Mapping[str, Any]
) -> Mapping[str, Any] | None:
    try:
        bound = inspect.signature(function).bind(*args, **kwargs)
    except TypeError:
        return None
    bound.apply_defaults()
    return bound.arguments
