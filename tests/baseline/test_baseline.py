import difflib
import json
import random

import pytest
from typer.testing import CliRunner

from esc_harness.cli import app
from esc_harness.errors import InputError
from esc_harness.runs.baseline import Baseline, baseline_of, case_name
from esc_harness.runs.result import RunResult

SCENARIO = """
objective: range
payload: box
start: {speed_mps: 6, sideslip_deg: 60}
duration_s: 50
hold_s: 0
expect: {final_speed_error_mps: {max: 5}}
"""


def result(time_s, seed=1, name="a", **fields):
    fields = {"backend": "embedded", "verdict": "pass", "objective": "range"} | fields
    metrics = {"convergence_time_s": time_s, "energy_wh": time_s}
    return RunResult(name=name, seed=seed, metrics=metrics, method="adaptive", folder="", **fields)


def saved(*times_s, **fields):
    return baseline_of([result(time_s, seed, **fields) for seed, time_s in enumerate(times_s, 1)])


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize(
    ("new_s", "verdict"), [(10, "pass"), (70, "pass"), (71, "fail"), (None, "fail")]
)
def test_a_seed_may_get_worse_by_the_spread_and_no_more(new_s, verdict):
    assert saved(50, 40, 60).judge(result(new_s)).verdict == verdict


def test_a_regression_shows_old_beside_new():
    assert saved(50, 40, 60).judge(result(80)).failures == [
        "convergence time 80 s, was 50 s (40 to 60 over 3 seeds, so at most 70) in the baseline"
    ]


def test_chance_almost_never_fails_a_flight_that_cannot_be_repeated_but_a_regression_does():
    draw, false_alarms, caught = random.Random(1), 0, 0
    for _ in range(1000):
        baseline = saved(*(draw.gauss(200, 10) for _ in range(8)), backend="px4")
        false_alarms += baseline.judge(result(draw.gauss(200, 10), backend="px4")).verdict == "fail"
        caught += baseline.judge(result(draw.gauss(320, 10), backend="px4")).verdict == "fail"
    assert false_alarms <= 1
    assert caught > 950


def test_a_metric_that_a_seed_never_reached_cannot_get_worse():
    assert saved(50, None).judge(result(None)).verdict == "pass"


@pytest.mark.parametrize("verdict", ["fail", "error"])
def test_a_baseline_never_improves_a_verdict(verdict):
    assert saved(50).judge(result(40, verdict=verdict)).verdict == verdict


def test_a_run_that_it_lacks_says_so_and_a_suite_that_it_lacks_is_refused():
    assert saved(50).judge(result(500, name="new")).checks[-1].message == "not in the baseline"
    with pytest.raises(InputError, match="none of these runs"):
        saved(50).require_overlap(["new"], "embedded")


def test_another_backends_figures_are_never_compared():
    with pytest.raises(InputError, match="embedded backend, not of gazebo"):
        saved(50).judge(result(50, backend="gazebo"))


@pytest.mark.parametrize(
    ("name", "case"),
    [("a[seed=2]", "a"), ("a[seed=2,x=1]", "a[x=1]"), ("a[x=1,seed=2,y=3]", "a[x=1,y=3]")],
)
def test_runs_that_differ_by_seed_alone_are_one_case(name, case):
    assert case_name(name) == case


def test_an_update_changes_one_line_for_one_metric_and_keeps_other_runs(tmp_path):
    before = saved(50, 40).updated_with(saved(90, name="b[x=1]"))
    before.write(tmp_path / "1.json")
    Baseline.read(tmp_path / "1.json").updated_with(saved(51, 40)).write(tmp_path / "2.json")
    diff = difflib.ndiff(*((tmp_path / f"{n}.json").read_text().splitlines() for n in (1, 2)))
    assert [line[1:].strip() for line in diff if line[0] in "+-"] == [
        '"convergence_time_s": [50.0, 40.0]',
        '"convergence_time_s": [51.0, 40.0]',
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{\n<<<<<<< HEAD", "b.json:2:1"),
        ('{"format": 1, "runs": []}', "not a baseline"),
        ('{"format": 2, "backends": {}}', "newer"),
        ('{"format": 1, "backends": {"px4": {"a": {"seeds": [1], "metrics": {"x": []}}}}}', "seed"),
    ],
)
def test_a_damaged_baseline_is_refused(text, cause, tmp_path):
    (tmp_path / "b.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        Baseline.read(tmp_path / "b.json")


def test_saved_from_one_seed_it_passes_other_seeds_and_fails_a_slower_gain(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.yaml").write_text(SCENARIO)
    run = ("run", "a.yaml", "-j1")
    assert command(*run, "--out", "r").exit_code == 0
    assert command("baseline", "r", "--seeds", 4, "-j1").exit_code == 0
    assert Baseline.read(tmp_path / "baseline.json").backends["embedded"]["a"].seeds == [1, 2, 3, 4]
    with pytest.raises(InputError, match="--update"):
        command("baseline", "r")

    run += ("--baseline", "baseline.json")
    assert command(*run, "--seed", 99).exit_code == 0
    slower = command(*run, "--set", "controller.speed.gain=0.04")
    assert slower.exit_code == 1
    assert "in the baseline" in slower.output

    results = json.loads((tmp_path / "r" / "results.json").read_text())
    for change, cause in [({"onboard_digest": "0"}, "changed"), ({"verdict": "error"}, "failed")]:
        changed = results | {"runs": [results["runs"][0] | change]}
        (tmp_path / "r" / "results.json").write_text(json.dumps(changed))
        with pytest.raises(InputError, match=cause):
            command("baseline", "r", "--update")
