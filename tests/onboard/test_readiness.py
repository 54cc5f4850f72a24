"""What `check` must fail, warn of and pass. The cases leave room to tune each threshold."""

import math
from types import SimpleNamespace

import pytest

from esc_onboard import Settings
from esc_onboard.bundle import Bundle
from esc_onboard.ground_watch import GroundWatch
from esc_onboard.height_guard import PRECISE_ERROR_M, lowest_path_m
from esc_onboard.readiness import judge_vehicle, parameters_to_read
from esc_onboard.telemetry import HeightSource
from onboard_bench import (
    HOVERING,
    ON_THE_GROUND,
    SAFE_PARAMETERS,
    Cable,
    bench_settings,
    route_settings,
)

HASH, OTHER_HASH = "0123456789", "abcdefabcd"
NO_RANGE_FINDER = {"clearance_m": math.nan, "reach_m": None}
GPS, BAROMETER = {"height_source": HeightSource.GPS}, {"height_source": HeightSource.BAROMETER}
IN_THE_AIR = {"landed": False, "armed": True, "clearance_m": 2.5}
AFTER_1_17 = {"COM_RC_OVERRIDE": None, "MAN_OVERRIDE_SPD": 1.0}
GOOD = {
    **{"version": ("1.16.2", HASH), "tested": ("1.16.2", HASH), "gate_lag_s": 0.02},
    **{"manifest": {"COM_DISARM_LAND": 2.0, "MPC_XY_P": 0.95}, "bundled": True, "settings": {}},
    **{"position_hz": 50, "current_hz": 50, "seconds": 5, "heard_enough": True, "rivals": []},
    **{"reach_m": 12.0, "least_m": 0.4, "powers_w": (9.0, 10.0), "loaded": 1, "others": {}},
    **{"pause_s": 0.0, "tilt_deg": 40.0},
}


def judge(**changes):
    """A good vehicle, but for these of GOOD, these parameters and these fields of the telemetry."""
    v = SimpleNamespace(**GOOD | changes)
    versions = dict(zip(("px4", "px4_git"), v.tested, strict=False))
    settings = v.settings if isinstance(v.settings, Settings) else bench_settings(**v.settings)
    tested = (versions, v.manifest, v.gate_lag_s, v.tilt_deg)
    bundle = Bundle(settings, "px4", *tested) if v.bundled else None
    watch = GroundWatch(Cable().link, parameters_to_read(bundle, settings.path.is_route))
    reported = SAFE_PARAMETERS | {"COM_DISARM_LAND": 2.0, "MPC_TILTMAX_AIR": 45.0} | changes
    watch.parameters = {name: reported.get(name) for name in watch.parameters}
    watch.version, watch.range_finder_reach_m = v.version, v.reach_m
    watch.heard_enough, watch.range_finder_least_m = v.heard_enough, v.least_m
    watch.decoder.rival_systems = v.rivals

    state = {name: value for name, value in changes.items() if name in HOVERING._fields}
    good = {"clearance_m": 0.1, "height_source": HeightSource.RTK_GPS}
    still = HOVERING._replace(**ON_THE_GROUND | good | state)
    for step in range(round(v.seconds * v.position_hz) + 1):
        time_s = step / v.position_hz
        reading = int((2.0 if 2.0 < time_s <= 2.0 + v.pause_s else time_s) * v.current_hz + 1e-6)
        power = {"power_w": v.powers_w[reading % 2], "power_time_s": 60 + reading / v.current_hz}
        watch.samples.append(still._replace(time_s=60 + time_s, **power | state))
    watch.samples[0] = watch.samples[0]._replace(**changes.get("first", {}))
    watch.samples[-1] = watch.samples[-1]._replace(**changes.get("last", {}))
    for number, (current_ca, pct) in ({v.loaded: (60, still.battery_pct)} | v.others).items():
        report = {"voltages": [16000], "voltages_ext": [], "current_battery": current_ca}
        report = SimpleNamespace(id=number - 1, battery_remaining=pct, **report)
        watch.decoder.batteries.read(report, 60.0)
    return judge_vehicle(watch, settings, bundle)


