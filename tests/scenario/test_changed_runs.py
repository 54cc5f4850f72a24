"""`Run.changed` gives what loading with the same `--set` gives."""

import pytest

from esc_harness.errors import InputError
from esc_harness.scenario.loading import run_from_data

KEYS = {
    "name": "day",
    "objective": "range",
    "start": {"speed_mps": 6, "sideslip_deg": 45},
    "events": [{"type": "gps_loss", "at_s": 30}],
    "expect": {"max_tilt_deg": {"max": 40}, "energy_wh": {"max": 90}},
}


@pytest.mark.parametrize(
    "values",
    [
        {"wind.mean_mps": 3, "seed": 7},
        {"payload.mass_kg": 0.05, "payload": "box", "controller.max_speed_mps": 9},
        {"sensors": "field"},
        {"expect.energy_wh": None, "events.0.at_s": 12},
        {"name": "night"},
    ],
)
def test_a_changed_run_is_the_one_that_would_be_loaded(values):
    changed, loaded = run_from_data(KEYS).changed(values), run_from_data(KEYS, values)
    assert changed.scenario == loaded.scenario != run_from_data(KEYS).scenario
    assert (changed.overrides, changed.case, changed.group) == (values, loaded.case, loaded.group)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"wind.mean_ms": 3}, "did you mean 'mean_mps'"),
        ({"wind.mean_mps": -1}, "--set wind.mean_mps: wind.mean_mps: must be at least 0"),
        ({"duration_s": 20}, "events.0.at_s: is after seeking ends"),
        ({"payload": "missing.yaml"}, "there is no file"),
        ({"controller.class": "missing.py:Mine"}, "cannot build"),
    ],
)
def test_a_change_that_a_file_could_not_hold_is_refused(values, words):
    with pytest.raises(InputError, match=words):
        run_from_data(KEYS).changed(values)
