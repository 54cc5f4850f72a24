"""Reads DDS-XRCE, which PX4's DDS client and the agent speak, and frames it for a serial line."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import NamedTuple

from fastcrc import crc16

_CREATE, _WRITE_DATA, _DATA = 1, 7, 9
_TOPIC, _REPLIER = 2, 8
_FIRST_SESSION_WITHOUT_KEY = 0x80
_SUBMESSAGE = struct.Struct("<BxH")
_IDS = struct.Struct(">2xH")  # of the request, and of the object with its kind in the last 4 bits
_NAME_LENGTH = struct.Struct("<12xI")
_REQUEST_IDENTITY_BYTES = 24
COMMAND_SERVICE = "/fmu/vehicle_command"
"""PX4's only service."""

_FLAG, _ESCAPE = b"\x7e", b"\x7d"
_ESCAPED_FLAG, _ESCAPED_ESCAPE = b"\x7d\x5e", b"\x7d\x5d"
_FRAME_HEAD = struct.Struct("<BBH")
_CLIENT_ADDRESS, _AGENT_ADDRESS = 1, 0
_CRC_BYTES = 2


class Sample(NamedTuple):
    topic: str
    """As ROS names it, like /fmu/out/battery_status_v1."""
    data: bytes
    """Its fields in order, as little-endian CDR."""


class SessionReader:
    """Give it the messages of both directions. It learns the topics as the client creates them."""

    def __init__(self) -> None:
        self.topics: dict[int, str] = {}
        """By their number, which PX4 also gives to each one's reader or writer."""

    def samples_in(self, message: bytes) -> list[Sample]:
        """None in a message that only keeps the session up."""
        samples = []
        for kind, body in _submessages(message):
            if kind not in (_CREATE, _WRITE_DATA, _DATA) or len(body) < _IDS.size:
                continue
            number, object_kind = divmod(_IDS.unpack_from(body)[0], 16)
            data = body[_IDS.size :]
            if kind == _CREATE:
                if object_kind == _TOPIC:
                    name = body[_NAME_LENGTH.size :][: _NAME_LENGTH.unpack_from(body)[0] - 1]
                    self.topics[number] = name.decode(errors="replace").removeprefix("rt")
            elif object_kind == _REPLIER:
                samples.append(Sample(COMMAND_SERVICE, data[_REQUEST_IDENTITY_BYTES:]))
            else:
                samples.append(Sample(self.topics.get(number, ""), data))
        return samples


def _submessages(message: bytes) -> Iterator[tuple[int, bytes]]:
    at = 4 if message[:1] >= bytes([_FIRST_SESSION_WITHOUT_KEY]) else 8
    while at + _SUBMESSAGE.size <= len(message):
        kind, length = _SUBMESSAGE.unpack_from(message, at)
        at += _SUBMESSAGE.size
        yield kind, message[at : at + length]
        at += length + -length % 4


def framed(message: bytes) -> bytes:
    """From the client to the agent."""
    head = _FRAME_HEAD.pack(_CLIENT_ADDRESS, _AGENT_ADDRESS, len(message))
    frame = head + message + crc16.arc(message).to_bytes(_CRC_BYTES, "little")
    return _FLAG + frame.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_FLAG, _ESCAPED_FLAG)


class Unframer:
    """For a line that loses and changes nothing, so the checksums are not read."""

    def __init__(self) -> None:
        self._unfinished = b""

    def messages_in(self, data: bytes) -> list[bytes]:
        messages = []
        for escaped in (self._unfinished + data).split(_FLAG):
            frame = escaped.replace(_ESCAPED_FLAG, _FLAG).replace(_ESCAPED_ESCAPE, _ESCAPE)
            self._unfinished = escaped
            if len(frame) > _FRAME_HEAD.size and not escaped.endswith(_ESCAPE):
                message = frame[_FRAME_HEAD.size : -_CRC_BYTES]
                if len(message) == _FRAME_HEAD.unpack_from(frame)[2]:
                    messages.append(message)
                    self._unfinished = b""
        return messages