def at(height_m, floor_m=1.0):
    return {"settings": {"path": {"height_m": height_m}, "safety": {"min_height_m": floor_m}}}


def loop(side_m, **more):
    """A periodic cubic spline through a square bulges by 3/16 of its side."""
    half_m = side_m / 2
    corners = [[half_m, half_m], [-half_m, half_m], [-half_m, -half_m], [half_m, -half_m]]
    return {"settings": {"path": {"type": "waypoints", "waypoints_m": corners, **more}}}


def plan(north_deg=0.0, **path):
    """A kilometre to the north. PX4 was switched on this far north of its home: 111 m in 0.001°."""
    settings = route_settings([(500, 0, 12), (1000, 0, 40)], {"home_deg": (47.4, 8.5), **path})
    origin = {"origin_latitude_deg": 47.4 + north_deg, "origin_longitude_deg": 8.5}
    return {"settings": settings, **origin}


def capped(speed_mps):
    return {"settings": {"controller": {"max_speed_mps": speed_mps}}}


def timeout(link_timeout_s):
    return {"settings": {"safety": {"link_timeout_s": link_timeout_s}}}


def dither(speed_rad_s, sideslip_rad_s):
    speed, sideslip = {"frequency_rad_s": speed_rad_s}, {"frequency_rad_s": sideslip_rad_s}
    return {"settings": {"controller": {"speed": speed, "sideslip": sideslip}}}


def release(version):
    return {"version": (version, HASH), "tested": (version, HASH)}


def filtered(seconds):
    return {"settings": {"controller": {"power_filter_s": seconds}}}


