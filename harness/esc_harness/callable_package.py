"""Lets `esc_harness.tune` be both the package and its one function."""

from __future__ import annotations

import importlib
import sys
from types import ModuleType
from typing import Any


class _CallablePackage(ModuleType):
    def __call__(self, *arguments: Any, **named: Any) -> Any:
        session = importlib.import_module(f"{self.__name__}.session")
        return getattr(session, self.__name__.rpartition(".")[2])(*arguments, **named)


def make_callable(package: str) -> None:
    """A call of it then goes to the function of the same name in its module `session`.

    Python binds a package to its parent on import, so a function there could not keep that name.
    """
    sys.modules[package].__class__ = _CallablePackage
