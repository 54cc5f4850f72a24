"""The projection between latitude and longitude and PX4's local frame."""

import math

import pytest

from esc_harness.physics.earth import latitude_longitude_deg, north_east_m

DEGREE_M = 111_194.927  # of a great circle, on a sphere of 6,371 km
ZURICH_DEG = (47.397742, 8.545594)


def test_the_place_itself_is_the_origin():
    assert north_east_m(*ZURICH_DEG, ZURICH_DEG) == pytest.approx((0, 0), abs=1e-6)
    assert latitude_longitude_deg(0, 0, ZURICH_DEG) == pytest.approx(ZURICH_DEG, abs=1e-12)


def test_a_degree_of_latitude_is_a_degree_of_a_great_circle():
    assert north_east_m(-34, 151, (-33, 151)) == pytest.approx((-DEGREE_M, 0), abs=1e-3)


def test_a_step_in_longitude_is_half_as_long_at_sixty_degrees():
    assert north_east_m(60, 10.001, (60, 10)) == pytest.approx((0, DEGREE_M / 2000), abs=1e-3)


def test_distance_and_bearing_are_true_a_quarter_of_the_way_round_the_earth():
    # The great circle that leaves the equator to the north-east peaks at 45 N, 90 degrees on.
    side_m = 90 * DEGREE_M / math.sqrt(2)
    assert north_east_m(45, 90, (0, 0)) == pytest.approx((side_m, side_m), abs=0.1)


def test_the_far_side_of_the_earth_is_far_away():
    assert math.hypot(*north_east_m(-47, -172, (47, 8))) == pytest.approx(180 * DEGREE_M)


def test_the_date_line_is_crossed_the_short_way():
    assert north_east_m(0, -179.5, (0, 179.5)) == pytest.approx((0, DEGREE_M), abs=1e-3)
    assert latitude_longitude_deg(0, DEGREE_M, (0, 179.5)) == pytest.approx((0, -179.5))


@pytest.mark.parametrize("about_deg", [ZURICH_DEG, (-35.4, 149.2), (89.9, -70.0), (0.0, 180.0)])
@pytest.mark.parametrize("place_m", [(0.01, -0.02), (-300.0, 400.0), (70_000.0, 70_000.0)])
def test_the_inverse_gives_the_metres_back(about_deg, place_m):
    position_deg = latitude_longitude_deg(*place_m, about_deg)
    assert north_east_m(*position_deg, about_deg) == pytest.approx(place_m, abs=1e-6)
