"""Pieces of programs as they were written for a release, with its names and its arguments."""

import pickle
import socket
import struct
import subprocess
import sys
from contextlib import ExitStack, closing
from functools import partial
from importlib import import_module
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
import yaml
from pymavlink.dialects.v20 import development as mavlink

from esc_harness import Phase, Trace, load
from esc_onboard.settings import Settings
from short_flights import PASSES
from simulated_logs import logged_topics
from ulog_writer import write_ulog


def released(module):
    return import_module(f"esc_harness.{module}")


@pytest.fixture
def field():
    return released("backends.field").Field(load(yaml.safe_load(PASSES))[0].scenario)


def test_a_field_looks_up_the_same_numbers_by_name(field):
    field.state["position_m"][2], field.state["velocity_mps"][2] = 0, 9
    field.record()
    assert field.panel["crashed"][0] == field.crashed == 1


def test_a_field_given_by_name_is_flown_and_scored(field, tmp_path):
    options = released("backends.options").BackendOptions()
    with ExitStack() as stack:
        make_rig = released("backends.embedded.rig").embedded_rig
        rig = make_rig(field=field, options=options, folder=tmp_path, stack=stack)
        flight = released("backends.director").direct(field=field, rig=rig)
    assert flight.outcome == "completed"
    target = released("scoring.target").Target(Settings())
    envelope = released("scoring.safety").envelope_metrics(flight.trace, target)
    assert envelope["max_tilt_deg"] == pytest.approx(flight.trace["tilt_deg"].max(), abs=1e-3)


def test_metrics_come_in_their_released_groups():
    trace = Trace(
        {"time_s": np.arange(0, 60, 0.02)}
        | {
            name: np.full(3000, value)
            for name, value in (
                ("phase", float(Phase.SEEK)),
                ("speed_mps", 4.0),
                ("sideslip_deg", 30.0),
            )
        }
    )
    seeking, target = released("scoring.seeking"), released("scoring.target").Target(Settings())
    final = seeking.final_metrics(trace, target)
    assert final == pytest.approx({"final_speed_mps": 4, "final_sideslip_deg": 30})
    assert released("runs.baseline_spread").LEAST_SPREAD["max_tilt_deg"] == 2.0


def test_an_onboard_log_is_read_as_one_recording(written):
    recording = released("logs.onboard_log").read_onboard_log(written / "flown/hop/onboard.csv")
    assert recording.outcome == "left_offboard"


def test_a_merger_notes_a_lost_worker():
    merger = object.__new__(released("testing.merger").Merger)
    merger.pytest_handlecrashitem()
    assert merger.lost_a_worker


def test_a_tick_is_recorded_without_instruments_and_sent_as_a_battery_frame(field):
    recorder, power_module = released("backends.recorder"), released("backends.power_module")
    rows, wind_mps = np.zeros((1, len(recorder.COLUMNS)), np.float32), np.zeros((2, 3))
    arrays = field.states, field.panels, wind_mps, np.zeros((1, 2)), rows
    recorder.record_tick(field.airframe, field.pack, *arrays)
    speaker = released("backends.frames").Speaker(1, 1)
    message = speaker.decode(power_module.battery_frame(field=field, speaker=speaker))
    voltage_v = rows[0, recorder.COLUMNS.index("voltage_v")]
    assert voltage_v > 10
    assert sum(mv for mv in message.voltages if mv < 0xFFFF) == pytest.approx(
        1e3 * voltage_v, abs=9
    )


def test_gains_without_limits_get_px4s_defaults(field):
    cascade = released("backends.embedded.cascade")
    parameters = released("backends.px4_parameters").airframe_parameters(field.scenario)
    gains = cascade.gains_from(released("backends.px4_parameters").PX4_DEFAULT_GAINS | parameters)
    assert cascade.Gains(*gains[:11]) == (*gains[:11], 0.12, 3.0, 1.5)
    assert pickle.loads(pickle.dumps(gains)) == gains


