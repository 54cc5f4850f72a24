"""The workflow's own command lines, given to the real CLI and stopped just before they fly."""

import re
import shlex
from pathlib import Path

import pytest
import typer
import yaml

from esc_harness import api, load
from esc_harness.backends.options import Backend
from esc_harness.batches.batch import CaseFlights
from esc_harness.catalogue import declared_metrics
from esc_harness.preflight import session
from short_flights import harness

ROOT = Path(__file__).parents[2]
JOBS = yaml.safe_load((ROOT / "ci" / "github-workflow.yml").read_text())["jobs"]
SUITE = load([ROOT / "scenarios" / name for name in ("paper", "wind", "faults")])
OVER_SEEDS = [run for run in SUITE if run.scenario.trials]
TO_AND_FRO_S = 60  # take-off, joining and landing take about 40 s


def commands_of(job):
    """The words after `esc-harness` in each step, as the shell and the Makefile would give them."""
    for step in JOBS[job]["steps"]:
        line = re.sub(r'make run ARGS="(.*)"', r"esc-harness run \1", step.get("run", ""))
        if words := shlex.split(line.partition("esc-harness ")[2]):
            found = (sorted(ROOT.glob(word)) if "*" in word else [] for word in words)
            yield [w for word, paths in zip(words, found, strict=True) for w in paths or [word]]


@pytest.fixture
def asked_by(monkeypatch, tmp_path):
    """Gives the runs that a job would fly, by backend. The CLI must accept each of its commands."""
    asked = {backend: [] for backend in Backend}

    def fly(batch, *_):
        asked[batch.options.backend] += batch.runs
        raise typer.Exit

    def run_gate(plan, options, *_):
        asked[options.backend] += plan.runs
        asked[Backend.EMBEDDED] += [*plan.forecasts, *plan.code_trials]
        raise typer.Exit

    def of(job):
        for words in commands_of(job):
            # `doctor` would fly, and `--help` exits only once the other words have been parsed.
            assert harness(*words, *["--help"] * (words[0] == "doctor")) == 0, words
        return asked

    monkeypatch.setattr(api.Batch, "fly", fly)
    monkeypatch.setattr(session, "run_gate", run_gate)
    monkeypatch.setattr(api, "require_local_backend", lambda _: None)
    monkeypatch.setattr(session, "require_backend", lambda _: None)
    (tmp_path / "scenarios").symlink_to(ROOT / "scenarios")
    monkeypatch.chdir(tmp_path)
    return of


def names_of(runs):
    return {run.name for run in runs}


@pytest.mark.parametrize(("job", "backend"), [(name, Backend(name)) for name in JOBS])
def test_the_cli_accepts_a_job_and_flies_every_scenario_on_its_backend(asked_by, job, backend):
    assert names_of(asked_by(job)[backend]) >= names_of(SUITE)


def test_the_nightly_flights_on_gazebo_fit_in_60_pct_of_the_time_limit_on_one_core(asked_by):
    row = r"\| `gazebo` \| ([\d.]+), after ([\d.]+) s of start-up"
    performance = (ROOT / "docs" / "performance.md").read_text(encoding="utf-8")
    times_real_time, start_up_s = map(float, re.search(row, performance).groups())
    runs = asked_by("gazebo")[Backend.GAZEBO]
    flights = [flight.scenario for run in runs for flight in CaseFlights(run).possible_flights()]
    simulated_s = sum(f.ground_wait_s + TO_AND_FRO_S + f.duration_s + 2 * f.hold_s for f in flights)
    minutes = (simulated_s / times_real_time + start_up_s * len(flights)) / 60
    assert 0 < minutes <= 0.6 * JOBS["gazebo"]["timeout-minutes"]


def test_the_nightly_job_judges_each_scenario_as_written_on_one_backend(asked_by):
    asked = asked_by("gazebo")
    for run in SUITE:
        backend = Backend.EMBEDDED if run.scenario.trials else Backend.GAZEBO
        (flown,) = (other.scenario for other in asked[backend] if other.name == run.name)
        for key in ("expect", "trials", "sensors", "wind", "duration_s"):
            assert getattr(flown, key) == getattr(run.scenario, key), run.name


def test_no_nightly_pass_rate_depends_on_the_power_filters_of_an_older_px4(asked_by):
    """The gate gives them to field sensors, and then the paper's first flight misses its limits."""
    runs = asked_by("gazebo")[Backend.EMBEDDED]
    assert {run.scenario.sensors.power_module.filters_s("v1.15.4") for run in runs} == {(0, 0)}


def test_one_flight_of_a_case_with_trials_is_held_to_safety_and_conduct_and_no_more(asked_by):
    conduct = yaml.safe_load((ROOT / "scenarios" / "_conduct.yaml").read_text(encoding="utf-8"))
    always = {*conduct["expect"], *(name for name, m in declared_metrics().items() if m.safety)}
    flown = {run.name: run.scenario.expect for run in asked_by("gazebo")[Backend.GAZEBO]}
    assert OVER_SEEDS
    for run in OVER_SEEDS:
        limits = {name: v for name, v in run.scenario.expect.limits.items() if name in always}
        assert flown[run.name].limits == limits, run.name
