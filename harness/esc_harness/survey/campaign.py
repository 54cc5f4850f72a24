"""Flies the plans of a survey into one folder."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

from pydantic import BaseModel

from esc_harness.backends.launch import fly
from esc_harness.backends.options import BackendOptions
from esc_harness.errors import InputError, SimulatorError
from esc_harness.report.cost_map import COST_UNITS
from esc_harness.report.page import figure, write_page
from esc_harness.runs import store
from esc_harness.survey.findings import Cell, CostMap, cost_map, measure_cells
from esc_harness.survey.plan import OBJECTIVES, Plan

SURVEY_FILE, PAGE_FILE = "survey.json", "survey.html"
HEADINGS = ("Map", "Computed optimum", "Flown there", "Best cell", "Paper", "Gain", "Paper's gain")


class Survey(BaseModel, frozen=True):
    format: int = 1
    backend: str
    versions: dict[str, str]
    cell_s: float
    maps: list[CostMap]
    problems: list[str]
    """Flights that failed or lost cells. With any, the survey is incomplete."""


def fly_survey(
    plans: Sequence[Plan],
    options: BackendOptions,
    out: Path,
    as_in_paper: bool,
    tell: Callable[[str], None],
) -> Survey:
    """A failed flight costs only its own cells, and an interrupted survey keeps what it flew."""
    flights = [(plan, run, legs) for plan in plans for run, legs in plan.flights]
    cells: dict[str, list[Cell]] = {plan.payload: [] for plan in plans}
    problems: list[str] = []
    versions: dict[str, str] = {}
    with store.claimed(out):
        if (out / SURVEY_FILE).exists():
            raise InputError(f"{out} already holds a survey; give another --out")
        try:
            for number, (plan, run, legs) in enumerate(flights, 1):
                tell(
                    f"[{number}/{len(flights)}] {run.name}: {len(legs)} cells, {legs[-1][0]:.0f} s"
                )
                folder = store.make_run_folder(out, run.name)
                store.write_atomically(folder / store.SCENARIO_FILE, run.to_yaml())
                try:
                    flight = fly(run.scenario, options, folder)
                except SimulatorError as error:
                    problems.append(f"{run.name}: {error}")
                    continue
                flight.trace.write(folder / store.TRACE_FILE)
                versions |= flight.versions
                held = measure_cells(flight.trace, legs, plan.cell_s)
                cells[plan.payload] += held
                if len(held) < len(legs):
                    ending = f"{flight.outcome} {flight.detail}".strip()
                    problems.append(f"{run.name} held {len(held)} of {len(legs)} cells ({ending})")
        except BaseException:
            problems.append("The survey was interrupted.")
            raise
        finally:
            survey = Survey(
                backend=options.backend.value,
                versions=versions,
                cell_s=plans[0].cell_s,
                maps=[
                    cost_map(p, o, cells[p.payload], as_in_paper) for o in OBJECTIVES for p in plans
                ],
                problems=problems,
            )
            _save(survey, out)
    return survey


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


def _save(survey: Survey, out: Path) -> None:
    store.write_atomically(out / SURVEY_FILE, survey.model_dump_json(indent=1) + "\n")
    write_page(
        out / PAGE_FILE,
        "survey.html",
        subtitle=f"{survey.cell_s:g} s a cell on the {survey.backend} backend",
        warnings=survey.problems,
        headings=HEADINGS,
        rows=[(found, table_row(found)) for found in survey.maps],
        data=[m.model_dump() | {"unit": COST_UNITS[m.objective]} for m in survey.maps],
    )
