"""The folder that `esc-harness preflight` writes on GO, and the proof that nothing in it changed.

The digests catch accidents: an edit, a bad copy, the wrong wheel. They are not a signature.
"""

from __future__ import annotations

import hashlib
import json
from pathlib import Path
from types import MappingProxyType
from typing import Any, Iterable, Mapping, NamedTuple

from esc_onboard.digest import code_digest, settings_digest
from esc_onboard.settings import Settings
from esc_onboard.settings_file import read_settings
from esc_onboard.validation import SettingError

FORMAT = 1
MANIFEST_FILE = "manifest.json"
SETTINGS_FILE = "settings.json"
REQUIREMENTS_FILE = "requirements.txt"
SUMS_FILE = "SHA256SUMS"
"""Covers the manifest too, and `sha256sum -c` reads it."""

_REMEDY = "copy the bundle again, or make a new one with `esc-harness preflight`"


class Bundle(NamedTuple):
    """What passed the gate, and on what."""

    settings: Settings
    backend: str
    versions: dict[str, str]
    px4_parameters: dict[str, float]
    power_lag_s: float | None = None
    """Of the power sensor in the gate's field flight, without `controller.power_filter_s`."""
    max_tilt_deg: float | None = None
    """The most in any of the gate's flights of these settings."""
    libraries: Mapping[str, str] = MappingProxyType({})
    """The versions of those that the controller requires, and of all that they need."""


def seal(folder: Path, names: Iterable[str], facts: dict[str, Any]) -> None:
    """Write the manifest over these files of the folder, and the sums over all of them."""
    files = {name: _sha256(folder / name) for name in sorted(names)}
    manifest = json.dumps({"format": FORMAT, **facts, "files": files}, indent=2)
    (folder / MANIFEST_FILE).write_text(manifest + "\n", encoding="utf-8")
    (folder / SUMS_FILE).write_bytes(_sums(folder, files))


def open_bundle(folder: Path) -> Bundle:
    """Raises SettingError unless every file, and the installed code, is the one that passed."""
    if folder.name == MANIFEST_FILE:
        folder = folder.parent
    try:
        manifest = _verified_manifest(folder)
    except OSError as error:
        raise SettingError(str(error.filename), f"{error.strerror}; {_REMEDY}") from None
    if "command" in manifest:
        problem = "passed a program of your own, which esc-onboard does not fly"
        raise SettingError(str(folder), f"{problem}; check it with `sha256sum -c {SUMS_FILE}`")
    if code_digest() != manifest["onboard_digest"]:
        raise SettingError(
            str(Path(__file__).parent),
            "the installed code is not the code that passed; "
            f"run `pip install --no-deps --force-reinstall {folder}/*.whl`",
        )
    settings = read_settings(folder / SETTINGS_FILE)
    if settings_digest(settings) != manifest["settings_digest"]:
        raise SettingError(str(folder / SETTINGS_FILE), f"not the settings that passed; {_REMEDY}")
    tested = (manifest["backend"], manifest["versions"], manifest["px4_parameters"])
    later = manifest.get("power_lag_s"), manifest.get("max_tilt_deg"), manifest.get("libraries", {})
    return Bundle(settings, *tested, *later)


def _verified_manifest(folder: Path) -> Any:
    path = folder / MANIFEST_FILE
    try:
        manifest = json.loads(path.read_bytes())
        version, files = manifest["format"], dict(manifest["files"])
    except (ValueError, KeyError, TypeError):
        raise SettingError(str(path), f"is damaged; {_REMEDY}") from None
    if version != FORMAT:
        raise SettingError(str(path), f"has format {version}; install the bundle's own wheel")
    if (folder / SUMS_FILE).read_bytes() != _sums(folder, files):
        raise SettingError(str(path), f"does not match {SUMS_FILE}; {_REMEDY}")
    for name, digest in files.items():
        if _sha256(folder / name) != digest:
            raise SettingError(str(folder / name), f"has changed since it passed; {_REMEDY}")
    return manifest


def _sums(folder: Path, files: dict[str, str]) -> bytes:
    digests = {**files, MANIFEST_FILE: _sha256(folder / MANIFEST_FILE)}
    return "".join(f"{digest}  {name}\n" for name, digest in digests.items()).encode()


def _sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
