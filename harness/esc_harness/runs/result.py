"""The verdict on one run, as `results.json` holds it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal

from pydantic import BaseModel

from esc_harness.physics.optimum import Optimum
from esc_harness.scenario.schema import PaperFigures
from esc_harness.scoring.check import Check
from esc_harness.scoring.diagnosis_figures import DitherResponse

Verdict = Literal["pass", "fail", "error"]


class RunResult(BaseModel, frozen=True):
    name: str
    backend: str
    seed: int
    verdict: Verdict
    sim_time_s: float = 0.0
    wall_time_s: float = 0.0
    metrics: dict[str, float | None] = {}
    optimum: Optimum | None = None
    outcome: str | None = None
    """How the mission ended."""
    checks: list[Check] = []
    diagnosis: list[str] = []
    """Why a failed run went as it did."""
    dither: dict[str, DitherResponse] = {}
    """The figures behind the diagnosis, by channel; kept for runs that pass too."""
    error: str | None = None
    """What went wrong with the simulator or the machine."""
    objective: str
    method: str
    tags: list[str] = []
    paper: PaperFigures | None = None
    source: str | None = None
    overrides: dict[str, Any] = {}
    swept: dict[str, Any] = {}
    folder: str
    """The run's own folder, relative to `results.json`."""
    versions: dict[str, str] = {}
    onboard_digest: str | None = None
    settings_digest: str | None = None

    @property
    def failures(self) -> list[str]:
        return [check.message for check in self.checks if not check.passed]


def exit_code(verdicts: Iterable[Verdict]) -> int:
    """0 all passed, 1 an expectation failed, 2 nothing ran, 3 the simulator failed."""
    return max(({"pass": 0, "fail": 1, "error": 3}[verdict] for verdict in verdicts), default=2)
