"""Compilation with numba, cached for the user and keyed by all of the compiled source."""

from __future__ import annotations

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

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


def compiled(function: _F) -> _F:
    """`numba.njit`, leaving numba's settings as they were for the user's own code."""
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_FOLDER
    try:
        options = {"cache": bool(_CACHE_FOLDER), "error_model": "numpy", "no_cfunc_wrapper": True}
        return cast(_F, numba.njit(function, **options))
    finally:
        numba.config.CACHE_DIR = previous


def bound(function: _F, *arguments: Any) -> _F:
    """The machine code for these argument types, skipping numba's type lookup on every call."""
    if not hasattr(function, "compile"):  # NUMBA_DISABLE_JIT, for a debugger
        return function
    return cast(_F, function.compile(tuple(numba.typeof(value) for value in arguments)))
