"""A file's text, however an editor saved it."""

from __future__ import annotations

import json
import re
from pathlib import Path

from esc_harness.errors import InputError

MAX_FILE_BYTES = 256 * 1024
NO_BREAK_SPACE = re.compile("[\u00a0\u202f]")
_MAX_TAB_PROBLEMS = 5


def read_text(path: Path) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Code pages are not guessed."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    if len(raw) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than {MAX_FILE_BYTES // 1024} KiB; is it the right file?")
    encoding = json.detect_encoding(raw)  # YAML's rules for this are JSON's
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(f"{path}:{line}: not UTF-8 or UTF-16; save it as UTF-8") from None
    # Joined files keep their marks, and some Windows tools end a file with Ctrl-Z.
    return re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "")).removesuffix("\x1a")


def with_plain_spaces(text: str, origin: str, problems: list[str]) -> str:
    """Tabs and no-break spaces as spaces. A tab that indents is a problem: its width is unknown."""
    lines = NO_BREAK_SPACE.sub(" ", text).split("\n")
    tabbed = [n for n, line in enumerate(lines, 1) if re.match(r" *\t[ \t]*[^ \t#]", line)]
    for number in tabbed[:_MAX_TAB_PROBLEMS]:
        column = lines[number - 1].index("\t") + 1
        problems.append(f"{origin}:{number}:{column}: a tab indents this line; indent with spaces")
    if len(tabbed) > _MAX_TAB_PROBLEMS:
        problems[-1] += f" (and {len(tabbed) - _MAX_TAB_PROBLEMS} more lines below)"
    # The file's own step is the best guess, and lets its other problems be found too.
    step = min(map(len, re.findall(r"(?m)^ +(?=\w)", text)), default=2)
    for number in tabbed:
        lines[number - 1] = lines[number - 1].expandtabs(step)
    return "\n".join(lines).replace("\t", " ")
