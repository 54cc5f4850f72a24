import json
import re
import shlex
from pathlib import Path

import pytest

from esc_harness.runs import store
from esc_harness.trace import Trace
from esc_onboard.mission import Phase
from short_flights import CONTROLLER, FAILS, PASSES, harness, numbers, stored

OUT = Path("out")


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s").mkdir()
    Path("s/good.yaml").write_text(PASSES + "tags: [calm]\n")
    Path("s/bad.yaml").write_text(FAILS + "tags: [rough]\n")


def run(*words, out=OUT):
    return harness("run", *words, "-j", 1, "--out", out)


def names():
    return [run["name"] for run in stored(OUT)["runs"]]


@pytest.mark.parametrize(
    ("words", "code"),
    [
        (["s/good.yaml"], 0),
        (["s"], 1),
        (["s/absent.yaml"], 2),
        (["s", "--set", "wind.mean_ms=1"], 2),
        (["s", "-k", "good", "-k", "absent"], 2),
        (["s", "--tag", "clam"], 2),
        (["s", "-k", "good", "--tag", "rough"], 2),
        (["s", "--baseline", "absent.json"], 2),
        (["s", "--backend", "px4", "--px4", "absent"], 3),
    ],
)
def test_exit_codes(words, code):
    assert run(*words) == code
    assert OUT.exists() == (OUT / "report.html").exists() == (code < 2)


@pytest.mark.parametrize("words", [["-k", "GOO"], ["--tag", "calm"], ["--name", "good"]])
def test_runs_are_selected_by_name_and_tag(words):
    assert run("s", *words) == 0
    assert names() == ["good"]


def test_set_and_seed_reach_the_flight():
    run("s/good.yaml", "--set", "path.height_m=4", "--seed", 7)
    assert stored(OUT)["runs"][0]["seed"] == 7
    seeking = Trace.read(OUT / "good/trace.parquet").during(Phase.SEEK)
    assert seeking["height_m"].mean() == pytest.approx(4, abs=0.7)


def test_reusing_a_folder_loses_nothing():
    run("s")
    (OUT / "notes.txt").write_text("mine")
    run("s/good.yaml")
    assert names() == ["good"]
    assert len(stored(OUT / "earlier/1")["runs"]) == 2
    assert (OUT / "earlier/1/bad/trace.parquet").exists()
    assert (OUT / "notes.txt").read_text() == "mine"


def test_a_folder_in_use_is_refused():
    with store.claimed(OUT):
        assert run("s") == 2


def test_an_out_that_is_a_file_is_refused():
    assert run("s", out="s/good.yaml") == 2


def test_resume_flies_only_what_has_changed():
    Path("s/mine.py").write_text(CONTROLLER)
    Path("s/own.yaml").write_text(PASSES + "controller: {class: 'mine.py:Mine'}\n")
    run("s")
    before = {run["name"]: run["wall_time_s"] for run in stored(OUT)["runs"]}
    Path("s/bad.yaml").write_text(PASSES)
    Path("s/mine.py").write_text(CONTROLLER + "# edited\n")
    assert run("s", "--resume") == 0
    kept = [run["name"] for run in stored(OUT)["runs"] if run["wall_time_s"] == before[run["name"]]]
    assert kept == ["good"]


def test_passing_runs_can_give_up_their_traces():
    run("s", "--traces", "failed")
    assert [path.parent.name for path in OUT.glob("*/trace.parquet")] == ["bad"]
    assert (OUT / "good/scenario.yaml").exists()


def test_the_printed_command_repeats_a_worst_case(capsys):
    Path("my sweep.yaml").write_text(
        FAILS + 'name: "--a; $(b) [red]\'"\nsweep: {samples: 3, wind.mean_mps: {uniform: [0, 2]}}\n'
    )
    run("my sweep.yaml", "--set", "wind.from_deg=10")
    printed = capsys.readouterr().out
    assert "0 of 3 passed, 0.0 % (95 % interval 0.0 to 70.8 %)" in printed
    command = json.loads((OUT / "sweeps.json").read_text())["sweeps"][0]["worst"][0]["command"]
    assert re.findall("repeat: (.*)", printed).count(command) == 1
    assert run(*shlex.split(command)[2:], out="again") == 1
    (repeated,) = numbers(Path("again"))
    assert repeated in numbers(OUT)


def test_a_baseline_fails_a_run_that_got_worse(capsys):
    from esc_harness.runs.baseline import Baseline, Case

    run("s/good.yaml")
    Baseline(backends={"embedded": {"good": Case.of(store.read_results(OUT))}}).write(
        Path("b.json")
    )
    Path("s/bad.yaml").write_text(PASSES)
    assert run("s", "--baseline", "b.json") == 0
    assert "Not in the baseline, so not compared: bad" in capsys.readouterr().out
    assert run("s/good.yaml", "--baseline", "b.json", "--set", "wind.mean_mps=12") == 1
    assert "in the baseline" in capsys.readouterr().out
    assert json.loads((OUT / "good/result.json").read_text())["verdict"] == "fail"
    assert run("s/good.yaml", "--resume", "--set", "wind.mean_mps=12") == 0


def test_the_manual_lists_every_trace_column_and_result_field():
    run("s/good.yaml")
    manual = (Path(__file__).parents[2] / "docs/results.md").read_text()
    columns = Trace.read(OUT / "good/trace.parquet").columns
    assert [name for name in (*columns, *stored(OUT)["runs"][0]) if f"`{name}`" not in manual] == []
