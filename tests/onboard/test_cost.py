import math

import pytest

from esc_onboard.cost import CostMeter
from onboard_bench import HOVERING, Bench, bench_settings

FAULTS = {
    "missing": {"power_w": math.nan},
    "infinite": {"power_w": math.inf},
    "negative": {"power_w": -110.0},
    "zero": {"power_w": 0.0},
    "frozen": {"power_w": 111.0},
    "stale": {"power_time_s": 0.0},
    "of no age": {"power_time_s": math.nan},
}


@pytest.mark.parametrize(
    ("objective", "velocity_mps", "cost"),
    [("endurance", (6, 8), 110.0), ("range", (6, 8), 11.0), ("range", (0, 0), 220.0)],
)
def test_cost_is_power_or_power_over_a_floored_ground_speed(objective, velocity_mps, cost):
    sample = HOVERING._replace(v_north_mps=velocity_mps[0], v_east_mps=velocity_mps[1])
    assert CostMeter(bench_settings(objective=objective)).measure(sample, 0.02) == pytest.approx(
        cost
    )


@pytest.mark.parametrize("steps_s", [[0.02] * 25, [0.1, 0.37, 0.03]])
def test_the_filter_covers_63_percent_of_a_step_in_one_time_constant(steps_s):
    meter = CostMeter(bench_settings(objective="endurance"))
    meter.measure(HOVERING._replace(power_w=100.0), 0.02)
    costs = [meter.measure(HOVERING._replace(power_w=200.0), dt_s) for dt_s in steps_s]
    assert costs[-1] == pytest.approx(163.2, abs=0.05)


@pytest.mark.parametrize("fault", FAULTS)
def test_bad_power_freezes_adaptation_while_the_flight_goes_on(fault):
    bench = Bench().seeking()
    bench.run(1.1, **FAULTS[fault])
    before = bench.mission.status
    commands = bench.run(4.0, **FAULTS[fault])
    during = bench.mission.status
    assert not during.adapting
    assert during.speed_estimate_mps == before.speed_estimate_mps
    assert during.sideslip_estimate_deg == before.sideslip_estimate_deg
    assert all(command.setpoint for command in commands)

    bench.run(2.0)
    assert bench.mission.status.adapting
    assert bench.mission.status.speed_estimate_mps != before.speed_estimate_mps


def test_the_dither_rests_once_settled_and_restarts_when_the_cost_shifts():
    bench = Bench(
        start={"speed_mps": 7, "sideslip_deg": 100},
        controller={"method": "standard", "rest": {"settled_s": 20, "cost_window_s": 5}},
    ).seeking()
    bench.run(45.0)
    assert not bench.mission.status.dithering
    bench.power_scale = 1.03
    bench.run(12.0)
    assert not bench.mission.status.dithering
    bench.power_scale = 1.15
    bench.run(11.0)
    assert bench.mission.status.dithering
    assert bench.mission.status.adapting


@pytest.mark.parametrize(
    ("age_s", "unchanged_s", "refused"),
    [(0.45, 0.95, False), (0.55, 0.1, True), (0.0, 1.05, True)],
)
def test_a_reading_is_refused_once_it_is_stale_or_frozen(age_s, unchanged_s, refused):
    meter = CostMeter(bench_settings(objective="endurance"))
    for time_s in (50.0, 50.0 + unchanged_s):
        sample = HOVERING._replace(time_s=time_s, power_time_s=time_s - age_s, power_w=0.5)
        cost = meter.measure(sample, 0.02)
    assert bool(meter.fault) is math.isnan(cost) is refused


def test_without_a_filter_or_after_a_fault_the_cost_is_the_reading_itself():
    for filter_s, between_w in [(0, 150.0), (0.5, math.nan)]:
        settings = {"objective": "endurance", "controller": {"power_filter_s": filter_s}}
        meter = CostMeter(bench_settings(**settings))
        costs = [meter.measure(HOVERING._replace(power_w=w), 0.02) for w in (100, between_w, 200)]
        assert costs[-1] == 200.0


@pytest.mark.parametrize("power_w", [0.0, -3.0, math.inf])
def test_a_reading_that_no_flight_can_give_is_refused_at_once(power_w):
    assert math.isnan(CostMeter(bench_settings()).measure(HOVERING._replace(power_w=power_w), 0.02))


def test_the_mission_filters_the_power_on_the_autopilots_clock():
    bench = Bench()
    bench.run(0.1, power_w=100.0)
    bench.run(0.5, power_w=200.0)
    assert bench.mission.status.cost == pytest.approx(163.2, abs=0.05)
