"""The libraries that `controller.requires` names, as they are installed here."""

from __future__ import annotations

from importlib import metadata
from typing import Iterable, Iterator, Mapping

from esc_onboard.finding import Finding
from esc_onboard.validation import SettingError


def installed_versions(requires: Iterable[str]) -> dict[str, str]:
    """Raises SettingError for one that is missing, which might else be missed until in flight."""
    try:
        return {name: metadata.version(name) for name in requires}
    except metadata.PackageNotFoundError as error:
        name = error.args[0]
        fix = f"run `pip install {name}`, or correct it to the name that pip knows"
        raise SettingError("controller.requires", f"{name} is not installed; {fix}") from None


def judge_libraries(found: Mapping[str, str], tested: Mapping[str, str]) -> Iterator[Finding]:
    """Another version only warns: the tested one may not exist for this computer's Python."""
    for name, version in found.items():
        if tested.get(name, version) == version:
            yield Finding("ok", "libraries", f"{name} {version}")
        else:
            text = f"{name} is {version}, tested with {tested[name]}"
            yield Finding("warn", "libraries", f"{text}; install that, or pass the gate with this")
