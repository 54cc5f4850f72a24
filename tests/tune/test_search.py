"""The search and its judgement, on made-up results: nothing is flown here."""

import itertools
import random

import pytest

from esc_harness.errors import SimulatorError
from esc_harness.runs.result import RunResult
from esc_harness.scoring.check import Check
from esc_harness.tune.before_and_after import BeforeAndAfter
from esc_harness.tune.search import Search
from esc_harness.tune.space import SIDESLIP_AMPLITUDE, Space
from esc_harness.tune.task import Task

SCENARIO = """\
objective: range
start: {speed_mps: 6, sideslip_deg: 45}
hold_s: 0
expect: {final_cost_excess_pct: {max: 3}}
"""


def result(excess_pct, saved_pct, name="a", safe=True):
    checks = [
        Check(name="outcome", passed=safe, message="", safety=True),
        Check(name="final_cost_excess_pct", passed=excess_pct <= 3, message=""),
    ]
    return RunResult(
        name=name,
        backend="embedded",
        seed=1,
        verdict="pass" if all(check.passed for check in checks) else "fail",
        metrics={"final_cost_excess_pct": excess_pct, "energy_saved_pct": saved_pct},
        checks=checks,
        objective="range",
        method="adaptive",
        folder="",
    )


def made_up(run):
    """A larger dither always costs energy, and from 22° on it meets the limit on every seed."""
    amplitude_deg = run.scenario.controller.sideslip.amplitude_deg
    luck = random.Random(run.scenario.seed).uniform(0.9, 1.1)
    return result(luck * 60 / amplitude_deg, 30 - 0.2 * amplitude_deg, run.name)


@pytest.fixture
def start(tmp_path):
    def search(text=SCENARIO, vary="5:45", most=25, seeds=6):
        (file := tmp_path / "a.yaml").write_text(text)
        task = Task.load(file, {})
        space = Space.of(task.points[0].scenario, {SIDESLIP_AMPLITUDE: vary} if vary else {})
        return Search(task, space, seeds, most, tmp_path / "journal")

    return search


def finish(search, width=1, most_flights=1000):
    """The flight that was handed out last lands first."""
    flown, in_the_air = [], []
    while len(flown) < most_flights:
        in_the_air += itertools.islice(iter(search.ask, None), width - len(in_the_air))
        if not in_the_air:
            break
        flown.append(in_the_air.pop())
        search.tell(made_up(flown[-1]))
    return flown


@pytest.mark.parametrize("width", [1, 5])
def test_the_winner_saves_the_most_among_those_that_meet_the_limit(start, width):
    search = start()
    flown = finish(search, width)
    assert 21 <= search.best.values[SIDESLIP_AMPLITUDE] <= 26
    assert len({run.scenario.seed for run in flown}) == 6
    assert sum(len(candidate.landed) == 2 for candidate in search.candidates) >= 5


def test_a_resumed_search_flies_nothing_twice_even_after_a_torn_line(start, tmp_path):
    first = finish(start(most=6), most_flights=9)
    with (tmp_path / "journal").open("a") as file:
        file.write('\n{"candidate": 3, "poi')
    second = finish(resumed := start(most=6))
    assert not {run.name for run in first} & {run.name for run in second}
    assert (len(resumed.candidates), resumed.flown) == (6, 9 + len(second))
    assert start(most=6).best.values == resumed.best.values


def test_a_few_choices_are_each_flown_once_and_then_the_search_ends(start):
    finish(search := start(vary="10,25,40,50", most=None))  # the schema refuses 50°
    flown = [c.flights[0].scenario.controller.sideslip.amplitude_deg for c in search.candidates]
    assert sorted(flown) == [10, 25, 40]
    assert search.best.values == {SIDESLIP_AMPLITUDE: 25}


def test_the_usual_ranges_give_dithers_that_can_be_flown_and_judged(start):
    text = SCENARIO.replace("hold_s: 0", "hold_s: 40")
    text = text.replace("expect: {", "expect: {perturbation_cost_pct: {max: 5}, ")
    finish(search := start(text, vary=None, most=15, seeds=2))
    for candidate in search.candidates:
        controller = candidate.flights[0].scenario.controller
        assert 5 + 2 * controller.common_period_s < 40
        assert controller.sideslip.amplitude_deg * controller.sideslip.frequency_rad_s < 62
        assert controller.speed.amplitude_mps * controller.speed.frequency_rad_s < 2.6


def test_the_regression_method_starts_from_its_own_settings_and_keeps_its_power_filter(start):
    finish(search := start(SCENARIO + "controller: {method: regression}", None, most=3, seeds=2))
    first, *others = (candidate.values for candidate in search.candidates)
    assert first == {}
    assert all(len(values) == 6 and "controller.power_filter_s" not in values for values in others)


def test_a_simulators_error_is_flown_again_and_never_counts_against_a_candidate(start):
    search = start()
    lost = made_up(search.ask()).model_copy(update={"verdict": "error", "error": "died"})
    search.tell(lost)
    assert (search.waiting[-1].name, search.flown) == (lost.name, 0)
    with pytest.raises(SimulatorError, match="died"):
        search.tell(lost)


def test_flights_take_the_points_of_a_sweep_in_turn_and_the_check_has_its_own_seeds(tmp_path):
    (file := tmp_path / "a.yaml").write_text(
        SCENARIO + "sweep: {wind.mean_mps: [1, 3], seed: [1, 2]}"
    )
    task = Task.load(file, {})
    searched, checked = task.search_flights("s", {}, 4), task.check_flights("c", {}, 4)
    assert sorted(run.scenario.wind.mean_mps for run in searched) == [1, 1, 3, 3]
    assert len({1, 2, *(run.scenario.seed for run in searched + checked)}) == 10


def flights(passing, saved_pct=20.0, unsafe=0):
    wobble = random.Random(passing + saved_pct)
    return [
        result(1 if i < passing else 5, saved_pct + wobble.gauss(0, 1), safe=i >= unsafe)
        for i in range(30)
    ]


@pytest.mark.parametrize(
    ("before", "after", "gained", "passed", "words"),
    [
        (flights(12), flights(29), True, True, "29 of 30 fresh flights pass, against 12"),
        (flights(30), flights(30, 23), True, True, "energy saved rises by"),
        (flights(30), flights(30, 20.01), False, True, "Nothing was gained"),
        (flights(30), flights(20, 25), False, True, "Nothing was gained"),
        (flights(26), flights(27), True, True, "may be chance"),
        (flights(5), flights(20), True, False, "final_cost_excess_pct stayed out of reach: 10"),
        (flights(5), flights(30, 25, unsafe=1), False, False, "Nothing was gained"),
    ],
)
def test_new_settings_are_kept_only_for_a_gain_on_fresh_seeds(before, after, gained, passed, words):
    comparison = BeforeAndAfter(before, after, 0.9)
    assert (comparison.gained, comparison.passed) == (gained, passed)
    assert words in " ".join(comparison.sentences)
