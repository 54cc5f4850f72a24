"""From MAVLink to `Telemetry`, field by field. The numbers are MAVLink's and PX4's own."""

import math

import pytest
from pymavlink.dialects.v20 import development as mavlink

from esc_onboard.px4_modes import encode_mode
from esc_onboard.telemetry import HeightSource, Mode, Telemetry
from onboard_bench import CUSTOM_MODES, Autopilot, Cable

HOLD = CUSTOM_MODES["hold"]


@pytest.fixture
def autopilot():
    return Autopilot()


def position(time_ms):
    return mavlink.MAVLink_local_position_ned_message(time_ms, 1, 2, -3, 4, 5, -6)


def heartbeat(base_mode=0, custom_mode=HOLD, autopilot=12):
    return mavlink.MAVLink_heartbeat_message(2, autopilot, base_mode, custom_mode, 4, 3)


def battery(current_ca, port=0):
    cells_mv = [16000, *[65535] * 9]
    return mavlink.MAVLink_battery_status_message(port, 0, 0, 0, cells_mv, current_ca, 0, -1, 77)


def sample_after(*messages):
    return Cable().deliver(*Autopilot().tick_messages(0), *messages, position(20))[-1]


def test_each_field_comes_from_its_own_message(autopilot):
    sample = Cable().deliver(
        *autopilot.tick_messages(0),
        position(61_000),
        heartbeat(128 | 1, CUSTOM_MODES["offboard"]),
        position(61_100),
        battery(1000),
        mavlink.MAVLink_attitude_message(0, 0.1, 0.2, 0.75, 0.4, 0.5, 0.6),
        mavlink.MAVLink_altitude_message(61_100_000, 488.0, 10.0, 11.0, 12.0, 13.0, 14.0),
        mavlink.MAVLink_extended_sys_state_message(0, mavlink.MAV_LANDED_STATE_IN_AIR),
        position(61_250),
    )[-1]
    expected = Telemetry(
        *(61.25, 1.0, 2.0, -3.0, 4.0, 5.0, -6.0, 0.75),
        **{"power_w": 160.0, "power_time_s": 61.1, "battery_pct": 77},
        **{"mode": Mode.OFFBOARD, "mode_time_s": 61.0, "failsafe": False},
        **{"armed": True, "landed": False, "position_valid": True},
        **{"clearance_m": 14.0, "barometer_m": 488.0, "above_home_m": 12.0},
        **{"range_time_s": -math.inf, "height_source": HeightSource.GPS},
        barometer_time_s=61.1,
    )
    known = Telemetry._fields.index("compass_repeat_time_s") + 1  # a lab may add more
    assert sample[:known] == expected[:known]


def ranged(*readings_cm, orientation=25):
    """The time of the last usable reading, of these at 1 s, 2 s and so on."""
    messages = []
    for second, reading_cm in enumerate(readings_cm, 1):
        reading = mavlink.MAVLink_distance_sensor_message(
            0, 40, 900, reading_cm, 0, 0, orientation, 0
        )
        messages += [position(1000 * second), reading]
    return sample_after(*messages).range_time_s


def test_a_range_reading_counts_if_it_is_in_range_and_differs_from_the_last():
    assert (ranged(250, 251), ranged(250, 40, 40), ranged(250, 251, 900)) == (2.0, 2.0, 3.0)
    assert (ranged(250, 251, 39), ranged(250, 251, 901)) == (2.0, 2.0)
    assert ranged(250, 251, orientation=0) == -math.inf


