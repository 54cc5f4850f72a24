"""Turning back in time. What a Return costs is reckoned here from the bench vehicle's own power."""

import cmath
import math

import pytest

from esc_onboard.charge import Charge
from esc_onboard.mission import Phase
from esc_onboard.safety import Outcome
from esc_onboard.telemetry import Mode, Request
from onboard_bench import (
    HOVERING,
    RouteBench,
    bench_settings,
    requests,
    route_power_w,
    route_settings,
    silent,
)

FIXED = {"speed": {"gain": 0}, "sideslip": {"amplitude_deg": 0}}
FAR = [(4000, 0, 30)]
BATTERY_WH = 12.0  # five minutes of hovering


def flight(points_m=FAR, wind_mps=0j, cut_off_pct=20, **path):
    limits, start = {"min_battery_pct": cut_off_pct}, {"speed_mps": 8}
    settings = route_settings(points_m, path, controller=FIXED, safety=limits, start=start)
    return RouteBench(settings, wind_mps, BATTERY_WH)


def charge_after_return_pct(bench):
    """As PX4 flies it from 30 m: at 5 m/s nose first, down at 1.5 m/s, and the last 5 m slowly."""
    way_m = -complex(*bench.now[1:3])
    air_mps = cmath.rect(5.0, cmath.phase(way_m)) - bench.wind_mps
    energy_j = abs(way_m) / 5.0 * route_power_w(air_mps, cmath.phase(way_m))
    energy_j += (25.0 / 1.5 + 5.0 / 0.7) * route_power_w(-bench.wind_mps, 0.0, -1.0)
    return bench.charge_pct - energy_j / (36.0 * BATTERY_WH)


@pytest.mark.parametrize("wind_mps", [0j, 9 + 0j, -6 + 0j, 8j])
def test_it_asks_for_return_in_time_to_land_above_the_cut_off_and_not_much_sooner(wind_mps):
    bench = flight(wind_mps=wind_mps).fly()
    assert bench.ending == (Outcome.LOW_BATTERY, Request.RETURN)
    assert 20.0 <= charge_after_return_pct(bench) <= 50.0


@pytest.mark.parametrize("cut_off_pct", [0, 1, 40])
def test_it_turns_back_in_time_whatever_the_cut_off(cut_off_pct):
    bench = flight(cut_off_pct=cut_off_pct).fly()
    assert bench.ending == (Outcome.LOW_BATTERY, Request.RETURN)
    assert charge_after_return_pct(bench) >= cut_off_pct


@pytest.mark.parametrize("step_pct", [3, 5])
def test_it_turns_back_in_time_on_a_charge_that_is_reported_in_coarse_steps(step_pct):
    bench = flight(wind_mps=6 + 0j)
    while not bench.mission.outcome:
        bench.step(battery_pct=step_pct * round(bench.charge_pct / step_pct))
    assert bench.fly().ending == (Outcome.LOW_BATTERY, Request.RETURN)
    assert charge_after_return_pct(bench) >= 10.0


@pytest.mark.parametrize("points", [1, 100])
def test_a_route_that_can_be_finished_is_flown_past_the_point_of_no_return(points):
    bench = flight([(1000 * (n + 1) / points, 0, 30) for n in range(points)]).fly()
    assert bench.ending == (Outcome.COMPLETED, Request.LAND)
    assert charge_after_return_pct(bench) < 10.0 < 30.0 < bench.charge_pct


def test_it_turns_back_from_a_route_whose_second_half_is_against_the_wind():
    """Out and back in still air would take 2 × 600 m / 8 m/s at 125 W, which is 43 %."""
    there_and_back = [(600, 0, 30), (600, 20, 30), (0, 20, 30)]
    assert flight(there_and_back).fly().ending == (Outcome.COMPLETED, Request.LAND)
    bench = flight(there_and_back, wind_mps=10 + 0j).fly()
    assert bench.ending == (Outcome.LOW_BATTERY, Request.RETURN)
    assert charge_after_return_pct(bench) >= 20.0


def test_with_too_little_left_to_get_home_it_stops_on_the_route_and_lands():
    bench = flight().fly(70.0)
    bench.charge_pct = 19.0
    assert bench.fly().ending == (Outcome.LOW_BATTERY, Request.LAND)
    assert bench.now[2:6] == pytest.approx((0, -30, 0, 0), abs=0.01)


