import dataclasses

import numpy as np
import pytest
import yaml

from esc_harness.built_in_metrics.signals import sideslip_difference_deg
from esc_harness.errors import InputError
from esc_harness.logs.calibration import Calibration, calibrate_vehicle
from esc_harness.logs.calibration.from_recordings import calibrate_from
from esc_harness.logs.calibration.hardware import battery_values, power_module, px4_tuning
from esc_harness.logs.calibration.samples import samples_of
from esc_harness.logs.calibration.unknowns import priors_of
from esc_harness.logs.calibration.vehicle_file import (
    fitted_vehicle,
    plausible_vehicles,
    starting_vehicle,
    vehicle_yaml,
)
from esc_harness.logs.reading import read_log
from esc_harness.logs.series import Series
from esc_harness.physics.airframe import build_airframe
from esc_harness.physics.steady import CostModel
from esc_harness.physics.vehicle import Vehicle
from esc_harness.scenario.loading import run_from_data
from esc_harness.scenario.models import load_vehicle
from esc_harness.trace import Trace
from esc_onboard.settings import PathSettings
from simulated_logs import OTHER_VEHICLE, flown, logged_topics
from ulog_writer import write_ulog


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs")
    return [read_log(write_ulog(folder / str(n), logged_topics(n))) for n in range(3)]


@pytest.fixture(scope="module")
def calibrated(recordings):
    start = starting_vehicle(None, 1.5, None)
    return start, calibrate_from(recordings, start, fit_diameter=True)


def cost_model(vehicle, objective):
    return CostModel(build_airframe(vehicle, None), objective, PathSettings())


def with_signals(recording, **changes):
    """Each change is a function of the signal's values, or None to drop it."""
    signals = {
        name: Series(old.time_s, changes[name](old.values)) if name in changes else old
        for name, old in recording.signals.items()
        if changes.get(name, True)
    }
    return dataclasses.replace(recording, signals=signals)


@pytest.mark.parametrize("objective", ["range", "endurance"])
def test_noisy_flights_recover_another_vehicles_optima(calibrated, objective):
    written = yaml.safe_load(vehicle_yaml(*calibrated))
    true, fitted = (
        cost_model(Vehicle(**data), objective).optimum(0, 15) for data in (OTHER_VEHICLE, written)
    )
    assert fitted.speed_mps == pytest.approx(true.speed_mps, abs=0.7)
    assert abs(sideslip_difference_deg(fitted.sideslip_deg, true.sideslip_deg)) < 10.0
    reported = calibrated[1].optima[objective]
    assert reported.speed_mps.value == pytest.approx(fitted.speed_mps, abs=0.02)
    assert abs(reported.speed_mps.value - true.speed_mps) < reported.speed_mps.uncertainty
    assert reported.speed_mps.pinned
    assert reported.sideslip_deg.pinned


def test_each_flights_wind_and_the_sensors_lag_are_recovered(calibrated):
    found = calibrated[1]
    assert [f.wind_mps.value for f in found.flights] == pytest.approx([2.0, 3.0, 0.0], abs=0.5)
    assert [f.wind_from_deg for f in found.flights[:2]] == pytest.approx([270, 45], abs=15)
    assert found.sensor_lag_s == pytest.approx(0.5, abs=0.15)
    assert found.held_out_error_w < 0.5 * found.constant_power_error_w


def test_the_tilt_pins_down_the_drag(calibrated):
    found = calibrated[1]
    for name, true in OTHER_VEHICLE["drag"].items():
        estimate = found.values[f"drag.{name}"]
        assert estimate.pinned
        assert abs(estimate.value - true) < estimate.uncertainty < 0.5 * true
    assert found.held_out_tilt_error_deg < 1.0


def test_whole_flights_are_held_out_and_their_energy_is_predicted(calibrated):
    assert calibrated[1].held_out == "flights"
    assert max(abs(flight.held_out_energy_error_pct) for flight in calibrated[1].flights) < 2.0


def test_a_flight_that_differs_is_seen_when_held_out_and_widens_the_intervals(
    recordings, calibrated
):
    start, agreeing = calibrated
    heavier = with_signals(recordings[0], power_w=lambda power_w: 1.06 * power_w)
    found = calibrate_from([heavier, *recordings[1:]], start, fit_diameter=True)
    before_pct, after_pct = (f.flights[0].held_out_energy_error_pct for f in (agreeing, found))
    assert after_pct - before_pct == pytest.approx(-5.7, abs=0.7)
    assert spread_of_hover_w(start, found) > 1.2 * spread_of_hover_w(start, agreeing)


