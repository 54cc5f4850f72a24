"""SHA-256 digests that say which code and settings flew."""

from __future__ import annotations

import hashlib
import json
from pathlib import Path

from esc_onboard.controller import controller_code, read_data_files, split_class_name
from esc_onboard.own_code import OwnCode
from esc_onboard.settings import Settings


def code_digest(package: Path = Path(__file__).parent) -> str:
    """Over the name and bytes of every source file of an `esc_onboard` folder."""
    digest = hashlib.sha256()
    for file in sorted(package.rglob("*.py")):
        digest.update(file.relative_to(package).as_posix().encode() + b"\0")
        digest.update(hashlib.sha256(file.read_bytes()).digest())
    return digest.hexdigest()


LOADED_CODE_DIGEST = code_digest()
"""Of the code that this process runs, whatever becomes of its files."""


def settings_digest(settings: Settings, source: OwnCode | None = None) -> str:
    """Over the settings' values. A controller of the user's counts by its source and data."""
    values = Settings.from_dict(settings.to_dict()).to_dict()  # so that 6 and 6.0 agree
    class_name = settings.controller.class_name
    if class_name:
        code = (source or controller_code(class_name)).digest
        values["controller"]["class"] = f"{code}:{split_class_name(class_name)[1]}"
    if data := read_data_files(settings.controller):
        sums = {name: hashlib.sha256(content).hexdigest() for name, content in data.items()}
        values["controller"]["data_files"] = sums
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()
