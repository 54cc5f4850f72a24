"""The wind, against the compass and MIL-F-8785C."""

import math

import numpy as np
import pytest

from esc_harness.physics.wind import Wind, wind_series_mps

STEP_S, HEIGHT_M, SPEED_MPS = 0.05, 10.0, 10.0
# The standard's low-altitude model, which is written in feet.
FACTOR = 0.177 + 0.000823 * HEIGHT_M / 0.3048
HORIZONTAL_SCALE_M = HEIGHT_M / FACTOR**1.2


def series(duration_s=20, seed=1, **wind):
    time_s = np.arange(0, duration_s, STEP_S)
    return wind_series_mps(Wind(**wind), time_s, HEIGHT_M, SPEED_MPS, np.random.default_rng(seed))


@pytest.fixture(scope="module")
def turbulence():
    """Under a wind from the south: along it, across it, and down."""
    return series(60_000, from_deg=180, turbulence_mps=2).T


@pytest.mark.parametrize(
    ("from_deg", "north_east"), [(0, (-3, 0)), (90, (0, -3)), (270, (0, 3)), (-180, (3, 0))]
)
def test_the_air_moves_away_from_the_direction_that_names_the_wind(from_deg, north_east):
    assert Wind(mean_mps=3, from_deg=from_deg).velocity_mps == pytest.approx(north_east)
    assert np.allclose(series(mean_mps=3, from_deg=from_deg), (*north_east, 0))


def test_a_gust_is_a_one_minus_cosine_pulse_on_the_mean():
    east_mps = series(mean_mps=1, gusts=[{"at_s": 4, "duration_s": 8, "peak_mps": 6}])[:, 1]
    at = [round(time_s / STEP_S) for time_s in (0, 4, 6, 8, 10, 12, 19)]
    assert east_mps[at] == pytest.approx([1, 1, 4, 7, 4, 1, 1])


def test_a_gust_may_come_from_its_own_direction():
    gust = {"at_s": 0, "duration_s": 2, "peak_mps": 5, "from_deg": 0}
    assert series(mean_mps=1, gusts=[gust])[round(1 / STEP_S)] == pytest.approx((-5, 1, 0))


def test_turbulence_has_the_standards_deviations_and_no_mean(turbulence):
    assert turbulence.std(axis=1) == pytest.approx([2, 2, 2 * FACTOR**0.4], rel=0.03)
    assert turbulence.mean(axis=1) == pytest.approx([0, 0, 0], abs=0.1)


@pytest.mark.parametrize("scales", [0.5, 1, 2])
def test_turbulence_has_drydens_correlation(turbulence, scales):
    def correlation(values, scale_m):
        lag = round(scales * scale_m / SPEED_MPS / STEP_S)
        return np.corrcoef(values[:-lag], values[lag:])[0, 1]

    found = list(map(correlation, turbulence, (HORIZONTAL_SCALE_M, HORIZONTAL_SCALE_M, HEIGHT_M)))
    along, across = math.exp(-scales), (1 - scales / 2) * math.exp(-scales)
    assert found == pytest.approx([along, across, across], abs=0.03)


def test_a_seed_gives_one_wind_however_long_the_flight():
    short = series(20, turbulence_mps=1)
    assert np.array_equal(series(40, turbulence_mps=1)[: len(short)], short)
    assert not np.allclose(series(20, seed=2, turbulence_mps=1), short)