REGRESSION = {"settings": {"controller": {"method": "regression"}}}
OLD_PX4 = release("1.15.4") | {"current_hz": 10}
DRONECAN = OLD_PX4 | {"loaded": 125, "BAT1_SOURCE": -1}
PRECISE_M, BAROMETER_M, GPS_M = (
    lowest_path_m(HeightSource[name], bench_settings()) for name in ("RTK_GPS", "BAROMETER", "GPS")
)
STOPS_MOTORS = {"CBRK_FLIGHTTERM": 0, "FD_FAIL_P": 65, "FD_FAIL_R": 65}
SOUTH_OF_HOME = [{"keep": "outside", "centre_m": [-20, 0], "radius_m": 5}]
NO_LAG_KNOWN = {"gate_lag_s": None}
SUITED_LAG_S = Settings().controller.power_filter_s
# By subject: the vehicle, the level, and the name or figure that the line must hold, if any.
TABLE = {
    "link": [
        ({"position_hz": 30}, "ok", "30"),
        ({"position_hz": 14}, "FAIL", "14"),
        ({"heard_enough": False}, "FAIL", "--timeout"),
        ({"rivals": [1, 2]}, "FAIL", "--system"),
    ],
    "PX4": [
        ({}, "ok", "1.16.2"),
        (release("1.15.4") | {"BAT1_SOURCE": 1}, "ok", "1.15.4"),
        (release("2.0.0"), "ok", "2.0.0"),
        (release("1.13.3"), "FAIL", "1.13.3"),
        ({"version": None}, "FAIL", ""),
        ({"version": ("1.16.1", HASH)}, "FAIL", "1.16.2"),
        ({"version": ("1.16.2-beta", HASH)}, "FAIL", "1.16.2-beta"),
        ({"version": ("1.16.2", OTHER_HASH)}, "warn", OTHER_HASH),
        (release("1.18.0-dev") | {"version": ("1.18.0-dev", OTHER_HASH)}, "FAIL", OTHER_HASH),
        ({"tested": ()}, "FAIL", "--backend"),
        ({"bundled": False}, "warn", "--bundle"),
    ],
    "parameters": [
        ({"MPC_XY_P": 0.949999988}, "ok", "2"),
        ({"manifest": {"COM_X": 0.0}, "COM_X": 0}, "ok", "1"),
        ({"COM_DISARM_LAND": 2.01}, "FAIL", "COM_DISARM_LAND"),
        ({"COM_DISARM_LAND": None}, "FAIL", "COM_DISARM_LAND"),
        ({"manifest": {"FD_ALT_LOSS": 0.0}, "FD_ALT_LOSS": 2.0}, "FAIL", "FD_ALT_LOSS"),
        ({"MPC_XY_P": 1.2}, "warn", "MPC_XY_P"),
    ],
    "transmitter": [
        ({"COM_RC_IN_MODE": 4}, "FAIL", "COM_RC_IN_MODE"),
        ({"COM_RCL_EXCEPT": 4, "COM_RC_IN_MODE": 3}, "warn", "COM_RCL_EXCEPT"),
    ],
    "sticks": [
        ({"COM_RCL_EXCEPT": 11, "COM_RC_IN_MODE": 8}, "ok", ""),
        (AFTER_1_17, "ok", ""),
        (AFTER_1_17 | {"MAN_OVERRIDE_SPD": 0.5}, "ok", ""),
        (AFTER_1_17 | {"MAN_OVERRIDE_SPD": -1.0}, "FAIL", "MAN_OVERRIDE_SPD"),
        ({"COM_RC_OVERRIDE": 1, "bundled": False}, "FAIL", "COM_RC_OVERRIDE"),
        ({"COM_RC_OVERRIDE": 2}, "FAIL", "COM_RC_OVERRIDE"),
        ({"COM_RC_OVERRIDE": None}, "FAIL", "COM_RC_OVERRIDE"),
    ],
    "offboard loss": [
        ({"COM_OF_LOSS_T": 0.59999999} | timeout(0.6), "ok", "0.6"),
        ({"COM_OF_LOSS_T": 1.3}, "ok", "1.3"),
        ({"COM_OF_LOSS_T": 0.2}, "FAIL", "COM_OF_LOSS_T"),
        ({"COM_OF_LOSS_T": 2.7}, "FAIL", "COM_OF_LOSS_T"),
        ({"COM_OF_LOSS_T": None}, "FAIL", "COM_OF_LOSS_T"),
        *(({"COM_OBL_RC_ACT": action}, "warn", "COM_OBL_RC_ACT") for action in (0, 3, 4)),
        *(
            ({"COM_OBL_RC_ACT": action}, "FAIL", "COM_OBL_RC_ACT")
            for action in (None, 1, 2, 6, 7, 8)
        ),
    ],
    "link timeout": [(timeout(1.1), "FAIL", "safety.link_timeout_s")],
    "setpoints": [({"MAV_FWDEXTSP": 0}, "FAIL", "MAV_FWDEXTSP")],
    "position": [
        (plan(), "ok", "0.0"),
        (plan(0.003) | {"north_m": -333.6}, "ok", "0.0"),
        (plan(0.0003), "warn", "33.4"),
        (plan(0.009), "FAIL", "1001"),
        (plan() | {"east_m": 900.0}, "FAIL", "900"),
        (plan(0.054) | {"north_m": -6004.5}, "FAIL", "6005"),
        (plan(math.nan), "FAIL", "GPS"),
        ({"GF_ACTION": 1, "GF_MAX_HOR_DIST": 9.0, "COM_FLT_TIME_MAX": 630}, "ok", ""),
        ({"GF_MAX_HOR_DIST": 36.0, "GF_MAX_VER_DIST": 11.0}, "ok", ""),
        ({"north_m": 3.0, "east_m": -4.0, "MAV_FWDEXTSP": 1}, "ok", "5"),
        ({"last": {"north_m": -9.0, "east_m": 12.0}}, "warn", "15"),
        ({"down_m": -40.0}, "ok", ""),
        ({"north_m": 30.0, "landed": False, "armed": True}, "ok", "30"),
        ({"first": {"position_valid": False}}, "FAIL", ""),
        ({"seconds": 0}, "FAIL", ""),
        ({"first": {"time_s": 65.0}}, "FAIL", ""),
    ],
    "return": [
        (plan(), "ok", "30"),
        (plan() | {"MPC_XY_CRUISE": 2.0}, "FAIL", "MPC_XY_CRUISE"),
        (plan() | {"RTL_RETURN_ALT": 150.0}, "warn", "150"),
        (plan() | {"RTL_TYPE": 2}, "FAIL", "RTL_TYPE"),
        (plan() | {"RTL_LAND_DELAY": -1.0}, "FAIL", "RTL_LAND_DELAY"),
        (plan() | {"RTL_RETURN_ALT": None}, "FAIL", ""),
    ],
    "limits": [
        (plan(fence=SOUTH_OF_HOME) | {"north_m": -20.0}, "FAIL", "zone 1"),
        (plan(fence=SOUTH_OF_HOME) | {"north_m": -30.0}, "FAIL", "zone 1"),
        ({"battery_pct": 19}, "FAIL", "19"),
        ({"east_m": 101.0}, "FAIL", "101"),
        ({"landed": False, "clearance_m": 31.0}, "FAIL", "31"),
    ],
    "path": [
        (loop(40), "warn", ""),
        (loop(110), "FAIL", "path.max_stray_m"),
        (loop(82, max_stray_m=15), "FAIL", "16"),
        (loop(82, max_stray_m=16), "warn", "15"),
    ],
    "speed limit": [
        ({"MPC_XY_VEL_MAX": 18.0}, "ok", "15"),
        ({"MPC_XY_VEL_MAX": 16.3}, "FAIL", "controller.max_speed_mps"),
        ({"MPC_XY_VEL_MAX": 12.0} | capped(9), "ok", "12"),
        ({"MPC_XY_VEL_MAX": 12.0, "manifest": {"MPC_XY_VEL_MAX": 20.0}}, "FAIL", "MPC_XY_VEL_MAX"),
        ({"MPC_XY_VEL_MAX": 12.0, "manifest": {"MPC_XY_VEL_MAX": 12.0}}, "warn", "MPC_XY_VEL_MAX"),
    ],
    "tilt limit": [
        ({"MPC_TILTMAX_AIR": 40.0}, "ok", "40"),
        ({"MPC_TILTMAX_AIR": 45.0, "tilt_deg": 52.5}, "FAIL", "53"),
        ({"manifest": {"MPC_TILTMAX_AIR": 45.0}, "tilt_deg": 53.0}, "ok", "MPC_TILTMAX_AIR"),
        ({"tilt_deg": None}, "warn", "MPC_TILTMAX_AIR"),
    ],
    "tilt failure": [
        (STOPS_MOTORS, "ok", "FD_FAIL_P"),
        (STOPS_MOTORS | {"FD_FAIL_R": 51}, "FAIL", "51"),
        (STOPS_MOTORS | {"FD_FAIL_R": 0, "FD_FAIL_P": 0}, "ok", ""),
        (STOPS_MOTORS | {"FD_FAIL_R": 0, "FD_FAIL_P": 45}, "FAIL", "MPC_TILTMAX_AIR"),
        ({"MPC_TILTMAX_AIR": 60.0}, "warn", "FD_FAIL_P"),
    ],
    "low battery": [
        ({"COM_LOW_BAT_ACT": 3, "manifest": {"COM_LOW_BAT_ACT": 2.0}}, "ok", "7"),
        ({"COM_LOW_BAT_ACT": 0}, "FAIL", "COM_LOW_BAT_ACT"),
        ({"BAT_CRIT_THR": 0.2000000030}, "ok", "20"),
        ({"BAT_CRIT_THR": 0.21}, "FAIL", "BAT_CRIT_THR"),
        ({"BAT_CRIT_THR": 0.25, "manifest": {"BAT_CRIT_THR": 0.25}}, "ok", "25"),
    ],
    "PX4's fence": [
        ({"GF_MAX_HOR_DIST": 32.0, "GF_MAX_VER_DIST": 11.0}, "FAIL", "GF_MAX_HOR_DIST"),
        ({"GF_MAX_VER_DIST": 7.0}, "FAIL", "GF_MAX_VER_DIST"),
        (plan() | {"GF_MAX_HOR_DIST": 990.0}, "FAIL", "GF_MAX_HOR_DIST"),
        (plan() | {"GF_MAX_VER_DIST": 39.0}, "FAIL", "GF_MAX_VER_DIST"),
        ({"GF_MAX_HOR_DIST": 90.0, "GF_ACTION": 4}, "FAIL", "GF_MAX_HOR_DIST"),
    ],
    "flight time": [
        ({"COM_FLT_TIME_MAX": 570}, "FAIL", "COM_FLT_TIME_MAX"),
        (plan() | {"COM_FLT_TIME_MAX": 200}, "FAIL", "COM_FLT_TIME_MAX"),
        (plan(speeds_mps=[1, 1]) | {"COM_FLT_TIME_MAX": 1000}, "FAIL", "COM_FLT_TIME_MAX"),
    ],
    "failsafes": [({"CBRK_FLIGHTTERM": None}, "FAIL", "CBRK_FLIGHTTERM")],
    "height": [
        (GPS | at(PRECISE_M), "warn", f"{GPS_M:g}"),
        (GPS | at(PRECISE_M) | IN_THE_AIR, "ok", f"{PRECISE_M:g}"),
        (GPS | at(PRECISE_M) | IN_THE_AIR | {"range_time_s": 50.0}, "warn", ""),
        (GPS | {"settings": {"safety": {"max_height_m": 11}}}, "warn", ""),
        (GPS | at(PRECISE_M - 0.1), "FAIL", "path.height_m"),
        (GPS | at(2.9 + PRECISE_ERROR_M, floor_m=3), "FAIL", f"{3 + PRECISE_ERROR_M:g}"),
        (GPS | {"reach_m": 9.0}, "warn", ""),
        (GPS | {"reach_m": 6.5}, "FAIL", "6.5"),
        (GPS | at(PRECISE_M) | {"least_m": 5.5}, "FAIL", "5.5"),
        (GPS | {"reach_m": None}, "FAIL", "path.height_m"),  # 1.15 makes a distance up
        (GPS | {"clearance_m": math.nan, "first": {"clearance_m": 0.1}}, "FAIL", "EKF2_RNG_CTRL"),
        (GPS | {"clearance_m": math.nan, "EKF2_TERR_MASK": 1}, "warn", ""),
        (GPS | {"EKF2_TERR_MASK": 2}, "FAIL", "EKF2_TERR_MASK"),
        (GPS | NO_RANGE_FINDER | at(GPS_M), "ok", f"{GPS_M:g}"),
        (GPS | NO_RANGE_FINDER | at(GPS_M - 0.1), "FAIL", f"{GPS_M:g}"),
        (GPS | NO_RANGE_FINDER | at(PRECISE_M) | {"EKF2_HGT_REF": 3}, "FAIL", "path.height_m"),
        (NO_RANGE_FINDER | at(PRECISE_M), "ok", "RTK"),
        (NO_RANGE_FINDER | {"first": GPS}, "FAIL", f"{GPS_M:g}"),
        (NO_RANGE_FINDER | at(BAROMETER_M) | BAROMETER, "ok", f"{BAROMETER_M:g}"),
        (NO_RANGE_FINDER | BAROMETER, "FAIL", f"{BAROMETER_M:g}"),
    ],
    "current": [
        ({}, "ok", "9.5"),
        ({"powers_w": (0.1, 0.3)}, "ok", "0.2"),
        ({"power_w": math.nan}, "FAIL", "BAT1_SOURCE"),
        ({"power_w": math.nan, "loaded": 2}, "FAIL", "BAT2_SOURCE"),
        ({"power_w": math.nan, "loaded": 125}, "FAIL", "UAVCAN_SUB_BAT"),
        ({"power_w": -7.0}, "FAIL", "-7"),
        ({"powers_w": (-2.8, -3.0)}, "warn", "-2.9"),
        ({"power_w": 0.0}, "warn", ""),
        ({"powers_w": (0.3, math.nan)}, "warn", ""),
        ({"power_w": 9.0}, "warn", "9"),
    ],
    "current rate": [
        ({"current_hz": 11}, "ok", "11"),
        ({"current_hz": 5}, "FAIL", "5"),
        (dither(1, 2) | {"current_hz": 11}, "FAIL", "11"),
        (dither(9, 2), "ok", "50"),
        (REGRESSION | {"current_hz": 7}, "ok", "7"),
        ({"pause_s": 0.45}, "ok", ""),
        ({"pause_s": 0.61}, "FAIL", "0.6"),
        ({"power_time_s": -math.inf}, "FAIL", ""),
    ],
    "power lag": [
        ({"gate_lag_s": 0.15}, "ok", "0.52"),
        ({"gate_lag_s": 0.3}, "FAIL", "0.8"),
        ({"gate_lag_s": 0.62}, "FAIL", "1.1"),
        (OLD_PX4 | {"gate_lag_s": 0.47}, "ok", "1.1"),
        (OLD_PX4 | {"gate_lag_s": 0.3}, "FAIL", "power_filter_s"),
        (OLD_PX4 | {"BAT1_SOURCE": 1}, "ok", "0.6"),
        (OLD_PX4 | {"BAT1_SOURCE": 2, "gate_lag_s": 0.6}, "ok", "1.1"),
        (OLD_PX4 | {"loaded": 2, "BAT2_SOURCE": 1}, "ok", "0.6"),
        (OLD_PX4 | filtered(SUITED_LAG_S) | NO_LAG_KNOWN, "warn", "power_filter_s"),
        (filtered(SUITED_LAG_S) | NO_LAG_KNOWN, "ok", ""),
        (filtered(SUITED_LAG_S + 0.3) | NO_LAG_KNOWN, "warn", "power_filter_s"),
        (release("1.15.4") | REGRESSION, "ok", "0.52"),
        (
            OLD_PX4
            | REGRESSION
            | {"UAVCAN_SUB_BAT": 2, "loaded": 125, "current_hz": 25, "gate_lag_s": 0.95},
            "warn",
            "1.04",
        ),
        (DRONECAN | {"UAVCAN_SUB_BAT": 1}, "ok", "0.6"),
        (DRONECAN | {"UAVCAN_SUB_BAT": 1, "gate_lag_s": 0.6} | filtered(0), "FAIL", "0.5"),
        (DRONECAN | {"UAVCAN_SUB_BAT": 2}, "FAIL", "2.5"),
        (DRONECAN | {"UAVCAN_SUB_BAT": 2, "current_hz": 50, "gate_lag_s": 0.5}, "ok", "1.02"),
        (DRONECAN | {"UAVCAN_SUB_BAT": 2} | REGRESSION, "FAIL", "UAVCAN_SUB_BAT"),
        (DRONECAN | {"UAVCAN_SUB_BAT": 2} | release("1.16.2"), "ok", "0.6"),
        (DRONECAN, "warn", "UAVCAN_SUB_BAT"),
        (OLD_PX4 | {"BAT1_SOURCE": 1, "UAVCAN_SUB_BAT": 2}, "warn", "UAVCAN_SUB_BAT"),
        (OLD_PX4 | {"UAVCAN_SUB_BAT": 2, "gate_lag_s": 0.6}, "ok", "1.1"),
    ],
    "battery": [
        ({"battery_pct": 20, "others": {2: (-1, -1)}}, "ok", "20"),
        ({"battery_pct": math.nan}, "warn", ""),
        ({"others": {2: (9, 55)}}, "warn", "55"),
    ],
}
LEVELS = ["ok", "warn", "FAIL"]


@pytest.mark.parametrize("subject", TABLE)
def test_each_line_has_its_level_and_names_the_cause_and_no_other_line_is_worse(subject):
    for vehicle, level, token in TABLE[subject]:
        findings = judge(**vehicle)
        lines = [f.text for f in findings if (f.subject, f.level) == (subject, level)]
        assert any(token in line for line in lines), (vehicle, findings)
        assert max(LEVELS.index(f.level) for f in findings) == LEVELS.index(level), vehicle


def test_no_climb_is_promised_that_the_ceiling_has_no_room_for():
    findings = judge(**GPS, settings={"safety": {"max_height_m": GPS_M}})
    (text,) = (finding.text for finding in findings if finding.subject == "height")
    assert f"{GPS_M:g}" not in text
