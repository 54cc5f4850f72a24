"""Compilation with numba, cached for the user and keyed by all of the compiled source."""

from __future__ import annotations

import ctypes
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from numba.experimental import structref

_F = TypeVar("_F", bound=Callable[..., Any])


def _cache_folder() -> str:
    """numba notices edits to a function's own file only, not to the files that it calls into."""
    package = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for folder in ("physics", "backends"):
        for file in sorted((package / folder).rglob("*.py")):
            source = file.read_bytes()
            if folder == "physics" or b"@compiled" in source or b"NamedTuple" in source:
                digest.update(source)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or home, "esc-harness")
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return ""
    return str(root / digest.hexdigest()[:16])


_CACHE_FOLDER = _cache_folder()
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "forceinline": True}


def compiled(function: _F) -> _F:
    """`numba.njit`, leaving numba's settings as they were for the user's own code."""
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_FOLDER
    try:
        return cast(_F, numba.njit(function, cache=bool(_CACHE_FOLDER), **_OPTIONS))
    finally:
        numba.config.CACHE_DIR = previous


def bound(function: _F, *arguments: Any) -> _F:
    """The machine code for these argument types, skipping numba's type lookup on every call."""
    if not hasattr(function, "compile"):  # NUMBA_DISABLE_JIT, for a debugger
        return function
    return cast(_F, function.compile(tuple(numba.typeof(value) for value in arguments)))


@structref.register
class _HeldType(numba.types.StructRef):  # type: ignore[misc]
    pass


class _Held(structref.StructRefProxy):  # type: ignore[misc]
    pass


structref.define_proxy(_Held, _HeldType, ["arguments"])


@compiled
def _hold(arguments: tuple[Any, ...]) -> Any:
    return _Held(arguments)


def held(*arguments: Any) -> Any:
    """One object whose `arguments` are these, in the form that compiled code takes.

    Otherwise numba converts each array and tuple anew for every call.
    """
    return SimpleNamespace(arguments=arguments) if numba.config.DISABLE_JIT else _hold(arguments)


def from_libc(name: str, result: str, *arguments: str) -> Callable[..., int]:
    """A C library function for compiled code to call. Types are `int`, `long` or `pointer`.

    It is linked by name, because numba will not cache code that holds a ctypes pointer.
    """
    kinds = (result, *arguments)
    if numba.config.DISABLE_JIT:
        in_c = {"int": ctypes.c_int, "long": ctypes.c_long, "pointer": ctypes.c_void_p}
        return ctypes.CFUNCTYPE(*(in_c[kind] for kind in kinds))((name, ctypes.CDLL(None)))
    in_numba = {"int": numba.intc, "long": numba.intp, "pointer": numba.uintp}
    returns, *takes = (in_numba[kind] for kind in kinds)
    return cast(Callable[..., int], numba.types.ExternalFunction(name, returns(*takes)))
