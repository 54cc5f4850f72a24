"""The verdict on one run, as `results.json` holds it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal

from pydantic import BaseModel, model_validator

from esc_harness.catalogue import traits_of
from esc_harness.metric import Traits
from esc_harness.physics.optimum import Optimum
from esc_harness.scenario.naming import identity_from_name
from esc_harness.scenario.schema import PaperFigures
from esc_harness.scoring.check import Check
from esc_harness.scoring.diagnosis_figures import DitherResponse

BASELINE_CHECK = "baseline"
Verdict = Literal["pass", "fail", "error"]


class Trial(BaseModel, frozen=True):
    """Marks a flight as one of several that judge a case together."""

    pass_rate: float | None
    tries: int = 1
    """Without a rate: one pass in this many flights is enough."""
    last: bool = False
    """Whether this flight settled the case."""


class RunResult(BaseModel, frozen=True):
    name: str
    group: str = ""
    """The name that it shares with the rest of its sweep."""
    case: str = ""
    """The name that it shares with the runs that differ from it only by seed."""
    conditions: str = ""
    """Equal for runs that set their controllers the same task."""
    trial: Trial | None = None
    backend: str
    seed: int
    verdict: Verdict
    sim_time_s: float = 0.0
    wall_time_s: float = 0.0
    metrics: dict[str, float | None] = {}
    unmeasured: dict[str, str] = {}
    """For the flight of a program, why each metric that is null is so."""
    own_metrics: dict[str, Traits] = {}
    """How to word and compare those of `metrics` that are the user's."""
    optimum: Optimum | None = None
    outcome: str | None = None
    """How the mission ended."""
    checks: list[Check] = []
    caveats: list[str] = []
    """What the verdict does not show."""
    diagnosis: list[str] = []
    """Why a failed run went as it did."""
    dither: dict[str, DitherResponse] = {}
    """The figures behind the diagnosis, by channel; kept for runs that pass too."""
    error: str | None = None
    """What went wrong with the simulator or the machine."""
    objective: str
    method: str | None
    """None for a controller of the user's own."""
    controller: str = ""
    """The method, or the name of the user's class or program."""
    tags: list[str] = []
    paper: PaperFigures | None = None
    source: str | None = None
    overrides: dict[str, Any] = {}
    swept: dict[str, Any] = {}
    folder: str
    """The run's own folder, relative to `results.json`."""
    wire: bool = False
    """Whether the embedded backend flew the onboard code as a process, over MAVLink."""
    px4: str | None = None
    """As `--px4` gave it."""
    baseline: str | None = None
    """The file that it was compared with."""
    reused: str | None = None
    """When it was flown, if that was by an earlier gate."""
    versions: dict[str, str] = {}
    onboard_digest: str | None = None
    settings_digest: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_an_identity(cls, data: Any) -> Any:
        if not (isinstance(data, dict) and isinstance(data.get("name"), str)) or "case" in data:
            return data
        identity = identity_from_name(data["name"], data.get("swept") or {})
        return identity | {"controller": data.get("method") or ""} | data

    def traits(self, metric: str) -> Traits:
        return traits_of(metric, self.own_metrics)

    @property
    def failures(self) -> list[str]:
        return [check.message for check in self.checks if not check.passed]


def exit_code(verdicts: Iterable[Verdict]) -> int:
    """0 all passed, 1 an expectation failed, 2 nothing ran, 3 the simulator failed."""
    return max(({"pass": 0, "fail": 1, "error": 3}[verdict] for verdict in verdicts), default=2)
