import itertools
import math

import pytest

from esc_onboard.altimeter import Altimeter
from onboard_bench import HOVERING, ON_THE_GROUND, STEP_S


class Gauge:
    def __init__(self, **state):
        self.now = HOVERING._replace(**state)
        self.altimeter = Altimeter(self.now)
        self.altimeter.measure(self.now, 0.0)

    def after(self, seconds, **state):
        """The height believed once the sensors have read this for that long."""
        self.now = self.now._replace(**state)
        for _ in range(round(seconds / STEP_S)):
            height_m = self.altimeter.measure(self.now, STEP_S)
        return height_m


def barometers_bound_m():
    """The most that is believed while the barometer says 5 m."""
    return Gauge(barometer_m=480.0).after(0.1, down_m=-9.0)


@pytest.mark.parametrize(
    ("state", "height_m", "above_take_off_m", "known"),
    [
        ({}, 9.0, 9.0, False),
        ({"above_home_m": 6.0}, 6.0, 6.0, True),
        ({"above_home_m": 6.0, "clearance_m": 4.0}, 4.0, 6.0, True),
        ({"above_home_m": 6.0, "clearance_m": 4.0, "landed": True}, 0.0, 0.0, True),
    ],
)
def test_the_first_height_is_from_the_best_source_at_hand(state, height_m, above_take_off_m, known):
    altimeter = Altimeter(HOVERING._replace(down_m=-9.0, **state))
    assert (altimeter.height_m, altimeter.take_off_down_m + 9.0) == (height_m, above_take_off_m)
    assert altimeter.knows_take_off is known


@pytest.mark.parametrize("drift_m", [0.4, -0.4, 7.0])
def test_the_take_off_point_follows_the_estimate_until_the_vehicle_is_armed(drift_m):
    gauge = Gauge(**ON_THE_GROUND | {"down_m": 3.0})
    assert gauge.after(0.1, down_m=3.0 + drift_m, clearance_m=2.0) == 0.0
    climbing = {"armed": True, "down_m": 1.0 + drift_m, "clearance_m": math.nan}
    assert gauge.after(0.1, **climbing) == pytest.approx(2.0)  # though PX4 still says landed


@pytest.mark.parametrize("step_m", [0.3, -0.3])
def test_the_ground_is_smoothed_over_a_few_seconds(step_m):
    moved_m = Gauge(clearance_m=5.0).after(2.0, clearance_m=5.0 + step_m) - 5.0
    assert 1.0 - math.exp(-2.0 / 3.0) < moved_m / step_m < 1.0 - math.exp(-2.0 / 1.2)


def test_ground_that_is_nearer_than_thought_is_believed_sooner_than_ground_that_falls_away():
    def rate_mps(step_m):
        gauge = Gauge(down_m=-15.0, clearance_m=15.0)
        return (gauge.after(0.1, clearance_m=15.0 + step_m) - 15.0) / 0.1

    assert -3.0 < rate_mps(-10.0) < -1.5  # within PX4's 3 m/s of climb
    assert rate_mps(-1.2) < 4.0 * rate_mps(-0.3) - 0.5
    assert 0.2 < rate_mps(10.0) < 0.8
    rates_mps = [rate_mps(0.1 * step) for step in range(-20, 20)]
    assert all(0.0 <= b - a + 1e-9 < 0.5 for a, b in itertools.pairwise(rates_mps))


@pytest.mark.parametrize("v_down_mps", [1.0, -2.0])
@pytest.mark.parametrize("sensor", ["clearance_m", "barometer_m"])
def test_the_smoothing_does_not_lag_the_vehicles_own_climb_or_descent(sensor, v_down_mps):
    gauge = Gauge(**{sensor: 5.0})
    for step in range(1, 150):
        height_m = 5.0 - v_down_mps * step * STEP_S
        state = {"down_m": -height_m, "v_down_mps": v_down_mps, sensor: height_m}
        assert gauge.after(STEP_S, **state) == pytest.approx(height_m)


def test_the_take_off_point_moves_with_every_reset():
    altimeter = Altimeter(HOVERING._replace(down_m=-9.0, above_home_m=6.0))
    altimeter.shift(5.0)
    altimeter.shift(-1.0)
    assert altimeter.take_off_down_m == -3.0 + 5.0 - 1.0


@pytest.mark.parametrize("sign", [1, -1])
def test_for_px4s_10_s_after_a_reset_a_distance_counts_only_if_it_is_near_the_height(sign):
    def reset():
        gauge = Gauge(clearance_m=5.0)
        gauge.altimeter.shift(3.0)
        assert gauge.altimeter.take_off_down_m == 3.0
        return gauge

    assert reset().after(10.0, down_m=-2.0, clearance_m=5.0 + 0.6 * sign) == pytest.approx(
        5.0 + 0.6 * sign, abs=0.02
    )
    gauge = reset()
    assert gauge.after(10.2, down_m=-2.0, clearance_m=5.0 + 1.5 * sign) == 5.0
    assert sign * (gauge.after(8.0) - 5.0) > 0.2