def test_sensors_read_a_vehicle_at_rest_and_a_fix_to_the_north(field):
    sensors, site = released("backends.px4.sensors"), released("backends.site_and_sensors")
    for _ in range(250):  # it settles on its legs
        readings = sensors.step_and_sense(field.airframe, field.states, np.zeros((1, 10)), 0)
    assert readings[:3] == pytest.approx((0, 0, -9.81), abs=0.01)
    assert readings[6:9] == pytest.approx(site.MAGNETIC_FIELD_GAUSS)
    fix = sensors.gps_fix(np.array([111.195, 0, -2]), np.array([3.0, 4, 0]), np.zeros(6))
    assert fix["lat"] == pytest.approx(1e7 * (site.LATITUDE_DEG + 0.001), abs=1)
    assert (fix["alt"], fix["vel"]) == (round(1e3 * (site.ELEVATION_M + 2)), 500)


def test_a_relay_listens_and_sets_an_integer_parameter(field, tmp_path):
    speaker = released("backends.frames").Speaker(1, 1)
    relay = released("backends.px4.relay").Relay(
        field=field, onboard=None, system=1, folder=tmp_path
    )
    with closing(relay), socket.socket(type=socket.SOCK_DGRAM) as px4:
        px4.settimeout(10)
        px4.connect(("127.0.0.1", relay.port))
        px4.send(speaker.encode(mavlink.MAVLink_heartbeat_message(2, 12, 128, 0, 4, 3)))
        relay.listen()
        assert field.panel["armed"][0]
        relay.set_integer_parameter("SIM_GPS_USED", 10)
        relay.serve(0.0, False)
        message = speaker.decode(px4.recv(999))
    assert message.param_id == "SIM_GPS_USED"
    assert struct.pack("<f", message.param_value) == struct.pack("<i", 10)


def test_own_physics_sends_readings_to_whoever_connects(field):
    with ExitStack() as stack:
        listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        px4 = stack.enter_context(socket.create_connection(listener.getsockname(), 10))
        slot, own_physics = SimpleNamespace(listener=listener), released("backends.px4.own_physics")
        simulator = own_physics.OwnPhysics(field, slot, mock.Mock(), stack)
        simulator.step()
        assert mavlink.MAVLink(None).parse_buffer(px4.recv(999))[0].get_type() == "HIL_SENSOR"
    simulator.set_gps(False, None)
    assert (simulator.time_s, simulator.gps_available) == (0.004, False)
    assert isinstance(simulator, released("backends.px4.rig").RunningSimulator)


def test_firmware_is_started_with_a_setups_environment_parameters_and_scripts(field, tmp_path):
    firmware, install = released("backends.px4.firmware"), released("backends.px4.install")
    (tmp_path / "px4/etc").mkdir(parents=True)
    px4, children = install.Px4Install(tmp_path / "px4"), mock.Mock(scratch_folder=lambda: tmp_path)
    setup = firmware.SimulatorSetup({"PX4_HOME_ALT": "7"}, {"MPC_XY_P": 0.5}, {"extra": "true"})
    slot = SimpleNamespace(leftovers=[], instance=3)
    firmware.Firmware(px4, field.scenario, slot, children, 4321, setup)
    assert children.start.call_args.args[2]["PX4_HOME_ALT"] == "7"
    assert "param set MPC_XY_P 0.5\n" in (tmp_path / "px4-rc.simulator").read_text()
    assert "-o 4321" in (tmp_path / "px4-rc.mavlink").read_text()
    assert ((tmp_path / "extra").read_text(), px4.has_gazebo_bridge) == ("true\n", False)


