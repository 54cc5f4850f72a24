import pytest
from scipy import stats

from esc_harness.errors import InputError
from esc_harness.scenario.sweep import sweep_points
from esc_harness.scenario.yaml_source import parse_yaml


def points(text):
    found = sweep_points(parse_yaml(text, "s.yaml"))
    return [{key: value.data for key, value in point.items()} for point in found]


def column(text, key="a"):
    return [point[key] for point in points(text)]


def test_a_grid_is_every_combination_in_the_order_written():
    assert points("{a: [1, 2], b: [x, y]}") == [{"a": a, "b": b} for a in (1, 2) for b in "xy"]


def test_steps_reach_their_end_without_rounding_errors():
    assert column("a: {from: 0, to: 0.3, step: 0.1}") == [0.0, 0.1, 0.2, 0.3]
    assert column("a: {from: '1', to: 3}") == [1, 2, 3]


@pytest.mark.parametrize(
    ("kind", "law"), [("uniform", stats.uniform(2, 198)), ("log_uniform", stats.loguniform(2, 200))]
)
def test_draws_follow_their_distribution(kind, law):
    values = column(f"{{samples: 300, a: {{{kind}: [2, 200]}}}}")
    assert 2 <= min(values) < max(values) <= 200
    assert stats.kstest(values, law.cdf).pvalue > 0.01


def test_integers_include_both_ends_and_no_run_comes_twice():
    assert sorted(column("{samples: 100, a: {integers: [1, 4]}}")) == [1, 2, 3, 4]


def test_more_samples_or_keys_leave_the_draws_as_they_were():
    few = column("{samples: 5, a: {uniform: [0, 1]}}")
    more = "{samples: 9, b: {uniform: [0, 1]}, a: {uniform: [0, 1]}}"
    assert column(more)[:5] == few
    assert column(more, "b")[:5] != few
    assert column("{samples: 5, sample_seed: 2, a: {uniform: [0, 1]}}") != few


def test_each_grid_value_meets_the_same_samples():
    found = points("{samples: 3, m: [x, y], a: {uniform: [0, 1]}}")
    assert len(found) == 6
    assert [p["a"] for p in found if p["m"] == "x"] == [p["a"] for p in found if p["m"] == "y"]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("a: 3", "expected values"),
        ("'.': [1]", "no key"),
        ("a: []", "expected values"),
        ("a: [1, 1.0]", "listed twice"),
        ("a: {uniform: [0, 1]}", "samples: 100"),
        ("{samples: 0, a: {uniform: [0, 1]}}", "samples: 100"),
        ("{samples: 2, a: {unifrom: [0, 1]}}", "did you mean 'uniform'"),
        ("{samples: 2, a: {uniform: [1, 0]}}", "lower end first"),
        ("{samples: 2, a: {uniform: [0, x]}}", "two numbers"),
        ("{samples: 2, a: {log_uniform: [0, 1]}}", "above 0"),
        ("{samples: 2, a: {integers: [0, 1.5]}}", "whole numbers"),
        ("a: {from: 0, to: 1, step: 0}", "'step' must be above 0"),
        ("a: {from: 0, to: 1e30}", "longer step"),
        ("{a: {from: 1, to: 200}, b: {from: 1, to: 200}}", "40000 runs"),
    ],
)
def test_a_bad_sweep_says_where_and_what_to_do(text, advice):
    with pytest.raises(InputError, match=rf"s\.yaml:1:\d+: .*{advice}"):
        points(text)