@pytest.mark.parametrize(
    ("parameters", "fix_type", "pressures_m", "age_ms", "source"),
    [
        ({"EKF2_HGT_REF": 1, "EKF2_GPS_CTRL": 7}, 6, (1, 1), 1000, HeightSource.RTK_GPS),
        ({"EKF2_HGT_REF": 1, "EKF2_GPS_CTRL": 7}, 6, (1, 2), 2100, HeightSource.GPS),
        ({"EKF2_HGT_REF": 1, "EKF2_GPS_CTRL": 7}, 5, (1, 2), 0, HeightSource.GPS),
        ({"EKF2_HGT_REF": 1, "EKF2_GPS_CTRL": 5}, 6, (1, 2), 0, HeightSource.GPS),
        ({"EKF2_HGT_REF": 0, "EKF2_GPS_CTRL": 7}, 6, (1, 2), 1000, HeightSource.BAROMETER),
        ({"EKF2_HGT_REF": 0}, 3, (1, 2), 2100, HeightSource.GPS),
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


@pytest.mark.parametrize(
    ("custom_mode", "mode"),
    [
        (0x00060000, Mode.OFFBOARD),
        (0x02040000, Mode.TAKEOFF),
        (0x03040000, Mode.HOLD),
        (0x05040000, Mode.RETURN),
        (0x06040000, Mode.LAND),
        (0x14040000, Mode.DESCEND),
        (0x04040000, Mode.OTHER),  # Mission
        (0x00030000, Mode.OTHER),  # Position
        (0x00010000, Mode.OTHER),  # Manual
    ],
)
def test_px4s_modes_are_read_from_either_message(custom_mode, mode):
    assert sample_after(heartbeat(0, custom_mode)).mode is mode
    sample = sample_after(mavlink.MAVLink_current_mode_message(0, custom_mode, 0))
    assert (sample.mode, sample.failsafe) == (mode, False)
    assert mode is Mode.OTHER or encode_mode(mode) == custom_mode


def test_each_flag_is_read_from_its_own_bit_or_value():
    assert not sample_after(heartbeat(0xFF - 128)).armed
    assert not sample_after(heartbeat(128), heartbeat(0)).armed
    no_position = mavlink.MAVLink_estimator_status_message(0, 0xFFF - 8, *[0.0] * 8)
    assert not sample_after(no_position).position_valid
    states = [mavlink.MAVLink_extended_sys_state_message(0, state) for state in range(5)]
    assert [sample_after(state).landed for state in states] == [True, True, False, False, False]


@pytest.mark.parametrize("kind", ["HEARTBEAT", "ATTITUDE", "EXTENDED_SYS_STATE"])
def test_there_is_no_sample_until_mode_heading_and_landed_state_are_known(autopilot, kind):
    assert not Cable().deliver(*[m for m in autopilot.tick_messages(0) if m.get_type() != kind])


def test_what_has_not_been_reported_is_not_made_up(autopilot):
    known = ("HEARTBEAT", "ATTITUDE", "EXTENDED_SYS_STATE", "LOCAL_POSITION_NED")
    (sample,) = Cable().deliver(*[m for m in autopilot.tick_messages(0) if m.get_type() in known])
    assert not sample.position_valid
    assert all(map(math.isnan, (sample.power_w, sample.battery_pct, *sample[17:20])))


def test_the_loaded_battery_is_chosen_afresh_on_arming_and_only_then(autopilot):
    cable = Cable()
    cable.deliver(*autopilot.tick_messages(0))

    def power_after(seconds, base_mode, *currents_ca):
        for second in seconds:
            batteries = [battery(current, port) for port, current in enumerate(currents_ca)]
            (sample,) = cable.deliver(heartbeat(base_mode), *batteries, position(1000 * second))
        return sample.power_w

    assert power_after(range(1, 40), 0, 100, 0) == 16.0
    assert power_after(range(40, 43), 128, 25, 1000) == 160.0
    assert power_after(range(43, 46), 128, 25, 0) == 0.0


@pytest.mark.parametrize(
    ("status", "intended", "failsafe"),
    [(4, None, False), (5, None, True), (8, None, True), (4, "offboard", True), (4, "hold", False)],
)
def test_a_hold_that_the_pilot_did_not_choose_is_a_failsafe(autopilot, status, intended, failsafe):
    autopilot.status = status
    if intended:
        modes = (CUSTOM_MODES["hold"], CUSTOM_MODES[intended])
        autopilot.extra_messages = [mavlink.MAVLink_current_mode_message(0, *modes)]
    assert Cable().deliver(*autopilot.tick_messages(0))[0].failsafe is failsafe


@pytest.mark.parametrize(
    ("shown", "status", "fix_type", "mode"),
    [
        ("land", 5, 0, Mode.DESCEND),
        ("land", 5, 2, Mode.DESCEND),
        ("land", 5, 3, Mode.LAND),
        ("land", 4, 0, Mode.LAND),
        ("hold", 5, 0, Mode.HOLD),
    ],
)
def test_a_failsafe_landing_without_a_fix_is_a_blind_descent(
    autopilot, shown, status, fix_type, mode
):
    vars(autopilot).update(mode=shown, status=status, fix_type=fix_type)
    messages = [*autopilot.tick_messages(0), *autopilot.tick_messages(10)]
    assert Cable().deliver(*messages)[-1].mode is mode


@pytest.mark.parametrize(("tick", "kept"), [(1012, True), (1041, False), (1, False)])
def test_heights_outlast_a_lost_report_but_not_a_silence_or_a_restart(autopilot, tick, kept):
    sample = Cable().deliver(*autopilot.tick_messages(1000), *autopilot.tick_messages(tick))[-1]
    assert [math.isfinite(height_m) for height_m in sample[17:20]] == [kept] * 3


def test_noise_and_other_vehicles_on_the_link_are_ignored(autopilot):
    cable = Cable()
    cable.waiting = b"\x00\x17garbage"
    assert cable.deliver(*autopilot.tick_messages(0))[0].mode is Mode.HOLD
    autopilot.mode = "offboard"
    assert cable.deliver(*autopilot.tick_messages(10), system=2) == []
    assert cable.deliver(*autopilot.tick_messages(11))[0].mode is Mode.HOLD


def test_a_ground_station_or_a_gimbal_is_not_taken_for_the_autopilot(autopilot):
    cable = Cable()
    cable.deliver(heartbeat(autopilot=8), system=255, component=190)
    assert cable.deliver(*autopilot.tick_messages(0))
    cable.deliver(mavlink.MAVLink_attitude_message(0, 0, 0, 2.0, 0, 0, 0), component=154)
    cable.deliver(heartbeat(autopilot=3), system=9)
    assert cable.deliver(position(20))[0].yaw_rad == 0.0
    assert cable.link.decoder.rival_systems == []


@pytest.mark.parametrize(("named", "followed", "rivals"), [(None, 3, [3, 7, 5]), (7, 7, [])])
def test_other_vehicles_are_listed_once_unless_ours_was_named(named, followed, rivals):
    cable = Cable(named)
    for system in (3, 3, 7, 3, 5, 7):
        cable.deliver(heartbeat(), system=system)
    assert (cable.link.decoder.address, cable.link.decoder.rival_systems) == ((followed, 1), rivals)


def compass(time_ms, north_gauss):
    return mavlink.MAVLink_highres_imu_message(1000 * time_ms, *[0] * 6, north_gauss, *[0] * 7)


@pytest.mark.parametrize(
    ("reports", "frozen"),
    [
        ([(1, 0.2), (2, 0.2)], True),
        ([(1, 0.2), (2, 0.2001)], False),
        ([(1, 0.2), (1, 0.2)], False),  # one message, delivered twice
        ([(1, 0.0), (2, 0.0)], False),  # no compass is fitted
    ],
)
def test_a_compass_is_frozen_if_two_reports_have_the_very_same_field(reports, frozen):
    sample = sample_after(*(compass(*report) for report in reports))
    assert math.isfinite(sample.compass_repeat_time_s) is frozen


@pytest.mark.parametrize(
    ("seconds", "least_s", "most_s"), [(2, None, None), (6, 7.0, 7.0), (60, 20.0, 45.0)]
)
def test_a_raw_compass_counts_as_frozen_after_a_few_repeats_and_not_for_good(
    seconds, least_s, most_s
):
    reports = []
    for ms in range(1000, 1000 * seconds + 1001, 1000):
        reports += [position(ms), mavlink.MAVLink_scaled_imu_message(ms, *[0] * 6, 200, 0, 400)]
    frozen_s = sample_after(*reports).compass_repeat_time_s
    assert math.isnan(frozen_s) if least_s is None else least_s <= frozen_s <= most_s


def test_a_barometer_that_never_moves_is_as_old_as_its_first_report(autopilot):
    def altitude(metres):
        return mavlink.MAVLink_altitude_message(0, metres, 0, 0, 0, 0, 0)

    cable = Cable()
    cable.deliver(*autopilot.tick_messages(0), position(1000), altitude(488.0))
    assert cable.deliver(position(2000), altitude(488.0), position(3000))[-1].barometer_time_s == 1
    assert cable.deliver(altitude(488.1), position(4000))[-1].barometer_time_s == 3
