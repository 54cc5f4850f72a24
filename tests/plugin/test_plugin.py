import importlib
import json
from xml.etree import ElementTree

import pytest

from short_flights import CONTROLLER, FAILS, PASSES, SHORT, by_chance, harness, stored

# pytester forgets the modules that a test imports, and compiled ones cannot be loaded twice.
for module in ("runs.runner", "runs.statistics", "runs.baseline", "report", "testing.collection"):
    importlib.import_module(f"esc_harness.{module}")


@pytest.fixture
def project(pytester):
    pytester.makefile(".yaml", good=PASSES + "tags: [calm]", bad=FAILS)
    return pytester


def collected(pytester, *words):
    items, _ = pytester.inline_genitems(*words)
    return [item.nodeid for item in items]


def test_each_run_is_a_test_that_its_id_selects(project):
    project.makefile(".yaml", grid=PASSES + "sweep: {seed: [1, 2]}")
    ids = ["bad.yaml::bad", "good.yaml::good", "grid.yaml::grid[seed=1]", "grid.yaml::grid[seed=2]"]
    assert collected(project) == ids
    assert collected(project, ids[3]) == ids[3:]
    assert not (project.path / "results").exists()


@pytest.mark.parametrize("words", [("-k", "good"), ("-m", "calm", "--strict-markers")])
def test_names_and_tags_select(project, words):
    project.runpytest(*words).assert_outcomes(passed=1, deselected=1, warnings=0)


def test_a_failure_shows_the_expectation_and_the_folder_without_a_traceback(project):
    result = project.runpytest("--esc-out", "out")
    result.assert_outcomes(passed=1, failed=1)
    result.stdout.fnmatch_lines(
        ["max tilt *, limit 0.01°", "see *out/bad", "repeat: esc-harness *"]
    )
    result.stdout.no_fnmatch_line("*.py:*")
    assert [run["verdict"] for run in stored(project.path / "out")["runs"]] == ["fail", "pass"]


def test_a_simulator_fault_is_an_error_that_xfail_does_not_excuse(project):
    project.makepyfile(
        "import pytest\n@pytest.mark.xfail\ndef test_it(fly_scenario): fly_scenario('good.yaml')"
    )
    result = project.runpytest("--esc-backend=px4", "--esc-px4=absent", "--junitxml=j.xml")
    result.assert_outcomes(errors=3)
    suite = ElementTree.parse(project.path / "j.xml").find("testsuite")
    assert [suite.get(count) for count in ("tests", "errors", "failures")] == ["3", "3", "0"]


def test_junit_holds_the_metrics(project):
    project.runpytest("good.yaml", "--junitxml=j.xml", "--esc-out=out")
    found = ElementTree.parse(project.path / "j.xml").find(".//property[@name='energy_wh']")
    assert (
        float(found.get("value")) == stored(project.path / "out")["runs"][0]["metrics"]["energy_wh"]
    )


@pytest.mark.parametrize("name", ["a::b[c] @d", '"/><testcase name="x"/>]]>&', "../é %41"])
def test_no_name_changes_the_meaning_of_an_id_or_of_junit(pytester, name):
    pytester.makefile(".yaml", odd=f"{FAILS}name: {json.dumps(name)}")
    (test_id,) = collected(pytester)
    pytester.runpytest(test_id, "--junitxml=j.xml", "--esc-out=out").assert_outcomes(failed=1)
    (case,) = ElementTree.parse(pytester.path / "j.xml").iter("testcase")
    assert (case.get("classname"), case.get("name")) == tuple(test_id.split("::"))
    assert stored(pytester.path / "out")["runs"][0]["name"] == name


def test_a_tag_cannot_skip_or_excuse_a_run(pytester):
    pytester.makefile(".yaml", bad=FAILS + "tags: [skip, xfail]")
    pytester.runpytest("-m", "tag_skip").assert_outcomes(failed=1)


def test_other_yaml_is_left_alone_and_loads_nothing_heavy(pytester):
    pytester.makefile(
        ".yaml",
        compose="services:\n  web:\n    extends: base\n",
        lint="extends: default\n",
        template="{{ broken: [\n",
        api="start: now\nexpect: {status: 200}\nobjective: sell\n",
    )
    pytester.makepyfile(
        "import sys\n"
        "def test_it(): assert not {'numpy', 'pydantic', 'yaml', 'numba'} & set(sys.modules)"
    )
    pytester.runpytest_subprocess().assert_outcomes(passed=1)
    assert not (pytester.path / "results").exists()


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (PASSES + "wind: {mean_ms: 1}", "*odd.yaml:7:*mean_mps*"),
        (PASSES + "wind: [", "*odd.yaml:*"),
        ("extends: _absent.yaml", "*odd.yaml:1:*_absent.yaml*"),
        ("extend: good.yaml", "*odd.yaml:1:*extends*"),
        ("extends: good.yaml\nname: good", "*also in good.yaml*"),
    ],
)
def test_a_broken_scenario_is_reported_not_skipped(project, text, problem):
    project.makefile(".yaml", odd=text)
    result = project.runpytest()
    result.assert_outcomes(errors=1)
    result.stdout.fnmatch_lines([problem])


