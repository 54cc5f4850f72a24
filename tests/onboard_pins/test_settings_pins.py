"""Each setting's default, from the manual, and its bounds, from the published schema."""

import functools
import math

import pytest

from esc_onboard import SettingError, Settings
from onboard.test_settings import TRIANGLE, build, refusal

TINY = 1e-9


ABOVE_ZERO, FROM_ZERO = (TINY, None), (0, None)


# The default, the least and the most.
KEYS = {
    "duration_s": (400, TINY, 7200),
    "hold_s": (65, 0, 600),
    "start.speed_mps": (3, *FROM_ZERO),
    "start.sideslip_deg": (0, -360, 360),
    "path.radius_m": (30, TINY, 2000),
    "path.height_m": (5, 2, 300),
    "controller.speed.amplitude_mps": (0.5, *ABOVE_ZERO),
    "controller.speed.frequency_rad_s": (1, 0.05, 10),
    "controller.speed.gain": (None, *FROM_ZERO),
    "controller.sideslip.amplitude_deg": (10, TINY, 45),
    "controller.sideslip.frequency_rad_s": (0.5, 0.05, 10),
    "controller.sideslip.gain": (0.04, *FROM_ZERO),
    "controller.moment_cutoff_rad_s": (0.5, *ABOVE_ZERO),
    "controller.epsilon": (1e-6, *ABOVE_ZERO),
    "controller.min_speed_mps": (0, *FROM_ZERO),
    "controller.max_speed_mps": (15, TINY, 20),
    "controller.power_filter_s": (0.5, 0, 10),
    "controller.speed_smoothing_s": (0.25, 0, 5),
    "controller.range_speed_floor_mps": (0.5, *ABOVE_ZERO),
    "controller.rest.settled_s": (50, 10, None),
    "controller.rest.speed_spread_mps": (0.5, *ABOVE_ZERO),
    "controller.rest.sideslip_spread_deg": (6, *ABOVE_ZERO),
    "controller.rest.cost_shift_pct": (5, *ABOVE_ZERO),
    "controller.rest.cost_window_s": (20, 1, None),
    "safety.geofence_radius_m": (100, *ABOVE_ZERO),
    "safety.min_height_m": (1, *FROM_ZERO),
    "safety.max_height_m": (30, *ABOVE_ZERO),
    "safety.max_speed_mps": (18, *ABOVE_ZERO),
    "safety.max_turn_acceleration_mps2": (8, *ABOVE_ZERO),
    "safety.min_battery_pct": (20, 0, 100),
    "safety.link_timeout_s": (1, *ABOVE_ZERO),
    "safety.power_timeout_s": (0.5, *ABOVE_ZERO),
    "safety.power_frozen_s": (1, *ABOVE_ZERO),
}


def test_the_defaults_are_the_manuals():
    settings = Settings.from_dict({"controller": {"rest": {}}})
    found = {key: functools.reduce(getattr, key.split("."), settings) for key in KEYS}
    assert found == {key: default for key, (default, _, _) in KEYS.items()}
    controller = Settings().controller
    assert (settings.objective, controller.speed_gain) == ("range", 0.11)
    assert (controller.method, controller.rest, settings.path.type) == ("adaptive", None, "circle")


def test_each_number_is_held_to_its_bounds_and_no_closer():
    """At a bound it may still clash with another setting, which is a different complaint."""
    for key, (_, least, most) in KEYS.items():
        own = (f"{key}: must be at", f"{key}: must be greater")
        for bound, step in [(least, -TINY), *([(most, TINY)] if most else [])]:
            assert not refusal({key: bound}).startswith(own)
            assert refusal({key: bound + step}).startswith(own), key
        assert refusal({key: math.inf}).startswith(f"{key}: must be a finite number")


@pytest.mark.parametrize(
    ("others", "key", "good", "bad", "message"),
    [
        ({}, "path.radius_m", 99.9, 100, "path: reaches 100 m from the origin, outside"),
        ({}, "path.height_m", 29.9, 30, "path.height_m: must lie between"),
        ({}, "safety.min_height_m", 4.9, 5, "path.height_m: must lie between"),
        ({}, "start.speed_mps", 15, 15.1, "start.speed_mps: 15.1 m/s is outside"),
        ({}, "controller.min_speed_mps", 3, 3.1, "start.speed_mps: 3 m/s is outside"),
        ({"path.radius_m": 8}, "start.speed_mps", 8, 8.1, "path: its tightest turn allows 8.0"),
        (
            {"path.radius_m": 2, "controller.min_speed_mps": 1},
            *("controller.speed.amplitude_mps", 1.5, 1.6, "path: its tightest turn allows 4.0"),
        ),
        (
            {"controller.min_speed_mps": 3},
            *("controller.max_speed_mps", 4, 3.9, "controller.max_speed_mps: 3 to 3.9 m/s leaves"),
        ),
        ({}, "controller.speed.frequency_rad_s", 0.6, 0.5, "controller.sideslip.frequency_rad_s"),
        ({"path.waypoints_m": TRIANGLE}, "path.type", "waypoints", "circle", "path.waypoints_m: a"),
        ({"path.type": "waypoints"}, "path.waypoints_m", TRIANGLE, [], "path.waypoints_m: a loop"),
    ],
)
def test_settings_that_clash_are_refused_and_those_that_just_fit_are_not(
    others, key, good, bad, message
):
    assert not refusal(others | {key: good})
    assert refusal(others | {key: bad}).startswith(message)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("objective", "speed", "'speed' is not a choice; use one of: range, endurance"),
        ("controller.method", "Standart", "'Standart' is not a choice; did you mean 'standard'?"),
        ("path.type", 3, "expected str, got 3"),
        ("HOLD_S", 3, "unknown key; did you mean 'hold_s'?"),
        ("controller.class_name", "a:B", "unknown key; did you mean 'class'?"),
        ("hold_s", None, "expected a number, got None"),
        ("hold_s", "long", "expected a number, got 'long'"),
        ("hold_s", [1, 2], "expected a number, got [1, 2]"),
        ("start", 3, "expected keys and values, got 3"),
        ("controller.options", [], "expected dict, got []"),
        ("path.waypoints_m", "12", "expected a list, got '12'"),
        ("path.waypoints_m", [[1, 2, 3]], "expected 2 values, got [1, 2, 3]"),
        ("path.waypoints_m", [[1]], "expected 2 values, got [1]"),
        ("path.waypoints_m", [[1, True]], "expected a number, got True"),
    ],
)
def test_a_value_of_the_wrong_kind_is_named(key, value, message):
    assert refusal({key: value}) == f"{key}: {message}"


def test_settings_can_be_neither_changed_nor_built_around_the_checks():
    settings = Settings.from_dict({"controller": {"rest": {}}})
    for key in KEYS:
        *parents, name = key.split(".")
        with pytest.raises(AttributeError):
            setattr(functools.reduce(getattr, parents, settings), name, -1)
    with pytest.raises(SettingError, match="hold_s: must be at least 0"):
        Settings(hold_s=-1)


@pytest.mark.parametrize(
    ("method", "gain", "used"),
    [("adaptive", None, 0.11), ("standard", None, 0.05), ("adaptive", 0, 0), ("standard", 2, 2)],
)
def test_the_speed_gain_is_the_papers_for_the_method_unless_it_is_set(method, gain, used):
    settings = build({"controller.method": method, "controller.speed.gain": gain})
    assert settings.controller.speed_gain == used