def test_the_way_home_leads_to_where_it_took_off():
    """From the route that way crosses the zone, and the way to the route's start does not."""
    fence = [{"keep": "outside", "centre_m": [150, 40], "radius_m": 30}]
    assert flight(fence=fence).fly().ending == (Outcome.LOW_BATTERY, Request.RETURN)
    bench = flight(fence=fence)
    bench.step(east_m=60.0)
    assert bench.fly().ending == (Outcome.LOW_BATTERY, Request.LAND)


def test_it_never_asks_for_a_return_that_would_cross_the_fence():
    round_the_zone = [(150, 0, 30), (150, 4000, 30)]
    zone = {"keep": "outside", "corners_m": [[-99, 9], [140, 9], [140, 4000], [-99, 4000]]}
    assert flight(round_the_zone).fly().ending == (Outcome.LOW_BATTERY, Request.RETURN)
    bench = flight(round_the_zone, fence=[zone]).fly()
    assert bench.ending == (Outcome.LOW_BATTERY, Request.LAND)
    assert bench.now.north_m == pytest.approx(150.0)
    assert bench.charge_pct > 15.0


def test_once_px4_returns_it_sends_nothing_more():
    bench = flight().fly()
    assert silent([bench.step(mode=Mode.RETURN) for _ in range(20)])
    assert bench.mission.phase is Phase.DONE


def test_if_px4_refuses_to_return_it_lands_rather_than_hover():
    bench = flight().fly()
    assert requests([bench.step() for _ in range(250)])[-1] is Request.LAND


@pytest.mark.parametrize(
    "lost", [{"battery_pct": math.nan}, {"battery_pct": 85, "power_time_s": 40}]
)
def test_it_still_returns_in_time_when_the_charge_is_no_longer_reported(lost):
    bench = flight().fly(40.0).fly(**lost)
    assert bench.ending == (Outcome.LOW_BATTERY, Request.RETURN)
    assert 20.0 <= charge_after_return_pct(bench) <= 60.0


def test_on_a_closed_path_it_lands_before_an_unreported_charge_is_below_the_cut_off():
    bench = RouteBench(bench_settings(controller=FIXED), battery_wh=BATTERY_WH)
    bench.fly(60.0).fly(battery_pct=math.nan)
    assert bench.ending == (Outcome.LOW_BATTERY, Request.LAND)
    assert 20.0 <= bench.charge_pct <= 50.0


def counted(readings_pct):
    """After one reading, and one second of work, each second."""
    charge = Charge()
    for second, pct in enumerate(readings_pct):
        charge.count(HOVERING._replace(time_s=second, power_time_s=second, battery_pct=pct), 1.0)
    return charge


DRAINING = [round(100 - second / 10) for second in range(301)]  # to 70 %, at 1 % in 10 s


def test_the_cost_of_work_is_measured_from_whole_per_cents_and_is_never_far_too_low():
    assert 10.0 <= counted(DRAINING).cost_pct(100.0) <= 11.0
    assert all(counted(DRAINING[:seconds]).cost_pct(100.0) >= 8.5 for seconds in range(60))


@pytest.mark.parametrize("jump_pct", [-20, 20])
def test_a_correction_of_the_reading_is_believed_but_not_taken_for_work(jump_pct):
    charge = counted([*DRAINING, 70 + jump_pct])
    assert charge.pct == 70 + jump_pct
    assert 10.0 <= charge.cost_pct(100.0) <= 11.0


def test_a_lost_charge_is_counted_down_no_slower_than_it_fell_until_it_is_read_again():
    charge = counted([*DRAINING, *[math.nan] * 200])
    assert charge.is_counted
    assert 35.0 < charge.pct <= 50.0
    charge = counted([*DRAINING, *[math.nan] * 200, 55])
    assert (charge.is_counted, charge.pct) == (False, 55)


def test_a_vehicle_that_never_reports_a_charge_flies_its_route():
    bench = flight([(60, 0, 12)]).fly(battery_pct=math.nan)
    assert bench.ending == (Outcome.COMPLETED, Request.LAND)


def test_one_bad_report_of_the_charge_does_not_turn_it_back():
    bench = flight()
    while bench.now.north_m < 150.0:
        bench.step()
    for _ in range(10):
        bench.step(battery_pct=38)
    while bench.now.north_m < 250.0 and not bench.mission.outcome:
        bench.step()
    assert bench.mission.phase is Phase.SEEK
