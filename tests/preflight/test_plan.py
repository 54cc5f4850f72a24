"""Which flights the gate makes."""

import pytest

from esc_harness import Trace, shipped
from esc_harness.backends.options import BackendOptions
from esc_harness.errors import InputError
from esc_harness.preflight.field_flight import search_limit_in_words, with_filters_of_the_px4_flown
from esc_harness.preflight.plan import plan_gate
from esc_harness.runs.runner import describe_run, fly_run
from esc_harness.scenario.loading import load_runs
from esc_harness.scenario.sensors import CLEAN, Sensors
from short_flights import PASSES

HEAVIER = {"vehicle.mass_kg": 0.8}


@pytest.fixture
def plan(tmp_path):
    def planned(field=PASSES, overrides=(), day=(), name="field.yaml", paths=None):
        (tmp_path / name).write_text(field)
        (tmp_path / "gate.yaml").write_text(PASSES)
        paths = [tmp_path / "gate.yaml"] if paths is None else paths
        return plan_gate(paths, tmp_path / name, dict(overrides), dict(day))

    return planned


def scenarios(runs):
    return {run.name: run.scenario for run in runs}


def test_the_shipped_gate_keeps_its_own_vehicle_and_gains(plan):
    tuned = '{"objective": "range", "controller": {"sideslip": {"amplitude_deg": 25}}}'
    found = plan(tuned, HEAVIER, name="field.json", paths=[])
    gate = [run for run in load_runs([shipped.SCENARIOS]) if "gate" in run.scenario.tags]
    assert scenarios(found.code) == scenarios(gate)
    for run in (found.field, *found.endings, *found.forecasts):
        assert run.scenario.vehicle.mass_kg == 0.8
        assert run.scenario.controller.sideslip.amplitude_deg == 25
        assert run.scenario.sensors == Sensors()
    assert found.field.scenario.expect.final_cost_excess_pct.max == 3


def test_without_settings_the_first_whole_flight_is_the_field_flight():
    found = plan_gate([], None, HEAVIER, {})
    assert not found.field.scenario.events
    assert found.field.scenario.settings == found.code[0].scenario.settings
    assert found.field.scenario.vehicle.mass_kg == 0.8 != found.code[0].scenario.vehicle.mass_kg


def test_seeds_fly_on_embedded_and_the_chosen_backend_gets_a_fixed_set(plan, tmp_path):
    (tmp_path / "chance.yaml").write_text(PASSES + "trials: {pass_rate: 0.9}")
    field = PASSES + "sweep: {seed: [1, 2, 3], wind.mean_mps: [1, 2]}"
    found = plan(field, paths=[tmp_path / "chance.yaml"])
    assert [run.scenario.trials for run in found.runs] == [None] * 6
    assert [run.name for run in found.code_trials] == ["chance"]
    assert list(scenarios(found.forecasts)) == [f"forecast[wind.mean_mps={n}]" for n in (1, 2)]


@pytest.mark.parametrize(
    ("written", "asked", "rate"),
    [
        ("", {}, 0.8),
        ("", {"trials.wind_spread.strength_pct": 10}, 0.8),
        ("trials: {pass_rate: 0.9}", {"trials.wind_spread.strength_pct": 10}, 0.9),
        ("trials: {pass_rate: 0.9}", {"trials.pass_rate": 0.5}, 0.5),
    ],
)
def test_the_rate_is_the_one_asked_for_or_written_or_four_in_five(plan, written, asked, rate):
    assert plan(PASSES + written, asked).forecasts[0].scenario.trials.pass_rate == rate


@pytest.mark.parametrize(
    ("written", "day", "turbulence_mps"),
    [
        ("", {"wind.mean_mps": 5}, 0.95),
        ("wind: {mean_mps: 2}", {}, 0.38),
        ("wind: {turbulence_mps: 1}", {}, 1),
        ("wind: {mean_mps: 4, turbulence_mps: 1}", {"wind.mean_mps": 6}, 1.5),
        ("", {"wind.mean_mps": 5, "wind.turbulence_mps": 0}, 0),
    ],
)
def test_turbulence_goes_with_the_mean_unless_given(plan, written, day, turbulence_mps):
    assert plan(PASSES + written, day=day).field.scenario.wind.turbulence_mps == turbulence_mps


