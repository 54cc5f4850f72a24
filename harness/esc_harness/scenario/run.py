"""One flight to be made."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from esc_harness.scenario.schema import Scenario
from esc_harness.scenario.yaml_source import dump_yaml


@dataclass(frozen=True)
class Run:
    scenario: Scenario
    source: Path | None = None
    """The file that it came from."""
    overrides: dict[str, Any] = field(default_factory=dict)
    """Values set from outside the file, by dotted key."""
    swept: dict[str, Any] = field(default_factory=dict)
    """This run's point in the file's sweep, by dotted key."""
    warnings: tuple[str, ...] = ()
    """Why it cannot pass, or tests less than it seems to, although it can be flown."""
    place: str = ""
    """`file:line:column` of its name, for messages."""

    @property
    def name(self) -> str:
        return self.scenario.name

    def to_yaml(self) -> str:
        """A scenario file that repeats this run and depends on no other YAML."""
        data = self.scenario.model_dump(mode="json", by_alias=True)
        data["expect"] = {key: value for key, value in data["expect"].items() if value is not None}
        return dump_yaml(data)
