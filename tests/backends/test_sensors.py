"""The simulated sensors against their stated figures, and the events that disturb a flight."""

import math

import numpy as np
import pytest

from esc_harness.backends.embedded import inline_onboard
from esc_harness.backends.launch import fly
from esc_harness.backends.options import BackendOptions
from esc_harness.backends.world.flight_state import FlightState
from esc_harness.errors import InputError
from esc_harness.runs.runner import fly_run
from esc_harness.scenario.loading import load_runs, run_from_data
from esc_harness.scenario.sensors import CLEAN, PowerModule
from esc_harness.trace import Trace
from esc_onboard.flight_log import read_flight_log
from esc_onboard.mission import Mission, Phase
from esc_onboard.telemetry import Mode

SHORT = {
    "objective": "range",
    "start": {"speed_mps": 4, "sideslip_deg": 60},
    "path": {"radius_m": 10},
    "duration_s": 12,
    "hold_s": 0,
    "expect": {"outcome": "completed"},
}


def short_run(overrides=None, **keys):
    return run_from_data(SHORT | keys, overrides)


def test_a_mapping_starts_from_field_and_an_override_reaches_into_it():
    assert short_run().scenario.sensors == short_run(sensors=" Clean").scenario.sensors == CLEAN
    sensors = short_run({"sensors.range_finder": "none"}, sensors="field").scenario.sensors
    assert (sensors.range_finder.fitted, sensors.gps.vertical_wander_m) == (False, 2)


@pytest.mark.parametrize("sensors", ["clean", "field", {"compass": {"error_deg": -5}}])
def test_a_stored_run_has_the_same_sensors(sensors, tmp_path):
    run = short_run(sensors=sensors)
    (tmp_path / "stored.yaml").write_text(run.to_yaml())
    assert load_runs([tmp_path])[0].scenario == run.scenario


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"ground_wait_s": 5}, "only a pilot waits; add launch: pilot"),
        ({"sensors": "feild"}, "did you mean 'field'"),
        ({"sensors": {"gps": {"rate": 5}}}, "did you mean 'rate_hz'"),
        ({"sensors": {"range_finder": {"max_range_m": 0.2}}}, "must be above min_range_m"),
        ({"events": [{"type": "gps_jump", "at_s": 1}]}, "leaves the fix where it is"),
        (
            {"events": [{"type": "restart", "at_s": 1}, {"type": "gps_loss", "at_s": 2}]},
            "events.0.at_s: the restart ends the mission before the gps_loss event at 2 s",
        ),
    ],
)
def test_mistakes_are_named(keys, problem):
    with pytest.raises(InputError, match=problem):
        short_run(**keys)


@pytest.mark.parametrize("phase", ["wait", "takeoff", "stop", "land"])
def test_a_restart_near_the_ground_is_refused_where_the_code_takes_off_by_itself(phase):
    with pytest.raises(InputError, match=r"events\.0\.phase: .* starts anew; add launch: pilot"):
        short_run(events=[{"type": "restart", "phase": phase, "at_s": 1}])


@pytest.mark.parametrize(
    ("launch", "phase"),
    [("onboard", "join"), ("onboard", "hold_steady"), ("pilot", "wait"), ("pilot", "land")],
)
def test_a_restart_in_the_air_or_under_a_pilot_is_accepted(launch, phase):
    events = [{"type": "restart", "phase": phase, "at_s": 1}]
    (event,) = short_run(events=events, launch=launch, hold_s=2).scenario.events
    assert event.phase == phase


def test_gps_wanders_by_its_deviation_and_correlation_time():
    state = FlightState(short_run(sensors={"gps": {"wander_time_s": 5}}, duration_s=3000).scenario)
    errors_m = []
    for _ in range(3000):
        for _ in range(50):
            state.record()
        errors_m.append(state.take_gps_error_m())
    errors_m = np.array(errors_m)
    assert errors_m.std(axis=0) == pytest.approx([1, 1, 2], rel=0.1)
    assert np.corrcoef(errors_m[5:, 2], errors_m[:-5, 2])[0, 1] == pytest.approx(0.37, abs=0.08)


def test_the_barometer_reads_high_in_moving_air():
    state = FlightState(short_run(sensors={"barometer": {"drift_m": 0}}).scenario)
    state.truth.velocity_mps[0] = 12
    state.record()
    suction_pa, pa_per_m = 0.1 * 0.5 * 1.225 * 12**2, 12.01
    assert state.instruments.barometer_error_m == pytest.approx(suction_pa / pa_per_m, 0.01)


@pytest.mark.parametrize(("height_m", "range_m"), [(3, 6), (7, math.nan)])
def test_the_range_finder_looks_along_the_tilted_body_as_far_as_it_can(height_m, range_m):
    state = FlightState(short_run(sensors={"range_finder": {"noise_m": 0}}).scenario)
    state.truth.position_m[2] = -height_m
    state.truth.attitude[:] = math.cos(math.pi / 6), math.sin(math.pi / 6), 0, 0  # 60° of roll
    state.record()
    assert state.instruments.range_m == pytest.approx(range_m, nan_ok=True)