def test_the_field_flight_gets_the_safety_limits_that_it_does_not_set(plan):
    expect = plan(overrides={"path.height_m": 5}).field.scenario.expect
    limits = expect.max_tilt_deg, expect.max_path_error_m, expect.max_height_error_m
    assert [limit.max for limit in limits] == [80, 3, 4]
    assert expect.min_height_m.min == 2.5
    clean = plan(overrides={"sensors": "clean", "path.height_m": 5}).field.scenario
    assert (clean.sensors, clean.expect.max_height_error_m.max) == (CLEAN, 1.5)


def test_the_safety_endings_meet_the_users_own_limits(plan):
    endings = scenarios(plan(PASSES + "safety: {min_battery_pct: 10, link_timeout_s: 5}").endings)
    assert endings["field-low-battery"].events[0].remaining_pct < 10
    assert endings["field-link-lost"].events[0].duration_s > 5


@pytest.mark.parametrize(
    ("overrides", "speed_mps"),
    [({}, 11.5), ({"start.speed_mps": 12}, 12.0), ({"controller.max_speed_mps": 8}, 8.0)],
)
def test_the_safety_endings_strike_at_the_speed_of_most_of_the_flight(plan, overrides, speed_mps):
    """The paper's best speed for range with the box is about 11.5 m/s."""
    found = plan(PASSES, {"payload": "box", "path.radius_m": 30, **overrides})
    starts_mps = [run.scenario.start.speed_mps for run in found.endings]
    assert starts_mps == pytest.approx([speed_mps] * 5, abs=0.3)


@pytest.mark.parametrize(("version", "lag_s"), [("1.15.4", 0.6), ("1.16.0", 0.1)])
def test_the_forecast_has_the_power_lag_of_the_px4_that_flew(plan, version, lag_s):
    found, known = plan(), {"verdict": "pass", "folder": "", "versions": {"px4": version}}
    flown = describe_run(found.field, BackendOptions(), **known)
    forecast = with_filters_of_the_px4_flown(found.forecasts[0], [flown])
    assert forecast.scenario.sensors.power_module.lag_s(None) == pytest.approx(lag_s)


def test_a_sweep_over_seeds_does_not_lose_the_rate_that_was_asked_for(plan):
    found = plan(PASSES + "sweep: {seed: [4, 5]}", {"trials.pass_rate": 0.99})
    assert [run.scenario.trials.pass_rate for run in found.forecasts] == [0.99]


CLOSE = {"final_speed_error_mps": {"max": 1}, "final_sideslip_error_deg": {"max": 15}}
BY_DEFAULT, BY_THE_USERS = "within 3 % of the best cost, the gate's default", "your own limits"


@pytest.mark.parametrize(
    ("expect", "more", "words"),
    [
        ({"outcome": "completed"}, {}, BY_DEFAULT),
        ({"outcome": "completed"}, {"duration_s": 20}, BY_DEFAULT),
        ({"outcome": "completed"}, {"duration_s": 12}, "NOT judged"),
        ({"final_speed_mps": {"max": 12}}, {}, BY_DEFAULT),
        ({"final_speed_error_mps": {"max": 1}}, {}, BY_DEFAULT),  # any sideslip would do
        ({"energy_saved_pct": {"min": 0}}, {}, BY_DEFAULT),
        ({"final_cost_excess_pct": {"min": -5}}, {}, BY_DEFAULT),
        ({"sideslip_convergence_time_s": {"max": 100}}, {}, BY_DEFAULT),
        ({"convergence_time_s": {"max": 100}}, {"bands.speed_mps": 20}, BY_DEFAULT),
        (CLOSE | {"final_speed_error_mps": {"max": 9}}, {}, BY_DEFAULT),
        (CLOSE, {}, BY_THE_USERS),
        ({"convergence_time_s": {"max": 100}}, {}, BY_THE_USERS),
        ({"cost_convergence_time_s": {"max": 100}}, {}, "allow 2.0 %"),
        ({"final_cost_excess_pct": {"max": 8}}, {}, "within 8 % of the best cost, by your own"),
    ],
)
def test_only_a_limit_that_bounds_the_searchs_result_replaces_the_gates(plan, expect, more, words):
    field = "objective: range\npayload: box\nstart: {speed_mps: 2, sideslip_deg: 60}\n"
    found = plan(f"{field}expect: {expect}", more)
    for scenario in (found.field.scenario, found.forecasts[0].scenario):
        assert words in search_limit_in_words(scenario)
        limit = scenario.expect.final_cost_excess_pct
        assert (limit is not None and limit.max == 3) == (words == BY_DEFAULT)


