"""One declaration makes a metric known everywhere."""

import numpy as np
import pytest

from esc_harness import metric as registry
from esc_harness.errors import InputError
from esc_harness.metric import metric
from esc_harness.runs.baseline import Case
from esc_harness.runs.result import RunResult
from esc_harness.scenario.loading import run_from_data
from esc_harness.scoring.expectations import check_limits
from esc_harness.scoring.metrics import compute_metrics
from esc_harness.scoring.target import Target
from esc_harness.trace import Trace
from esc_onboard.settings import Settings

SCENARIO = {"objective": "range", "start": {"speed_mps": 5, "sideslip_deg": 0}}
TARGET = Target(Settings())


@pytest.fixture(autouse=True)
def _lowest_voltage(monkeypatch):
    monkeypatch.setattr(registry, "_declared", {})

    @metric(needs=("voltage_v",), worse="lower", least_spread=0.5, unit=" V", words="sag")
    def lowest_voltage_v(trace, target):
        return trace["voltage_v"].min()


def scored(**columns):
    return compute_metrics(Trace({"time_s": np.arange(2), "phase": [0, 0]} | columns), TARGET)


def flown(volts):
    known = {"name": "a", "backend": "embedded", "seed": 1, "verdict": "pass", "folder": ""}
    metrics = {"lowest_voltage_v": volts}
    return RunResult(**known, objective="range", method="adaptive", metrics=metrics)


def test_a_scenario_can_assert_it_in_its_own_words():
    run = run_from_data(SCENARIO | {"expect": {"lowest_voltage_v": {"min": 14}}})
    (check,) = check_limits(run.scenario.expect, scored(voltage_v=[15, 13.5]), TARGET)
    assert (check.passed, check.message) == (False, "sag 13.5 V, needs at least 14 V")


def test_it_is_null_without_the_columns_that_it_needs():
    assert scored()["lowest_voltage_v"] is None


def test_a_misspelt_limit_is_refused_with_the_declared_name():
    with pytest.raises(InputError, match="did you mean 'lowest_voltage_v'"):
        run_from_data(SCENARIO | {"expect": {"lowest_voltge_v": {"min": 14}}})


@pytest.mark.parametrize(("volts", "passed"), [(20, True), (13.6, True), (13.4, False)])
def test_a_baseline_holds_it_in_its_bad_direction_only(volts, passed):
    assert Case.of([flown(14)]).compare("lowest_voltage_v", flown(volts)).passed is passed


def test_a_built_in_name_cannot_be_taken():
    def energy_wh(trace, target):
        return 0

    with pytest.raises(InputError, match="rename the function"):
        metric()(energy_wh)
