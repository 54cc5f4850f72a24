"""The gate as one call."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from esc_harness.api import File, backend_named
from esc_harness.backends.launch import require_backend
from esc_harness.backends.options import BackendOptions
from esc_harness.batches.driver import Observer, job_count
from esc_harness.errors import InputError
from esc_harness.preflight.gate import run_gate, withdraw_bundle
from esc_harness.preflight.kept import KeptAnswers, usual_folder
from esc_harness.preflight.plan import USUAL_EXPLORED, plan_gate
from esc_harness.runs.baseline import Baseline
from esc_harness.runs.gate_answer import GateAnswer
from esc_harness.runs.store import default_results_folder
from esc_harness.runs.stored_results import Results


@dataclass(frozen=True)
class Preflight:
    answer: GateAnswer
    results: Results
    bundle: Path | None
    """Set on GO, and only then."""
    exit_code: int

    @property
    def go(self) -> bool:
        return self.answer.go

    @property
    def most_wind_mps(self) -> float | None:
        """The strongest forecast for which the GO holds."""
        return self.answer.most_wind_mps


def preflight(
    settings: File | None = None,
    out: File | None = None,
    *,
    scenarios: File | Iterable[File] = (),
    wind_mps: float | None = None,
    wind_from_deg: float | None = None,
    turbulence_mps: float | None = None,
    payload: File | None = None,
    charge_pct: float | None = None,
    overrides: Mapping[str, Any] | None = None,
    explored: int = USUAL_EXPLORED,
    anew: bool = False,
    backend: str = "gazebo",
    px4: File | None = None,
    baseline: File | None = None,
    jobs: int | None = None,
    observer: Observer | None = None,
    on_planned: Callable[[int], None] = lambda _runs: None,
) -> Preflight:
    """Is the code sound, and will this flight work today? On GO, write the bundle.

    Args:
        settings: The field's flight: a scenario, or a settings JSON. Default: the first scenario.
        scenarios: Gate scenarios of your own, in place of the shipped ones and the bench tests.
        wind_mps, wind_from_deg, turbulence_mps, payload, charge_pct: The day's.
        overrides: Values of the field's flight by dotted key, like {"trials.pass_rate": 0.9}.
        explored: How many unlisted conditions the field's flight meets. 0 leaves that out, with
            the faults and the search for the most wind.
        anew: Fly all of "Is the code sound?", even if an earlier gate's yes still holds.
        on_planned: Told the number of runs, before the first flies.
        out, backend, px4, baseline, jobs, observer: As for `esc_harness.run`.

    Raises:
        InputError: Before anything is flown.
        SimulatorError: If the backend is missing. NO-GO raises nothing.
    """
    if out:
        withdraw_bundle(Path(out))
    if explored < 0:
        raise InputError(f"--explore {explored}: give 0 or more")
    given = {
        "wind.mean_mps": wind_mps,
        "wind.from_deg": wind_from_deg,
        "wind.turbulence_mps": turbulence_mps,
        "payload": payload and os.fspath(payload),
        "start_battery_pct": charge_pct,
    }
    day = {key: value for key, value in given.items() if value is not None}
    options = BackendOptions(backend_named(backend), px4=Path(px4) if px4 else None)
    job_count(jobs, None, options)  # a bad one is refused now; each stage has its own default
    paths = [scenarios] if isinstance(scenarios, str | os.PathLike) else scenarios
    plan = plan_gate(
        [*map(Path, paths)], Path(settings) if settings else None, overrides or {}, day
    )
    plan = replace(plan, explored=explored)
    saved = Baseline.read(Path(baseline)) if baseline else None
    if not plan.refusals:
        require_backend(options)
    folder = Path(out) if out else default_results_folder()
    on_planned(len([*plan.runs, *plan.forecasts, *plan.code_trials]))
    decision = run_gate(
        plan, options, folder, jobs, observer, saved, KeptAnswers(usual_folder(), anew)
    )
    answer = decision.answer(plan, options.backend)
    return Preflight(answer, Results(folder, decision.results), decision.bundle, decision.exit_code)