def spread_of_hover_w(start, found):
    vehicles = plausible_vehicles(fitted_vehicle(start, found), found)
    return np.std([cost_model(vehicle, "endurance").power_w(0, 0) for vehicle in vehicles])


def test_the_stored_plausible_vehicles_span_the_interval_and_all_fit_the_flights(calibrated):
    start, found = calibrated
    stored = Calibration.model_validate_json(found.model_dump_json())
    vehicles = plausible_vehicles(fitted_vehicle(start, found), stored)
    models = [cost_model(vehicle, "range") for vehicle in vehicles]
    spread_mps = np.std([model.optimum(0, 15).speed_mps for model in models])
    assert 1.96 * spread_mps == pytest.approx(found.optima["range"].speed_mps.uncertainty, rel=0.2)
    true_w = float(cost_model(Vehicle(**OTHER_VEHICLE), "range").power_w(8, 35))
    assert [float(m.power_w(8, 35)) for m in models] == pytest.approx([true_w] * 40, rel=0.12)


def test_the_vehicle_file_carries_the_doubt_into_each_flight_of_a_case(calibrated, tmp_path):
    start, found = calibrated
    (tmp_path / "mine.yaml").write_text(vehicle_yaml(start, found))
    scenario = {"objective": "range", "start": {"speed_mps": 5, "sideslip_deg": 0}}
    scenario |= {"vehicle": str(tmp_path / "mine.yaml"), "expect": {"outcome": "completed"}}
    run = run_from_data(scenario)
    drawn = [run.with_seed(seed).scenario.vehicle for seed in range(40)]
    allowed = plausible_vehicles(fitted_vehicle(start, found), found)
    drawn_w, allowed_w = (
        [float(cost_model(vehicle, "range").power_w(10, 80)) for vehicle in vehicles]
        for vehicles in (drawn, allowed)
    )
    assert drawn_w == pytest.approx(allowed_w, rel=0.002)
    assert np.std(drawn_w) > 0.01 * np.mean(drawn_w)


@pytest.mark.parametrize(
    ("spread", "cause"),
    [
        ({"rotors": {"disc_area_m2": [1.0]}}, "no number rotors.disc_area_m2"),
        ({"drag": {"area_m2": [1.0]}, "power": {"profile_w": [1.0, 1.1]}}, "as long as"),
        ({"power": {"efficiency": [1.0, 3.0]}}, "vehicle 2 is impossible .power.efficiency"),
    ],
)
def test_a_spread_that_was_edited_into_nonsense_is_refused(spread, cause, tmp_path):
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump({**OTHER_VEHICLE, "fit_spread": spread}))
    with pytest.raises(InputError, match=cause):
        load_vehicle(str(tmp_path / "mine.yaml"))


def test_the_battery_and_its_sensor_are_taken_from_the_logs(calibrated):
    battery = yaml.safe_load(vehicle_yaml(*calibrated))["battery"]
    assert battery["cells"] == 4
    assert battery["resistance_ohm"] == pytest.approx(0.02, rel=0.15)
    # The logged 0.2 A at 10 Hz is the mean of five readings at 50 Hz.
    assert battery["current_noise_a"] == pytest.approx(0.2 * 5**0.5, rel=0.15)
    assert calibrated[1].power_module == {"current_filter_s": pytest.approx(0.4, abs=0.15)}


@pytest.mark.parametrize(("told", "scale", "cells"), [(None, 1.5, 6), (3, 1, 4), (5, 1.05, 5)])
def test_the_autopilots_cell_count_stands_if_the_voltage_allows(recordings, told, scale, cells):
    recording = with_signals(recordings[0], voltage_v=lambda voltage_v: scale * voltage_v)
    recording.cells, recording.capacity_ah = told, 5.2
    values = battery_values([recording], estimate_capacity=True)
    assert (values["battery.cells"], values["battery.capacity_ah"]) == (cells, 5.2)


def test_the_sensors_rate_and_an_old_px4s_filter_are_passed_on(recordings):
    recording = dataclasses.replace(recordings[0], px4_release=(1, 14), power_rate_hz=5.0)
    assert power_module([recording], lag_s=0.3) == {"rate_hz": 5.0, "current_filter_s": 0.6}


