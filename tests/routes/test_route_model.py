"""Legs, and their time and energy, against hand arithmetic and the steady cost of a closed path."""

import math

import numpy as np
import pytest

import esc_harness as esc
from esc_harness.physics.legs import Legs, beyond_the_fence
from esc_harness.physics.route_model import Handling
from esc_harness.physics.steady import CostModel
from esc_harness.scoring.target import target_of
from esc_onboard.fence import Zone
from esc_onboard.settings import PathSettings

LONG = [[10_000, 0, 20]]
SQUARE = [[600, 0, 20], [600, 600, 20], [0, 600, 20], [0, 0, 20]]
# On so wide a circle, the turn costs nothing that shows.
ALMOST_STRAIGHT = PathSettings(radius_m=2000)


@pytest.fixture
def model(corner):
    def built(points_m, overrides=None):
        (run,) = esc.load(corner, {"path.points_m": points_m, **(overrides or {})})
        return target_of(run.scenario).routes[0][1]

    return built


def steady(route):
    return CostModel(route.airframe, "range", ALMOST_STRAIGHT)


def path_through(*points_m, **keys):
    return PathSettings(type="route", points_m=points_m, **keys)


def test_legs_begin_above_home_and_a_vertical_one_has_the_next_course():
    points_m = (30, 40, 10), (30, 40, 10), (30, 40, 22), (30, 0, 52)
    legs = Legs(path_through(*points_m, speeds_mps=(3, 9, None, 5)))
    assert legs.length_m == pytest.approx([50, 12, 50])
    assert legs.level_length_m == pytest.approx([50, 0, 40])
    assert np.degrees(legs.course_rad) == pytest.approx([53.13, -90, -90], abs=0.01)
    assert legs.planned_mps == pytest.approx([3, math.nan, 5], nan_ok=True)


def test_a_right_angles_arc_misses_the_point_by_the_cut_unless_a_leg_is_too_short():
    legs = Legs(path_through((100, 0, 9), (100, 100, 9), (104, 100, 9)))
    trims_m, radii_m = legs.corners_m(2.0, math.inf)
    radius_m = 2.0 / (math.sqrt(2.0) - 1.0)
    assert trims_m == pytest.approx([0, radius_m, 2, 0])
    assert radii_m[1:3] == pytest.approx([radius_m, 2])


def test_a_track_out_and_back_ends_each_leg_in_turn_and_one_that_turns_early_ends_none():
    legs = Legs(path_through((100, 0, 9), (0, 0, 9), (100, 0, 9)))

    def ends(*stretches):
        return legs.ending_rows(np.array([(n, 0.0, 9.0) for part in stretches for n in part]))

    assert ends(range(100), range(100, 0, -1), range(101)) == [100, 200, 300]
    assert ends(range(100), range(100, 50, -1)) == [100]
    assert ends(range(90), range(90, 0, -1)) == []


def test_a_miss_is_from_the_nearest_point_of_a_leg_and_not_of_its_line():
    legs = Legs(path_through((100, 0, 9), (100, 50, 9)))
    track_m = np.array([[40.0, -2, 10], [103, -4, 9], [99, 20, 9]])
    misses_m = legs.misses_m(track_m, np.zeros(3, int))
    assert misses_m.tolist() == [[0, -2, 1], [3, -4, 0], [-1, 0, 0]]


def test_a_place_is_beyond_the_fence_if_any_zone_forbids_it():
    an_l = Zone("inside", ((-10, -10), (100, -10), (100, 20), (20, 20), (20, 100), (-10, 100)))
    mast = Zone("outside", centre_m=(0, 50), radius_m=5)
    path = path_through((50, 0, 9), fence=(an_l, mast))
    allowed, forbidden = [(90, 10), (10, 90), (0, 56), (math.nan, 0)], [(30, 30), (101, 0), (0, 54)]
    beyond = beyond_the_fence(path, *np.transpose(allowed + forbidden))
    assert beyond.tolist() == [False] * 4 + [True] * 3


