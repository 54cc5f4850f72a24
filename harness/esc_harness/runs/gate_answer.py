"""What a gate decided and why, as `gate.json` holds it for the report."""

from __future__ import annotations

from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from esc_harness.runs import store


class Question(BaseModel, frozen=True):
    text: str
    answer: Literal["YES", "NO", "UNKNOWN"]
    facts: list[tuple[str, str]]
    """Each with its label."""


class GateAnswer(BaseModel, frozen=True):
    format: Literal[1] = 1
    go: bool
    where: str
    """The backend that stood behind it, in words."""
    questions: list[Question]
    doubts: list[str]
    forecasts: list[str]
    """The names of the cases that give the field flight's chance of success."""
    most_wind_mps: float | None = None
    """The strongest forecast for which a GO holds."""
    wind_limit: str = ""
    """That, and what sets it, as a sentence."""
    defects: list[str] = []
    """Lines on what the exploration found."""
    reused: dict[str, str] = {}
    """Each part of the first question that an earlier gate answered, and when."""
    card: list[tuple[str, str]] = []
    """What the pilot needs to know, each text with its label."""

    @property
    def headline(self) -> str:
        if not self.go:
            noes = (f"{q.text} {q.answer}." for q in self.questions if q.answer != "YES")
            return f"NO-GO. {' '.join(noes)}".strip()
        if self.most_wind_mps:
            return f"GO for a forecast of up to {self.most_wind_mps:g} m/s of wind"
        return "GO" if self.most_wind_mps is None else "GO for still air only"

    def write(self, out: Path) -> None:
        store.write_atomically(out / store.GATE_FILE, self.model_dump_json(indent=1) + "\n")

    @classmethod
    def read(cls, out: Path) -> GateAnswer | None:
        """None unless a gate was flown to its end there."""
        try:
            return cls.model_validate_json((out / store.GATE_FILE).read_bytes())
        except (OSError, ValueError):
            return None