def test_a_rig_takes_the_two_released_simulators_and_refuses_another(field, tmp_path, monkeypatch):
    rig, options = released("backends.px4.rig"), released("backends.options").BackendOptions()
    own = released("backends.px4.own_physics").OwnPhysics
    gazebo = partial(
        released("backends.gazebo.simulator").Gazebo, SimpleNamespace(version="8"), False
    )
    monkeypatch.setattr(rig, "leased_slot", mock.Mock(side_effect=InterruptedError))  # before PX4
    for simulator, versions in ((own, {}), (gazebo, {"gazebo": "8"})):
        made = object.__new__(rig.Px4Rig)
        with pytest.raises(InterruptedError):
            made.__init__(field, None, simulator, options, tmp_path, ExitStack())
        assert made.versions == versions
    with pytest.raises(TypeError, match="give a GazeboInstall"):
        rig.Px4Rig(field, None, lambda *_: None, options, tmp_path, ExitStack())


def test_a_power_fit_beats_its_guess_and_a_constant_on_held_out_flying(tmp_path):
    power_fit = released("logs.power_fit")
    recording = released("logs.reading").read_log(write_ulog(tmp_path / "a", logged_topics(0)))
    _, trace = released("logs.analysis").analyze_flight(recording)
    samples = released("logs.samples").samples_of("a", trace)
    start = released("logs.vehicle_file").starting_vehicle(None, 1.5, None)
    problem = power_fit.PowerProblem(samples, start, None, True)
    fit = problem.fit()
    fitted_w, constant_w = problem.held_out_errors_w(power_fit.Fit(fit.numbers, fit.covariance))
    rms = power_fit.rms
    assert rms(problem.errors_w(fit.numbers)) < rms(fitted_w) < rms(constant_w)
    assert rms(fitted_w) < rms(problem.errors_w(problem.guess))


def test_released_functions_and_classes_reach_a_fresh_worker():
    parcel = released("runs.parcel")
    sent = pickle.dumps((parcel.fly_parcel, parcel.Parcel, released("backends.field").Field))
    script = "import pickle, sys; print(*(x.__name__ for x in pickle.load(sys.stdin.buffer)))"
    printed = subprocess.check_output([sys.executable, "-c", script], input=sent)
    assert printed.split() == [b"fly_packed", b"PackedRun", b"Field"]


def test_the_released_loops_fly_and_give_each_result(tmp_path):
    (run,), options = load(yaml.safe_load(PASSES)), released("backends.options").BackendOptions()
    other = released("preflight.field_flight").changed(run=run, values={"name": "other"})
    seventh = released("runs.series").flight_with_seed(run=other, seed=7)
    flown = released("runs.pool").fly_runs([run, seventh], options, tmp_path, 1)
    assert [(r.name, r.verdict) for r in flown] == [(run.name, "pass"), ("other[seed=7]", "pass")]
    (result,) = released("runs.batch").fly_batch([other], options, tmp_path / "batch")
    assert (tmp_path / "batch" / result.folder / "trace.parquet").is_file()
    lost = []
    (result,) = released("api").fly_in_turn(run, options, tmp_path, None, lost.append)
    assert [each.verdict for each in (*lost, result)] == ["error", "pass"]


def test_a_survey_tells_a_function_of_each_flight(tmp_path):
    plans, lines = [released("survey.plan").plan_survey("box", [0], [0], 1, {})], []
    options = released("backends.options").BackendOptions()
    found = released("survey.campaign").fly_survey(
        plans, options, tmp_path, True, tell=lines.append
    )
    assert (found.problems, lines) == ([], ["survey-box-1: flown"])


def test_a_search_is_filled_to_a_width(tmp_path):
    (file := tmp_path / "a.yaml").write_text(PASSES)
    task = released("tune.task").Task.load(file, {})
    space = released("tune.space").Space.of(
        task.points[0].scenario, {"controller.speed.gain": "0:1"}
    )
    search = released("tune.search").Search(task, space, 6, None, tmp_path / "journal")
    waiting = search.waiting
    search.fill(3)
    assert [run.group for run in waiting] == ["candidate-1"] * 2 + ["candidate-2"] * 2
