"""The defaults, the bounds and the tuning constants. Change one here and in the manual together."""

import dataclasses
import math
from operator import attrgetter
from pkgutil import resolve_name

import pytest

from esc_onboard import Settings, cli
from esc_onboard.link import STREAMS_HZ
from esc_onboard.telemetry import HeightSource

# By key: the default and the bounds.
SETTINGS = {
    "objective": ("range", {}),
    "duration_s": (400, {"gt": 0, "le": 7200}),
    "hold_s": (65, {"ge": 0, "le": 600}),
    "start.speed_mps": (3, {"ge": 0}),
    "start.sideslip_deg": (0, {"ge": -360, "le": 360}),
    "path.type": ("circle", {}),
    "path.radius_m": (30, {"gt": 0, "le": 2000}),
    "path.height_m": (5, {"ge": 2, "le": 300}),
    "path.corner_m": (1.5, {"ge": 0, "le": 100}),
    "path.may_exceed_speeds": (False, {}),
    "controller.method": ("adaptive", {}),
    "controller.speed.amplitude_mps": (0.5, {"gt": 0}),
    "controller.speed.frequency_rad_s": (1, {"ge": 0.05, "le": 10}),
    "controller.speed.gain": (None, {"ge": 0}),
    "controller.sideslip.amplitude_deg": (10, {"ge": 0, "le": 45}),
    "controller.sideslip.frequency_rad_s": (0.5, {"ge": 0.05, "le": 10}),
    "controller.sideslip.gain": (0.04, {"ge": 0}),
    "controller.moment_cutoff_rad_s": (0.5, {"gt": 0}),
    "controller.epsilon": (1e-6, {"gt": 0}),
    "controller.min_speed_mps": (0, {"ge": 0}),
    "controller.max_speed_mps": (15, {"gt": 0, "le": 20}),
    "controller.power_filter_s": (0.5, {"ge": 0, "le": 10}),
    "controller.speed_smoothing_s": (0.25, {"ge": 0, "le": 5}),
    "controller.range_speed_floor_mps": (0.5, {"gt": 0}),
    "controller.rest": (None, {}),
    "controller.rest.settled_s": (50, {"ge": 10}),
    "controller.rest.speed_spread_mps": (0.5, {"gt": 0}),
    "controller.rest.sideslip_spread_deg": (6, {"gt": 0}),
    "controller.rest.cost_shift_pct": (5, {"gt": 0}),
    "controller.rest.cost_window_s": (20, {"ge": 1}),
    "safety.geofence_radius_m": (100, {"gt": 0}),
    "safety.min_height_m": (1, {"ge": 0}),
    "safety.max_height_m": (30, {"gt": 0}),
    "safety.max_speed_mps": (18, {"gt": 0}),
    "safety.max_turn_acceleration_mps2": (8, {"gt": 0}),
    "safety.min_battery_pct": (20, {"ge": 0, "le": 100}),
    "safety.link_timeout_s": (1, {"gt": 0}),
    "safety.power_timeout_s": (0.5, {"gt": 0}),
    "safety.power_frozen_s": (1, {"gt": 0}),
}
# By module: its constants.
CONSTANTS = {
    "altimeter": {
        **{"_SMOOTHING_S": 2, "_ALARM_M": 0.5, "_ALARM_SMOOTHING_S": 0.5},
        **{"_DOUBT_S": 12, "_AGREEMENT_M": 1, "_RANGE_TIMEOUT_S": 1.5},
        **{"_BAROMETER_BAND_M": 0.5, "_BAROMETER_SCALE": 1.05, "_BAROMETER_LAG_M": 1.5},
    },
    "barometer": {"_STEP_M": 2.5, "_TIMEOUT_S": 1.5},
    "bundle": {"FORMAT": 1},
    "charge": {"_STALE_S": 3, "_FIRST_S_PER_PCT": 6, "_MOST_STEP_PCT": 5.5, "_BLIND_MARGIN": 1.25},
    "compass": {"_RAW_REPEATS": 4, "_RAW_COUNTS_S": 30},
    "decoder": {"_SENSOR_TIMEOUT_S": 1.5, "_HEIGHTS_TIMEOUT_S": 0.5},
    "fence": {"MOST_CORNERS": 1000},
    "flight_log": {"FORMAT": 1, "_SYNC_INTERVAL_S": 1},
    "ground_watch": {"WINDOW_S": 5, "_ASK_INTERVAL_S": 1, "_QUIET_S": 1},
    "height_guard": {
        **{"PRECISE_ERROR_M": 1.5, "_DRIFT_MPS": 0.5, "_LEAST_GRACE_S": 1},
        "_ERRORS_M": {HeightSource.BAROMETER: 5, HeightSource.GPS: 9},
    },
    "height_readiness": {"_SLANT": math.sqrt(2)},
    "home": {"MOST_FROM_HOME_M": 100, "_MOST_FROM_ORIGIN_M": 1000},
    "limit_readiness": {
        **{"_SPEED_ROOM_MPS": 2, "_TILT_ROOM_DEG": 10, "_FENCE_ROOM_M": 3},
        "_WAY_OUT_AND_DOWN_S": 60,
    },
    "link": {"PHASE_NAME": "ESC_PHASE"},
    "mission": {
        **{"_REQUEST_INTERVAL_S": 1, "_PROOF_WAIT_S": 3, "_COMPASS_DOUBT_S": 5},
        **{"_STOP_TIMEOUT_S": 30, "_RETURN_TIMEOUT_S": 10},
    },
    "paths": {"_MAX_WAYPOINTS": 200, "_MIN_LEG_M": 1},
    "pilot_readiness": {"_LOSS_TIMEOUT_S": (0.3, 2)},
    "power_readiness": {
        **{"_READINGS_PER_RADIAN": 8, "_MOST_NEEDED_HZ": 40, "_MAX_OFFSET_W": 5},
        **{"_LAG_TOLERANCE_S": 0.2, "_MOST_LEARNT_LAG_S": 0.7},
    },
    "readiness": {"_LEAST_POSITION_HZ": 20, "_OLDEST_RELEASE": (1, 14), "_NEAR_ORIGIN_M": 10},
    "regression": {"_QUIET_SHARE": 0.25, "_FIRST_LAP_MPS": 4},
    "reserve": {
        **{"RETURN_MPS": 5, "RETURN_HEIGHT_M": 30, "_LEAST_WINDOW_PCT": 5},
        **{"_HOME_MARGIN": 1.25, "_END_MARGIN": 1.1},
    },
    "route": {
        **{"MOST_POINTS": 2000, "LOWEST_M": 2, "HIGHEST_M": 1000, "FURTHEST_M": 100_000},
        **{"SAME_POINT_M": 0.1, "CLIMB_MPS": 2.5, "_SINK_MPS": 1.2},
    },
    "route_follower": {"_ACCELERATION_MPS2": 2, "_TURN_SHARE": 0.5, "_SLACK_M": 3, "_LEASH_M": 8},
    "safety": {"_DOUBT_S": 1.5},
    "settings": {
        **{"_NOTABLE_STRAY_M": 3, "_MOST_STRAY_M": 15, "_SLOWEST_ON_A_ROUTE_MPS": 1},
        "_SPEED_GAINS": {"adaptive": 0.11, "standard": 0.05, "regression": 0.9},
        "_REGRESSION_DEFAULTS": {
            "speed": {"amplitude_mps": 1, "frequency_rad_s": 0.6},
            "sideslip": {"amplitude_deg": 22, "frequency_rad_s": 1.2, "gain": 0.17},
        },
    },
    "settings_file": {"FORMAT": 1},
    "steady_frame": {
        **{"_POSITION_M": 0.25, "_POSITION_MPS": 1, "_STAMP_JITTER_S": 0.01},
        **{"_VELOCITY_MPS": 0.3, "_VELOCITY_MPS2": 15, "_MAX_FADE_MPS": 2, "_VELOCITY_FADE_S": 6},
        **{"_YAW_RAD": math.radians(6), "_YAW_RAD_S": 0.6, "_FADE_RAD_S": math.radians(8)},
    },
    "trajectory": {"_BRAKING_MPS2": 3, "_CLIMB_MPS": 1.5, "_MAX_ECHOED_SINK_MPS": 0.2},
    "transport": {"_OWN_PORTS": range(24576, 32768)},
}


