"""Wrong units, sets of flights that cannot give a vehicle, and unusual batteries."""

import re
import struct

import numpy as np
import pytest
from scipy.signal import lfilter

from esc_harness.errors import InputError
from esc_harness.logs.calibration.from_recordings import calibrate_from
from esc_harness.logs.calibration.hardware import battery_values, power_module
from esc_harness.logs.calibration.vehicle_file import fitted_vehicle, starting_vehicle
from esc_harness.logs.reading import read_log
from simulated_logs import OTHER_VEHICLE, logged_topics
from ulog_writer import message, write_ulog


@pytest.mark.parametrize(
    ("vehicle", "mass_kg", "diameter_m", "advice"),
    [
        (None, 1000, None, "for 1000 grams, give --mass-kg 1"),
        (None, 1500, 0.254, "for 1500 grams, give --mass-kg 1.5"),
        (None, 1.5, 8, "for 8 inches, give --rotor-diameter-m 0.2032"),
        (None, 0.25, 3, "for 3 inches, give --rotor-diameter-m 0.0762"),
        (None, 1.5, 25.4, "for 25.4 centimetres, give --rotor-diameter-m 0.254"),
        (None, 1.5, 254, "for 254 millimetres, give --rotor-diameter-m 0.254"),
        (None, 1500, 10, "1500 grams and 10 inches, give --mass-kg 1.5 --rotor-diameter-m 0.254"),
        ("paper_quad", 900, None, "for 900 grams, give --mass-kg 0.9"),
        (None, 0.001, None, "give the mass in kilograms"),
        (None, 1e300, 1e-300, "give the mass in kilograms"),
    ],
)
def test_a_size_in_another_unit_is_refused_with_its_conversion(
    vehicle, mass_kg, diameter_m, advice
):
    with pytest.raises(InputError, match=re.escape(advice)) as refusal:
        starting_vehicle(vehicle, mass_kg, diameter_m)
    assert vehicle or "rotors." not in str(refusal.value)


def steady(power_w, speed_mps=0.0, turn_rad_s=0.0):
    """A minute in still air, nose first, leaning into the turn and into a drag of 0.1 /s."""
    time_s, random = np.arange(100, 160, 0.1), np.random.default_rng(round(power_w))
    yaw_rad, ones = turn_rad_s * time_s, np.ones(len(time_s))
    pitch, roll = -0.1 * speed_mps / 9.81, speed_mps * turn_rad_s / 9.81
    cos, sin, x, y = np.cos(yaw_rad / 2), np.sin(yaw_rad / 2), roll / 2, pitch / 2
    velocity = {
        "vx": speed_mps * np.cos(yaw_rad),
        "vy": speed_mps * np.sin(yaw_rad),
        "vz": 0 * ones,
    }
    topics = {
        "vehicle_local_position": {name: random.normal(v, 0.02) for name, v in velocity.items()},
        "vehicle_attitude": {
            "q": np.column_stack([cos, cos * x - sin * y, cos * y + sin * x, sin])
        },
        "battery_status": {
            "voltage_v": 16 * ones,
            "current_a": random.normal(power_w / 16 * ones, 0.1),
        },
        "vehicle_land_detected": {"landed": ones < 0},
    }
    return {name: fields | {"time_s": time_s} for name, fields in topics.items()}


@pytest.fixture
def logged(tmp_path):
    def read(topics, name="a", parameters=None, release=None):
        data = write_ulog(tmp_path / name, topics, parameters).read_bytes()
        if release:
            key = b"uint32_t ver_sw_release"
            version = struct.pack("<4B", 255, 0, *release[::-1])
            data = data[:16] + message("I", bytes([len(key)]) + key + version) + data[16:]
        (tmp_path / name).write_bytes(data)
        return read_log(tmp_path / name)

    return read


@pytest.fixture
def calibrated(logged):
    def calibrate(*flights):
        recordings = [logged(topics, f"log{n}") for n, topics in enumerate(flights)]
        return calibrate_from(recordings, starting_vehicle(None, 1.5, 0.254))

    return calibrate


def test_hovers_with_different_loads_are_refused_for_both_reasons(calibrated):
    with pytest.raises(InputError) as refusal:
        calibrated(steady(150), steady(230))
    no_speed, loads = refusal.value.problems
    assert "only hover, with no speed" in no_speed
    assert re.search("log1 hovers on 230 W and .*log0 on 150 W, as with different loads", loads)


def test_straight_flights_at_one_speed_each_are_refused(calibrated):
    with pytest.raises(InputError, match="wind, drag and load cannot be told apart"):
        calibrated(steady(170, 3), steady(150, 7), steady(190, 12))


