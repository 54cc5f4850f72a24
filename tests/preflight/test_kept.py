import pytest

import esc_harness as esc
from esc_harness.preflight import gate
from esc_harness.preflight.kept import KeptAnswers
from esc_harness.preflight.package import BenchResult
from esc_harness.runs.store import read_results
from short_flights import harness

FIELD = """\
objective: range
start: {speed_mps: 4, sideslip_deg: 60}
path: {radius_m: 10}
duration_s: 2
hold_s: 0
expect: {max_tilt_deg: {max: 60}}
"""


def fly_part(folder, key="key", anew=False, passes=True):
    """Whether it had to be flown."""
    kept = KeptAnswers(folder, anew)
    earlier = kept.recall("part", lambda: key)
    if passes:
        kept.keep("part", bench_tests=3)
    return earlier is None


def test_a_yes_is_reused_under_its_own_key_only(tmp_path):
    assert [fly_part(tmp_path, key) for key in "aaba"] == [True, False, True, False]


def test_after_a_no_when_flown_anew_the_old_yes_is_gone(tmp_path):
    fly_part(tmp_path)
    assert fly_part(tmp_path, anew=True, passes=False)
    assert fly_part(tmp_path)


def test_a_yes_is_not_kept_if_its_key_changed_while_it_was_flown(tmp_path):
    kept = KeptAnswers(tmp_path)
    kept.recall("part", iter(["before", "after"]).__next__)
    kept.keep("part")
    assert "changed meanwhile" in kept.not_kept["part"]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("text", ["", '{"format": 1, "flown_u', '{"format": 2, "flown_utc": "x"}'])
def test_a_damaged_or_later_file_is_no_yes(tmp_path, text):
    fly_part(tmp_path)
    next(tmp_path.iterdir()).write_text(text)
    assert fly_part(tmp_path)


def test_a_failed_bench_is_run_again_and_a_passed_one_is_not(tmp_path, monkeypatch):
    results = [BenchResult(7), BenchResult(3, "it failed")]
    monkeypatch.setattr(gate, "run_bench", lambda *_: results.pop())
    found = [gate._bench(tmp_path, tmp_path, KeptAnswers(tmp_path), None) for _ in range(3)]
    assert found == [BenchResult(3, "it failed"), BenchResult(7), BenchResult(7)]


def test_a_new_day_reuses_the_first_answer_unless_told_not_to_and_can_still_be_no_go(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("ESC_HARNESS_GATE_CACHE", str(tmp_path / "kept"))
    (file := tmp_path / "field.yaml").write_text(FIELD)

    def preflight(out, *options):
        quick = ("--backend", "embedded", "--pass-rate", 0.2, "-j1", "--explore", 0)
        code = harness("preflight", file, *quick, "--charge", 20, "--out", tmp_path / out, *options)
        return code, [run.name for run in read_results(tmp_path / out) if run.reused]

    assert preflight("evening") == (1, [])
    assert "Reused" not in capsys.readouterr().out
    assert preflight("morning", "--wind", 2) == (1, ["field"])
    assert "--anew" in capsys.readouterr().out
    assert harness("run", tmp_path / "morning/field/scenario.yaml", "--out", tmp_path / "run") == 0
    assert preflight("noon", "--anew") == (1, [])


def test_scenarios_that_failed_are_not_kept(tmp_path, monkeypatch):
    monkeypatch.setenv("ESC_HARNESS_GATE_CACHE", str(tmp_path / "kept"))
    (tmp_path / "sound.yaml").write_text(FIELD)
    (tmp_path / "unsound.yaml").write_text(FIELD.replace("max: 60", "max: 1"))
    flown = esc.preflight(
        scenarios=[tmp_path / "sound.yaml", tmp_path / "unsound.yaml"],
        out=tmp_path / "out",
        overrides={"trials.pass_rate": 0.2},
        charge_pct=20,  # so that the field flight is soon over
        backend="embedded",
        jobs=1,
    )
    assert flown.answer.questions[0].answer == "NO"
    assert not (tmp_path / "kept").exists()
