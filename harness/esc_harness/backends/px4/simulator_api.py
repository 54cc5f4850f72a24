"""PX4's MAVLink simulator API in compiled code: sensor readings out, motor commands in."""

from __future__ import annotations

from typing import Any

import numpy as np
from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.machine import syscalls
from esc_harness.backends.machine.syscalls import Bytes
from esc_harness.physics.jit import compiled
from esc_harness.physics.layouts import MOST_ROTORS
from esc_harness.physics.state import Record

SYSTEM, COMPONENT = 1, 51

CONNECTION = np.dtype(
    [
        ("socket", int),
        ("sequence", int),
        ("armed", int),
        ("controls", float, MOST_ROTORS),  # 0 to 1
        ("unread_bytes", int),
        ("unread", np.uint8, 2048),
    ]
)

_V1, _V2 = 0xFE, 0xFD
_HEADER_BYTES, _SIGNATURE_BYTES = 10, 13
_SENSOR = mavlink.MAVLINK_MSG_ID_HIL_SENSOR
_SENSOR_CRC_EXTRA = mavlink.MAVLink_hil_sensor_message.crc_extra
_IMU, _MAG_AND_BARO = 0x003F, 0x1BC0  # HIL_SENSOR.fields_updated
_TEMPERATURE_C = 20.0
_CONTROLS = mavlink.MAVLINK_MSG_ID_HIL_ACTUATOR_CONTROLS
_ARMED = mavlink.MAV_MODE_FLAG_SAFETY_ARMED


@compiled
def send_readings(connection: Record, time_us: int, readings: Any, mag_and_baro: bool) -> bool:
    """Send accelerometer, gyroscope, magnetometer and pressure. False if PX4 has gone.

    A sensor that reads NaN is marked as having nothing new.
    """
    # HIL_SENSOR: the time, thirteen floats, and which of them are new.
    payload = np.zeros(64, np.uint8)
    payload.view(np.uint64)[0] = time_us
    floats = payload.view(np.float32)
    updated = _IMU | (_MAG_AND_BARO if mag_and_baro else 0)
    for i in range(len(readings)):
        floats[2 + i] = readings[i]
        if np.isnan(readings[i]):
            updated &= ~(1 << i)
    floats[14] = _TEMPERATURE_C
    payload.view(np.uint32)[15] = updated
    frame = _framed(payload, _SENSOR, _SENSOR_CRC_EXTRA, connection.sequence)
    connection.sequence = (connection.sequence + 1) % 256
    return syscalls.send(connection.socket, frame) == frame.size


@compiled
def receive_controls(connection: Record, wait: bool) -> bool:
    """Read until a motor command has come. False if there is none, or PX4 has gone."""
    data, answered = connection.unread, False
    while not answered:
        count = syscalls.receive(connection.socket, data[connection.unread_bytes :], wait)
        if count <= 0:
            break
        start, size = 0, connection.unread_bytes + count
        while start + 3 <= size:
            end = start + _frame_size(data[start:])
            if end > size:
                break
            answered |= _take_controls(connection, data[start:end])
            start = end
        for i in range(size - start):
            data[i] = data[start + i]
        connection.unread_bytes = size - start
    return answered


@compiled
def _frame_size(data: Bytes) -> int:
    """A byte that starts no frame counts as one of its own."""
    if data[0] == _V2:
        return 12 + int(data[1]) + _SIGNATURE_BYTES * int(data[2] & 1)
    return 8 + int(data[1]) if data[0] == _V1 else 1


@compiled
def _take_controls(connection: Record, frame: Bytes) -> bool:
    if frame[0] == _V2 and frame[7] == _CONTROLS and frame[8] == 0 and frame[9] == 0:
        header = _HEADER_BYTES
    elif frame[0] == _V1 and frame[5] == _CONTROLS:
        header = 6
    else:
        return False
    # HIL_ACTUATOR_CONTROLS: time, flags, sixteen floats, mode. MAVLink 2 trims trailing zeros.
    payload = np.zeros(256, np.uint8)
    for i in range(frame[1]):
        payload[i] = frame[header + i]
    for rotor in range(MOST_ROTORS):
        connection.controls[rotor] = payload.view(np.float32)[4 + rotor]
    connection.armed = payload[80] & _ARMED
    return True


@compiled
def _framed(payload: Bytes, message: int, crc_extra: int, sequence: int) -> Bytes:
    size = payload.size
    while size > 1 and payload[size - 1] == 0:
        size -= 1
    end = _HEADER_BYTES + size
    frame = np.zeros(end + 2, np.uint8)
    frame[0], frame[1], frame[4] = _V2, size, sequence
    frame[5], frame[6], frame[7] = SYSTEM, COMPONENT, message
    for i in range(size):
        frame[_HEADER_BYTES + i] = payload[i]
    frame[end] = crc_extra
    crc = 0xFFFF  # CRC-16/MCRF4XX
    for i in range(1, end + 1):
        crc = crc >> 8 ^ int(_CRC_TABLE[(crc ^ int(frame[i])) & 0xFF])
    frame[end], frame[end + 1] = crc & 0xFF, crc >> 8
    return frame


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ (0x8408 if crc & 1 else 0)
    return crc


_CRC_TABLE = np.array([_crc_of_byte(byte) for byte in range(256)], np.int32)
