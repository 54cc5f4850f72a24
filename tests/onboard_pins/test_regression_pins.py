import logging
import math

import numpy as np
import pytest

from esc_onboard import ExtremumSeeker, SeekerConfig, SideslipChannel, SpeedChannel
from onboard.test_regression import amplitude, bowl, flown, ideal


def test_it_probes_with_the_whole_dither_at_first_and_a_quarter_once_sure():
    speed, sideslip, speed_estimate, sideslip_estimate = flown(bowl, 200)
    for asked, estimate, whole in (speed, speed_estimate, 1.0), (sideslip, sideslip_estimate, 22):
        assert 0.8 * whole < amplitude(asked, estimate, 0, 10) <= whole
        assert 0.24 * whole < amplitude(asked, estimate, 180, 200) < 0.35 * whole


@pytest.mark.parametrize("scale", [1.3, 0.7])
def test_it_notices_a_changed_payload_once_and_finds_the_new_optimum(scale, caplog):
    def loaded(*at):
        return scale * bowl(*at, best_rad=1.8)

    with caplog.at_level(logging.INFO):
        _, asked, speed_mps, estimate = flown(
            lambda time_s: loaded if time_s > 120 else bowl, 180, changing=True
        )
    (message,) = caplog.messages
    assert 129 < float(message.split()[0]) < 135
    assert amplitude(asked, estimate, 130, 150) > 1.5 * amplitude(asked, estimate, 100, 120)
    assert (speed_mps[-1], estimate[-1]) == (pytest.approx(8, abs=0.7), pytest.approx(103, abs=6))


def test_a_gust_is_not_taken_for_a_change(caplog):
    def gusty(*at):
        return 1.4 * bowl(*at)

    with caplog.at_level(logging.INFO):
        *_, speed_mps, _ = flown(lambda s: gusty if 90 < s < 96 else bowl, 120, changing=True)
    assert not caplog.messages
    assert np.abs(speed_mps[-600:] - 8.0).max() < 0.7


def test_each_method_has_its_own_defaults_and_a_value_that_is_set_wins():
    paper, own = SeekerConfig(), SeekerConfig("regression", SpeedChannel(amplitude_mps=0.5))
    assert (paper.method, paper.speed.amplitude_mps, paper.sideslip.gain) == ("adaptive", 0.5, 0.04)
    assert (own.speed.amplitude_mps, own.speed.frequency_rad_s) == (0.5, 0.6)
    unset = SeekerConfig("regression")
    assert (unset.speed.amplitude_mps, unset.speed_gain) == (1.0, 0.9)
    assert unset.sideslip == SideslipChannel(amplitude_deg=22, frequency_rad_s=1.2, gain=0.17)
    assert SeekerConfig.from_dict(own.to_dict()) == own
    with pytest.raises(ValueError, match="adaptive or standard"):
        ExtremumSeeker(own, 3.0, 0.0)


def test_it_flies_one_lap_at_a_fair_speed_before_it_believes_that_a_crawl_is_best():
    *_, speed_mps, _ = flown(lambda speed_mps, _: 200 + 2 * speed_mps**2, 80)
    lap_s = math.tau * 30 / 4
    assert speed_mps[round((lap_s - 5) / ideal.STEP_S)] == pytest.approx(4.0, abs=0.05)
    assert speed_mps[-1] < 1.5