def test_two_steady_circles_are_refused_since_speed_and_load_look_alike(calibrated):
    with pytest.raises(InputError, match="no better than a constant power"):
        calibrated(steady(175, 3, 0.1), steady(150, 7, 0.2))


def test_circles_at_one_speed_each_are_fitted_with_a_warning(calibrated):
    speeds = {2: 180, 4: 168, 6: 156, 8: 151}
    found = calibrated(*(steady(power_w, speed, speed / 30) for speed, power_w in speeds.items()))
    assert "each flight keeps to one speed" in " ".join(found.notes)


def with_battery(topics, **fields):
    """Each field is a constant, or a function of the fields so far."""
    battery = topics["battery_status"]
    ones = np.ones(len(battery["time_s"]))
    changed = {name: v(battery) if callable(v) else v * ones for name, v in fields.items()}
    return topics | {"battery_status": battery | changed}


def test_a_flight_with_another_load_is_refused_by_its_name(calibrated):
    heavier = with_battery(logged_topics(1), current_a=lambda old: 1.3 * old["current_a"])
    with pytest.raises(InputError, match=r"log1 takes (2[7-9]|3[0-3]) % more power.*loads"):
        calibrated(logged_topics(0), heavier, logged_topics(2))


def test_a_reading_that_lags_by_seconds_is_not_read_as_drag(calibrated):
    found = calibrated(*(logged_topics(number, lag_s=2.5) for number in range(3)))
    assert found.sensor_lag_s == pytest.approx(2.5, abs=0.3)
    true_m2 = OTHER_VEHICLE["drag"]["area_m2"]
    assert found.values["drag.area_m2"].value == pytest.approx(true_m2, rel=0.2)


def test_a_reading_that_lags_by_more_than_a_scenario_can_is_refused(calibrated):
    with pytest.raises(InputError, match="lags the motion by over 5 s"):
        calibrated(*(logged_topics(number, lag_s=8.0) for number in range(3)))


def test_a_pack_of_18_cells_is_written_as_14_of_the_same_energy(calibrated):
    topics = with_battery(
        logged_topics(0),
        voltage_v=lambda old: 4.5 * old["voltage_v"],
        current_a=lambda old: old["current_a"] / 4.5,
        cell_count=18,
        capacity=7000,
    )
    found = calibrated(topics)
    battery = fitted_vehicle(starting_vehicle(None, 1.5, 0.254), found).battery
    assert (battery.cells, battery.capacity_ah) == (14, 9.0)
    assert "the pack has 18 cells" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("fields", "parameters", "capacity_ah"),
    [
        ({"id": 125, "capacity": 118, "full_charge_capacity_wh": 118.4, "cell_count": 1}, {}, 8.0),
        ({"id": 0, "capacity": 0, "full_charge_capacity_wh": 118.4}, {}, 8.0),
        ({"id": 125, "capacity": 7000, "full_charge_capacity_wh": 118.4}, {}, 7.0),
        ({"id": 2}, {"BAT1_CAPACITY": 1000.0, "BAT2_CAPACITY": 6000.0}, 6.0),
    ],
)
def test_the_capacity_is_that_of_the_logged_pack(logged, fields, parameters, capacity_ah):
    recording = logged(with_battery(logged_topics(0), **fields), parameters=parameters)
    assert battery_values([recording], False)["battery.capacity_ah"] == capacity_ah


def unfiltered(battery):
    return battery["current_a"]


def filtered_as_at_50_hz(battery):
    """Readings at 10 Hz through a filter of 0.5 s that expects 50 Hz, which makes it 2.5 s."""
    blend = 0.02 / 0.52
    return lfilter([blend], [1, blend - 1], battery["current_a"])


@pytest.mark.parametrize(
    ("fields", "release", "filter_s"),
    [
        ({"current_filtered_a": unfiltered}, (1, 15), 0.0),
        ({"current_filtered_a": filtered_as_at_50_hz}, (1, 15), 2.5),
        ({}, (1, 18), 0.0),
    ],
)
def test_a_dronecan_modules_filter_is_the_one_that_the_log_shows(logged, fields, release, filter_s):
    recording = logged(with_battery(logged_topics(0), id=125, **fields), release=release)
    found = power_module([recording], lag_s=0.1)
    assert found["current_filter_s"] == pytest.approx(filter_s, abs=0.15)


def test_a_dronecan_filter_that_the_log_does_not_show_is_said_to_be_unknown(logged):
    recording = logged(with_battery(logged_topics(0), id=125), release=(1, 15))
    found = calibrate_from([recording], starting_vehicle(None, 1.5, 0.254))
    assert "do not show how much PX4 filters" in " ".join(found.notes)