def test_a_long_leg_takes_its_length_at_the_steady_cost_and_the_time_of_its_two_ramps(model):
    route = model(LONG)
    passage = route.passage(8.0, 30.0)
    assert passage.time_s[0] == pytest.approx(10_000 / 8 + 8 / 2)  # at 2 m/s²
    energy_wh = steady(route).cost(8.0, 30.0) * 10_000 / 3600
    assert passage.energy_wh[0] == pytest.approx(energy_wh, rel=0.005)


def test_a_leg_too_short_for_its_speed_peaks_half_way(model):
    passage = model([[18, 0, 20]]).passage(12.0, 0.0)
    assert (passage.peak_mps[0], passage.time_s[0]) == pytest.approx((6, 6))


def test_a_corner_is_an_arc_at_the_speed_that_the_turn_allows(model):
    handling = Handling(2.0, 2.0, 4.0, 2.5, 1.2, hover_s=0.0, trim_m=4.0)
    passage = model([[200, 0, 20], [200, 200, 20]]).passage(8.0, 0.0, handling)
    # A radius of 4 m allows 4 m/s. Reaching 8 m/s takes 4 s and 16 m, slowing to 4 m/s 2 s, 12 m.
    leg_s = 4 + (200 - 16 - 12 - 4) / 8 + 2 + (math.pi / 4 * 4) / 4
    assert passage.time_s == pytest.approx([leg_s, leg_s])


@pytest.mark.parametrize(("from_deg", "airspeed_mps"), [(0, 13.0), (180, 3.0)])
def test_a_wind_along_the_leg_costs_the_power_of_its_airspeed(from_deg, airspeed_mps, model):
    route = model(LONG, {"wind": {"mean_mps": 5, "from_deg": from_deg}})
    energy_wh = steady(route).power_w(airspeed_mps, 30.0) * (10_000 / 8) / 3600
    assert route.passage(8.0, 30.0).energy_wh[0] == pytest.approx(energy_wh, rel=0.005)


def test_a_climb_costs_its_potential_energy_over_the_drives_efficiency(model):
    level, climbing = model([[2000, 0, 20]]), model([[0, 0, 20], [2000, 0, 120]])
    more_wh = climbing.passage(10, 0).energy_wh[0] - level.passage(10, 0).energy_wh[0]
    assert more_wh == pytest.approx(0.9 * 9.81 * 100 / 0.687 / 3600, rel=0.2)


def test_a_steep_leg_is_held_to_the_rate_of_climb_or_descent(model):
    passage = model([[0, 0, 20], [40, 0, 50], [80, 0, 20]]).passage(10.0, 0.0)
    assert 0.6 * passage.peak_mps == pytest.approx([2.5, 1.2])


def test_in_still_air_a_long_legs_best_is_the_closed_paths_optimum(model):
    route = model(LONG, {"payload": "box"})
    optimum = steady(route).optimum(*route.settings.speed_limits_mps)
    assert route.best.speed_mps[0] == pytest.approx(optimum.speed_mps, abs=0.15)
    assert route.best.sideslip_deg[0] == pytest.approx(optimum.sideslip_deg, abs=1.5)


def test_a_choice_for_each_leg_gains_on_the_best_fixed_one_in_wind_alone(model):
    still, windy = (model(SQUARE, {"payload": "box", "wind.mean_mps": mps}) for mps in (0, 6))
    assert still.best.energy_wh.sum() == pytest.approx(still.best_fixed.energy_wh.sum(), rel=1e-3)
    assert (windy.best.energy_wh <= windy.best_fixed.energy_wh * 1.001).all()
    assert windy.best.energy_wh.sum() < 0.97 * windy.best_fixed.energy_wh.sum()


def test_no_point_of_a_grid_beats_the_best_fixed_choice_or_the_best_of_a_leg(model):
    route = model(SQUARE, {"payload": "box", "wind.mean_mps": 6})
    grid = [(mps, deg) for mps in range(4, 13) for deg in range(0, 180, 10)]
    tried_wh = np.array([route.passage(*point).energy_wh for point in grid])
    assert route.best_fixed.energy_wh.sum() <= tried_wh.sum(axis=1).min() * 1.001
    assert (route.best.energy_wh <= tried_wh.min(axis=0) * 1.001).all()


