"""Gives a module its released names, and its classes their released members."""

from __future__ import annotations

from functools import reduce
from importlib import import_module
from types import ModuleType
from typing import Any

from esc_harness.released import tables

PACKAGE = "esc_harness"


def full_name(key: str) -> str:
    return f"{PACKAGE}.{key.replace(':', '.').strip('.')}".rstrip(".")


def resolve(target: str, beside: Any = None) -> Any:
    """What a table's value stands for. One that names no module is looked up in `beside`."""
    module, colon, name = target.replace("@", "released.adapters.").rpartition(":")
    start = import_module(full_name(module)) if colon else beside
    return reduce(getattr, filter(None, name.split(".")), start)


class Changes:
    """The entries under one module. `home` is today's module, if this one has moved."""

    def __init__(self, key: str, module: ModuleType, home: ModuleType | None = None) -> None:
        self._prefix, self._module, self._home = f"{key}:", module, home
        self._own_getattr = vars(module).get("__getattr__")
        self._names, self._retired = self._under(tables.NAMES), self._under(tables.RETIRED)
        self._arguments, self._calls = self._under(tables.ARGUMENTS), self._under(tables.CALLS)
        self._members = {name for name in (*self._names, *self._retired) if "." in name}

    def apply(self) -> None:
        """Old names wait until they are asked for, so nothing more is imported."""
        changed = {
            name.partition(".")[0] for name in (*self._members, *self._arguments, *self._calls)
        }
        for name in changed - {*self._names}:
            self._keep(name, getattr(self._home or self._module, name))
        if self._home or {*self._names, *self._retired} - self._members:
            vars(self._module)["__getattr__"] = self._look_up

    def _under(self, table: dict[str, Any]) -> dict[str, Any]:
        return {
            key.removeprefix(self._prefix): value
            for key, value in table.items()
            if key.startswith(self._prefix) and "(" not in key
        }

    def _look_up(self, name: str) -> Any:
        module = self._module
        if name in self._names:
            return self._keep(name, resolve(self._names[name], self._home or module))
        if name in self._retired:
            # `from module import name` would put its own words in place of an AttributeError's.
            raise ImportError(f"{module.__name__}.{name} is retired. {self._retired[name]}")
        if name == "__all__":
            present = getattr(self._home, "__all__", vars(self._home or module))
            return [n for n in {*present, *self._names} - self._members if not n.startswith("_")]
        if self._own_getattr:
            return self._own_getattr(name)
        if self._home and name != "__path__":
            return getattr(self._home, name)
        raise AttributeError(f"module '{module.__name__}' has no attribute '{name}'")

    def _keep(self, name: str, thing: Any) -> Any:
        for path in self._members:
            owner, _, member = path.partition(".")
            if owner == name:
                setattr(thing, member, self._member(path))
        kept = thing
        for path in {*self._arguments, *self._calls}:
            owner, _, member = path.partition(".")
            if owner == name:
                from esc_harness.released import calls  # `inspect` is slow to import

                change = calls.Change(self._arguments.get(path, {}), self._calls.get(path), resolve)
                if isinstance(thing, type):
                    change.apply_to_class(thing, member)
                else:
                    kept = change.wrap(thing)
                    kept.__module__, kept.__qualname__ = self._module.__name__, name  # for pickle
        if kept is not thing or name in self._names:
            vars(self._module)[name] = kept
        return kept

    def _member(self, path: str) -> object:
        if path in self._retired:
            name = f"{self._module.__name__}.{path}"
            return _RetiredMember(f"{name} is retired. {self._retired[path]}")
        target = self._names[path]
        return _AdaptedMember(target) if ":" in target else _RenamedMember(target)


class _RenamedMember:
    def __init__(self, name: str) -> None:
        self.target = name

    def __get__(self, instance: Any, owner: type) -> Any:
        if instance is None:  # a field is not in the class
            return getattr(owner, self.target, self)
        return resolve(self.target, instance)

    def __set__(self, instance: Any, value: Any) -> None:
        path, _, name = self.target.rpartition(".")
        setattr(resolve(path, instance), name, value)


class _AdaptedMember:
    def __init__(self, target: str) -> None:
        self._target = target

    def __get__(self, instance: Any, owner: type) -> Any:
        member = resolve(self._target)
        return member.__get__(instance, owner) if hasattr(member, "__get__") else member


class _RetiredMember:
    def __init__(self, message: str) -> None:
        self._message = message

    def __get__(self, instance: Any, owner: type) -> Any:
        if instance is None:  # `help` and pydantic look through a class's members
            return self
        raise AttributeError(self._message)
