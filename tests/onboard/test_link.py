"""What is sent to PX4, field by field. The numbers are MAVLink's and PX4's own."""

import logging

import pytest
from pymavlink.dialects.v20 import development as mavlink

from esc_onboard.link import PHASE_NAME, holds_px4_heartbeat
from esc_onboard.telemetry import Request, Setpoint
from onboard_bench import Autopilot, Cable, of_kind

SET_MESSAGE_INTERVAL, ONBOARD_COMPUTER = 511, 191


def ticks(*numbers):
    return [message for tick in numbers for message in Autopilot().tick_messages(tick)]


def answer(command=SET_MESSAGE_INTERVAL, result=0, component=ONBOARD_COMPUTER):
    return mavlink.MAVLink_command_ack_message(command, result, 0, 0, 1, component)


def connected(system=1):
    cable = Cable()
    cable.deliver(*ticks(1000), system=system)
    cable.sent.clear()
    return cable


def fields(message):
    return [getattr(message, name) for name in message.fieldnames]


def streams_asked(cable):
    """Each stream's rate in Hz, since this was last called."""
    asked, cable.sent = of_kind("COMMAND_LONG", cable.sent), []
    assert all(m.command == SET_MESSAGE_INTERVAL and not any(fields(m)[6:]) for m in asked)
    return {mavlink.mavlink_map[int(m.param1)].msgname: 1e6 / m.param2 for m in asked}


def test_a_setpoint_is_sent_whole_in_the_local_frame_from_this_vehicles_onboard_computer():
    cable = connected(system=7)
    cable.link.send_setpoint(Setpoint(*range(1, 11)))
    (m,) = of_kind("SET_POSITION_TARGET_LOCAL_NED", cable.sent)
    assert (m.get_srcSystem(), m.get_srcComponent()) == (7, ONBOARD_COMPUTER)
    assert fields(m) == [20_000, 7, 1, 1, 0, 1, 2, 3, 4, 5, 6, 7, 8, 0, 9, 10]


@pytest.mark.parametrize(
    ("wish", "command", "parameters"),
    [
        (Request.ARM, 400, [1, 0, 0]),
        (Request.OFFBOARD, 176, [1, 6, 0]),
        (Request.HOLD, 176, [1, 4, 3]),
        (Request.RETURN, 176, [1, 4, 5]),
        (Request.LAND, 176, [1, 4, 6]),
        (Request.TAKEOFF, 176, [1, 4, 2]),
    ],
)
def test_each_request_is_px4s_command_for_it(wish, command, parameters):
    cable = connected(system=7)
    cable.link.send_request(wish)
    assert [fields(m) for m in cable.sent] == [[7, 1, command, 0, *parameters, 0, 0, 0, 0]]


def test_a_ground_station_sees_the_phase_by_name():
    cable = connected()
    cable.link.send_phase(3)
    assert [fields(m) for m in cable.sent] == [[20_000, PHASE_NAME, 3]]


def test_it_beats_once_a_second_as_an_active_onboard_controller_also_after_a_restart():
    cable = connected()
    for first in (1001, 1):
        cable.deliver(*ticks(*range(first, first + 290, 5)))
        beats, cable.sent = of_kind("HEARTBEAT", cable.sent), []
        assert 5 <= len(beats) <= 6
        assert fields(beats[0])[:5] == [18, 8, 0, 0, 4]


@pytest.mark.parametrize(("named", "system"), [(None, 1), (7, 7)])
def test_before_px4_is_heard_it_calls_as_the_named_system_or_the_first(named, system):
    cable = Cable(named)
    cable.link.send_heartbeat()
    assert cable.sent[0].get_srcSystem() == system


def test_a_ping_to_all_is_answered_and_an_answer_is_not():
    cable = connected()
    cable.deliver(mavlink.MAVLink_ping_message(55, 6, 0, 0), system=9, component=4)
    cable.deliver(mavlink.MAVLink_ping_message(56, 7, 1, 191))
    assert [fields(m) for m in cable.sent] == [[55, 6, 9, 4]]


@pytest.mark.parametrize("result", [0, 4], ids=["accepted", "refused"])
def test_every_stream_is_asked_for_often_enough_and_within_the_links_capacity(result):
    cable = Cable()
    cable.deliver(*ticks(0), *[answer(result=result)] * 20)
    rates_hz = streams_asked(cable)
    assert rates_hz["LOCAL_POSITION_NED"] >= 35
    assert rates_hz["ATTITUDE"] >= 7
    least_hz = {"BATTERY_STATUS": 50, "CURRENT_MODE": 20, "ALTITUDE": 5, "ESTIMATOR_STATUS": 2}
    for name, hz in (least_hz | {"EXTENDED_SYS_STATE": 1, "GPS_RAW_INT": 1}).items():
        assert rates_hz[name] >= hz
    assert sum(rates_hz.values()) * 70 < 92160 / 2  # at most 70 bytes each, in half the link


def test_a_stream_is_asked_for_at_each_heartbeat_until_px4_answers_that_request():
    cable = Cable()
    cable.deliver(*ticks(0))
    (first,) = streams_asked(cable)
    cable.deliver(answer(component=190), answer(command=176), answer(command=512))
    cable.deliver(answer(), ticks(0)[0], system=2)
    assert not streams_asked(cable)
    cable.deliver(*ticks(10))
    assert list(streams_asked(cable)) == [first]


def test_streams_are_asked_for_again_after_a_restart_but_not_after_a_late_sample():
    cable = Cable()

    def streams_asked_from(tick):
        cable.deliver(*ticks(tick, tick + 10), *[answer()] * 20)
        return streams_asked(cable)

    streams = streams_asked_from(1000)
    assert "BATTERY_STATUS" in streams
    assert not streams_asked_from(1020)
    assert not streams_asked_from(1000)
    assert streams_asked_from(0) == streams


def test_px4s_messages_and_refusals_are_shown(caplog):
    caplog.set_level(logging.INFO)
    connected().deliver(
        mavlink.MAVLink_statustext_message(2, b"Arming denied"),
        *(answer(400, 1), answer(176, 0), answer(512, 2), answer(511, 4), answer(400, 1, 190)),
    )
    counts = [
        sum(token in line for line in caplog.messages)
        for token in ("Arming denied", "400", "176", "512", "511")
    ]
    assert counts == [1, 1, 0, 0, 0]


def test_only_a_valid_message_counts_as_hearing_something():
    cable = connected()
    assert cable.link.heard
    damaged = answer().pack(mavlink.MAVLink(None, 1, 1))[:-2] + b"\0\0"
    for cable.waiting in (damaged, b""):
        assert cable.deliver() == []
        assert not cable.link.heard


def test_a_named_vehicle_is_followed_though_another_speaks_first():
    cable = Cable(system=7)
    assert cable.deliver(*ticks(0)) == []
    assert cable.deliver(*ticks(0), system=7)
    assert {m.target_system for m in of_kind("COMMAND_LONG", cable.sent)} == {7}


@pytest.mark.parametrize(("named", "found"), [(None, True), (7, True), (1, False)])
def test_a_datagram_is_the_vehicles_if_it_holds_its_heartbeat(named, found):
    data = b"noise" + ticks(0)[0].pack(mavlink.MAVLink(None, 7, 1))
    assert holds_px4_heartbeat(data, named) is found
    assert not holds_px4_heartbeat(b"", named)