def test_a_sideslip_amplitude_of_zero_keeps_the_starts_sideslip(model):
    kept = {"controller.sideslip.amplitude_deg": 0, "start.sideslip_deg": 200, "payload": "box"}
    route = model(LONG, kept)
    assert [*route.best.sideslip_deg, *route.best_fixed.sideslip_deg] == [200, 200]
    optimum = steady(route).optimum(*route.settings.speed_limits_mps, kept_deg=200)
    assert route.best.speed_mps[0] == pytest.approx(optimum.speed_mps, abs=0.15)


def test_a_planned_speed_is_flown_as_planned_and_caps_the_best_unless_it_may_be_exceeded(model):
    speeds = {"path.speeds_mps": [None, 3, None, 4]}
    route, free = model(SQUARE, speeds), model(SQUARE, speeds | {"path.may_exceed_speeds": True})
    assert route.planned.peak_mps.tolist() == free.planned.peak_mps.tolist() == [6, 3, 6, 4]
    assert route.best.peak_mps[[1, 3]].tolist() == [3, 4]
    assert min(*route.best.peak_mps[[0, 2]], *free.best.peak_mps) > 10


def test_no_speed_is_chosen_that_needs_more_than_the_vehicles_tilt_limit(model):
    free, held = (model(LONG, {"vehicle.px4_parameters.MPC_TILTMAX_AIR": deg}) for deg in (60, 20))
    assert free.best.tilt_deg[0] > 25
    assert 19.5 < held.best.tilt_deg[0] <= 20


@pytest.mark.parametrize(
    ("name", "values", "more_s"),
    [
        ("MPC_Z_V_AUTO_UP", (3, 2), 60 / 2 - 60 / 3),
        ("MPC_Z_V_AUTO_DN", (1.5, 1), 60 / 1 - 60 / 1.5),
    ],
)
def test_the_plan_climbs_and_sinks_at_the_vehicles_own_rates(name, values, more_s, model):
    hill = [[0, 0, 20], [30, 0, 80], [60, 0, 20]]
    usual, slow = (model(hill, {f"vehicle.px4_parameters.{name}": value}) for value in values)
    assert (slow.planned.time_s - usual.planned.time_s).sum() == pytest.approx(more_s, abs=1.0)
    assert slow.best.time_s.tolist() == usual.best.time_s.tolist()


@pytest.mark.parametrize(
    ("name", "stretch"), [("MPC_TKO_SPEED", "take_off"), ("MPC_LAND_SPEED", "landing")]
)
def test_the_plan_takes_off_and_lands_at_the_vehicles_own_speeds(name, stretch, model):
    brisk, slow = (model([[50, 0, 5]], {f"vehicle.px4_parameters.{name}": v}) for v in (0.7, 0.5))
    more_s = getattr(slow.planned, stretch)[0] - getattr(brisk.planned, stretch)[0]
    assert more_s == pytest.approx(5 / 0.5 - 5 / 0.7, abs=0.3)


def test_half_the_acceleration_doubles_what_the_plans_ramps_lose(model):
    usual, gentle = (model(LONG, {"vehicle.px4_parameters.MPC_ACC_HOR": a}) for a in (3, 1.5))
    lost_s = [route.planned.time_s[0] - 10_000 / 6 for route in (usual, gentle)]
    assert lost_s[1] == pytest.approx(2 * lost_s[0])
    assert lost_s[0] >= 6 / 3


def test_a_wider_acceptance_radius_shortens_the_plans_corners(model):
    tight, wide = (model(SQUARE, {"vehicle.px4_parameters.NAV_ACC_RAD": m}) for m in (2, 24))
    # A radius of 24 m allows the whole 6 m/s, so each of three corners is only cut short.
    straight_s = model([[2400, 0, 20]]).planned.time_s[0]
    assert wide.planned.time_s.sum() == pytest.approx(straight_s - 3 * (48 - 12 * math.pi) / 6)
    assert tight.planned.time_s.sum() > straight_s


def test_px4s_speed_limit_caps_the_route_as_planned(model):
    capped = model(LONG, {"vehicle.px4_parameters.MPC_XY_VEL_MAX": 3})
    assert capped.planned.peak_mps.max() == 3
