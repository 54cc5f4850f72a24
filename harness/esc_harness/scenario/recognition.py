"""The one rule for what a scenario file is, which `run`, `check` and pytest all follow.

It reads the text and does not parse it: a broken scenario must be reported, and another tool's
broken or templated YAML must not. Every pytest session loads this, so it imports nothing heavy.
"""

from __future__ import annotations

import json
import os
import re
from pathlib import Path

SUFFIXES = (".yaml", ".yml")

_RUN_MARK = ".esc-run"
# Results hold a copy of each scenario, and a virtual environment holds the shipped ones.
_NOT_SEARCHED = ("results.json", "explore.json", _RUN_MARK, "pyvenv.cfg")
_MAX_BYTES = 256 * 1024
_MAX_BASES = 20
_KEY = re.compile(r"""(^|[{,])\s*["']?(objective|start|expect|extends?)["']?\s*:""", re.M | re.I)
_OUR_WORDS = re.compile(
    r"""\bobjective["']?\s*:\s*["']?(range|endurance)\b"""
    r"|\b(sideslip_deg|convergence_time_s|perturbation_cost_pct|unplanned_offboard_exits"
    r"""|final_(speed|sideslip)_error_\w+|max_(path|height)_error_m)["']?\s*:"""
)
_BASE = re.compile(r"""(?:^|[{,])\s*["']?extends?["']?\s*:\s*["']?([^#\n]+?\.ya?ml)""", re.M | re.I)


def is_searched(folder: Path) -> bool:
    """Whether a folder that was come upon, and not named, may hold scenarios."""
    marked = any(os.path.exists(folder / mark) for mark in _NOT_SEARCHED)
    return not (marked or folder.name.startswith("."))


def is_listed(path: Path) -> bool:
    """Whether a file in a folder is looked at. Those named `_…` are for `extends`."""
    return path.suffix.lower() in SUFFIXES and not path.name.startswith(("_", "."))


def is_scenario(path: Path, named: bool = True) -> bool:
    """`named` is whether the user gave the file itself, and not a folder that holds it."""
    if not named and (not is_listed(path) or os.path.exists(path.parent / _RUN_MARK)):
        return False
    text = _text(path)
    if not _KEY.search(text):
        return False
    for _ in range(_MAX_BASES):
        if _OUR_WORDS.search(text):
            return True
        if not (base := _BASE.search(text)):
            return False
        if not (text := _text(path.parent / base[1])):
            break
        path = path.parent / base[1]
    # Its base is missing or goes in a loop, so only its neighbours can say whose mistake it is.
    return any(_OUR_WORDS.search(_text(other)) for other in path.parent.glob("*.[yY]*[lL]"))


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(_MAX_BYTES)
    except (OSError, ValueError):
        return ""
    return raw.decode(json.detect_encoding(raw), errors="replace").replace("\r", "\n")
