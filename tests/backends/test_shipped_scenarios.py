"""The shipped suites, flown on the embedded backend."""

import math
import re

import pytest

from esc_harness import shipped
from esc_harness.backends.options import BackendOptions
from esc_harness.cli.summary import print_summary
from esc_harness.runs.cases import is_unsafe
from esc_harness.runs.pairing import speed_ups
from esc_harness.runs.runner import fly_run
from esc_harness.scenario.loading import load_runs
from esc_harness.scenario.schema import Bands

PAPER = load_runs([shipped.PAPER_SUITE])
OTHERS = load_runs([shipped.SCENARIOS / name for name in ("faults", "wind", "routes")])
ALONE = {"trial": None, "verdict": "pass"}  # one flight stands for its case


def must_not_break(run, result):
    """One flight of a case that may fail by chance must at least be safe."""
    return result.failures if is_unsafe(result) or not run.scenario.trials else []


def test_the_paper_suite_passes_and_the_adaptive_method_is_the_faster(tmp_path, capsys):
    results = [fly_run(run, BackendOptions(), tmp_path) for run in PAPER]
    assert len(results) == 18
    assert [
        (result.name, result.error or result.failures)
        for run, result in zip(PAPER, results, strict=True)
        if result.error or must_not_break(run, result)
    ] == []
    by_bands, by_cost = speed_ups(results)
    assert by_bands.pairs == 8
    assert by_bands.faster >= 5
    assert by_cost.median > 1

    print_summary([result.model_copy(update=ALONE) for result in results], tmp_path)
    first, *others = capsys.readouterr().out.splitlines()
    assert first == "All 18 passed on the embedded backend."
    assert len(others) < 25
    assert max(len(line) for line in others if str(tmp_path) not in line) <= 100
    assert any(re.match(r"range-box-6mps-60deg +\d+ +\(50\) .* \(3\.1\)$", x) for x in others)
    assert sum("not reproduced" in line for line in others) == 1


@pytest.mark.parametrize("run", PAPER, ids=lambda run: run.name)
def test_no_band_is_widened_and_neither_a_doubled_dither_nor_none_can_pass(run):
    scenario, bounds = run.scenario, run.scenario.expect.perturbation_cost_pct
    assert scenario.bands == Bands()
    if not scenario.wind.turbulence_mps:
        # Twice the amplitude costs four times as much as anything near the middle.
        assert 0 < bounds.min < bounds.max < 4 * math.sqrt(bounds.min * bounds.max)
    else:
        assert 0 < bounds.max - bounds.min <= 2


@pytest.mark.parametrize(
    "run", [r for r in PAPER if "adaptive" in r.scenario.tags], ids=lambda r: r.name
)
def test_adaptive_limits_follow_the_rule_or_say_why_not(run):
    limits, paper = run.scenario.expect.limits, run.scenario.paper
    rule = {
        "convergence_time_s": 1.5 * (paper.convergence_time_s or 0),
        "final_speed_error_mps": 1,
        "final_sideslip_error_deg": 15,
    }
    follows = all(name in limits and limits[name].max == most for name, most in rule.items())
    assert follows != bool(paper.not_reproduced)


@pytest.mark.parametrize("run", OTHERS, ids=lambda run: run.name)
def test_each_fault_and_wind_scenario_passes(run, tmp_path):
    result = fly_run(run, BackendOptions(), tmp_path)
    assert (result.error, must_not_break(run, result)) == (None, [])
