"""Defaults are held to what is safe, and each number to the bounds that its field declares."""

import dataclasses
import functools
import math

import pytest

from esc_onboard import SettingError, Settings
from onboard_bench import bench_settings

TINY = 1e-9

# The least and the most that a default may be. A flight that needs more says so in its settings.
SAFE_DEFAULTS = {
    "geofence_radius_m": (5, 500),
    "min_height_m": (0.5, 20),
    "max_height_m": (3, 120),
    "max_speed_mps": (2, 25),
    "max_turn_acceleration_mps2": (1, 9.81),  # a tilt of 45°
    "min_battery_pct": (15, 70),
    "link_timeout_s": (0.2, 1),  # PX4's COM_OF_LOSS_T
    "power_timeout_s": (0.2, 2),
    "power_frozen_s": (0.3, 5),
}
MAY_BE_ZERO = {
    *("hold_s", "start.speed_mps", "start.sideslip_deg", "safety.min_height_m"),
    *("controller.speed.gain", "controller.sideslip.gain", "controller.min_speed_mps"),
    *("controller.power_filter_s", "controller.speed_smoothing_s", "safety.min_battery_pct"),
    "controller.sideslip.amplitude_deg",
}
ABOVE_ZERO = {
    *("duration_s", "path.radius_m", "controller.moment_cutoff_rad_s", "controller.epsilon"),
    *("controller.speed.amplitude_mps", "controller.speed.frequency_rad_s"),
    "controller.sideslip.frequency_rad_s",
    *("controller.max_speed_mps", "controller.range_speed_floor_mps", "path.height_m"),
    *(
        "controller.rest.settled_s",
        "controller.rest.cost_window_s",
        "controller.rest.cost_shift_pct",
    ),
    *("controller.rest.speed_spread_mps", "controller.rest.sideslip_spread_deg"),
    *(f"safety.{name}" for name in SAFE_DEFAULTS),
} - MAY_BE_ZERO
KEYS = sorted(MAY_BE_ZERO | ABOVE_ZERO)
TRIANGLE = [[30, 0], [0, 30], [-30, -9]]


def build(values):
    """From dotted keys."""
    data = {}
    for key, value in values.items():
        *parents, name = key.split(".")
        functools.reduce(lambda inner, part: inner.setdefault(part, {}), parents, data)[name] = (
            value
        )
    return bench_settings(**data)


def refusal(values):
    try:
        build(values)
    except SettingError as error:
        return str(error)
    return ""


def section_of(key):
    """The settings that hold this key, and its name there."""
    *parents, name = key.split(".")
    return functools.reduce(getattr, parents, build({"controller.rest": {}})), name


def is_refused(key, value):
    """By its own section, where it cannot clash with the others."""
    section, name = section_of(key)
    try:
        dataclasses.replace(section, **{name: value})
    except SettingError as error:
        return error.key == name
    return False


def test_the_default_limits_protect_the_vehicle():
    for name, (least, most) in SAFE_DEFAULTS.items():
        assert least <= getattr(Settings().safety, name) <= most, name


def test_the_default_lags_and_speed_floor_leave_the_search_its_gradient():
    controller = Settings().controller
    quarter_period_s = 0.5 * math.pi / controller.speed.frequency_rad_s
    assert controller.power_filter_s + controller.speed_smoothing_s < quarter_period_s
    assert controller.range_speed_floor_mps <= 3.0


def test_each_number_is_held_to_the_bounds_of_its_field_and_no_closer():
    for key in KEYS:
        section, name = section_of(key)
        (rules,) = (field.metadata for field in dataclasses.fields(section) if field.name == name)
        for rule, step in [("ge", -TINY), ("le", TINY)]:
            if rule in rules:
                assert not is_refused(key, rules[rule]), key
                assert is_refused(key, rules[rule] + step), key
        assert "gt" not in rules or is_refused(key, rules["gt"]), key


def test_a_number_that_cannot_be_flown_is_refused():
    for key, value in [
        *((key, math.inf) for key in KEYS),
        *((key, 0) for key in ABOVE_ZERO),
        *((key, -TINY) for key in MAY_BE_ZERO - {"start.sideslip_deg"}),
        ("path.height_m", 1.4),
        ("controller.max_speed_mps", 26),
        ("controller.sideslip.amplitude_deg", 60),
        ("controller.speed.frequency_rad_s", 15),
        ("controller.sideslip.frequency_rad_s", 15),
        ("safety.min_battery_pct", 101),
    ]:
        assert is_refused(key, value), (key, value)


