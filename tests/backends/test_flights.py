"""Claims that hold on every backend, and those of the embedded one alone."""

import dataclasses
import math
import os
import subprocess
import sys

import numpy as np
import pytest

from esc_harness.backends.event_world import EventWorld
from esc_harness.backends.launch import fly
from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.errors import SimulatorError
from esc_harness.runs.runner import fly_run
from esc_harness.scenario.loading import run_from_data
from esc_onboard.flight_log import read_flight_log
from esc_onboard.mission import Phase

BACKENDS = [
    Backend.EMBEDDED,
    pytest.param(Backend.PX4, marks=pytest.mark.px4),
    pytest.param(Backend.GAZEBO, marks=pytest.mark.gazebo),
]


def short_run(**keys):
    data = {
        "objective": "range",
        "payload": "box",
        "start": {"speed_mps": 6, "sideslip_deg": 60},
        "duration_s": 20,
        "hold_s": 0,
        "expect": {"outcome": "completed"},
    }
    return run_from_data(data | keys)


def test_the_same_seed_gives_the_same_trace_and_another_does_not(tmp_path):
    wind = {"mean_mps": 2, "turbulence_mps": 0.5}
    first, again, other = (
        fly(short_run(seed=seed, wind=wind).scenario, BackendOptions(), tmp_path).trace
        for seed in (1, 1, 2)
    )
    for name in first.columns:
        np.testing.assert_array_equal(first[name], again[name], err_msg=name)
    assert not np.array_equal(first["wind_east_mps"][:2500], other["wind_east_mps"][:2500])


def test_the_separate_process_flies_like_the_inline_mission(tmp_path):
    inline, wired = (
        fly_run(short_run(), BackendOptions(wire=wire), tmp_path) for wire in (False, True)
    )
    assert wired.verdict == "pass"
    assert (wired.onboard_digest, wired.settings_digest) == (
        inline.onboard_digest,
        inline.settings_digest,
    )
    assert wired.metrics["final_speed_mps"] == pytest.approx(
        inline.metrics["final_speed_mps"], abs=0.2
    )