def test_the_last_logs_tuning_is_taken_and_a_retuning_is_named(tmp_path):
    files = [
        write_ulog(tmp_path / str(gain), logged_topics(0), {"MPC_XY_P": gain, "MPC_Z_P": 1.0})
        for gain in (0.9, 0.8)
    ]
    tuning, notes = px4_tuning([read_log(file) for file in files])
    assert tuning.taken == {"MPC_XY_P": 0.8, "MPC_Z_P": 1.0}
    assert notes[-1] == "the other logs were flown with another MPC_XY_P"


def test_no_fit_can_reach_a_vehicle_without_drag_or_losses():
    priors = priors_of(starting_vehicle("paper_quad", None, None), fit_diameter=False)
    assert priors["drag.area_m2"].at(-20) > 0.002
    assert priors["power.efficiency"].at(20) <= 0.95


def test_one_flight_without_tilt_is_fitted_with_both_warnings(recordings):
    dropped = dict.fromkeys(("lean_north", "lean_east", "tilt_deg"))
    flight = with_signals(recordings[0], **dropped)
    copy = dataclasses.replace(flight, part="again")
    found = calibrate_from([flight, copy], starting_vehicle(None, 1.5, 0.254))
    assert (found.held_out, found.held_out_tilt_error_deg) == ("parts of flights", None)
    for words in ("is a copy of", "likely too narrow", "no log has the tilt"):
        assert words in " ".join(found.notes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"power_w": np.random.default_rng(1).permutation}, "no better than a constant power"),
        ({"lean_north": np.negative}, "does not lean as a multicopter does"),
        ({"power_w": lambda power_w: power_w / 10}, "a multicopter of 1.5 kg .* takes"),
        ({"power_w": lambda power_w: power_w * 10}, "a multicopter of 1.5 kg .* takes"),
    ],
)
def test_a_fit_that_explains_nothing_is_refused(recordings, changes, words):
    with pytest.raises(InputError, match=words):
        calibrate_from([with_signals(recordings[1], **changes)], starting_vehicle(None, 1.5, 0.254))


def test_the_written_vehicle_flies(calibrated, tmp_path):
    (tmp_path / "v.yaml").write_text(vehicle_yaml(*calibrated), encoding="utf-8")
    assert flown(tmp_path, str(tmp_path / "v.yaml"), 8, 35, duration_s=10).outcome == "completed"


@pytest.mark.parametrize("mass_kg", [0.25, 12.0])
def test_the_shipped_vehicle_scaled_to_any_mass_flies(tmp_path, mass_kg):
    vehicle = starting_vehicle(None, mass_kg, None).model_dump()
    assert flown(tmp_path, vehicle, 8, 100, duration_s=10).outcome == "completed"


def hover(duration_s):
    time_s, random = np.arange(0.0, duration_s, 0.1), np.random.default_rng(1)
    names = ("v_north_mps", "v_east_mps", "v_up_mps", "yaw_deg")
    columns = {name: random.normal(0.0, 0.02, len(time_s)) for name in names}
    columns |= {"time_s": time_s, "power_w": random.normal(120.0, 2.0, len(time_s))}
    return {"hover": samples_of("hover", Trace(columns | {"airborne": time_s >= 0}))}


def test_a_hover_alone_gives_no_vehicle():
    with pytest.raises(InputError, match="fly a wider range of speeds"):
        calibrate_vehicle(hover(60.0), starting_vehicle("paper_quad", None, None))


def test_too_little_flight_is_refused():
    with pytest.raises(InputError, match="20 s is the least"):
        calibrate_vehicle(hover(15.0), starting_vehicle("paper_quad", None, None))


def test_the_mass_is_never_guessed():
    with pytest.raises(InputError, match="give --mass-kg"):
        starting_vehicle(None, None, None)


@pytest.mark.parametrize("share", [0.5, 2.0])
def test_any_fitted_diameter_gives_a_possible_vehicle(calibrated, share):
    start, found = calibrated
    key, diameter_m = "rotors.diameter_m", share * start.rotors.diameter_m
    values = found.values | {key: found.values[key].model_copy(update={"value": diameter_m})}
    written = yaml.safe_load(vehicle_yaml(start, found.model_copy(update={"values": values})))
    assert Vehicle(**written).rotors.diameter_m == diameter_m
