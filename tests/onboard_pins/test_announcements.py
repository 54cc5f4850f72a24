"""When the code speaks up. A lab may make it quieter or louder, so the bench leaves this open."""

import logging
import math

import pytest

from esc_onboard.mission import Phase
from onboard.test_altimeter import Gauge
from onboard.test_flight import Flight
from onboard.test_regression import bowl, flown
from onboard_bench import of_kind


def test_the_output_says_when_the_ground_is_found_and_lost(caplog):
    gauge = Gauge()
    caplog.set_level(logging.INFO)
    gauge.after(0.1, clearance_m=5.0)
    gauge.after(0.1, clearance_m=math.nan)
    sources = [line.partition("height counts from ")[2] for line in caplog.messages]
    assert sources == ["the ground below", "the last known ground"]


@pytest.mark.parametrize(
    ("scale", "lasts_s", "told_s"), [(1.3, 60, [132]), (0.7, 60, [132]), (1.4, 6, [])]
)
def test_a_new_payload_is_told_once_within_15_s_and_a_gust_never(scale, lasts_s, told_s, caplog):
    def scaled(*at):
        return scale * bowl(*at)

    caplog.set_level(logging.INFO)
    flown(lambda time_s: scaled if 120 < time_s < 120 + lasts_s else bowl, 180, changing=True)
    assert [float(line.split()[0]) for line in caplog.messages] == pytest.approx(told_s, abs=3)


def test_a_ground_station_is_told_the_phase_each_second():
    flight = Flight({3.3: {"mode": "position"}})
    flight.fly()
    told = of_kind("NAMED_VALUE_INT", flight.far.heard)
    times_ms = [message.time_boot_ms for message in told if message.value == Phase.JOIN]
    assert times_ms == pytest.approx([600, 1600, 2600], abs=45)