@pytest.mark.parametrize("key", SETTINGS)
def test_each_setting_has_its_published_default_and_bounds(key):
    parent, _, name = key.rpartition(".")
    settings = Settings.from_dict({"controller": {"rest": {}}} if ".rest." in key else {})
    section = attrgetter(parent)(settings) if parent else settings
    (rules,) = (field.metadata for field in dataclasses.fields(section) if field.name == name)
    bounds = {rule: rules[rule] for rule in ("gt", "ge", "le") if rule in rules}
    assert (getattr(section, name), bounds) == SETTINGS[key]


@pytest.mark.parametrize("module", CONSTANTS)
def test_each_tuning_constant_has_its_pinned_value(module):
    found = {name: resolve_name(f"esc_onboard.{module}:{name}") for name in CONSTANTS[module]}
    assert found == CONSTANTS[module]


def test_position_is_streamed_at_50_hz_and_attitude_at_10():
    assert (STREAMS_HZ["LOCAL_POSITION_NED"], STREAMS_HZ["ATTITUDE"]) == (50, 10)


@pytest.mark.parametrize(("command", "wait"), [("check", "timeout"), ("fly", "silence_timeout")])
def test_a_command_waits_30_s_for_px4_at_921600_baud_by_default(command, wait):
    options = cli._parser().parse_args([command, "--link", "x", "--bundle", "b"])
    assert (getattr(options, wait), options.baud) == (30, 921600)
