"""The air of a site, against the tables of the standard atmosphere."""

import math

import pytest

from esc_harness.physics.airframe import build_airframe
from esc_harness.physics.site import Site
from esc_harness.physics.steady import CostModel
from esc_onboard.settings import PathSettings
from scenario_samples import vehicle


@pytest.mark.parametrize(
    ("keys", "pressure_pa", "density_kg_m3"),
    [
        ({"elevation_m": 0}, 101_325, 1.225),
        ({"elevation_m": 2000}, 79_495, 1.0065),
        ({"elevation_m": 5000}, 54_020, 0.7361),
        ({"elevation_m": 0, "temperature_c": 35}, 101_325, 1.1455),
    ],
)
def test_the_air_is_that_of_the_tables(keys, pressure_pa, density_kg_m3):
    site = Site(**keys)
    assert site.pressure_pa == pytest.approx(pressure_pa, abs=2)
    assert site.air_density_kg_m3 == pytest.approx(density_kg_m3, abs=2e-4)


def test_the_default_is_exactly_sea_level_air():
    assert Site().air_density_kg_m3 == 1.225


def test_in_thin_air_the_same_flight_is_faster_and_dearer_by_the_root_of_the_density():
    """Every force is the same at the same dynamic pressure, and power is force times speed."""
    quad, straight = vehicle(power={"avionics_w": 0}), PathSettings(radius_m=2000)
    low, high = (
        CostModel(build_airframe(quad, None, density), "endurance", straight).optimum(0, 20)
        for density in (1.225, 1.225 / 2)
    )
    assert high.speed_mps == pytest.approx(math.sqrt(2) * low.speed_mps, rel=0.003)
    assert high.cost == pytest.approx(math.sqrt(2) * low.cost, rel=0.001)
