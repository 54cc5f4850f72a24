"""The gate's short exploration: the faults and unlisted conditions, and the most wind.

It counts flights, and not time, so that a slow computer comes to the same answer.
"""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from esc_harness.backends.options import BackendOptions
from esc_harness.batches.driver import Observer, drive, workers_for
from esc_harness.errors import SimulatorError
from esc_harness.exploration.answer import Exploration, errors_of
from esc_harness.exploration.findings import confirm, write_findings
from esc_harness.exploration.flights import Flights
from esc_harness.exploration.hunt import Defect, Hunt
from esc_harness.exploration.limits import Limit, LimitSearch
from esc_harness.exploration.subject import WIND, Subject, has_one_wind, wind_factor
from esc_harness.preflight.field_flight import with_filters_of_the_px4_flown
from esc_harness.preflight.plan import Plan
from esc_harness.runs import store
from esc_harness.runs.cases import verdicts_of
from esc_harness.runs.result import RunResult

EXPLORE_FOLDER = "explore"
# Of the conditions that the field flight meets in process.
_SHARE_OVER_MAVLINK, _SHARE_FOR_EACH_OTHER_VEHICLE = 0.04, 0.1
_MOST_FLIGHTS_FOR_THE_WIND = 36
_PROGRESS_FLIGHTS = 100


@dataclass(frozen=True)
class Explored:
    found: Exploration
    over_mavlink: int
    """How many of its flights."""
    other_vehicles: int

    @property
    def wind(self) -> Limit | None:
        return self.found.limits.get(WIND)


def explore_for_the_gate(
    plan: Plan,
    results: Sequence[RunResult],
    wheel_python: Path | None,
    out: Path,
    jobs: int,
    observer: Observer | None = None,
) -> Explored:
    """It ends at the first defect. `results` are those of the gate's other flights."""
    forecast = max(plan.forecasts, key=lambda run: run.scenario.wind.mean_mps)
    subject = Subject.of(with_filters_of_the_px4_flown(forecast, results))
    defects: list[Defect] = []
    errors: dict[str, int] = {}
    searches: list[LimitSearch] = []

    def fly(options: BackendOptions, start: Callable[[Flights], None]) -> int:
        def show() -> None:
            if observer and source.count % _PROGRESS_FLIGHTS == 0:
                observer.notice(f"Explored {source.count} flights")

        with (
            tempfile.TemporaryDirectory(prefix="esc-harness-") as scratch,
            workers_for(options, Path(scratch), jobs, None) as workers,
        ):
            source = Flights(Path(scratch), on_landing=show, limits_share=0.0)
            start(source)
            try:
                drive(source, workers)
            except SimulatorError as error:
                errors[str(error)] = 1
        errors.update(errors_of(source.flown))
        return source.count

    def in_process(source: Flights) -> None:
        hunt = Hunt(subject, source, defects, 1, range(plan.explored))
        # Of a sweep, one point's limit would not speak for the rest.
        if len(plan.forecasts) == 1 and has_one_wind(subject.scenario):
            holds = set(verdicts_of([r for r in results if r.case == forecast.case])) == {"pass"}
            factor = wind_factor(subject.scenario, subject.scenario.wind.mean_mps * holds)
            searches.append(LimitSearch(hunt, factor, _MOST_FLIGHTS_FOR_THE_WIND, True))
        source.add(hunt.hunt(then=searches[0].search() if searches else None))
        draws = math.ceil(_SHARE_FOR_EACH_OTHER_VEHICLE * plan.explored)
        for place, run in enumerate(plan.other_vehicles, 2):
            numbers = range(place * plan.explored, place * plan.explored + draws)
            source.add(Hunt(Subject.of(run), source, defects, 1, numbers, "drawn").hunt())

    def over_mavlink(source: Flights) -> None:
        draws = math.ceil(_SHARE_OVER_MAVLINK * plan.explored)
        numbers = range(plan.explored, plan.explored + draws)
        source.add(Hunt(subject, source, defects, 1, numbers, "brief").hunt())

    if observer:
        observer.notice("Exploring faults, other conditions and stronger wind")
    options = BackendOptions()
    flights, wired = fly(options, in_process), 0
    is_a_program = not subject.scenario.controller.form.flies_our_mission  # so always over MAVLink
    if not (defects or is_a_program):
        options = BackendOptions(wire=True, onboard_python=wheel_python)
        wired = fly(options, over_mavlink)
    # As a run's folder, it is moved aside with these results.
    folder = store.make_run_folder(out, EXPLORE_FOLDER)
    found = Exploration(
        name=subject.name,
        flights=flights + wired,
        findings=confirm(write_findings(defects, folder, options.wire), folder, options, jobs),
        pass_rate=subject.pass_rate,
        limits={search.factor.key: search.result for search in searches if not defects},
        errors=errors,
        folder=folder,
    )
    found.write()
    return Explored(found, flights if is_a_program else wired, len(plan.other_vehicles))
