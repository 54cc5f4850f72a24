"""Which flights answer the gate's two questions: is the code sound, and will this flight work?"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from esc_harness import shipped
from esc_harness.errors import InputError
from esc_harness.preflight.confirmation import confirming_flight, safety_endings
from esc_harness.preflight.field_flight import FIELD_NAME, field_runs, forecast_of
from esc_harness.scenario.loading import load_runs
from esc_harness.scenario.px4_flight import objections_to
from esc_harness.scenario.run import Run, unfit_for_the_vehicle
from esc_onboard.readiness import judge_path
from esc_onboard.safety import Outcome

GATE_TAG, EXPLORE_TAG = "gate", "explore"
USUAL_EXPLORED = 150


@dataclass(frozen=True)
class Plan:
    runs: list[Run]
    """Flown by the installed wheel, on the chosen backend."""
    field: Run
    """One of the runs. Its settings, to the last value, are those that get bundled."""
    endings: Sequence[Run] = ()
    """Those of the runs in which the field flight is cut short by a fault."""
    forecasts: Sequence[Run] = ()
    """The field flight over seeds and winds, on the embedded backend."""
    code_trials: Sequence[Run] = ()
    """Gate scenarios with `trials`, which need too many flights for any other backend."""
    bench: bool = False
    """Whether the wheel must pass its bench tests first. They are part of the shipped gate."""
    explored: int = USUAL_EXPLORED
    """How many conditions are drawn for the field flight. With 0 nothing is explored."""
    on_any_day: Run | None = None
    """The field flight without the day's wind and charge. It is what meets the faults."""

    @property
    def explores(self) -> bool:
        return bool(self.forecasts and not self.why_unexplored)

    @property
    def why_unexplored(self) -> str | None:
        form = self.field.scenario.controller.form
        if not self.explored:
            return "you asked"
        if form.speaks_dds:
            return "it uses the embedded backend, which has no DDS"
        return "it takes hours with controller.clock: wall" if form.keeps_real_time else None

    @property
    def other_vehicles(self) -> list[Run]:
        """The gate scenarios that are explored beside the field flight."""
        return [run for run in self.code if EXPLORE_TAG in run.scenario.tags]

    @property
    def refusals(self) -> list[tuple[str, str]]:
        """Subjects and reasons for a NO-GO that no flight could overturn."""
        scenarios = [run.scenario for run in (self.field, *self.forecasts)]
        found = [f for s in scenarios for f in (*judge_path(s.settings), *objections_to(s))]
        return list(dict.fromkeys((f.subject, f.text) for f in found if f.level == "FAIL"))

    @property
    def code(self) -> list[Run]:
        """The scenarios that ask whether the code is sound."""
        today = {run.name for run in (self.field, *self.endings)}
        return [*(run for run in self.runs if run.name not in today), *self.code_trials]


def plan_gate(
    paths: Sequence[Path],
    settings_file: Path | None,
    overrides: Mapping[str, Any],
    day: Mapping[str, Any],
) -> Plan:
    """`overrides` and `day` change the field flight, and `day` names it. Raises InputError.

    Gate scenarios take only the seed, unless they are the user's and there are no settings.
    """
    seed = {key: value for key, value in overrides.items() if key == "seed"}
    if paths:
        gate = load_runs(paths, seed if settings_file else _without_trials(overrides))
    else:
        gate = _shipped_gate(seed)
    source: Path | dict[str, Any]
    if settings_file is None:
        first = _first_whole_flight(gate)
        assert first.source
        # A shipped scenario's limits were set for clean sensors and its own air.
        source = first.source if paths else _mission_of(first)
    else:
        source = settings_file
    flights = field_runs(source, overrides, day)
    whole = _windiest_whole_flight(flights)
    if settings_file and not (paths or whole.scenario.controller.form.flies_our_mission):
        # The shipped scenarios and the bench tests say nothing of someone else's program.
        return plan_gate([settings_file], None, overrides, day)
    require_one_program([whole, *flights, *gate])
    if problems := unfit_for_the_vehicle([whole, *gate]):
        raise InputError(*problems)
    if any(run.scenario.settings != whole.scenario.settings for run in flights):
        if settings_file:
            raise InputError(
                f"{settings_file}: its sweep varies the settings; only one set can fly"
            )
        flights = [whole]

    field = confirming_flight(whole)
    endings = safety_endings(field)
    forecasts = [forecast_of(run) for run in flights]
    if clash := {run.case for run in (field, *endings, *forecasts)} & {run.case for run in gate}:
        raise InputError(f"the run name '{min(clash)}' is the {FIELD_NAME} flight's; rename it")
    once = [r.changed(r.scenario.controller.form.by_file()) for r in gate if not r.scenario.trials]
    code_trials = [run for run in gate if run.scenario.trials]
    load = {key: value for key, value in day.items() if key == "payload"}
    any_day = _windiest_whole_flight(field_runs(source, _without_trials(overrides), load))
    return Plan(
        [field, *endings, *once],
        field,
        endings,
        forecasts,
        code_trials,
        bench=not paths,
        on_any_day=any_day,
    )


def require_one_program(runs: Sequence[Run]) -> None:
    """A GO speaks for one program, so all of these must fly the same, or none."""
    digests = set()
    for run in runs:
        form = run.scenario.controller.form
        if not form.names_its_code:
            raise InputError(
                f"{run.source or run.name}: a GO must say which code passed; "
                "list the files that are the program in controller.files"
            )
        digests.add("" if form.flies_our_mission else form.digest())
        if len(digests) > 1:
            raise InputError(
                f"{run.source or run.name}: its controller.command, options or files differ "
                "from the field flight's; one gate flies one program"
            )


def _without_trials(overrides: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in overrides.items() if key.partition(".")[0] != "trials"}


def _mission_of(run: Run) -> dict[str, Any]:
    scenario = run.scenario.model_dump(mode="json", include={"vehicle", "payload", "site", "seed"})
    return scenario | run.scenario.settings.to_dict()


def _shipped_gate(overrides: Mapping[str, Any]) -> list[Run]:
    tagged = [run.source for run in load_runs([shipped.SCENARIOS]) if GATE_TAG in run.scenario.tags]
    # The paper's flights first: without settings of the user's, the first is the field flight.
    files = sorted(filter(None, tagged), key=lambda file: file.parent != shipped.PAPER_SUITE)
    if not files:
        raise InputError(f"no shipped scenario has the tag '{GATE_TAG}'; name scenarios to fly")
    return load_runs(files, overrides)


def _windiest_whole_flight(runs: Sequence[Run]) -> Run:
    return _first_whole_flight(sorted(runs, key=lambda run: -run.scenario.wind.mean_mps))


def _first_whole_flight(runs: Sequence[Run]) -> Run:
    # A fault's scenario is short and has its limits bent to the fault: a last resort.
    for run in sorted(runs, key=lambda run: bool(run.scenario.events)):
        if run.scenario.expect.outcome is Outcome.COMPLETED:
            return run
    raise InputError(
        "every flight is meant to end early, so none shows its settings fit for the field; "
        "give --settings for a whole flight"
    )