def test_the_wrong_end_of_a_limit_does_not_switch_off_the_gates(plan):
    ends = {"expect.min_height_m.max": 9, "expect.max_setpoint_jump_m.min": 0}
    expect = plan(overrides=ends).field.scenario.expect
    assert (expect.min_height_m.min, expect.min_height_m.max) == (1, 9)
    assert expect.max_setpoint_jump_m.max == 0.5


LONG_LEGS = {
    "path": {"type": "waypoints", "waypoints_m": [[0, 0], [0, 400], [30, 400], [30, 0]]},
    "safety.geofence_radius_m": 3000,
}


@pytest.mark.parametrize(
    ("overrides", "subjects"),
    [
        (LONG_LEGS, ["path"]),
        (LONG_LEGS | {"path.max_stray_m": 100}, []),
        ({"vehicle.px4_parameters.COM_LOW_BAT_ACT": 0}, ["low battery"]),
        ({"vehicle.px4_parameters.CBRK_FLIGHTTERM": 0}, ["tilt failure"]),
        ({"vehicle.px4_parameters": {"CBRK_FLIGHTTERM": 0, "MPC_TILTMAX_AIR": 50}}, []),
        ({"vehicle.px4_parameters.COM_OBL_RC_ACT": 7}, ["offboard loss"]),
        ({"vehicle.px4_parameters.MPC_XY_VEL_MAX": 4}, []),  # the flights will show what it does
    ],
)
def test_what_the_vehicle_would_refuse_is_refused_before_any_flight(plan, overrides, subjects):
    assert [subject for subject, _ in plan(overrides=overrides).refusals] == subjects


def test_the_windiest_point_of_a_sweep_is_the_one_confirmed(plan):
    found = plan(PASSES + "sweep: {wind.mean_mps: [0, 8, 2]}")
    assert {run.scenario.wind.mean_mps for run in (found.field, *found.endings)} == {8}


def test_the_endings_keep_the_users_limits_and_allow_the_labs_offboard_loss_action(plan):
    own = {"expect.max_distance_m.max": 50, "vehicle.px4_parameters.COM_OBL_RC_ACT": 3}
    endings = {name: s.expect for name, s in scenarios(plan(PASSES, own).endings).items()}
    assert endings["field-sigterm"].max_distance_m.max == 50
    assert endings["field-sigterm"].max_setpoint_jump_m.max == 0.5
    assert (endings["field-sigterm"].final_mode, endings["field-link-lost"].final_mode) == (
        "hold",
        None,
    )


def test_a_charge_given_as_a_share_is_refused(plan):
    with pytest.raises(InputError, match=r"0\.8 % is under safety\.min_battery_pct"):
        plan(day={"start_battery_pct": 0.8})


def test_without_gps_the_vehicle_drifts_down_with_the_wind_and_the_code_is_not_blamed(
    plan, tmp_path
):
    endings = plan(overrides={"path.height_m": 5}, day={"wind.mean_mps": 6}).endings
    (run,) = [run for run in endings if "gps-loss" in run.name]
    result = fly_run(run, BackendOptions(), tmp_path)
    assert (result.verdict, result.failures) == ("pass", [])
    assert Trace.read(tmp_path / result.folder / "trace.parquet")["speed_mps"][-1] > 3
