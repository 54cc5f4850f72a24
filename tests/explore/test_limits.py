"""The search for a limit: against curves whose limit is known, and then in flight."""

import json
import math
import random
from types import SimpleNamespace

import pytest
import yaml

import esc_harness as esc
from esc_harness.exploration.flights import Flight
from esc_harness.exploration.influence import influences
from esc_harness.exploration.limits import LimitSearch
from esc_harness.exploration.subject import Factor, Subject
from esc_harness.scenario.ranges import Range
from short_flights import PASSES, harness

WIND = Factor("wind.mean_mps", Range(0, 15), 0, "wind")


def searched(chance_at, seed=0, unsafe_from=math.inf, **arguments):
    """The limit that is found where a flight passes with this chance."""
    rng, scenario = random.Random(seed), SimpleNamespace(seed=1)
    subject = SimpleNamespace(pass_rate=0.8, scenario=scenario, chosen_by_user=True)
    hunt = SimpleNamespace(subject=subject, is_over=False, examine=lambda *_, **__: iter(()))

    def flown(conditions):
        is_unsafe = conditions[WIND.key] > unsafe_from and rng.random() < 0.15
        passed = rng.random() < chance_at(conditions[WIND.key]) and not is_unsafe
        missed = {} if passed else {"max_tilt_deg" if is_unsafe else "cost": "missed"}
        return Flight(
            conditions=conditions,
            verdict="pass" if passed else "fail",
            missed=missed,
            is_unsafe=is_unsafe,
        )

    search = LimitSearch(hunt, WIND, 100, **arguments)
    task, flights, seeds = search.search(), None, []
    while orders := _sent(task, flights):
        flights = [flown(order.conditions) for order in orders]
        seeds += [order.conditions["seed"] for order in orders]
    assert len(set(seeds)) == len(seeds)
    return search.result


def _sent(task, flights):
    try:
        return task.send(flights)
    except StopIteration:
        return None


def falls_to_80_pct_at(limit_mps, width_mps):
    return lambda mps: 1 / (1 + 0.25 * math.exp((mps - limit_mps) / width_mps))


@pytest.mark.parametrize(("limit_mps", "width_mps"), [(1.5, 0.3), (6.4, 0.8), (11, 0.1)])
def test_the_interval_holds_the_true_limit_nearly_always(limit_mps, width_mps):
    found = [searched(falls_to_80_pct_at(limit_mps, width_mps), seed) for seed in range(20)]
    assert sum(low <= limit_mps <= high for low, high in (f.interval for f in found)) >= 17
    assert sum(abs(f.most - limit_mps) <= 0.75 for f in found) >= 19
    assert all(f.confirmation and f.cause == "cost" for f in found)


@pytest.mark.parametrize(("chance", "found"), [(1.0, "holds throughout"), (0.3, "never holds")])
def test_most_is_null_where_no_limit_is_met(chance, found):
    limit = searched(lambda _: chance)
    assert (limit.found, limit.most, limit.interval) == (found, None, None)


def test_a_key_that_gets_harder_going_down_has_a_least_value():
    limit = searched(lambda value: float(value > 4))
    assert limit.most is None
    assert limit.least == pytest.approx(4, abs=0.5)


def test_failures_at_the_mild_end_too_are_said_and_chance_is_not_taken_for_them():
    assert "failed at 2.2 m/s or below" in searched(lambda mps: float(3 < mps < 14)).irregular
    usual = [searched(falls_to_80_pct_at(6.4, 0.8), seed).irregular for seed in range(20)]
    assert usual.count("") >= 19


def test_for_the_gate_rare_unsafe_flights_set_the_limit_though_the_rate_holds():
    found = [
        searched(falls_to_80_pct_at(12, 0.3), seed, 4, all_must_be_safe=True) for seed in range(10)
    ]
    assert sum(bool(f.confirmation) and (f.most or 15) > 7 for f in found) <= 2
    assert all((f.most or 15) < f.unsafe_from for f in found if f.confirmation and f.unsafe_from)
    assert searched(falls_to_80_pct_at(12, 0.3), unsafe_from=4).most > 7


def test_the_keys_are_ranked_by_the_passes_that_they_cost_and_an_idle_one_is_told_apart():
    rng, factors = (
        random.Random(1),
        [Factor(key, Range(0, 1), 0) for key in ("idle", "mild", "harsh")],
    )
    flights = []
    for _ in range(200):
        values = {factor.key: rng.random() for factor in factors}
        passed = values["harsh"] < 0.4 and values["mild"] < 0.75
        flights.append(Flight(conditions=values, verdict="pass" if passed else "fail"))
    ranked, region = influences(factors, flights)
    assert [(each.key, each.matters) for each in ranked] == [
        ("harsh", True),
        ("mild", True),
        ("idle", False),
    ]
    assert region.pass_rates[0][0] > 0.8 > region.pass_rates[0][-1]


def test_the_turbulence_keeps_its_proportion_to_the_wind():
    def turbulence_mps(wind, conditions):
        subject = Subject.of(esc.load(yaml.safe_load(PASSES) | {"wind": wind})[0])
        return subject.run.changed(subject.values(conditions)).scenario.wind.turbulence_mps

    assert turbulence_mps({"mean_mps": 2}, {WIND.key: 10}) == 1.9
    assert turbulence_mps({"mean_mps": 2, "turbulence_mps": 0.6}, {WIND.key: 10}) == 3
    assert turbulence_mps({}, {WIND.key: 10, "wind.turbulence_mps": 1}) == 1


def test_a_limit_in_flight_is_where_a_sweep_changes_its_verdict(tmp_path, capsys):
    (file := tmp_path / "a.yaml").write_text(
        PASSES.replace("max_tilt_deg: {max: 80}", "max_speed_mps: {max: 4}")
    )
    words = ("--vary", "start.speed_mps=1:6", "--flights", 0, "-j1", "--out", tmp_path / "out")
    assert harness("explore", file, *words) == 0
    limit = json.loads((tmp_path / "out" / "explore.json").read_text())["limits"]["start.speed_mps"]
    assert f"pass up to start.speed_mps = {limit['most']:g} m/s" in capsys.readouterr().out
    assert limit["cause"] == "max_speed_mps"
    for speed_mps, code in ((limit["most"], 0), (limit["interval"][1] + 0.2, 1)):
        assert (
            harness("run", file, "--set", f"start.speed_mps={speed_mps}", "--out", tmp_path / "r")
            == code
        )
