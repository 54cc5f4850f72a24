"""A lost or weak motor, on every backend."""

import numpy as np
import pytest

from esc_harness.backends.event_world import EventWorld
from esc_harness.backends.launch import fly
from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.errors import InputError, SimulatorError
from esc_harness.runs.runner import fly_run
from esc_harness.scenario.loading import run_from_data
from esc_harness.scoring.event_effects import missed_events
from esc_onboard.mission import Phase
from short_flights import PASSES, harness

BACKENDS = [
    Backend.EMBEDDED,
    pytest.param(Backend.PX4, marks=pytest.mark.px4),
    pytest.param(Backend.GAZEBO, marks=pytest.mark.gazebo),
]


def run_with(vehicle, *faults, **keys):
    data = {
        "objective": "range",
        "vehicle": vehicle,
        "start": {"speed_mps": 5, "sideslip_deg": 60},
        "path": {"radius_m": 15},
        "duration_s": 12,
        "hold_s": 0,
        "events": [{"type": "motor", "at_s": 4, "rotor": 1} | fault for fault in faults],
        "expect": {"outcome": "completed"},
    }
    return run_from_data(data | keys)


@pytest.mark.parametrize("backend", BACKENDS)
def test_an_octocopter_flies_on_with_a_motor_out_and_pays_for_it(backend, tmp_path):
    scenario = run_with("octocopter", {"rotor": 8}).scenario
    flight = fly(scenario, BackendOptions(backend), tmp_path)
    seek = flight.trace.during(Phase.SEEK)
    assert flight.outcome == "completed"
    assert missed_events(flight.trace, scenario) == []
    assert np.abs(seek["height_m"] - 5).max() < 1
    assert seek["motor_loss_pct"][[100, -1]] == pytest.approx([0, 100], abs=0.1)
    # Even shared equally by seven, the thrust would take √(8/7) times the power to hover.
    assert seek["power_w"][-200:].mean() > 1.05 * seek["power_w"][:200].mean()


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_quadcopter_with_a_motor_out_crashes(backend, tmp_path):
    result = fly_run(run_with("paper_quad", {}), BackendOptions(backend), tmp_path)
    assert (result.verdict, result.outcome) == ("fail", "crashed")


SEVERAL = (
    {"thrust_pct": 60, "duration_s": 2},
    {"thrust_pct": 90, "at_s": 6, "duration_s": 3},
    {"thrust_pct": 70, "rotor": 2, "duration_s": 5},
)


def test_faults_may_overlap_follow_on_and_end(tmp_path):
    scenario = run_with("octocopter", *SEVERAL).scenario
    trace = fly(scenario, BackendOptions(), tmp_path).trace
    lost_pct = trace.during(Phase.SEEK)["motor_loss_pct"]
    assert lost_pct[[150, 275, 400, 500]] == pytest.approx([0, 70, 40, 0], abs=3)
    assert missed_events(trace, scenario) == []


def test_a_fault_before_take_off_is_seen_once_the_rotors_turn(tmp_path):
    run = run_with("octocopter", {"phase": "wait", "at_s": 0, "thrust_pct": 50})
    assert fly_run(run, BackendOptions(), tmp_path).verdict == "pass"


def test_a_fault_that_the_physics_ignores_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(EventWorld, "set_motor", lambda *_: None)
    result = fly_run(run_with("octocopter", {"thrust_pct": 95}), BackendOptions(), tmp_path)
    assert result.verdict == "error"
    assert "the motor event at 4 s had no effect" in result.error


@pytest.mark.parametrize(
    ("vehicle", "faults"),
    [
        ("hexacopter", [{}]),
        ("paper_quad", [{"thrust_pct": 40}]),
        ("paper_quad", [{"duration_s": 0.5}]),
        ("octocopter", [{}, {"rotor": 8, "at_s": 6}]),
    ],
)
def test_the_embedded_backend_refuses_what_saturates_the_motors(vehicle, faults, tmp_path):
    with pytest.raises(SimulatorError, match=r"the motor event at \d s .* use backend px4"):
        fly(run_with(vehicle, *faults).scenario, BackendOptions(), tmp_path)


def test_the_command_refuses_it_before_anything_flies(tmp_path, capsys):
    fault = "vehicle: hexacopter\nevents: [{type: motor, at_s: 1, rotor: 1}]\n"
    (tmp_path / "a.yaml").write_text(PASSES + fault)
    assert harness("run", tmp_path / "a.yaml", "--out", tmp_path / "out") == 2
    assert "cannot answer the motor event at 1 s" in capsys.readouterr().err


def test_a_rotor_that_the_vehicle_lacks_is_a_mistake():
    with pytest.raises(InputError, match=r"events\.0\.rotor: .* hexa_x; give a rotor from 1 to 6"):
        run_with("hexacopter", {"rotor": 7})


def test_air_too_thin_for_the_load_is_a_mistake():
    drag = {"area_m2": 0, "broadside_area_m2": 0, "best_sideslip_deg": 0}
    load = {"mass_kg": 0.8, "size_m": [0.1, 0.1, 0.1], "drag": drag}
    assert run_with("paper_quad", payload=load).scenario.payload.mass_kg == 0.8
    # 28 N at sea level are 16.8 N there, for a weight of 16.7 N.
    with pytest.raises(InputError, match=r"site: in its air of 0\.74 kg/m³, thrust is 1\.01 times"):
        run_with("paper_quad", payload=load, site={"elevation_m": 5000})