@pytest.mark.parametrize(
    ("others", "key", "good", "bad", "named"),
    [
        ({}, "path.radius_m", 99.9, 100, "path"),
        ({}, "path.height_m", 29.9, 30, "path.height_m"),
        ({}, "safety.min_height_m", 4.9, 5, "path.height_m"),
        ({}, "start.speed_mps", 15, 15.1, "start.speed_mps"),
        ({}, "controller.min_speed_mps", 3, 3.1, "start.speed_mps"),
        ({"path.radius_m": 8}, "start.speed_mps", 8, 8.1, "path"),
        (
            {"path.radius_m": 2, "controller.min_speed_mps": 1},
            *("controller.speed.amplitude_mps", 1.5, 1.6, "path"),
        ),
        (
            {"controller.min_speed_mps": 3},
            *("controller.max_speed_mps", 4, 3.9, "controller.max_speed_mps"),
        ),
        ({}, "controller.speed.frequency_rad_s", 0.6, 0.5, "controller.sideslip.frequency_rad_s"),
        ({"path.waypoints_m": TRIANGLE}, "path.type", "waypoints", "circle", "path.waypoints_m"),
        ({"path.type": "waypoints"}, "path.waypoints_m", TRIANGLE, [], "path.waypoints_m"),
    ],
)
def test_settings_that_clash_are_refused_and_those_that_just_fit_are_not(
    others, key, good, bad, named
):
    assert not refusal(others | {key: good})
    assert refusal(others | {key: bad}).startswith(f"{named}: ")


@pytest.mark.parametrize(
    ("key", "value", "token"),
    [
        ("objective", "speed", "endurance"),
        ("controller.method", "Standart", "standard"),
        ("path.type", 3, "3"),
        ("HOLD_S", 3, "hold_s"),
        ("controller.class_name", "a:B", "class"),
        ("hold_s", None, "None"),
        ("hold_s", "long", "long"),
        ("hold_s", [1, 2], "[1, 2]"),
        ("start", 3, "3"),
        ("controller.options", [], "[]"),
        ("path.waypoints_m", "12", "12"),
        ("path.waypoints_m", [[1, 2, 3]], "[1, 2, 3]"),
        ("path.waypoints_m", [[1]], "[1]"),
        ("path.waypoints_m", [[1, True]], "True"),
    ],
)
def test_a_value_of_the_wrong_kind_is_named(key, value, token):
    named, _, problem = refusal({key: value}).partition(": ")
    assert named == key
    assert token in problem


def test_settings_can_be_neither_changed_nor_built_around_the_checks():
    settings = build({"controller.rest": {}})
    for key in KEYS:
        *parents, name = key.split(".")
        with pytest.raises(AttributeError):
            setattr(functools.reduce(getattr, parents, settings), name, -1)
    with pytest.raises(SettingError, match="hold_s"):
        Settings(hold_s=-1)


@pytest.mark.parametrize("method", ["adaptive", "standard", "regression"])
def test_the_speed_gain_is_the_methods_own_unless_it_is_set(method):
    def used(gain):
        return build(
            {"controller.method": method, "controller.speed.gain": gain}
        ).controller.speed_gain

    assert used(None) > 0
    assert (used(0), used(2)) == (0, 2)


@pytest.mark.parametrize(
    ("speed_rad_s", "sideslip_rad_s", "slow_periods"),
    [(1, 0.5, 1), (0.4, 0.6, 2), (1, 0.8, 4), (1.2, 1, 4)],
)
def test_the_common_period_holds_whole_periods_of_both_dithers_and_at_most_four_of_the_slower(
    speed_rad_s, sideslip_rad_s, slow_periods
):
    speed, sideslip = "controller.speed.frequency_rad_s", "controller.sideslip.frequency_rad_s"
    period_s = build({speed: speed_rad_s, sideslip: sideslip_rad_s}).controller.common_period_s
    assert period_s == pytest.approx(slow_periods * math.tau / min(speed_rad_s, sideslip_rad_s))


@pytest.mark.parametrize(("radius_m", "most_mps"), [(18, 12.0), (90, 15.0)])
def test_the_top_speed_is_the_lower_of_the_controllers_and_the_turns(radius_m, most_mps):
    settings = build({"path.radius_m": radius_m, "controller.min_speed_mps": 2})
    assert settings.speed_limits_mps == pytest.approx((2.0, most_mps))


def test_the_top_speed_of_a_loop_is_set_by_its_tightest_turn():
    points_m = [[60, 0], [0, 20], [-60, 0], [0, -20]]
    settings = build({"path.type": "waypoints", "path.waypoints_m": points_m})
    turn_mps2 = settings.speed_limits_mps[1] ** 2 * settings.path.build().max_curvature_per_m
    assert turn_mps2 == pytest.approx(settings.safety.max_turn_acceleration_mps2)
