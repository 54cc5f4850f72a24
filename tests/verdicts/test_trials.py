"""Cases judged over seeds."""

import random
import shlex
from dataclasses import replace

import pytest

from esc_harness.batches.batch import CaseFlights
from esc_harness.errors import InputError
from esc_harness.runs.result import RunResult
from esc_harness.runs.sequential import RateTest
from esc_harness.scenario.expect import Expect
from esc_harness.scenario.loading import load_runs, run_from_data
from esc_harness.scoring.check import Check
from esc_harness.scoring.expectations import check_ending, check_limits
from esc_harness.scoring.target import Target
from esc_onboard.settings import Settings
from short_flights import FAILS, PASSES, by_chance, harness, numbers, stored

SCENARIO = {
    "objective": "range",
    "start": {"speed_mps": 5, "sideslip_deg": 0},
    "expect": {"outcome": "completed"},
}


def share_passed(test, true_rate, cases=10_000):
    stream, count = random.Random(7), 0
    for _ in range(cases):
        passed = flown = 0
        while (verdict := test.decide(passed, flown)) is None:
            passed, flown = passed + (stream.random() < true_rate), flown + 1
        count += verdict
    return count / cases


@pytest.mark.parametrize("rate", [0.2, 0.8, 0.9, 1.0])
def test_simulated_cases_keep_both_error_rates(rate):
    # The allowances are three standard errors of the simulation.
    assert 1 - share_passed(RateTest(rate), rate) <= 0.01 + 0.003
    assert share_passed(RateTest(rate), rate - 0.15) <= 0.05 + 0.0065


def landed(run, broken=None, verdict=None):
    expect = Expect(max_tilt_deg={"max": 1}, energy_wh={"max": 1})
    metrics = {name: 2 * (name == broken) for name in expect.limits}
    checks = check_ending(expect, "crashed" if broken == "outcome" else "completed", "", None)
    checks += check_limits(expect, metrics, Target(Settings()))
    known = {"backend": "embedded", "objective": "range", "method": "adaptive", "folder": ""}
    verdict = verdict or ("fail" if broken else "pass")
    return RunResult(name=run.name, seed=run.scenario.seed, verdict=verdict, checks=checks, **known)


def test_a_flight_that_got_worse_than_its_baseline_is_not_tried_again():
    def after_first(check_name):
        case = CaseFlights(replace(run_from_data(SCENARIO), tries=3))
        (first,) = case.next_flights()
        checks = [Check(name=check_name, passed=False, message="worse")]
        case.add(landed(first, verdict="fail").model_copy(update={"checks": checks}))
        return case.verdict

    assert (after_first("baseline.energy_wh"), after_first("energy_wh")) == ("fail", None)


def series(**keys):
    return CaseFlights(run_from_data(SCENARIO | {"trials": {"pass_rate": 0.9}} | keys))


@pytest.mark.parametrize(
    ("broken", "verdict"),
    [("outcome", "fail"), ("max_tilt_deg", "fail"), ("energy_wh", None)],
)
def test_a_crash_or_a_broken_safety_limit_fails_at_once(broken, verdict):
    case = series()
    case.add(landed(case.next_flights()[0], broken))
    assert case.verdict == verdict


def test_a_simulators_error_is_neither_a_pass_nor_a_failure():
    case = series()
    case.add(landed(case.next_flights()[0], verdict="error"))
    assert (case.verdict, case.next_flights()) == ("error", [])


def test_flights_count_in_the_order_of_their_seeds_however_they_land():
    case = series(seed=5)
    flights = case.next_flights()
    for run in reversed(flights):
        case.add(landed(run, "outcome" if run.scenario.seed == 7 else None))
    assert [result.seed for result in case.counted] == [5, 6, 7]
    assert len(case.surplus()) == len(flights) - 3


