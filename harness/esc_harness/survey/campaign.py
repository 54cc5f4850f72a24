"""Flies a survey into one folder, and finds each cell's power and each map's optimum and gain."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from pydantic import BaseModel

from esc_harness.backends.options import BackendOptions
from esc_harness.batches.driver import Observer, drive, workers_for
from esc_harness.batches.receipts import Receipts
from esc_harness.built_in_metrics import signals
from esc_harness.errors import InputError
from esc_harness.paper import OPTIMA, PublishedOptimum
from esc_harness.physics.optimum import Optimum
from esc_harness.report.cost_map import COST_UNITS
from esc_harness.report.page import figure, write_page
from esc_harness.runs import store
from esc_harness.runs.result import RunResult
from esc_harness.scenario.run import Run
from esc_harness.survey.layout import OBJECTIVES, Leg, SurveyPlan
from esc_harness.trace import Trace
from esc_onboard.mission import Phase

MOST_UNDERCUT_PCT = 1.0
MOST_MISMATCH_PCT = 3.0
_HELD_WITHIN_MPS = 0.5
_TIMING_S = 0.1
SURVEY_FILE, PAGE_FILE = "survey.json", "survey.html"
HEADINGS = ("Map", "Computed optimum", "Flown there", "Best cell", "Paper", "Gain", "Paper's gain")
_INTERRUPTED = "The survey was interrupted."
_NOT_THE_BACKEND = ("esc-harness", "python")


class Cell(BaseModel, frozen=True):
    speed_mps: float
    sideslip_deg: float
    flown_speed_mps: float
    power_w: float

    def cost(self, objective: str) -> float | None:
        if objective == "endurance":
            return self.power_w
        return self.power_w / self.flown_speed_mps if self.speed_mps else None


class CostMap(BaseModel, frozen=True):
    objective: str
    payload: str
    speeds_mps: list[float]
    sideslips_deg: list[float]
    costs: list[list[float | None]]
    """A row for each sideslip. None where the cell was not held, and for range in hover."""
    computed: Optimum
    cost_at_computed: float | None
    """As flown."""
    best: Optimum | None
    """The cheapest cell flown."""
    doubt: str | None
    """Why the computed optimum is not confirmed; None if it is."""
    gain_pct: float | None
    """Over hover, or over the top speed averaged over sideslip. None if the grid lacks that."""
    paper: PublishedOptimum | None


def measure_cells(trace: Trace, legs: Sequence[Leg], cell_s: float) -> list[Cell]:
    """The cells that were flown to their end, at their speed."""
    seek, cells = trace.during(Phase.SEEK), []
    for leg in legs:
        if leg.end_s > seek.duration_s + _TIMING_S:
            break
        end_s = seek["time_s"][0] + leg.end_s - _TIMING_S
        part = seek.between(end_s - cell_s, end_s)
        speed_mps, power_w = (
            signals.last_mean(part["time_s"], part[name], part.duration_s)
            for name in ("speed_mps", "power_w")
        )
        if abs(speed_mps - leg.speed_mps) <= _HELD_WITHIN_MPS:
            asked = {"speed_mps": leg.speed_mps, "sideslip_deg": leg.sideslip_deg}
            cells.append(Cell(**asked, flown_speed_mps=speed_mps, power_w=power_w))
    return cells


def cost_map(plan: SurveyPlan, objective: str, cells: Sequence[Cell], as_in_paper: bool) -> CostMap:
    target = plan.targets[objective]
    computed = target.optimum
    assert computed is not None
    costs = {(c.speed_mps, c.sideslip_deg): cost for c in cells if (cost := c.cost(objective))}
    best = min((Optimum(*at, cost) for at, cost in costs.items()), key=_cost_of, default=None)
    at_computed = costs.get((computed.speed_mps, computed.sideslip_deg))
    reference_mps = target.settings.speed_limits_mps[1] if objective == "range" else 0.0
    # Half a turn on is the same sideslip, and must not count twice.
    row = {b % 180.0: costs.get((reference_mps, b)) for b in plan.sideslips_deg}
    reference = [cost for cost in row.values() if cost]
    published = {(p.objective, p.payload): p for p in OPTIMA if as_in_paper}
    return CostMap(
        objective=objective,
        payload=plan.payload,
        speeds_mps=plan.speeds_mps,
        sideslips_deg=plan.sideslips_deg,
        costs=[[costs.get((v, b)) for v in plan.speeds_mps] for b in plan.sideslips_deg],
        computed=computed,
        cost_at_computed=at_computed,
        best=best,
        doubt=_doubt(computed, at_computed, best),
        gain_pct=100.0 * (fmean(reference) / best.cost - 1.0)
        if best and len(reference) == len(row)
        else None,
        paper=published.get((objective, plan.payload.lower())),
    )


def _cost_of(point: Optimum) -> float:
    return point.cost


def _doubt(computed: Optimum, flown_cost: float | None, best: Optimum | None) -> str | None:
    if flown_cost is None or best is None:
        return "the computed optimum was not held in flight"
    if (undercut_pct := 100.0 * (1.0 - best.cost / flown_cost)) > MOST_UNDERCUT_PCT:
        return (
            f"{best.speed_mps:.3g} m/s at {best.sideslip_deg:.0f}° is {undercut_pct:.1f} % cheaper"
        )
    if abs(mismatch_pct := 100.0 * (flown_cost / computed.cost - 1.0)) > MOST_MISMATCH_PCT:
        return f"the cost flown there is {mismatch_pct:+.1f} % off the computed one"
    return None


class Survey(BaseModel, frozen=True):
    format: int = 1
    backend: str
    versions: dict[str, str]
    cell_s: float
    maps: list[CostMap]
    problems: list[str]
    """Flights that failed or lost cells. With any, the survey is incomplete."""


class _Cells:
    """The driver's `Source` for a survey: its flights, and the cells that they held."""

    def __init__(self, plans: Sequence[SurveyPlan], options: BackendOptions, out: Path) -> None:
        self._plans, self._options, self._out = plans, options, out
        self._flights: dict[str, tuple[SurveyPlan, list[Leg]]] = {}
        self.runs: list[Run] = []
        for plan in plans:
            for run, legs in plan.flights:
                while run.name in self._flights:  # payloads in two folders may share a file name
                    run = run.named(f"{run.name}-b")
                self._flights[run.name] = plan, legs
                self.runs.append(run)
        self._waiting = iter(self.runs)
        self._held: dict[str, list[Cell]] = {}
        self._problems: dict[str, str] = {}
        self._versions: dict[str, str] = {}

    def ask(self) -> Run | None:
        return next(self._waiting, None)

    def tell(self, result: RunResult) -> list[RunResult]:
        name, (plan, legs) = result.name, self._flights[result.name]
        trace, held = self._out / result.folder / store.TRACE_FILE, []
        if not result.error and trace.exists():
            held = measure_cells(Trace.read(trace), legs, plan.cell_s)
        self._held[name] = held
        self._versions |= {k: v for k, v in result.versions.items() if k not in _NOT_THE_BACKEND}
        if result.error:
            self._problems[name] = f"{name}: {result.error}"
        elif len(held) < len(legs):
            ending = "; ".join(result.failures) or result.outcome
            self._problems[name] = f"{name} held {len(held)} of {len(legs)} cells ({ending})"
        return [result]

    def survey(self, as_in_paper: bool) -> Survey:
        """Of the flights so far, in the order of the plans."""
        cells: dict[str, list[Cell]] = {plan.payload: [] for plan in self._plans}
        for name, (plan, _) in self._flights.items():
            cells[plan.payload] += self._held.get(name, ())
        problems = [self._problems[name] for name in self._flights if name in self._problems]
        return Survey(
            backend=self._options.backend.value,
            versions=self._versions,
            cell_s=self._plans[0].cell_s,
            maps=[
                cost_map(plan, objective, cells[plan.payload], as_in_paper)
                for objective in OBJECTIVES
                for plan in self._plans
            ],
            problems=problems + [_INTERRUPTED] * (len(self._held) < len(self._flights)),
        )


