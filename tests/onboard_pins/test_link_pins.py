import logging

import pytest
from pymavlink.dialects.v20 import development as mavlink

from onboard.test_link import answer, connected, fields, streams_asked, ticks
from onboard_bench import Cable


def test_a_ground_station_sees_the_phase_by_name():
    cable = connected()
    cable.link.send_phase(3)
    assert [fields(m) for m in cable.sent] == [[20_000, "ESC_PHASE", 3]]


@pytest.mark.parametrize("result", [0, 4], ids=["accepted", "refused"])
def test_every_stream_is_asked_for_often_enough_and_within_the_links_capacity(result):
    cable = Cable()
    cable.deliver(*ticks(0), *[answer(result=result)] * 20)
    rates_hz = streams_asked(cable)
    assert (rates_hz["LOCAL_POSITION_NED"], rates_hz["ATTITUDE"]) == (50, 10)
    least_hz = {"BATTERY_STATUS": 50, "CURRENT_MODE": 20, "ALTITUDE": 5, "ESTIMATOR_STATUS": 2}
    for name, hz in (least_hz | {"EXTENDED_SYS_STATE": 1, "GPS_RAW_INT": 1}).items():
        assert rates_hz[name] >= hz
    assert sum(rates_hz.values()) * 70 < 92160 / 2  # at most 70 bytes each, in half the link


def test_px4s_messages_and_refusals_are_shown(caplog):
    caplog.set_level(logging.INFO)
    connected().deliver(
        mavlink.MAVLink_statustext_message(2, b"Arming denied"),
        *(answer(400, 1), answer(176, 0), answer(512, 2), answer(511, 4), answer(400, 1, 190)),
    )
    assert caplog.messages == ["PX4: Arming denied", "PX4 refused command 400 (result 1)"]