@pytest.mark.parametrize(
    ("base", "encoding", "line_end"),
    [
        ("_b.yaml", "utf-32", "\n"),
        ("_B.YAML", "utf-8", "\r"),
        ("_bob's b.yml", "utf-16-le", "\r\n"),
    ],
)
def test_every_form_that_run_reads_is_collected(pytester, base, encoding, line_end):
    for name, text in ((base, PASSES), ("odd.yaml", f"seed: 2\nextends: {base}\n")):
        (pytester.path / name).write_text(text, encoding, newline=line_end)
    assert collected(pytester) == ["odd.yaml::odd"]


def test_a_file_name_in_a_comment_is_no_base(project):
    project.makefile(".yaml", lint="extends: default  # as in ci.yaml\n")
    project.runpytest("--collect-only").assert_outcomes(errors=0)


def test_stored_scenarios_are_not_collected_and_earlier_results_are_kept(project):
    for _ in range(2):
        project.runpytest("--esc-out=out").assert_outcomes(passed=1, failed=1)
    assert len(stored(project.path / "out/earlier/1")["runs"]) == 2


def test_a_session_cut_short_is_marked_incomplete(project):
    project.runpytest("-x", "--esc-out=out")
    assert stored(project.path / "out")["complete"] is False


def test_a_baseline_fails_a_run_that_got_worse(project):
    from esc_harness.runs.baseline import Baseline, Case
    from esc_harness.runs.store import read_results

    harness("run", "good.yaml", "--out", "old")
    case = Case.of(read_results(project.path / "old"))
    Baseline(backends={"embedded": {"good": case}}).write(project.path / "b.json")
    words = ("good.yaml", "--esc-baseline=b.json")
    project.runpytest(*words).assert_outcomes(passed=1)
    project.runpytest(*words, "--esc-set=wind.mean_mps=12").assert_outcomes(failed=1)
    unmatched = project.runpytest(*words, "--esc-set=name=renamed")
    assert unmatched.ret == pytest.ExitCode.USAGE_ERROR
    unmatched.stdout.fnmatch_lines(["*the baseline has none of these runs*"])
    assert project.runpytest("--esc-baseline=absent.json").ret == pytest.ExitCode.USAGE_ERROR


def test_the_fixture_gives_the_trace_and_leaves_the_verdict_to_the_test(project):
    project.makepyfile(
        test_own=f"""
        import yaml

        def test_trace(fly_scenario):
            low = fly_scenario("bad.yaml")
            high = fly_scenario(yaml.safe_load({SHORT!r}), {{"path.height_m": 6}})
            assert low.trace["height_m"].max() < 4 < 5 < high.trace["height_m"].max()
            assert (low.result.verdict, high.result.verdict) == ("fail", "pass")

        def test_verdict(fly_scenario):
            fly_scenario("bad.yaml").assert_passed()
        """
    )
    project.runpytest("test_own.py", "--esc-out=out").assert_outcomes(passed=1, failed=1)
    assert [run["name"].split("::")[1] for run in stored(project.path / "out")["runs"]] == [
        *("test_trace", "test_trace#2", "test_verdict")
    ]


def test_a_case_with_trials_is_one_test_that_follows_its_rate(pytester):
    pytester.makefile(".yaml", lenient=by_chance(0.3), strict=by_chance(0.95))
    result = pytester.runpytest("--esc-out", "out")
    result.assert_outcomes(passed=1, failed=1)
    result.stdout.fnmatch_lines(["* of * flights passed, too few for a pass rate of 95 %"])
    assert [case["verdict"] for case in stored(pytester.path / "out")["cases"]] == ["pass", "fail"]


def test_a_worker_that_dies_leaves_its_runs_in_the_results(pytester):
    dies = CONTROLLER.replace("return super().update(cost, dt_s)", "os.kill(os.getppid(), 9)")
    pytester.makepyfile(
        mine=dies,
        test_after="import os\ndef test_it(fly_scenario): fly_scenario('_good.yaml'); os._exit(9)",
    )
    pytester.makefile(".yaml", _good=PASSES, dies=PASSES + "controller: {class: 'mine.py:Mine'}")
    pytester.runpytest_subprocess("-n", "1").assert_outcomes(failed=2)
    (out,) = (pytester.path / "results").iterdir()
    assert [(run["name"], run["verdict"], run["error"]) for run in stored(out)["runs"]] == [
        ("dies", "error", "the process died during this flight"),
        ("test_after.py::test_it", "pass", None),
    ]
    assert (stored(out)["complete"], list(out.glob(".unsent*"))) == (False, [])
