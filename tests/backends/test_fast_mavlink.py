"""Our own packing of the frequent messages, held against pymavlink's."""

import math
import socket
import sys

import numpy as np
import pytest
from pymavlink.dialects.v10 import development as mavlink_1
from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.link.frames import FrameSplitter, MavlinkEncoder, wire_fields
from esc_harness.backends.link.power_module import battery_frame, battery_status, read_battery
from esc_harness.backends.px4 import simulator_api as api
from esc_harness.backends.world.flight_state import FlightState
from esc_harness.backends.world.recorder import PowerSensorHealth
from esc_harness.physics.shared_record import new_record
from esc_harness.scenario.loading import run_from_data

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


@pytest.fixture
def link():
    ours, theirs = socket.socketpair()
    connections = new_record(api.CONNECTION)
    connections["socket"] = ours.fileno()
    with ours, theirs:
        yield connections[0], theirs


def controls_frame(controls, mode, dialect=mavlink):
    message = dialect.MAVLink_hil_actuator_controls_message(
        7, [*controls, *[0.0] * (16 - len(controls))], mode, 0
    )
    return bytes(message.pack(dialect.MAVLink(None, 1, 1)))


@linux
def test_sensor_readings_leave_as_the_bytes_that_pymavlink_makes(link):
    connection, peer = link
    encoder, rng = MavlinkEncoder(api.SYSTEM, api.COMPONENT), np.random.default_rng(1)
    for step in range(300):  # past the end of the sequence numbers
        time_us, readings = 2**33 + step, tuple(rng.normal(0, 100, 10).tolist())
        assert api.send_readings(connection, time_us, readings, step % 2 == 1)
        updated = 0x1BFF if step % 2 else 0x003F
        message = mavlink.MAVLink_hil_sensor_message(time_us, *readings, 0, 0, 20, updated, 0)
        assert peer.recv(1000) == encoder.encode(message)


@linux
@pytest.mark.parametrize("dialect", [mavlink, mavlink_1], ids=["v2", "v1"])
def test_a_motor_command_is_read_wherever_the_stream_is_cut(link, dialect):
    connection, peer = link
    heartbeat = MavlinkEncoder(1, 1).encode(mavlink.MAVLink_heartbeat_message(2, 12, 0, 0, 0, 3))
    motors = [0.125, 0.25, 0.5, 1.0, 0.75, 0.375, 0.625, 0.875]
    stream = heartbeat + b"\x00" + controls_frame(motors, 129, dialect)
    for cut in range(1, len(stream)):
        connection["controls"][:] = connection["armed"] = 0
        peer.sendall(stream[:cut])
        assert not api.receive_controls(connection, False)
        peer.sendall(stream[cut:])
        assert api.receive_controls(connection, False)
        assert connection["controls"].tolist() == motors
        assert connection["armed"]


@linux
def test_the_last_motor_command_counts_even_with_its_zeros_trimmed(link):
    connection, peer = link
    peer.sendall(controls_frame([1, 1, 1, 1], 128) + controls_frame([0.5, 0, 0, 0], 0))
    assert api.receive_controls(connection, False)
    assert connection["controls"].tolist() == [0.5] + [0] * 7
    assert not connection["armed"]


@linux
def test_a_closed_connection_is_reported_and_not_waited_for(link):
    connection, peer = link
    peer.close()
    assert not api.receive_controls(connection, True)
    assert not api.send_readings(connection, 0, (0.0,) * 10, False)


@pytest.mark.parametrize("fields", [(9, 0.5, -1.0, 2.0, 0.25, 0.0, 0.0), (0, *[0.0] * 6)])
def test_wire_fields_match_pymavlink_both_ways(fields):
    kind = mavlink.MAVLink_attitude_message
    ours, theirs = MavlinkEncoder(3, 4), MavlinkEncoder(3, 4)
    for _ in range(2):
        frame = theirs.encode(kind(*fields))
        assert ours.encode_fields(kind, fields) == frame
        assert wire_fields(frame, kind) == fields
    old = mavlink_1.MAVLink_attitude_message(*fields).pack(mavlink_1.MAVLink(None, 3, 4))
    assert wire_fields(bytes(old), kind) == fields


@pytest.mark.parametrize("signed_at", [0, 2])
def test_frames_are_the_same_however_the_stream_is_cut(signed_at):
    encoder = MavlinkEncoder(1, 1)
    frames = [encoder.encode(mavlink.MAVLink_ping_message(i, i, 0, 0)) for i in range(3)]
    signer = mavlink.MAVLink(None, 1, 1)
    signer.signing.secret_key, signer.signing.sign_outgoing = b"k" * 32, True
    frames.insert(signed_at, bytes(mavlink.MAVLink_ping_message(9, 9, 0, 0).pack(signer)))
    stream = b"".join(frames)
    for cut in range(len(stream)):
        splitter = FrameSplitter()
        assert splitter.split(stream[:cut]) + splitter.split(stream[cut:]) == frames


def test_the_power_module_reports_its_reading():
    data = {
        "objective": "range",
        "start": {"speed_mps": 6, "sideslip_deg": 60},
        "duration_s": 20,
        "expect": {"outcome": "completed"},
    }
    state = FlightState(run_from_data(data).scenario)
    state.pack = state.pack._replace(cells=4, capacity_ah=5)
    state.sensor_voltage_v, state.sensor_current_a = 15.003, 12.34
    state.truth.charge = 0.6
    message = battery_status(state)
    assert message.voltages == [3753, 3750, 3750, 3750, *[65535] * 6]
    assert (message.current_battery, message.battery_remaining) == (1234, 60)
    assert (message.id, message.current_consumed) == (0, 2000)
    assert read_battery(MavlinkEncoder(1, 1).encode(message)) == (pytest.approx(15.003 * 12.34), 60)

    state.sensor = PowerSensorHealth.NO_CURRENT
    assert math.isnan(read_battery(battery_frame(state, MavlinkEncoder(1, 1)))[0])
    state.sensor = PowerSensorHealth.LOST
    assert battery_status(state) is None
