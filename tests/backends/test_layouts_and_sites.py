"""Other vehicles than the quadcopter, and other places than California, on every backend."""

import math

import numpy as np
import pytest
from pyulog import ULog

from esc_harness import shipped
from esc_harness.backends.launch import fly
from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.backends.px4.parameters import boot_parameters
from esc_harness.backends.world.site_and_sensors import magnetic_field_gauss
from esc_harness.physics.layouts import LAYOUTS
from esc_harness.physics.site import Site
from esc_harness.runs.runner import fly_run
from esc_harness.scenario.loading import load_runs, run_from_data
from esc_harness.scenario.models import load_vehicle
from esc_harness.scoring.target import target_of
from esc_onboard.mission import Phase

BACKENDS = [
    Backend.EMBEDDED,
    pytest.param(Backend.PX4, marks=pytest.mark.px4),
    pytest.param(Backend.GAZEBO, marks=pytest.mark.gazebo),
]
# Its field is weak, points up, and is 20° west of north: nothing like California's.
HIGHVELD = {"latitude_deg": -26.2, "longitude_deg": 28.0, "elevation_m": 2000, "temperature_c": 30}


def steady_scenario(**keys):
    still = {"gain": 0}
    data = {
        "objective": "range",
        "start": {"speed_mps": 5, "sideslip_deg": 60},
        "path": {"radius_m": 15},
        "controller": {"speed": still, "sideslip": still},
        "duration_s": 13,
        "hold_s": 0,
        "expect": {"outcome": "completed"},
    }
    return run_from_data(data | keys).scenario


def assert_flies_on_the_models_power(scenario, flight):
    seek = flight.trace.during(Phase.SEEK)
    expected_w = target_of(scenario).model.power_w(seek["speed_mps"], seek["sideslip_deg"]).mean()
    assert flight.outcome == "completed"
    assert seek["power_w"].mean() == pytest.approx(expected_w, rel=0.015)
    assert np.abs(np.hypot(seek["north_m"], seek["east_m"]) - 15).max() < 1.5


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_hexacopter_passes_the_first_paper_task(backend, tmp_path):
    first = shipped.PAPER_SUITE / "01-range-box-6mps-60deg.yaml"
    (run,) = load_runs([first], {"vehicle": "hexacopter"})
    assert fly_run(run, BackendOptions(backend), tmp_path).verdict == "pass"


@pytest.mark.parametrize(
    ("layout", "backend"),
    [
        *((layout, Backend.EMBEDDED) for layout in LAYOUTS),
        pytest.param("octo_coax", Backend.GAZEBO, marks=pytest.mark.gazebo),
    ],
)
def test_every_layout_flies_on_the_power_of_its_true_optimums_model(layout, backend, tmp_path):
    quad = load_vehicle()
    scenario = steady_scenario(
        vehicle=dict(quad) | {"rotors": dict(quad.rotors.rearranged(layout))}
    )
    assert_flies_on_the_models_power(scenario, fly(scenario, BackendOptions(backend), tmp_path))


def test_px4_is_told_of_every_rotor_and_output():
    values = boot_parameters(steady_scenario(vehicle="hexacopter"))
    assert (values["MAV_TYPE"], values["CA_ROTOR_COUNT"], values["PWM_MAIN_FUNC6"]) == (13, 6, 106)
    first = [values[f"CA_ROTOR0_{name}"] for name in ("PX", "PY", "KM")]
    assert first == pytest.approx([0, 0.18, -0.013])


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_high_warm_site_costs_more_power_and_is_px4s_home(backend, tmp_path):
    scenario = steady_scenario(site=HIGHVELD)
    flight = fly(scenario, BackendOptions(backend), tmp_path)
    assert_flies_on_the_models_power(scenario, flight)
    at_sea_level_w = target_of(steady_scenario()).model.power_w(5, 60)
    assert flight.trace.during(Phase.SEEK)["power_w"].mean() > 1.1 * at_sea_level_w
    if backend is not Backend.EMBEDDED:
        log = ULog(str(tmp_path / "flight.ulg"))
        home, air = (log.get_dataset(name).data for name in ("home_position", "vehicle_air_data"))
        assert (home["lat"][0], home["lon"][0]) == pytest.approx((-26.2, 28.0), abs=1e-4)
        assert home["alt"][0] == pytest.approx(2000, abs=3)
        assert air["baro_pressure_pa"][0] == pytest.approx(79_495, abs=30)
        status = log.get_dataset("estimator_status").data
        assert status["mag_strength_gs"][-1] == pytest.approx(
            status["mag_strength_ref_gs"][-1], abs=0.01
        )


@pytest.mark.parametrize(
    ("latitude_deg", "longitude_deg", "px4s_declination_rad"),
    [(40, -120, 0.2283), (-30, -40, -0.3909), (50, 0, 0.0172)],
)
def test_the_magnetic_field_points_where_px4s_table_says(
    latitude_deg, longitude_deg, px4s_declination_rad
):
    site = Site(latitude_deg=latitude_deg, longitude_deg=longitude_deg)
    north, east, down = magnetic_field_gauss(site)
    assert math.atan2(east, north) == pytest.approx(px4s_declination_rad, abs=0.01)
    assert 0.2 < math.hypot(north, east, down) < 0.65
    assert down * latitude_deg > 0
