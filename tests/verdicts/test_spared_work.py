"""What searches and trials leave out changes no verdict."""

import json
import os
from dataclasses import replace

import numpy as np
import pytest

import esc_harness
from esc_harness.backends.embedded.inline_onboard import InlineOnboard
from esc_harness.backends.launch import fly
from esc_harness.backends.options import BackendOptions
from esc_harness.exploration.flights import Flights, Order
from esc_harness.exploration.subject import Subject
from esc_harness.report import results_page
from esc_harness.runs.runner import fly_run
from esc_harness.scenario.loading import load_runs
from esc_harness.tune.score import score
from esc_harness.tune.task import Task
from short_flights import FAILS, PASSES, SHORT, STANDS_STILL, by_chance, harness

FLIGHTS = {
    "passes": (PASSES, "pass"),
    "is unsafe": (FAILS, "fail"),
    # The words of this check need metrics that nothing is held to.
    "misses a limit": (SHORT + "expect: {convergence_time_s: {max: 1}}\n", "fail"),
    "ends early": (PASSES + "events: [{type: terminate, at_s: 1}]\n", "fail"),
}


def written(folder, text):
    (file := folder / "flight.yaml").write_text(text)
    return file


def briefly_and_in_full(run, out):
    return [fly_run(r, BackendOptions(), out) for r in (run, replace(run, only_metrics=None))]


@pytest.mark.parametrize(("text", "verdict"), FLIGHTS.values(), ids=FLIGHTS)
def test_a_flight_of_tune_is_judged_and_scored_as_a_whole_one_is(text, verdict, tmp_path):
    (run,) = Task.load(written(tmp_path, text), {}).search_flights("candidate", {}, 1)
    brief, whole = briefly_and_in_full(run, tmp_path)
    assert (brief.verdict, whole.verdict) == (verdict, verdict)
    assert brief.checks == whole.checks
    assert score([run], [brief], 0.9) == score([run], [whole], 0.9)
    assert set(brief.metrics) == {"energy_saved_pct", *run.scenario.expect.limits}
    assert os.listdir(tmp_path / brief.folder) == [".esc-run"]


@pytest.mark.parametrize("as_written", [True, False])
@pytest.mark.parametrize(
    "conditions",
    [
        {},
        {"wind.mean_mps": 20},
        {"events": [{"type": "power_sensor", "at_s": 1, "fault": "frozen"}]},
    ],
    ids=["plain", "storm", "fault"],
)
def test_explore_learns_as_much_from_its_flight_as_from_a_whole_one(
    conditions, as_written, tmp_path
):
    (run,) = load_runs([written(tmp_path, STANDS_STILL)])
    order = Order(Subject.of(run), conditions, as_written)

    def learnt(change):
        source = Flights(tmp_path)
        source.fly_ahead(iter([order]))
        result = fly_run(change(source.ask()), BackendOptions(), tmp_path)
        source.tell(result)
        return source.landed[order.key].model_dump(exclude={"wall_time_s"}), len(result.metrics)

    brief, measured = learnt(lambda flight: flight)
    whole, declared = learnt(lambda flight: replace(flight, only_metrics=None))
    assert brief == whole
    assert measured < declared / 2


def test_of_a_case_only_the_first_flight_and_the_failures_keep_a_trace(tmp_path, monkeypatch):
    drawn, panel = {}, results_page.panel

    def noting(row, *arguments, **more):
        drawn.setdefault(row.name, []).append(more["progress"])
        return panel(row, *arguments, **more)

    monkeypatch.setattr(results_page, "panel", noting)
    file = written(tmp_path, by_chance(0.3).replace("duration_s: 7", "duration_s: 8"))
    harness("run", file, "--out", tmp_path / "spared", "-j", 1)
    every = esc_harness.run(file, out=tmp_path / "all", jobs=1)
    runs = json.loads((tmp_path / "spared/results.json").read_text())["runs"]

    assert [(r["verdict"], r["metrics"]) for r in runs] == [(r.verdict, r.metrics) for r in every]
    assert {r["verdict"] for r in runs[1:]} == {"pass", "fail"}
    for place, run in enumerate(runs):
        kept = (tmp_path / "spared" / run["folder"] / "trace.parquet").exists()
        assert kept == (place == 0 or run["verdict"] == "fail")
    assert all(len(flight.trace) for flight in every)
    assert all(spared and spared == from_its_trace for spared, from_its_trace in drawn.values())


@pytest.mark.parametrize(
    "events",
    [
        "[{type: link, at_s: 0.3, delay_s: 0.1, duration_s: 0.5}, {type: terminate, at_s: 1.5}]",
        "[{type: motor, at_s: 0.5, rotor: 1, thrust_pct: 0}]",
    ],
    ids=["a slow link and a stop", "a crash"],
)
def test_the_short_loop_flies_the_same_as_a_call_for_each_tick(events, tmp_path, monkeypatch):
    (run,) = load_runs([written(tmp_path, f"{PASSES}events: {events}\n")])
    quick = fly(run.scenario, BackendOptions(), tmp_path).trace
    monkeypatch.setattr(InlineOnboard, "fly_on", None)
    plain = fly(run.scenario, BackendOptions(), tmp_path).trace
    for name in plain.columns:
        np.testing.assert_array_equal(quick[name], plain[name], name)