def test_each_flight_draws_a_wind_whose_turbulence_goes_with_its_mean():
    trials = {"pass_rate": 0.8, "wind_spread": {"strength_pct": 50, "direction_deg": 20}}
    case = series(trials=trials, wind={"mean_mps": 4, "from_deg": 100, "turbulence_mps": 1})
    winds = [run.scenario.wind for run in case.possible_flights()]
    means, directions = sorted(w.mean_mps for w in winds), sorted(w.from_deg for w in winds)
    assert [means[0], means[-1]] == pytest.approx([2, 6], abs=0.1)
    assert [directions[0], directions[-1]] == pytest.approx([80, 120], abs=1)
    assert [w.turbulence_mps for w in winds] == [
        pytest.approx(w.mean_mps / 4, abs=0.01) for w in winds
    ]


def test_a_sweep_over_seeds_replaces_trials_and_says_so(tmp_path):
    (tmp_path / "a.yaml").write_text(PASSES + "trials: {pass_rate: 0.9}\nsweep: {seed: [1, 2]}")
    first, second = load_runs([tmp_path / "a.yaml"])
    assert (first.scenario.trials, first.case, second.case) == (None, "a", "a")
    assert "the sweep says which seeds" in first.warnings[0]


def fly(folder, text, *words):
    (folder / "a.yaml").write_text(text)
    return harness("run", folder / "a.yaml", "--out", folder / "out", *words)


def test_the_exit_code_follows_the_case_and_not_its_flights(tmp_path, capsys):
    assert fly(tmp_path, by_chance(0.3), "-j1") == 0
    results = stored(tmp_path / "out")
    (case,), verdicts = results["cases"], [run["verdict"] for run in results["runs"]]
    assert "fail" in verdicts
    assert (case["name"], case["verdict"]) == ("a", "pass")
    assert (case["flown"], case["passed"]) == (len(verdicts), verdicts.count("pass"))
    assert case["interval"][0] < case["passed"] / case["flown"] < case["interval"][1]
    assert f"PASS {case['passed']}/{case['flown']}" in capsys.readouterr().out
    headline = f"a passed: {case['passed']} of {case['flown']} flights passed"
    assert headline in (tmp_path / "out" / "report.html").read_text()


def test_a_failed_case_gives_its_rate_and_a_line_that_repeats_a_flight(tmp_path, capsys):
    assert fly(tmp_path, by_chance(0.95), "-j1") == 1
    said = capsys.readouterr().out
    assert "too few for a pass rate of 95 %" in said
    words = shlex.split(said.partition("repeat: esc-harness ")[2].splitlines()[0])
    assert harness(*words, "--out", tmp_path / "again") == 1
    assert numbers(tmp_path / "again")[0] in numbers(tmp_path / "out")


def test_workers_and_resuming_change_nothing(tmp_path, capsys):
    text = by_chance(0.95)
    fly(tmp_path, text, "-j1")
    alone = numbers(tmp_path / "out")
    fly(tmp_path, text, "-j2")
    assert numbers(tmp_path / "out") == alone
    assert len(list((tmp_path / "out").glob("*/result.json"))) == len(alone)
    walls = [run["wall_time_s"] for run in stored(tmp_path / "out")["runs"]]
    assert fly(tmp_path, text, "-j1", "--resume") == 1
    assert [run["wall_time_s"] for run in stored(tmp_path / "out")["runs"]] == walls


def test_an_unsafe_flight_ends_the_case(tmp_path):
    assert fly(tmp_path, FAILS + "trials: {pass_rate: 0.2}", "-j1") == 1
    assert stored(tmp_path / "out")["cases"][0]["flown"] == 1


@pytest.mark.parametrize("trials", [0.9, 20, {"pass_rate": 90}, {"pass_rate": "90 %"}])
def test_a_rate_in_another_form_is_refused_with_the_right_one(trials):
    with pytest.raises(InputError, match=r"write .*0\.9"):
        series(trials=trials)