def test_with_no_reset_any_distance_counts_from_the_start():
    assert Gauge().after(0.2, clearance_m=2.0) < 4.8


@pytest.mark.parametrize("height_m", [2.0, 20.0])
def test_the_height_is_at_most_a_little_above_the_barometers(height_m):
    gauge = Gauge(**ON_THE_GROUND, barometer_m=480.0)
    gauge.after(20.0, barometer_m=481.0)  # the weather changes while it stands
    for climbed_m in range(1, round(height_m) + 1):
        gauge.after(2.0, armed=True, landed=False, barometer_m=481.0 + climbed_m, down_m=-40.0)
    bound_m = gauge.after(20.0)
    assert 1.03 * height_m + 0.3 < bound_m < 1.07 * height_m + 0.7
    assert gauge.after(1.0, barometer_m=math.nan) == pytest.approx(bound_m, abs=0.01)


def test_the_barometer_counts_from_the_ground_last_measured():
    gauge = Gauge(clearance_m=5.0, barometer_m=480.0)
    assert gauge.after(20.0, barometer_m=476.0) == pytest.approx(5.0)
    assert gauge.after(1.0, clearance_m=math.nan, down_m=-9.0) == pytest.approx(
        barometers_bound_m(), abs=0.01
    )


def test_a_barometer_that_is_first_heard_in_flight_still_bounds_the_height():
    gauge = Gauge()
    assert gauge.after(0.1) == gauge.after(0.1, barometer_m=480.0) == 5.0
    assert gauge.after(0.1, down_m=-9.0) == pytest.approx(barometers_bound_m())


@pytest.mark.parametrize(("step_m", "believed"), [(-1.7, True), (-3.3, False), (3.3, False)])
def test_a_step_of_several_metres_in_the_barometer_is_passed_over(step_m, believed):
    height_m = Gauge(barometer_m=480.0).after(20.0, barometer_m=480.0 + step_m, down_m=-9.0)
    assert height_m == pytest.approx(barometers_bound_m() + believed * step_m, abs=0.15)


@pytest.mark.parametrize("first_m", [0.5, 2.0, 4.0, 6.0, 7.5])
def test_a_step_that_is_spread_over_two_reports_is_passed_over_whole(first_m):
    gauge = Gauge(barometer_m=480.0)
    gauge.after(0.1, barometer_m=480.0 + first_m)
    assert gauge.after(20.0, barometer_m=488.0, down_m=-13.0) == pytest.approx(
        barometers_bound_m(), abs=0.01
    )


def test_a_climb_between_two_reports_is_no_step():
    gauge = Gauge(barometer_m=480.0)
    gauge.after(2.0, v_down_mps=-2.0, barometer_m=math.nan)
    arrived = {"v_down_mps": 0.0, "down_m": -9.0, "barometer_m": 484.0}
    assert gauge.after(20.0, **arrived) == pytest.approx(9.0)


@pytest.mark.parametrize(("age_s", "frozen"), [(1.0, False), (2.0, True)])
def test_a_frozen_barometer_does_not_hide_a_climb(age_s, frozen):
    gauge = Gauge(barometer_m=480.0, barometer_time_s=0.0)
    height_m = gauge.after(20.0, time_s=age_s, down_m=-10.0)
    assert height_m == pytest.approx(10.0 if frozen else barometers_bound_m())


def test_what_the_barometer_had_corrected_stays_corrected_when_it_freezes_and_comes_back():
    gauge = Gauge(barometer_m=480.0, barometer_time_s=0.0)
    assert gauge.after(1.0, down_m=-10.0) == pytest.approx(barometers_bound_m())
    assert gauge.after(1.0, time_s=2.0) == pytest.approx(barometers_bound_m())
    assert gauge.after(1.0, barometer_m=478.0, barometer_time_s=2.0) == pytest.approx(
        barometers_bound_m()
    )
    assert 0.4 < gauge.after(1.0, down_m=-15.0) - barometers_bound_m() < 1.1


def test_a_false_sink_does_not_carry_the_height_away_from_the_barometer():
    assert Gauge(barometer_m=480.0).after(30.0, v_down_mps=1.0) > 3.5


def test_noise_of_the_estimate_does_not_move_the_take_off_point():
    gauge = Gauge(**ON_THE_GROUND | {"down_m": 3.0})
    assert gauge.after(0.1, down_m=2.95) == pytest.approx(0.05)


@pytest.mark.parametrize("step_s", [0.2, 0.5, 1.0])
def test_after_lost_samples_the_height_moves_towards_the_reading_and_not_past_it(step_s):
    gauge = Gauge(clearance_m=5.0)
    assert 4.0 < gauge.altimeter.measure(gauge.now._replace(clearance_m=4.0), step_s) < 5.0
