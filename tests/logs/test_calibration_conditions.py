"""Calibration takes the layout and the air from the logs."""

from pathlib import Path

import numpy as np
import pytest

from esc_harness.errors import InputError
from esc_harness.logs.calibration.conditions import GivenAir, layout_notes, logged_layouts
from esc_harness.logs.calibration.vehicle_file import starting_vehicle
from esc_harness.logs.reading import read_log
from esc_harness.logs.recording import Recording
from esc_harness.physics.airframe import build_airframe
from esc_harness.physics.steady import CostModel
from esc_harness.physics.vehicle import Vehicle
from esc_harness.scenario.models import load_vehicle
from esc_onboard.settings import PathSettings
from short_flights import harness
from simulated_logs import OTHER_VEHICLE, flown, topics_of
from ulog_writer import write_ulog

SIX = {"layout": "hexa_plus", "diagonal_m": 0.55, "max_thrust_n": 7.0}
HEXACOPTER = OTHER_VEHICLE | {"rotors": OTHER_VEHICLE["rotors"] | SIX}


def logged(name="a.ulg", **parameters):
    return Recording([Path(name)], "ulog", {}, parameters=parameters)


def test_a_hexacopter_flown_at_three_elevations_is_written_for_sea_level(tmp_path):
    flights = [(3, 100, 2000, 79_495), (7, 150, 3000, 70_109), (12, 60, 4000, 61_640)]
    for number, (speed_mps, sideslip_deg, elevation_m, pressure_pa) in enumerate(flights):
        more = {"site": {"elevation_m": elevation_m, "temperature_c": 25}, "duration_s": 80}
        trace = flown(tmp_path, HEXACOPTER, speed_mps, sideslip_deg, **more).trace
        air = {"time_s": np.arange(9.0), "baro_pressure_pa": np.full(9, float(pressure_pa))}
        topics = topics_of(trace, number) | {"vehicle_air_data": air}
        write_ulog(tmp_path / f"{number}.ulg", topics, {"MAV_TYPE": 13, "SYS_AUTOSTART": 7001})
    options = ("--mass-kg", 1.5, "--rotor-diameter-m", 0.254, "--temperature-c", 25)
    assert not harness("calibrate", *tmp_path.glob("*.ulg"), *options, "--out", tmp_path / "v.yaml")

    fitted = load_vehicle(str(tmp_path / "v.yaml"))
    assert (fitted.rotors.layout, fitted.rotors.diameter_m) == ("hexa_plus", 0.254)
    true_w, fitted_w = (
        CostModel(build_airframe(each, None), "endurance", PathSettings()).power_w([3, 7, 11], 60)
        for each in (Vehicle(**HEXACOPTER), fitted)
    )
    assert fitted_w == pytest.approx(true_w, rel=0.03)


@pytest.mark.parametrize(("source", "density_kg_m3"), [(0, 1.225), (1, 1.1455)])
def test_only_an_external_sensors_temperature_is_believed(source, density_kg_m3, tmp_path):
    fields = {"baro_pressure_pa": 101_325, "ambient_temperature": 35, "temperature_source": source}
    air = {"time_s": np.arange(9.0)} | {name: np.full(9, 1.0 * v) for name, v in fields.items()}
    position = {"time_s": np.arange(9.0), "vx": np.ones(9), "vy": np.ones(9)}
    topics = {"vehicle_air_data": air, "vehicle_local_position": position}
    recording = read_log(write_ulog(tmp_path / "a.ulg", topics))
    assert GivenAir(3000).density_kg_m3(recording) == pytest.approx(density_kg_m3, abs=2e-4)


def test_a_log_without_pressure_takes_the_given_elevation_or_says_that_it_lacks_one():
    assert GivenAir(2000).density_kg_m3(logged()) == pytest.approx(1.0065, abs=2e-4)
    assert not list(GivenAir(2000, 10).notes([logged()]))
    (note,) = GivenAir(None, 10).notes([logged()])
    assert "give --elevation-m" in note


def test_logs_of_two_layouts_are_refused():
    with pytest.raises(
        InputError, match=r"b\.ulg is of hexa_x or hexa_plus, but a\.ulg is of quad"
    ):
        logged_layouts([logged(MAV_TYPE=2), logged("c.csv"), logged("b.ulg", MAV_TYPE=13)])


def test_a_starting_vehicle_that_names_another_layout_is_refused():
    with pytest.raises(InputError, match="is hexa_x, but the logs or --layout say octo_coax"):
        starting_vehicle("hexacopter", None, None, ["octo_coax"])


def test_a_tricopter_is_fitted_as_a_quadcopter_with_a_note():
    assert logged_layouts([logged(MAV_TYPE=15)])[0] == "quad_x"
    (note,) = layout_notes([logged(MAV_TYPE=15)], "quad_x")
    assert "its 3 rotors are fitted as those of quad_x" in note
