"""Metrics that users declare."""

import shutil
from pathlib import Path

import pytest

import esc_harness as esc
from esc_harness import metric as registry
from short_flights import PASSES, SHORT, harness, stored

EXAMPLES = Path(__file__).parents[2] / "examples"
DECLARATION = """\
from esc_harness.metric import metric

@metric(safety=True)
def top_m(trace, target):
    return trace["height_m"].max()
"""


@pytest.fixture(autouse=True)
def _forget_them_afterwards(monkeypatch):
    monkeypatch.setattr(registry, "_declared", {})


def test_a_listed_metric_reaches_workers_checks_and_baselines(tmp_path, capsys):
    file = shutil.copytree(EXAMPLES, tmp_path / "examples") / "own_metric.yaml"
    sweep = ("--set", "sweep.expect.lowest_voltage_v.min=[13.2, 17]")
    assert harness("run", file, *sweep, "-j2", "--out", tmp_path / "out") == 1
    assert [run["verdict"] for run in stored(tmp_path / "out")["runs"]] == ["pass", "fail"]
    assert " V, needs at least 17 V" in capsys.readouterr().out
    assert harness("baseline", tmp_path / "out", "--seeds=1", "--out", tmp_path / "b.json") == 0
    assert "lowest_voltage_v" in (tmp_path / "b.json").read_text()


def test_a_conftest_can_declare_one(pytester):
    pytester.makeconftest(DECLARATION)
    pytester.makefile(".yaml", low=SHORT + "expect: {top_m: {max: 1}}")
    result = pytester.runpytest_subprocess()
    result.assert_outcomes(failed=1)
    result.stdout.fnmatch_lines(["top 2* m, limit 1 m"])


@pytest.mark.parametrize(
    ("source", "problem"),
    [
        (None, r"a.yaml:7:\d+: metrics: cannot read .*mine.py"),
        ("x = 1\ny = z", "mine.py:2: NameError"),
        ("def (", r"SyntaxError: .*mine.py, line 1"),
        (DECLARATION.replace("top_m", "energy_wh"), "already has a metric 'energy_wh'"),
        (DECLARATION.replace("(safety=True)", ""), r"write @metric\(\)"),
    ],
)
def test_a_faulty_file_is_refused_with_its_place(source, problem, tmp_path):
    if source:
        (tmp_path / "mine.py").write_text(source)
    (tmp_path / "a.yaml").write_text(PASSES + "metrics: [mine.py]")
    with pytest.raises(esc.InputError, match=problem):
        esc.load(tmp_path / "a.yaml")


def test_a_metric_that_raises_is_an_error_with_its_line_and_resuming_sees_an_edit(tmp_path):
    (tmp_path / "a.yaml").write_text(PASSES + "metrics: [mine.py]")
    (tmp_path / "mine.py").write_text(DECLARATION)
    assert esc.run(tmp_path / "a.yaml", out=tmp_path / "out").passed
    (tmp_path / "mine.py").write_text(DECLARATION.replace("height_m", "hight_m"))
    (run,) = esc.run(tmp_path / "a.yaml", out=tmp_path / "out", resume=True)
    assert run.verdict == "error"
    assert 'mine.py", line 5, in top_m' in run.error