def test_a_flight_runs_with_numba_switched_off(tmp_path):
    command = [sys.executable, "-m", "esc_harness", "run", tmp_path / "hop.yaml"]
    (tmp_path / "hop.yaml").write_text(
        "{objective: range, start: {speed_mps: 2, sideslip_deg: 0}, duration_s: 2, hold_s: 0,"
        " path: {radius_m: 8, height_m: 2}, expect: {outcome: completed}}"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    assert subprocess.run([*command, "--out", tmp_path / "out"], env=environment).returncode == 0


@pytest.mark.parametrize("backend", BACKENDS[1:])
def test_lockstep_hands_over_each_position_on_time_with_a_fresh_power(backend, tmp_path):
    run = short_run(duration_s=5, path={"radius_m": 8, "height_m": 2})
    fly(run.scenario, BackendOptions(backend), tmp_path)
    log = read_flight_log(tmp_path / "onboard.csv").columns
    seeking = np.array(log["phase"]) == Phase.SEEK
    time_s, power_time_s = (np.array(log[name])[seeking] for name in ("time_s", "power_time_s"))
    assert np.diff(time_s) == pytest.approx(0.02, abs=0.0081)  # PX4 estimates every other step
    assert (time_s - power_time_s).max() < 0.05


@pytest.mark.px4
def test_a_sensor_timeout_logged_in_mid_flight_is_an_error(tmp_path):
    def log_a_timeout(_, phase):
        if phase is Phase.TAKEOFF:
            with (tmp_path / "px4.log").open("a") as log:
                log.write("ERROR [sensors] Accel #0 fail:  TIMEOUT!\n")

    with pytest.raises(SimulatorError, match=r"PX4 reported a sensor fault .*Accel #0"):
        fly(short_run().scenario, BackendOptions(Backend.PX4), tmp_path, log_a_timeout)


def expected_lean_deg(vehicle, wind_mps, off_best_deg):
    """Hover in wind, balanced by hand along the rotors' plane."""
    area_m2 = (
        vehicle.drag.area_m2
        + vehicle.drag.broadside_area_m2 * math.sin(math.radians(off_best_deg)) ** 2
    )
    body_n, weight_n = 0.5 * 1.225 * area_m2 * wind_mps**2, vehicle.mass_kg * 9.80665
    lean_rad = 0.0
    for _ in range(20):
        thrust_n = weight_n * math.cos(lean_rad) + body_n * math.sin(lean_rad)
        # Rotor drag is stated at half the top speed, where four rotors give one's full thrust.
        rotors_n = vehicle.rotors.drag_n_per_mps * math.sqrt(thrust_n / vehicle.rotors.max_thrust_n)
        lean_rad = math.atan((body_n + rotors_n * wind_mps) / weight_n)
    return math.degrees(lean_rad)


@pytest.mark.parametrize("backend", BACKENDS)
def test_hover_leans_into_the_wind_as_the_drag_law_says(backend, tmp_path):
    """Counting the wind twice, or for the body or the rotors alone, is several degrees out."""
    still = {
        "speed": {"amplitude_mps": 0.001, "gain": 0},
        "sideslip": {"amplitude_deg": 0.01, "gain": 0},
    }
    scenario = short_run(
        payload="none",
        start={"speed_mps": 0, "sideslip_deg": 0},
        path={"radius_m": 2, "height_m": 3},
        controller=still,
        wind={"mean_mps": 5, "from_deg": 300},
        duration_s=16,
        events=[
            {"at_s": 2, "type": "wind", "mean_mps": 8, "from_deg": 45, "ramp_s": 1},
            {"at_s": 15.9, "type": "pilot_takeover"},
        ],
    ).scenario
    trace = fly(scenario, BackendOptions(backend), tmp_path).trace
    start_s = trace.during(Phase.SEEK)["time_s"][0]
    for at_s, wind_mps, from_deg in ((0, 5, 300), (13, 8, 45)):
        hover = trace.between(start_s + at_s, start_s + at_s + 2)
        off_best_deg = from_deg - hover["yaw_deg"][-1] - scenario.vehicle.drag.best_sideslip_deg
        expected_deg = expected_lean_deg(scenario.vehicle, wind_mps, off_best_deg)
        assert hover["tilt_deg"].mean() == pytest.approx(expected_deg, abs=0.5)
        assert hover["lean_deg"].mean() == pytest.approx(from_deg, abs=3)


EVENTS = [
    {"type": "payload", "payload": "none"},
    {"type": "power_sensor", "fault": "frozen"},
    {"type": "power_sensor", "fault": "lost"},
    {"type": "power_sensor", "fault": "scaled", "scale": 1.2},
    {"type": "link", "loss_pct": 30, "duration_s": 5},
    {"type": "link", "delay_s": 0.1, "duration_s": 5},
    {"type": "gps_loss"},
    {"type": "gps_jump", "up_m": 1},
    {"type": "estimator_flag"},
    {"type": "restart"},
    {"type": "pilot_takeover"},
    {"type": "low_battery"},
    {"type": "terminate"},
]


@pytest.mark.parametrize("event", EVENTS, ids=lambda e: "-".join(map(str, e.values())))
def test_an_event_that_never_took_effect_is_an_error_not_a_pass(event, tmp_path, monkeypatch):
    monkeypatch.setattr(EventWorld, "apply", lambda *_, **__: None)
    result = fly_run(short_run(events=[{"at_s": 5, **event}]), BackendOptions(), tmp_path)
    assert result.verdict == "error"
    assert result.error == f"the {event['type']} event at 5 s had no effect on the flight"


def test_after_a_payload_change_the_optimum_is_the_new_one(tmp_path):
    wide = {"max_speed_mps": 15}
    drop = [{"at_s": 5, "type": "payload", "payload": "none"}]
    dropped, bare, laden = (
        fly_run(short_run(controller=wide, **keys), BackendOptions(), tmp_path).optimum
        for keys in ({"events": drop}, {"payload": "none"}, {})
    )
    assert dataclasses.astuple(dropped) == dataclasses.astuple(bare) != dataclasses.astuple(laden)


def test_a_crash_fails_the_run_and_says_so(tmp_path):
    gale = {"gusts": [{"at_s": 2, "duration_s": 10, "peak_mps": 25}]}
    anvil = {
        "mass_kg": 1.25,
        "size_m": [0.1, 0.1, 0.1],
        "drag": {"area_m2": 1, "broadside_area_m2": 0, "best_sideslip_deg": 0},
    }
    events = [{"at_s": 3, "type": "payload", "payload": anvil}]
    run = short_run(wind=gale, events=events, path={"height_m": 2})
    result = fly_run(run, BackendOptions(), tmp_path)
    assert (result.verdict, result.outcome) == ("fail", "crashed")


def test_an_empty_battery_ends_the_flight(tmp_path):
    events = [{"at_s": 1, "type": "low_battery", "remaining_pct": 0.3}]
    run = short_run(events=events, safety={"min_battery_pct": 0})
    result = fly_run(run, BackendOptions(), tmp_path)
    assert result.verdict == "fail"
    assert "the battery ran empty" in result.failures[0]


def test_a_low_battery_that_a_lost_sensor_hides_is_a_failure_and_no_error(tmp_path):
    events = [
        {"at_s": 1, "type": "power_sensor", "fault": "lost"},
        {"at_s": 5, "type": "low_battery"},
    ]
    run = short_run(events=events, expect={"outcome": "low_battery"})
    assert fly_run(run, BackendOptions(), tmp_path).verdict == "fail"
