"""The manual's table of what `check` fails and warns of, on both sides of each threshold."""

import math
from types import SimpleNamespace

import pytest

from esc_onboard import Settings
from esc_onboard.bundle import Bundle
from esc_onboard.ground_watch import GroundWatch
from esc_onboard.readiness import judge_vehicle, parameters_to_read
from esc_onboard.telemetry import HeightSource
from onboard_bench import HOVERING, ON_THE_GROUND, SAFE_PARAMETERS, Cable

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
    settings = Settings.from_dict(v.settings)
    tested = (versions, v.manifest, v.gate_lag_s, v.tilt_deg)
    bundle = Bundle(settings, "px4", *tested) if v.bundled else None
    watch = GroundWatch(Cable().link, parameters_to_read(bundle))
    reported = SAFE_PARAMETERS | {"COM_DISARM_LAND": 2.0} | changes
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
# By subject: the vehicle, the level, and words of the line. No other line may have a worse level.
TABLE = {
    "link": [
        ({"position_hz": 20}, "ok", "20 Hz"),
        ({"position_hz": 19.8}, "FAIL", "needs 20 Hz"),
        ({"heard_enough": False}, "FAIL", "stopped arriving"),
        ({"rivals": [1, 2]}, "FAIL", "PX4 systems 1, 2 share it"),
    ],
    "PX4": [
        ({}, "ok", "1.16.2 (0123456789), as tested"),
        (release("1.14.0") | {"BAT1_SOURCE": 1}, "ok", "as tested"),
        (release("2.0.0"), "ok", "as tested"),
        (release("1.13.3"), "FAIL", "too old"),
        ({"version": None}, "FAIL", "did not say"),
        ({"version": ("1.16.1", HASH)}, "FAIL", "but the bundle passed on 1.16.2"),
        ({"version": ("1.16.2-beta", HASH)}, "FAIL", "1.16.2-beta"),
        ({"version": ("1.16.2", OTHER_HASH)}, "warn", "another build"),
        (release("1.18.0-dev") | {"version": ("1.18.0-dev", OTHER_HASH)}, "FAIL", "flash that"),
        ({"tested": ()}, "FAIL", "without any PX4"),
        ({"bundled": False}, "warn", "nothing to compare"),
    ],
    "parameters": [
        ({"MPC_XY_P": 0.949999988}, "ok", " 2 of 2 as tested"),
        ({"manifest": {"COM_X": 0.0}, "COM_X": 0}, "ok", "1 of 1"),
        ({"COM_DISARM_LAND": 2.01}, "FAIL", "COM_DISARM_LAND is 2.01, tested with 2"),
        ({"COM_DISARM_LAND": None}, "FAIL", "was not reported"),
        ({"manifest": {"FD_ALT_LOSS": 0.0}, "FD_ALT_LOSS": 2.0}, "FAIL", "FD_ALT_LOSS is 2"),
        ({"MPC_XY_P": 1.2}, "warn", "MPC_XY_P is 1.2, tested with 0.95"),
    ],
    "transmitter": [
        ({"COM_RC_IN_MODE": 4}, "FAIL", "COM_RC_IN_MODE"),
        ({"COM_RCL_EXCEPT": 4, "COM_RC_IN_MODE": 3}, "warn", "COM_RCL_EXCEPT"),
    ],
    "sticks": [
        ({"COM_RCL_EXCEPT": 11, "COM_RC_IN_MODE": 8}, "ok", "override"),
        (AFTER_1_17, "ok", "override"),
        (AFTER_1_17 | {"MAN_OVERRIDE_SPD": 0.5}, "ok", "override"),
        (AFTER_1_17 | {"MAN_OVERRIDE_SPD": -1.0}, "FAIL", "MAN_OVERRIDE_SPD is -1"),
        ({"COM_RC_OVERRIDE": 1, "bundled": False}, "FAIL", "do not override Offboard"),
        ({"COM_RC_OVERRIDE": 2}, "FAIL", "do not override Hold"),
        ({"COM_RC_OVERRIDE": None}, "FAIL", "neither"),
    ],
    "offboard loss": [
        ({"COM_OF_LOSS_T": 0.29999999} | timeout(0.3), "ok", "holds after 0.3 s"),
        ({"COM_OF_LOSS_T": 2.0}, "ok", "holds after 2 s"),
        ({"COM_OF_LOSS_T": 0.29}, "FAIL", "acts after 0.29 s"),
        ({"COM_OF_LOSS_T": 2.1}, "FAIL", "acts after 2.1 s"),
        ({"COM_OF_LOSS_T": None}, "FAIL", "did not report COM_OF_LOSS_T"),
        ({"COM_OBL_RC_ACT": None}, "FAIL", "did not report COM_OBL_RC_ACT"),
        ({"COM_OBL_RC_ACT": 0}, "warn", "Position"),
        ({"COM_OBL_RC_ACT": 1}, "FAIL", "Altitude"),
        ({"COM_OBL_RC_ACT": 2}, "FAIL", "throttle"),
        ({"COM_OBL_RC_ACT": 3}, "warn", "returns"),
        ({"COM_OBL_RC_ACT": 4}, "warn", "lands; set COM_OBL_RC_ACT to 5"),
        ({"COM_OBL_RC_ACT": 6}, "FAIL", "terminates"),
        ({"COM_OBL_RC_ACT": 7}, "FAIL", "disarms"),
        ({"COM_OBL_RC_ACT": 8}, "FAIL", "unknown"),
    ],
    "link timeout": [(timeout(1.1), "FAIL", "to COM_OF_LOSS_T, 1 s, or less")],
    "setpoints": [({"MAV_FWDEXTSP": 0}, "FAIL", "MAV_FWDEXTSP")],
    "position": [
        ({"GF_ACTION": 1, "GF_MAX_HOR_DIST": 9.0, "COM_FLT_TIME_MAX": 590}, "ok", "valid"),
        ({"north_m": 7.0, "east_m": -7.0, "MAV_FWDEXTSP": 1}, "ok", "9.9 m from the origin"),
        ({"last": {"north_m": -7.0, "east_m": 7.3}}, "warn", "10.1 m from"),
        ({"down_m": -40.0}, "ok", "valid"),
        ({"north_m": 30.0, "landed": False, "armed": True}, "ok", "30.0 m"),
        ({"first": {"position_valid": False}}, "FAIL", "not valid"),
        ({"seconds": 0}, "FAIL", "sends none"),
        ({"first": {"time_s": 65.0}}, "FAIL", "sends none"),
    ],
    "limits": [
        ({"battery_pct": 19}, "FAIL", "battery at 19 %"),
        ({"east_m": 101.0}, "FAIL", "101.0 m from the origin"),
        ({"landed": False, "clearance_m": 31.0}, "FAIL", "height 31.0 m"),
    ],
    "path": [
        (loop(60), "warn", "strays 11 m from the straight legs; keep that ground clear"),
        (loop(82), "FAIL", "set path.max_stray_m to 16"),
        (loop(82, max_stray_m=16), "warn", "strays 15 m"),
    ],
    "speed limit": [
        ({"MPC_XY_VEL_MAX": 17.0}, "ok", "may ask for 15"),
        ({"MPC_XY_VEL_MAX": 16.9}, "FAIL", "set it to 17, or set controller.max_speed_mps to 14.9"),
        ({"MPC_XY_VEL_MAX": 12.0} | capped(10), "ok", "is 12 m/s"),
        ({"MPC_XY_VEL_MAX": 12.0, "manifest": {"MPC_XY_VEL_MAX": 20.0}}, "FAIL", "to 10."),
        ({"MPC_XY_VEL_MAX": 12.0, "manifest": {"MPC_XY_VEL_MAX": 12.0}}, "warn", "to 10."),
    ],
    "tilt limit": [
        ({"MPC_TILTMAX_AIR": 40.0}, "ok", "the gate's flights reached 40°"),
        (
            {"MPC_TILTMAX_AIR": 45.0, "tilt_deg": 52.5},
            "FAIL",
            "53, with FD_FAIL_P and FD_FAIL_R at 63",
        ),
        ({"manifest": {"MPC_TILTMAX_AIR": 50.0}, "tilt_deg": 53.0}, "ok", "no less than tested"),
        ({"tilt_deg": None}, "warn", "no gate has shown"),
    ],
    "tilt failure": [
        ({"CBRK_FLIGHTTERM": 0}, "ok", "past 60° (FD_FAIL_P) PX4 stops the motors"),
        ({"CBRK_FLIGHTTERM": 0, "FD_FAIL_R": 59}, "FAIL", "(FD_FAIL_R) PX4 stops the motors"),
        ({"CBRK_FLIGHTTERM": 0, "FD_FAIL_R": 0, "FD_FAIL_P": 0}, "ok", "are off"),
        ({"CBRK_FLIGHTTERM": 0, "FD_FAIL_R": 0, "FD_FAIL_P": 45}, "FAIL", "MPC_TILTMAX_AIR to 35"),
        ({"MPC_TILTMAX_AIR": 60.0}, "warn", "raise FD_FAIL_P and FD_FAIL_R to 70"),
    ],
    "low battery": [
        ({"COM_LOW_BAT_ACT": 3, "manifest": {"COM_LOW_BAT_ACT": 2.0}}, "ok", "at 7 %"),
        ({"COM_LOW_BAT_ACT": 0}, "FAIL", "hovers until it is empty"),
        ({"BAT_CRIT_THR": 0.2000000030}, "ok", "at 20 %"),
        ({"BAT_CRIT_THR": 0.21}, "FAIL", "before the mission's 20 %"),
        ({"BAT_CRIT_THR": 0.25, "manifest": {"BAT_CRIT_THR": 0.25}}, "ok", "at 25 %"),
    ],
    "PX4's fence": [
        ({"GF_MAX_HOR_DIST": 32.0, "GF_MAX_VER_DIST": 8.0}, "FAIL", "end the flight; set it to 33"),
        ({"GF_MAX_VER_DIST": 7.0}, "FAIL", "GF_MAX_VER_DIST is 7 m"),
        ({"GF_MAX_HOR_DIST": 90.0, "GF_ACTION": 4}, "FAIL", "stop the motors"),
    ],
    "flight time": [({"COM_FLT_TIME_MAX": 589}, "FAIL", "the mission takes about 590 s")],
    "failsafes": [({"CBRK_FLIGHTTERM": None}, "FAIL", "did not report CBRK_FLIGHTTERM")],
    "height": [
        (GPS | at(2.5), "warn", "without it the vehicle climbs to 10 m. It cannot be proved"),
        (GPS | at(2.5) | IN_THE_AIR, "ok", "from a range finder"),
        (GPS | at(2.5) | IN_THE_AIR | {"range_time_s": 50.0}, "warn", "cannot be proved"),
        (GPS | {"settings": {"safety": {"max_height_m": 11}}}, "warn", "the vehicle lands"),
        (GPS | at(2.4), "FAIL", "raise path.height_m from 2.4 to 2.5."),
        (GPS | at(4.4, floor_m=3), "FAIL", "from 4.4 to 4.5."),
        (GPS | {"reach_m": 7.1}, "warn", "from a range finder"),
        (GPS | {"reach_m": 7.0}, "FAIL", "to 10, or fit a range finder that reaches 7.1 m, not 7"),
        (GPS | at(2.5) | {"least_m": 5.0}, "FAIL", "reads below 2.5 m, not from 5 m up"),
        (GPS | {"reach_m": None}, "FAIL", "fit a downward range finder"),  # 1.15 makes one up
        (GPS | {"clearance_m": math.nan, "first": {"clearance_m": 0.1}}, "FAIL", "EKF2_RNG_CTRL"),
        (GPS | {"clearance_m": math.nan, "EKF2_TERR_MASK": 1}, "warn", "from a range finder"),
        (GPS | {"EKF2_TERR_MASK": 2}, "FAIL", "EKF2_TERR_MASK"),
        (GPS | NO_RANGE_FINDER | at(10), "ok", "from GPS, which needs a path at 10 m or more."),
        (GPS | NO_RANGE_FINDER | at(9.9), "FAIL", "from 9.9 to 10, or fit a downward range finder"),
        (GPS | NO_RANGE_FINDER | at(2.5) | {"EKF2_HGT_REF": 3}, "FAIL", "vision cannot be proved"),
        (NO_RANGE_FINDER | at(2.5), "ok", "RTK GPS, which needs a path at 2.5 m or more; without"),
        (NO_RANGE_FINDER | {"first": GPS}, "FAIL", "from GPS"),
        (NO_RANGE_FINDER | at(6) | BAROMETER, "ok", "from the barometer"),
        (NO_RANGE_FINDER | BAROMETER, "FAIL", "from 5 to 6"),
    ],
    "current": [
        ({}, "ok", "draws 9.5 W"),
        ({"powers_w": (0.1, 0.3)}, "ok", "draws 0.2 W"),
        ({"power_w": math.nan}, "FAIL", "not measured; check the power module and BAT1_SOURCE"),
        ({"power_w": math.nan, "loaded": 2}, "FAIL", "BAT2_SOURCE"),
        ({"power_w": math.nan, "loaded": 125}, "FAIL", "UAVCAN_SUB_BAT"),
        ({"power_w": -5.1}, "FAIL", "direction"),
        ({"powers_w": (-4.8, -5.0)}, "warn", "nothing at rest"),
        ({"power_w": 0.0}, "warn", "nothing at rest"),
        ({"powers_w": (0.3, math.nan)}, "warn", "nothing at rest"),
        ({"power_w": 9.0}, "warn", "never changes"),
    ],
    "current rate": [
        ({"current_hz": 7.9}, "ok", "8 Hz, the dither needs 8 Hz"),
        ({"current_hz": 7.7}, "FAIL", "faster power module"),
        (dither(1, 2) | {"current_hz": 15}, "FAIL", "15 Hz, the dither needs 16 Hz"),
        (dither(9, 2) | {"current_hz": 41}, "ok", "the dither needs 40 Hz"),
        (REGRESSION | {"current_hz": 5}, "ok", "the dither needs 4.8 Hz"),
        ({"pause_s": 0.45}, "ok", "Hz"),
        ({"pause_s": 0.61}, "FAIL", "paused for 0.6 s"),
        ({"power_time_s": -math.inf}, "FAIL", "0 Hz"),
    ],
    "power lag": [
        ({"gate_lag_s": 0.21}, "ok", "0.52 s (sampling 0.02, PX4's filter 0,"),
        ({"gate_lag_s": 0.23}, "FAIL", "the gate flew with 0.73 s"),
        ({"gate_lag_s": 0.62}, "FAIL", "power_filter_s of 1.1"),
        (OLD_PX4 | {"gate_lag_s": 0.41}, "ok", "1.10 s (sampling 0.10, PX4's filter 0.5"),
        (OLD_PX4 | {"gate_lag_s": 0.39}, "FAIL", "power_filter_s of 0.3"),
        (OLD_PX4 | {"BAT1_SOURCE": 1}, "ok", "PX4's filter 0,"),
        (OLD_PX4 | {"BAT1_SOURCE": 2, "gate_lag_s": 0.6}, "ok", "PX4's filter 0.5"),
        (OLD_PX4 | {"loaded": 2, "BAT2_SOURCE": 1}, "ok", "PX4's filter 0,"),
        (OLD_PX4 | {"gate_lag_s": None}, "warn", "power_filter_s of 0.0"),
        (OLD_PX4 | filtered(0) | {"gate_lag_s": None}, "ok", "the default gains suit 0.5 s"),
        (filtered(0.27) | {"gate_lag_s": None}, "warn", "power_filter_s of 0.5"),
        (OLD_PX4 | REGRESSION | {"current_hz": 5.3}, "ok", "regression method learns in flight"),
        (OLD_PX4 | REGRESSION | {"current_hz": 4.8}, "warn", "tested up to 0.7 s"),
        (DRONECAN | {"UAVCAN_SUB_BAT": 1}, "ok", "PX4's filter 0,"),
        (DRONECAN | {"UAVCAN_SUB_BAT": 1, "gate_lag_s": 0.6} | filtered(0), "FAIL", "of 0.5"),
        (DRONECAN | {"UAVCAN_SUB_BAT": 2}, "FAIL", "PX4's filter 2.5,"),
        (DRONECAN | {"UAVCAN_SUB_BAT": 2, "current_hz": 50, "gate_lag_s": 0.5}, "ok", "filter 0.5"),
        (DRONECAN | {"UAVCAN_SUB_BAT": 2} | REGRESSION, "FAIL", "set UAVCAN_SUB_BAT to 1"),
        (DRONECAN | {"UAVCAN_SUB_BAT": 2} | release("1.16.2"), "ok", "PX4's filter 0,"),
        (DRONECAN, "warn", "cannot know"),
        (OLD_PX4 | {"BAT1_SOURCE": 1, "UAVCAN_SUB_BAT": 2}, "warn", "cannot know"),
        (OLD_PX4 | {"UAVCAN_SUB_BAT": 2, "gate_lag_s": 0.6}, "ok", "PX4's filter 0.5"),
    ],
    "battery": [
        ({"battery_pct": 20, "others": {2: (-1, -1)}}, "ok", "20 %"),
        ({"battery_pct": math.nan}, "warn", "not reported"),
        (
            {"others": {2: (9, 55)}},
            "warn",
            "battery 1, at 90 %, draws most and was checked; battery 2",
        ),
    ],
}
LEVELS = ["ok", "warn", "FAIL"]


@pytest.mark.parametrize("subject", TABLE)
def test_each_line_has_the_level_of_the_manual_and_names_the_cause(subject):
    for vehicle, level, words in TABLE[subject]:
        findings = judge(**vehicle)
        lines = [f" {f.text}." for f in findings if (f.subject, f.level) == (subject, level)]
        assert any(words in line for line in lines), (vehicle, findings)
        assert max(LEVELS.index(f.level) for f in findings) == LEVELS.index(level), vehicle