def fly_survey(
    plans: Sequence[SurveyPlan],
    options: BackendOptions,
    out: Path,
    as_in_paper: bool,
    observer: Observer | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    resume: bool = False,
) -> Survey:
    """A failed flight costs only its own cells, and an interrupted survey keeps what it flew."""
    cells = _Cells(plans, options, out)
    with workers_for(options, out, jobs, scheduler, observer) as workers, store.claimed(out):
        if (out / SURVEY_FILE).exists() and not (resume or was_interrupted(out)):
            raise InputError(f"{out} already holds a survey; give another --out")
        receipts = Receipts(out, options, cells.runs if resume else ())
        if observer and (kept := len(receipts.kept)):
            observer.notice(f"Resuming: {kept} of {len(cells.runs)} runs are already flown")
        _write(cells.survey(as_in_paper), out)  # so that even a kill leaves it as interrupted
        try:
            drive(cells, workers, observer, receipts)
        finally:
            _write(survey := cells.survey(as_in_paper), out)
            _draw(survey, out)
    return survey


def was_interrupted(out: Path) -> bool:
    try:
        return _INTERRUPTED in Survey.model_validate_json((out / SURVEY_FILE).read_bytes()).problems
    except (OSError, ValueError):
        return False


def table_row(found: CostMap) -> list[str]:
    """The text under each of HEADINGS."""
    unit = COST_UNITS[found.objective]
    computed, best, paper = (
        f"{at.speed_mps:.1f} m/s, {at.sideslip_deg:.0f}°, {at.cost:.1f} {unit}" if at else "–"
        for at in (found.computed, found.best, found.paper)
    )
    there = f"{found.cost_at_computed:.1f} {unit}" if found.cost_at_computed else "–"
    gains = (found.gain_pct, found.paper.gain_pct if found.paper else None)
    shown = [figure(gain, 1) + ("" if gain is None else " %") for gain in gains]
    return [f"{found.objective}, {found.payload}", computed, there, best, paper, *shown]


def _write(survey: Survey, out: Path) -> None:
    store.write_atomically(out / SURVEY_FILE, survey.model_dump_json(indent=1) + "\n")


def _draw(survey: Survey, out: Path) -> None:
    write_page(
        out / PAGE_FILE,
        "survey.html",
        subtitle=f"{survey.cell_s:g} s a cell on the {survey.backend} backend",
        warnings=survey.problems,
        headings=HEADINGS,
        rows=[(found, table_row(found)) for found in survey.maps],
        data=[m.model_dump() | {"unit": COST_UNITS[m.objective]} for m in survey.maps],
    )
