"""A lab's own failsafes, and its height sources, on each backend that has them."""

import pytest

from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.errors import InputError
from esc_harness.runs.runner import fly_run
from esc_harness.scenario.loading import run_from_data
from esc_harness.trace import Trace

BOTH = [Backend.EMBEDDED, pytest.param(Backend.PX4, marks=pytest.mark.px4)]
FLIGHT = {
    "objective": "range",
    "start": {"speed_mps": 6, "sideslip_deg": 50},
    "duration_s": 10,
    "hold_s": 0,
    "expect": {"outcome": "completed"},
}


def fly(backend, out, changes, wire=False):
    return fly_run(run_from_data(FLIGHT, changes), BackendOptions(backend, wire), out)


@pytest.mark.parametrize("backend", BOTH)
@pytest.mark.parametrize("breaker", [0, 121212])
def test_a_flight_that_trips_the_attitude_failure_fails(backend, breaker, tmp_path):
    parameters = {"FD_FAIL_P": 35, "FD_FAIL_R": 35, "CBRK_FLIGHTTERM": breaker}
    result = fly(backend, tmp_path, {"start.speed_mps": 15, "vehicle.px4_parameters": parameters})
    assert result.verdict == "fail"
    assert any("PX4's attitude failure" in failure for failure in result.failures)
    stopped = backend is Backend.PX4 and breaker == 0
    assert result.outcome == ("crashed" if stopped else "completed")


@pytest.mark.px4
def test_a_wind_limit_that_is_given_whole_ends_the_flight(tmp_path):
    limit = {"COM_WIND_MAX": 2, "COM_WIND_MAX_ACT": 2, "COM_FAIL_ACT_T": 0, "EKF2_DRAG_CTRL": 1}
    changes = {"wind.mean_mps": 6, "duration_s": 40, "vehicle.px4_parameters": limit}
    result = fly(Backend.PX4, tmp_path, changes)
    assert (result.verdict, result.outcome) == ("fail", "left_offboard")


@pytest.mark.parametrize(
    ("backend", "wire"),
    [
        (Backend.EMBEDDED, False),
        (Backend.EMBEDDED, True),
        pytest.param(Backend.PX4, False, marks=pytest.mark.px4),
    ],
)
@pytest.mark.parametrize(
    ("sensors", "height_m"),
    [
        ("clean", 2.5),
        ("field", 2.5),
        ({"range_finder": {"min_range_m": 5}}, 10.0),
        ({"range_finder": {"fitted": False}}, 10.0),
    ],
)
def test_a_low_path_is_flown_only_with_a_live_source(backend, wire, sensors, height_m, tmp_path):
    result = fly(backend, tmp_path, {"sensors": sensors, "path.height_m": 2.5}, wire)
    assert result.verdict == "pass"
    assert (
        Trace.read(tmp_path / result.folder / "trace.parquet")["height_reference_m"][-1] == height_m
    )
    assert result.metrics["min_height_m"] > height_m - 1.5
    assert any("flew at 10 m, not 2.5 m" in text for text in result.caveats) == (height_m == 10.0)


def test_a_fault_of_a_range_finder_that_is_not_fitted_is_bad_input():
    event = {"type": "sensor", "at_s": 1, "sensor": "range_finder", "fault": "lost"}
    with pytest.raises(InputError, match="has no range finder; add 'sensors: field'"):
        run_from_data(FLIGHT | {"events": [event]})
