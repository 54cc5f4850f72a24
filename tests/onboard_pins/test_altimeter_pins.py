import itertools
import logging
import math

import pytest

from onboard.test_altimeter import Gauge
from onboard_bench import ON_THE_GROUND


@pytest.mark.parametrize("step_m", [0.4, -0.4])
def test_the_ground_is_smoothed_over_two_seconds(step_m):
    moved_m = Gauge(clearance_m=5.0).after(2.0, clearance_m=5.0 + step_m) - 5.0
    assert moved_m / step_m == pytest.approx(1.0 - math.exp(-1.0), abs=0.02)


def test_ground_that_is_nearer_than_thought_is_believed_sooner_than_ground_that_falls_away():
    def rate_mps(step_m):
        gauge = Gauge(down_m=-15.0, clearance_m=15.0)
        return (gauge.after(0.1, clearance_m=15.0 + step_m) - 15.0) / 0.1

    assert -3.0 < rate_mps(-10.0) < -1.5  # within PX4's 3 m/s of climb
    assert rate_mps(-1.0) < 2.0 * rate_mps(-0.45) - 0.5
    assert 0.2 < rate_mps(10.0) < 0.8
    rates_mps = [rate_mps(0.1 * step) for step in range(-20, 20)]
    assert all(0.0 <= b - a + 1e-9 < 0.4 for a, b in itertools.pairwise(rates_mps))


@pytest.mark.parametrize("sign", [1, -1])
def test_for_12_s_after_a_reset_a_distance_counts_only_within_a_metre_of_the_height(sign):
    def reset():
        gauge = Gauge(clearance_m=5.0)
        gauge.altimeter.shift(3.0)
        assert gauge.altimeter.take_off_down_m == 3.0
        return gauge

    assert reset().after(11.0, down_m=-2.0, clearance_m=5.0 + 0.9 * sign) == pytest.approx(
        5.0 + 0.9 * sign, abs=0.02
    )
    gauge = reset()
    assert gauge.after(11.8, down_m=-2.0, clearance_m=5.0 + 1.1 * sign) == 5.0
    assert sign * (gauge.after(1.0) - 5.0) > 0.2


@pytest.mark.parametrize("height_m", [2.0, 20.0])
def test_the_height_is_at_most_the_barometers_plus_half_a_metre_and_5_percent(height_m):
    gauge = Gauge(**ON_THE_GROUND, barometer_m=480.0)
    gauge.after(20.0, barometer_m=481.0)  # the weather changes while it stands
    for climbed_m in range(1, round(height_m) + 1):
        gauge.after(2.0, armed=True, landed=False, barometer_m=481.0 + climbed_m, down_m=-40.0)
    assert gauge.after(20.0) == pytest.approx(1.05 * height_m + 0.5, abs=0.01)
    assert gauge.after(1.0, barometer_m=math.nan) == pytest.approx(1.05 * height_m + 0.5, abs=0.01)


@pytest.mark.parametrize(("step_m", "bound_m"), [(-2.4, 3.23), (-2.6, 5.75), (2.6, 5.75)])
def test_a_step_of_over_two_and_a_half_metres_in_the_barometer_is_passed_over(step_m, bound_m):
    gauge = Gauge(barometer_m=480.0)
    assert gauge.after(20.0, barometer_m=480.0 + step_m, down_m=-9.0) == pytest.approx(
        bound_m, abs=0.01
    )


def test_a_frozen_barometer_does_not_hide_a_climb():
    gauge = Gauge(barometer_m=480.0, barometer_time_s=0.0)
    assert gauge.after(20.0, time_s=1.4, down_m=-5.5) == 5.5
    assert gauge.after(20.0, time_s=1.6, down_m=-10.0) == 10.0


def test_what_the_barometer_had_corrected_stays_corrected_when_it_freezes_and_comes_back():
    gauge = Gauge(barometer_m=480.0, barometer_time_s=0.0)
    assert gauge.after(1.0, down_m=-10.0) == pytest.approx(5.75)
    assert gauge.after(1.0, time_s=2.0) == pytest.approx(5.75)
    assert gauge.after(1.0, barometer_m=478.0, barometer_time_s=2.0) == pytest.approx(5.75)
    assert gauge.after(1.0, down_m=-15.0) == pytest.approx(1.05 * 5.75 + 0.5)


def test_a_false_sink_does_not_carry_the_height_away_from_the_barometer():
    assert Gauge(barometer_m=480.0).after(30.0, v_down_mps=1.0) > 4.0


def test_the_output_says_when_the_ground_is_found_and_lost(caplog):
    caplog.set_level(logging.INFO)
    gauge = Gauge()
    for clearance_m in (5.0, math.nan):
        gauge.after(0.1, clearance_m=clearance_m)
    sources = [line.partition(" from ")[2] for line in caplog.messages]
    assert sources == ["the ground below", "the last known ground"]
