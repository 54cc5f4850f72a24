"""Tells scenarios from the other YAML of a project.

It reads the text and does not parse it: a broken scenario must be reported, and another tool's
broken or templated YAML must not.
"""

from __future__ import annotations

import json
import re
from pathlib import Path

_MAX_BYTES = 256 * 1024
_MAX_BASES = 20
_KEY = re.compile(r"""(^|[{,])\s*["']?(objective|start|expect|extends?)["']?\s*:""", re.M | re.I)
_OUR_WORDS = re.compile(
    r"""\bobjective["']?\s*:\s*["']?(range|endurance)\b"""
    r"|\b(sideslip_deg|convergence_time_s|perturbation_cost_pct|unplanned_offboard_exits"
    r"""|final_(speed|sideslip)_error_\w+|max_(path|height)_error_m)["']?\s*:"""
)
_BASE = re.compile(r"""(?:^|[{,])\s*["']?extends?["']?\s*:\s*["']?([^#\n]+?\.ya?ml)""", re.M | re.I)


def is_ours(path: Path, named: bool) -> bool:
    """`named` is whether the file itself was given to pytest, and not found in a folder."""
    is_stored_copy = (path.parent / ".esc-run").exists()
    if not named and (path.name.startswith(("_", ".")) or is_stored_copy):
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
