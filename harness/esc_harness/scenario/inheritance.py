"""`extends`: a scenario on top of the files that it builds on."""

from __future__ import annotations

import os
from pathlib import Path

from esc_harness.errors import InputError
from esc_harness.scenario.document import Document
from esc_harness.scenario.models import path_in, with_paths_anchored
from esc_harness.scenario.yaml_source import read_yaml

MAX_BASES = 20


def read_with_bases(path: Path, problems: list[str], chain: tuple[Path, ...] = ()) -> Document:
    """Mistakes that leave the rest readable are added to `problems`."""
    document = read_yaml(path, problems)
    return with_bases(document, path.parent, problems, (*chain, Path(os.path.realpath(path))))


def with_bases(
    document: Document, folder: Path, problems: list[str], chain: tuple[Path, ...] = ()
) -> Document:
    """`chain` holds the files that led here. A base's name is not inherited."""
    document = with_paths_anchored(document, folder)
    name, place = document.get(("extends",)), document.place(("extends",))
    if name is None:
        return document.without("extends")
    if not isinstance(name, str):
        raise InputError(
            f"{place}: extends: expected one file's path; that file may extend another"
        )
    path = path_in(folder, name)
    if not os.path.isfile(path):
        raise InputError(f"{place}: extends: there is no file {path}; give its path from this file")
    if path.resolve() in chain:
        names = " -> ".join(file.name for file in (*chain, path))
        raise InputError(f"{place}: extends goes in a loop: {names}; remove one 'extends'")
    if len(chain) > MAX_BASES:
        raise InputError(f"{place}: extends goes through over {MAX_BASES} files; merge some")
    base = read_with_bases(path, problems, chain)
    return document.without("extends").over(base.without("name"))
