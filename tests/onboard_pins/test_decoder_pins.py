import math

import pytest
from pymavlink.dialects.v20 import development as mavlink

from esc_onboard.telemetry import HeightSource
from onboard import test_decoder
from onboard.test_decoder import position, sample_after
from onboard_bench import Autopilot, Cable

autopilot = test_decoder.autopilot


@pytest.mark.parametrize(
    ("parameters", "fix_type", "pressures_m", "age_ms", "source"),
    [
        ({"EKF2_HGT_REF": 1, "EKF2_GPS_CTRL": 7}, 6, (1, 1), 1500, HeightSource.RTK_GPS),
        ({"EKF2_HGT_REF": 1, "EKF2_GPS_CTRL": 7}, 6, (1, 2), 1600, HeightSource.GPS),
        ({"EKF2_HGT_REF": 1, "EKF2_GPS_CTRL": 7}, 5, (1, 2), 0, HeightSource.GPS),
        ({"EKF2_HGT_REF": 1, "EKF2_GPS_CTRL": 5}, 6, (1, 2), 0, HeightSource.GPS),
        ({"EKF2_HGT_REF": 0, "EKF2_GPS_CTRL": 7}, 6, (1, 2), 1500, HeightSource.BAROMETER),
        ({"EKF2_HGT_REF": 0}, 3, (1, 2), 1600, HeightSource.GPS),
        ({"EKF2_HGT_REF": 0}, 3, (0, 0), 0, HeightSource.GPS),
        ({"EKF2_HGT_REF": 3, "EKF2_GPS_CTRL": 7}, 6, (1, 2), 0, HeightSource.GPS),
        ({}, 6, (1, 2), 0, HeightSource.GPS),
    ],
)
def test_a_height_source_counts_while_px4_has_chosen_it_and_it_reads(
    parameters, fix_type, pressures_m, age_ms, source
):
    values = [
        mavlink.MAVLink_param_value_message(n.encode(), v, 9, 1, 0) for n, v in parameters.items()
    ]
    heights = [mavlink.MAVLink_altitude_message(0, m, *[0.0] * 5) for m in pressures_m]
    fix = mavlink.MAVLink_gps_raw_int_message(0, fix_type, *[0] * 8)
    messages = (*Autopilot().tick_messages(0), *values, *heights, fix, position(age_ms))
    assert Cable().deliver(*messages)[-1].height_source is source


@pytest.mark.parametrize(("tick", "kept"), [(1015, True), (1041, False), (1, False)])
def test_heights_outlast_a_lost_report_but_not_a_silence_or_a_restart(autopilot, tick, kept):
    sample = Cable().deliver(*autopilot.tick_messages(1000), *autopilot.tick_messages(tick))[-1]
    assert [math.isfinite(height_m) for height_m in sample[17:20]] == [kept] * 3


@pytest.mark.parametrize(("seconds", "frozen_s"), [(3, math.nan), (4, 5.0), (60, 30.0)])
def test_a_raw_compass_counts_as_frozen_from_its_fourth_repeat_and_for_30_s(seconds, frozen_s):
    reports = []
    for ms in range(1000, 1000 * seconds + 1001, 1000):
        reports += [position(ms), mavlink.MAVLink_scaled_imu_message(ms, *[0] * 6, 200, 0, 400)]
    assert sample_after(*reports).compass_repeat_time_s == pytest.approx(frozen_s, nan_ok=True)
