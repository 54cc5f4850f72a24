"""Applies the tables to each module as it is imported, and makes up those that have no file now."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from esc_harness.released import tables
from esc_harness.released.names import PACKAGE, Changes, full_name


class _Finder:
    def __init__(self) -> None:
        keys = (*tables.NAMES, *tables.ARGUMENTS, *tables.CALLS, *tables.RETIRED)
        self._changed = {key.partition(":")[0] for key in keys}
        self._packages = {
            module[:end]
            for module in (*self._changed, *tables.MOVED)
            for end, letter in enumerate(module)
            if letter == "."
        }

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        if package != PACKAGE or not module:
            return None
        home, has_changed = _new_home(module), module in self._changed
        if not (home or has_changed or module in self._packages):
            return None
        # The path of a package that has moved leads to files that have a name already.
        spec = None if _new_home(module.rpartition(".")[0]) else self._on_disk(name, path, target)
        if spec:
            if has_changed:
                spec.loader = _ThenApply(spec.loader, module)  # type: ignore[assignment]
            return spec
        if module in tables.RETIRED:
            raise ImportError(f"{name} is retired. {tables.RETIRED[module]}", name=name)
        loader: Any = _WithoutFile(module, home, has_changed)
        return ModuleSpec(name, loader, is_package=module in self._packages)

    def _on_disk(self, name: str, path: Any, target: Any) -> ModuleSpec | None:
        """A folder with only a stale `__pycache__` in it does not count."""
        later = sys.meta_path[sys.meta_path.index(self) + 1 :]
        others = (finder for finder in later if hasattr(finder, "find_spec"))
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        return spec if spec and spec.origin else None


class _ThenApply:
    def __init__(self, loader: Any, module: str) -> None:
        self._loader, self._module = loader, module

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        Changes(self._module, module).apply()


class _WithoutFile:
    def __init__(self, module: str, home: str | None, has_changed: bool) -> None:
        self._module, self._home, self._has_changed = module, home, has_changed

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's own empty module will do."""

    def exec_module(self, module: ModuleType) -> None:
        home = import_module(full_name(self._home)) if self._home else None
        if home and not self._has_changed:
            sys.modules[module.__name__] = home
            return
        Changes(self._module, module, home).apply()
        if home:
            if hasattr(home, "__path__"):
                module.__path__ = []
            vars(module)["__home__"], module.__class__ = home, _View


class _View(ModuleType):
    """A moved module with names of its own, which must not get into today's.

    An assignment goes through to today's module, so that patching by the old name still works.
    """

    def __setattr__(self, name: str, value: Any) -> None:
        is_submodule = getattr(value, "__name__", "") == f"{self.__name__}.{name}"
        if name.startswith("__") or name in vars(self) or is_submodule:
            super().__setattr__(name, value)
        else:
            setattr(self.__home__, name, value)

    def __delattr__(self, name: str) -> None:
        if name in vars(self):
            super().__delattr__(name)
        else:
            delattr(self.__home__, name)


def _new_home(module: str) -> str | None:
    if module in tables.MOVED:
        return tables.MOVED[module]
    package, _, last = module.rpartition(".")
    return f"{home}.{last}" if package and (home := _new_home(package)) else None


def install() -> None:
    sys.meta_path.insert(0, _Finder())
    Changes("", sys.modules[PACKAGE]).apply()
