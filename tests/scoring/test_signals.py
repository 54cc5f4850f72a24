"""Seeded properties of the angle arithmetic and the averages."""

import cmath
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from esc_harness.built_in_metrics import signals

angles = st.floats(-1080, 1080)
seeds = st.integers(0, 1000)


def uneven_times_s(seed):
    return np.cumsum(np.random.default_rng(seed).uniform(0.005, 0.04, 3000))


@given(angles, angles, st.integers(-4, 4))
def test_a_sideslip_difference_is_the_short_way_between_two_axes(a, b, half_turns):
    difference = signals.sideslip_difference_deg(a + 180 * half_turns, b)
    assert -90 <= difference <= 90
    # An axis is a point on the circle of doubled angles.
    doubled = cmath.rect(1, math.radians(2 * a)) / cmath.rect(1, math.radians(2 * b))
    assert cmath.rect(1, math.radians(2 * difference)) == pytest.approx(doubled, abs=1e-9)


@pytest.mark.parametrize(("a", "b", "expected"), [(5, 175, 10), (175, 5, -10), (280, 100, 0)])
def test_differences_across_the_wrap(a, b, expected):
    assert signals.sideslip_difference_deg(a, b) == expected


@given(angles, st.lists(st.floats(-80, 80), min_size=1), st.sampled_from([180, 360]))
def test_unwrapping_recovers_the_steps_of_a_wrapped_angle(start, steps, wrap):
    wrapped = (start + np.cumsum([0, *steps])) % wrap
    assert np.diff(signals.continuous_sideslip_deg(wrapped)) == pytest.approx(steps, abs=1e-9)


@given(seeds, st.floats(-5, 5), st.floats(1, 20), st.floats(1, 30))
def test_the_mean_of_a_ramp_is_its_middle_however_it_is_sampled(seed, slope, start_s, window_s):
    time_s = uneven_times_s(seed)
    (mean,) = signals.window_means(time_s, slope * time_s, np.array([start_s]), window_s)
    assert mean == pytest.approx(slope * (start_s + window_s / 2), abs=2e-3)


@given(seeds, st.integers(2, 8), st.floats(0, 7))
def test_both_means_cancel_whole_periods_of_a_wave(seed, periods, phase):
    time_s = uneven_times_s(seed)
    wave = 3 + np.sin(math.tau * periods * time_s / 50 + phase)
    assert signals.last_mean(time_s, wave, 50) == pytest.approx(3, abs=1e-4)
    assert signals.tapered_last_mean(time_s, wave, 50) == pytest.approx(3, abs=1e-4)


@given(seeds, st.floats(2, 8), st.floats(0, 7))
def test_the_taper_leaves_no_more_of_any_wave_than_hanns_side_lobe(seed, periods, phase):
    time_s = uneven_times_s(seed)
    wave = np.sin(math.tau * periods * time_s / 50 + phase)
    assert abs(signals.tapered_last_mean(time_s, wave, 50)) < 10 ** (-31 / 20)