@pytest.mark.parametrize(
    ("version", "lag_s"), [("1.14.3", 0.6), ("1.15.4", 0.6), ("1.16.0-alpha", 0.1), (None, 0.1)]
)
def test_the_power_reading_lags_a_step_as_much_as_is_said(version, lag_s):
    quiet = {"vehicle.battery.current_noise_a": 0}
    state = FlightState(short_run(quiet, sensors="field").scenario)
    state.set_px4_version(version)
    lags_s = []
    for _ in range(5):  # wherever the step falls between two readings
        state.truth.rotors_rad_s[:] = 0
        for _ in range(401):
            state.record()
        before_a, currents_a = state.sensor_current_a, []
        state.truth.rotors_rad_s[:] = 700
        for _ in range(300):
            currents_a.append(state.sensor_current_a)  # it arrives a tick later
            state.record()
        shortfall = (currents_a[-1] - np.array(currents_a)) / (currents_a[-1] - before_a)
        lags_s.append(0.02 * shortfall.sum())
    assert np.mean(lags_s) == pytest.approx(lag_s, abs=0.015)
    assert PowerModule().lag_s(version) == pytest.approx(lag_s)


def test_gps_wander_moves_the_vehicle_but_is_no_path_error(tmp_path):
    run = short_run(
        sensors={"gps": {"horizontal_wander_m": 6, "wander_time_s": 600}}, duration_s=200
    )
    metrics = fly_run(run, BackendOptions(), tmp_path).metrics
    assert metrics["max_path_error_m"] < 3 < metrics["max_distance_m"] - 10


def test_field_power_comes_ten_times_a_second_with_its_offset(tmp_path):
    seek = fly(short_run(sensors="field").scenario, BackendOptions(), tmp_path).trace
    seek = seek.during(Phase.SEEK)
    assert np.count_nonzero(np.diff(seek["measured_power_w"])) == pytest.approx(120, abs=3)
    offset_a = ((seek["measured_power_w"] - seek["power_w"]) / seek["voltage_v"]).mean()
    assert offset_a == pytest.approx(0.2, abs=0.03)


@pytest.mark.parametrize(
    "events",
    [
        [{"type": "power_sensor", "at_s": 3, "fault": "scaled", "scale": 1.2}],
        [{"type": "power_sensor", "at_s": 3, "fault": "frozen", "duration_s": 1}],
        [{"type": "gps_jump", "at_s": 3, "east_m": 2}, {"type": "gps_jump", "at_s": 5}],
        [
            {"type": "gps_loss", "at_s": 2, "duration_s": 3},
            {"type": "gps_jump", "at_s": 3, "east_m": 2},
        ],
    ],
)
def test_events_are_seen_through_field_sensors(events, tmp_path):
    result = fly_run(short_run(sensors="field", events=events), BackendOptions(), tmp_path)
    assert result.error is None


@pytest.mark.parametrize(("wire", "link"), [(False, "udp"), (True, "udp"), (True, "serial")])
def test_a_restart_ends_the_first_mission_and_keeps_both_logs(wire, link, tmp_path):
    events = [{"type": "restart", "at_s": 3, "after_s": 4}]
    run = short_run(events=events, link=link, launch="pilot")
    result = fly_run(run, BackendOptions(wire=wire), tmp_path)
    assert result.error is None
    trace = Trace.read(tmp_path / result.folder / "trace.parquet")
    after = trace.during(Phase.DONE)
    assert trace.during(Phase.SEEK).duration_s == pytest.approx(3, abs=0.05)
    assert after.duration_s == pytest.approx(4 + 20, abs=0.05)
    assert 0.02 * after["onboard_dead"].sum() == pytest.approx(4, abs=0.05)
    if wire:
        first, second = (
            read_flight_log(tmp_path / result.folder / name).columns["time_s"]
            for name in ("onboard.csv", "onboard-restarted.csv")
        )
        assert first[-1] == pytest.approx(after["time_s"][0], abs=0.05)
        assert first[-1] + 4 < second[0] < first[-1] + 6


def test_a_restarted_process_that_flies_on_fails_as_resumed(tmp_path, monkeypatch):
    class BlindToFailsafes(Mission):
        def step(self, telemetry):
            return super().step(telemetry._replace(failsafe=False))

    monkeypatch.setattr(inline_onboard, "Mission", BlindToFailsafes)
    events = [{"type": "restart", "at_s": 3, "after_s": 4}]
    run = short_run(events=events, launch="pilot", expect={"outcome": "terminated"})
    result = fly_run(run, BackendOptions(), tmp_path)
    assert (result.verdict, result.outcome) == ("fail", "resumed")
    assert result.metrics["offboard_returns"] == 1


def test_a_false_flag_reaches_the_onboard_process_but_not_the_autopilot(tmp_path):
    run = short_run(duration_s=4, events=[{"type": "estimator_flag", "at_s": 1, "duration_s": 1}])
    trace = fly(run.scenario, BackendOptions(wire=True), tmp_path).trace
    log = read_flight_log(tmp_path / "onboard.csv").columns
    assert 0.02 * log["position_valid"].count(0) == pytest.approx(1, abs=0.25)
    assert (trace.during(Phase.SEEK)["mode"] == Mode.OFFBOARD).all()


def test_the_pilot_waits_on_the_ground_and_the_least_height_leaves_the_ground_out(tmp_path):
    result = fly_run(short_run(launch="pilot", ground_wait_s=130), BackendOptions(), tmp_path)
    trace = Trace.read(tmp_path / result.folder / "trace.parquet")
    assert trace["time_s"][np.argmax(trace["armed"])] == pytest.approx(131, abs=1)
    assert result.metrics["min_height_m"] == pytest.approx(5, abs=0.4)
