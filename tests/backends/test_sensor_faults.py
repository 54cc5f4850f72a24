"""The `sensor` event: its keys, what the autopilot is sent, its evidence, and who may fly it."""

import math
import socket

import numpy as np
import pytest
from pymavlink.dialects.v20 import development as mavlink

from esc_harness import shipped
from esc_harness.backends.event_world import EventWorld
from esc_harness.backends.launch import fly
from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.backends.px4 import simulator_api
from esc_harness.backends.px4.sensors import with_faults
from esc_harness.backends.world.instruments import Instruments
from esc_harness.backends.world.sensor_faults import Sensor, SensorHealth
from esc_harness.errors import InputError, SimulatorError
from esc_harness.events import SensorFault
from esc_harness.physics.shared_record import new_record
from esc_harness.runs.runner import fly_run
from esc_harness.scenario.loading import load_runs, run_from_data

SHORT = {
    "objective": "range",
    "start": {"speed_mps": 5, "sideslip_deg": 60},
    "path": {"radius_m": 15, "height_m": 5},
    "sensors": "field",
    "duration_s": 10,
    "hold_s": 0,
    "expect": {"outcome": "completed"},
}
LEVEL = (1.0, 0.0, 0.0, 0.0)
SOUND = (0.1, 0.2, -9.8, 0.01, 0.02, 0.03, 0.2, 0.0, 0.4, 1013.25)
PLACES = {"accelerometer": [0, 1, 2], "gyro": [3, 4, 5], "compass": [6, 7, 8], "barometer": [9]}
ON_EMBEDDED = [
    *((s, f, {}) for s in ("compass", "barometer", "range_finder") for f in ("lost", "stuck")),
    ("range_finder", "bias", {"bias_m": 0.5, "duration_s": 4}),
]


def run_with(sensor, fault, keys=(), overrides=None):
    event = {"type": "sensor", "at_s": 2, "sensor": sensor, "fault": fault, **dict(keys)}
    return run_from_data(SHORT | {"events": [event]}, overrides or {})


def sent(sensor, health, bias=0.0, reading=SOUND):
    """What PX4 gets for a reading that follows a sound one, and the error that is noted."""
    unit, place = Instruments(), Sensor[sensor.upper()]
    assert with_faults(unit.array[0], LEVEL, SOUND) == SOUND
    assert not unit.fault_errors.any()
    unit.health[place], unit.bias[place] = health, bias
    return np.array(with_faults(unit.array[0], LEVEL, reading)), unit.fault_errors[place]


@pytest.mark.parametrize(
    ("sensor", "fault", "keys", "message"),
    [
        ("gyro", "bias", {}, "needs a size other than 0 in bias_dps"),
        ("compass", "bias", {"bias_deg": 0}, "needs a size other than 0 in bias_deg"),
        ("compass", "bias", {"bias_m": 3}, "bias_m.*unit of the compass; use bias_deg"),
        ("barometer", "stuck", {"bias_m": 3}, "bias_m.*only for 'fault: bias'"),
    ],
)
def test_a_missing_or_misplaced_size_is_named(sensor, fault, keys, message):
    with pytest.raises(InputError, match=message):
        run_with(sensor, fault, keys)


def test_an_event_without_a_bias_is_stored_with_the_keys_that_it_was_released_with():
    (event,) = run_with("range_finder", "lost").scenario.events
    assert set(event.model_dump()) == {"at_s", "type", "sensor", "fault", "duration_s"}


@pytest.mark.parametrize("sensor", PLACES)
def test_a_stuck_sensor_repeats_itself_and_the_others_read_on(sensor):
    later = np.add(SOUND, 0.05)
    values, error = sent(sensor, SensorHealth.STUCK, reading=tuple(later))
    later[PLACES[sensor]] = np.take(SOUND, PLACES[sensor])
    assert values.tolist() == later.tolist()
    assert error != 0.0


@pytest.mark.parametrize(
    ("sensor", "bias", "expected"),
    [
        ("accelerometer", 0.5, [0.6, 0.7, -9.3]),
        ("gyro", math.degrees(0.1), [0.11, 0.12, 0.13]),
        ("compass", 90.0, [0.0, -0.2, 0.4]),  # facing east, north is on the left
        ("barometer", 100.0, [1001.29]),  # from a table of the standard atmosphere
    ],
)
def test_a_bias_is_in_the_sensors_own_unit(sensor, bias, expected):
    values, error = sent(sensor, SensorHealth.BIAS, bias)
    assert values[PLACES[sensor]] == pytest.approx(expected, rel=1e-5, abs=1e-9)
    assert error == pytest.approx(bias)


