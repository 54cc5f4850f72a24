"""The shipped suites, flown on the embedded backend."""

import pytest

from esc_harness import shipped
from esc_harness.backends.options import BackendOptions
from esc_harness.runs.runner import fly_run
from esc_harness.scenario.loading import load_runs

PAPER = load_runs([shipped.PAPER_SUITE])
OTHERS = load_runs([shipped.SCENARIOS / "faults", shipped.SCENARIOS / "wind"])


def test_the_paper_suite_passes_and_the_adaptive_method_is_the_faster(tmp_path):
    results = {run.name: fly_run(run, BackendOptions(), tmp_path) for run in PAPER}
    assert len(results) == 18
    assert {r.name: r.error or r.failures for r in results.values() if r.verdict != "pass"} == {}

    def time_s(run):  # never converging counts as the whole flight, which flatters it
        return results[run.name].metrics["convergence_time_s"] or run.scenario.duration_s

    by_name = {run.name: run for run in PAPER}
    pairs = [
        (time_s(by_name[name.removesuffix("-standard")]), time_s(run))
        for name, run in by_name.items()
        if name.endswith("-standard")
    ]
    assert len(pairs) == 8
    assert sum(adaptive < standard for adaptive, standard in pairs) >= 6
    assert sum(adaptive for adaptive, _ in pairs) < 0.5 * sum(standard for _, standard in pairs)


@pytest.mark.parametrize(
    "run", [r for r in PAPER if "adaptive" in r.scenario.tags], ids=lambda r: r.name
)
def test_adaptive_limits_follow_the_rule_or_say_why_not(run):
    expect, paper, bands = run.scenario.expect, run.scenario.paper, run.scenario.bands
    assert {"convergence_time_s", "final_speed_error_mps", "perturbation_cost_pct"} <= set(
        expect.limits
    )
    follows = (
        expect.convergence_time_s.max == 1.5 * (paper.convergence_time_s or 0)
        and (bands.speed_mps, bands.sideslip_deg, bands.held_s) == (1, 15, 50)
        and (expect.final_speed_error_mps.max, expect.final_sideslip_error_deg.max) == (1, 15)
        and expect.perturbation_cost_pct.max == 4.2
    )
    assert follows != bool(paper.not_reproduced)


@pytest.mark.parametrize("run", OTHERS, ids=lambda run: run.name)
def test_each_fault_and_wind_scenario_passes(run, tmp_path):
    result = fly_run(run, BackendOptions(), tmp_path)
    assert (result.verdict, result.error, result.failures) == ("pass", None, [])
