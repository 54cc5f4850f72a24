"""The gate's short exploration: the faults and unlisted conditions, and the most wind.

It counts flights, and not time, so that a slow computer comes to the same answer.
"""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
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
from esc_harness.preflight.kept import EXPLORATION, KeptAnswers
from esc_harness.preflight.keys import exploration_key
from esc_harness.preflight.plan import Plan
from esc_harness.runs import store
from esc_harness.runs.cases import verdicts_of
from esc_harness.runs.result import RunResult
from esc_harness.scenario.run import Run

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
    kept: KeptAnswers | None = None,
) -> Explored:
    """It ends at the first defect. `results` are those of the gate's other flights."""
    explorer, kept = _Explorer(plan, results, jobs, observer), kept or KeptAnswers()
    forecast = max(plan.forecasts, key=lambda run: run.scenario.wind.mean_mps)
    subject = explorer.subject(plan.on_any_day or forecast)
    key = partial(exploration_key, [subject.run, *plan.other_vehicles], plan.explored)
    if earlier := kept.recall(EXPLORATION, key):
        flights, over_mavlink = earlier.explored_flights, earlier.over_mavlink
    else:
        flights, over_mavlink = explorer.hunt(subject, wheel_python)
        if not (explorer.defects or explorer.errors):
            kept.keep(EXPLORATION, explored_flights=flights, over_mavlink=over_mavlink)
    limits: dict[str, Limit] = {}
    # Of a sweep, one point's limit would not speak for the rest.
    if not explorer.defects and len(plan.forecasts) == 1 and has_one_wind(forecast.scenario):
        limits, more = explorer.find_the_most_wind(forecast)
        flights += more
    # As a run's folder, it is moved aside with these results.
    folder, options = store.make_run_folder(out, EXPLORE_FOLDER), explorer.last_options
    findings = write_findings(explorer.defects, folder, options.wire)
    found = Exploration(
        name=forecast.name,
        flights=flights,
        findings=confirm(findings, folder, options, jobs),
        pass_rate=Subject.of(forecast).pass_rate,
        limits=limits,
        errors=explorer.errors,
        folder=folder,
    )
    found.write()
    is_a_program = not forecast.scenario.controller.form.flies_our_mission  # so always over MAVLink
    return Explored(found, flights if is_a_program else over_mavlink, len(plan.other_vehicles))


class _Explorer:
    def __init__(
        self, plan: Plan, results: Sequence[RunResult], jobs: int, observer: Observer | None
    ) -> None:
        self._plan, self._results, self._jobs, self._observer = plan, results, jobs, observer
        self.defects: list[Defect] = []
        self.errors: dict[str, int] = {}
        self.last_options = BackendOptions()
        """Those with which any defect was found, as nothing flies after one."""

    def subject(self, run: Run) -> Subject:
        return Subject.of(with_filters_of_the_px4_flown(run, self._results))

    def hunt(self, subject: Subject, wheel_python: Path | None) -> tuple[int, int]:
        """How many flights it took, and how many of them the wheel flew over MAVLink."""
        count, defects = self._plan.explored, self.defects

        def in_process(source: Flights) -> None:
            source.add(Hunt(subject, source, defects, 1, range(count)).hunt())
            draws = math.ceil(_SHARE_FOR_EACH_OTHER_VEHICLE * count)
            for place, run in enumerate(self._plan.other_vehicles, 2):
                numbers = range(place * count, place * count + draws)
                source.add(Hunt(Subject.of(run), source, defects, 1, numbers, "drawn").hunt())

        def over_mavlink(source: Flights) -> None:
            numbers = range(count, count + math.ceil(_SHARE_OVER_MAVLINK * count))
            source.add(Hunt(subject, source, defects, 1, numbers, "brief").hunt())

        self._say("Exploring faults and other conditions")
        flights, wired = self._fly(BackendOptions(), in_process), 0
        if not defects and subject.scenario.controller.form.flies_our_mission:
            wired = self._fly(BackendOptions(wire=True, onboard_python=wheel_python), over_mavlink)
        return flights + wired, wired

    def find_the_most_wind(self, forecast: Run) -> tuple[dict[str, Limit], int]:
        """With how many flights it took. There is no limit if one of them showed a defect."""
        subject, searches = self.subject(forecast), []
        holds = set(verdicts_of([r for r in self._results if r.case == forecast.case])) == {"pass"}
        factor = wind_factor(subject.scenario, subject.scenario.wind.mean_mps * holds)

        def start(source: Flights) -> None:
            judge = Hunt(subject, source, self.defects, 1, range(0), "brief")
            searches.append(LimitSearch(judge, factor, _MOST_FLIGHTS_FOR_THE_WIND, True))
            source.add(searches[0].search(), is_for_limits=True)

        self._say("Looking for the most wind")
        flights = self._fly(BackendOptions(), start)
        return {} if self.defects else {WIND: searches[0].result}, flights

    def _fly(self, options: BackendOptions, start: Callable[[Flights], None]) -> int:
        def show() -> None:
            if source.count % _PROGRESS_FLIGHTS == 0:
                self._say(f"Explored {source.count} flights")

        self.last_options = options
        with (
            tempfile.TemporaryDirectory(prefix="esc-harness-") as scratch,
            workers_for(options, Path(scratch), self._jobs, None) as workers,
        ):
            source = Flights(Path(scratch), on_landing=show, limits_share=0.0)
            start(source)
            try:
                drive(source, workers)
            except SimulatorError as error:
                self.errors[str(error)] = 1
        self.errors.update(errors_of(source.flown))
        return source.count

    def _say(self, message: str) -> None:
        if self._observer:
            self._observer.notice(message)