@pytest.mark.parametrize("sensor", PLACES)
def test_px4_is_told_that_a_lost_sensor_has_nothing_new(sensor):
    values, error = sent(sensor, SensorHealth.LOST)
    ours, theirs = socket.socketpair()
    with ours, theirs:
        connection = new_record(simulator_api.CONNECTION)
        connection["socket"] = ours.fileno()
        simulator_api.send_readings(connection[0], 1, tuple(values), True)
        (message,) = mavlink.MAVLink(None).parse_buffer(theirs.recv(1000))
    assert [bit for bit in range(10) if not message.fields_updated >> bit & 1] == PLACES[sensor]
    assert math.isnan(error)


@pytest.mark.parametrize(("sensor", "fault", "keys"), ON_EMBEDDED)
def test_a_fault_that_never_reaches_the_sensor_is_an_error(
    sensor, fault, keys, tmp_path, monkeypatch
):
    run = run_with(sensor, fault, keys)
    assert fly_run(run, BackendOptions(), tmp_path).error is None
    monkeypatch.setattr(EventWorld, "set_sensor", lambda *_, **__: None)
    result = fly_run(run, BackendOptions(), tmp_path)
    assert result.error == "the sensor event at 2 s had no effect on the flight"


@pytest.mark.parametrize(
    ("sensor", "fault", "keys", "overrides"),
    [
        ("gyro", "stuck", {}, {}),
        ("accelerometer", "lost", {}, {}),
        ("compass", "bias", {"bias_deg": 20}, {}),
        ("compass", "lost", {"phase": "takeoff"}, {}),
        ("barometer", "bias", {"bias_m": 2}, {}),
        ("barometer", "stuck", {}, {"vehicle.px4_parameters.EKF2_HGT_REF": 0}),
        ("range_finder", "bias", {"bias_m": 2}, {}),
    ],
)
def test_embedded_refuses_before_flying_what_it_cannot_answer(
    sensor, fault, keys, overrides, tmp_path
):
    scenario = run_with(sensor, fault, keys, overrides).scenario
    with pytest.raises(SimulatorError, match=r"the sensor event at 2 s.*use backend px4 or gazebo"):
        fly(scenario, BackendOptions(), tmp_path, lambda *_: pytest.fail("it flew"))


def test_nor_does_embedded_fly_on_for_an_event_that_did_not_say_so(tmp_path, monkeypatch):
    monkeypatch.setattr(SensorFault, "needs_px4", lambda *_: None)
    with pytest.raises(SimulatorError, match="cannot answer the gyro's fault 'stuck'"):
        fly(run_with("gyro", "stuck").scenario, BackendOptions(), tmp_path)


@pytest.mark.parametrize("name", ["compass-dies", "barometer-sticks"])
def test_the_onboard_process_learns_of_a_frozen_sensor_over_mavlink(name, tmp_path):
    (run,) = load_runs([shipped.SCENARIOS / "faults" / f"{name}.yaml"])
    result = fly_run(run, BackendOptions(wire=True), tmp_path)
    assert (result.error, result.failures) == (None, [])


@pytest.mark.parametrize(
    "backend",
    [
        pytest.param(Backend.PX4, marks=pytest.mark.px4),
        pytest.param(Backend.GAZEBO, marks=pytest.mark.gazebo),
    ],
)
def test_px4_misses_its_barometer_and_the_search_waits_for_a_stuck_compass(backend, tmp_path):
    faults = {"compass": "stuck", "barometer": "lost"}
    events = [{"type": "sensor", "at_s": 2, "sensor": s, "fault": f} for s, f in faults.items()]
    result = fly_run(run_from_data(SHORT | {"events": events}), BackendOptions(backend), tmp_path)
    assert (result.error, result.outcome) == (None, "completed")
    assert result.metrics["idle_adaptation_s"] > 6.5
    assert "BARO #0 failed" in (tmp_path / result.folder / "px4.log").read_text()


@pytest.mark.px4
def test_a_lost_gyro_is_a_crash_and_not_the_simulators_error(tmp_path):
    result = fly_run(run_with("gyro", "lost"), BackendOptions(Backend.PX4), tmp_path)
    assert (result.error, result.outcome) == (None, "crashed")
