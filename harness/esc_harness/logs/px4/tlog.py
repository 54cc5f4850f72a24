"""A ground station's telemetry log: MAVLink frames, each behind the time at which it arrived."""

from __future__ import annotations

import re
import struct
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pymavlink.dialects.v20 import common as mavlink

from esc_harness.errors import InputError
from esc_harness.logs.content import TLOG_LIMIT, content_bytes
from esc_harness.logs.px4.tlog_clock import SharedSystemIdError
from esc_harness.logs.px4.tlog_topics import MESSAGES, Heard
from esc_harness.logs.px4.topics import add_topics
from esc_harness.logs.recording import Recording

_STAMP = struct.Struct(">Q")
_V1, _V2 = 0xFE, 0xFD
_FRAME_START = re.compile(rb"[\xfd\xfe]")
_SIGNATURE_BYTES = 13
_LONGEST_RECORD_BYTES = 288
_WANTED = {getattr(mavlink, f"MAVLINK_MSG_ID_{name}") for name in MESSAGES}
# One checksum in 65,536 is right by chance.
_CONVINCING_MESSAGES = 3


def is_tlog(start: bytes) -> bool:
    """Whether these first bytes of a file begin with two whole records in a row."""
    second = _record_end(start, 0)
    return bool(second and _record_end(start, second))


def holds_records(start: bytes) -> bool:
    """Whether they hold sound records further on, as a log does whose beginning is lost."""
    sound = sum(message is not None for _, message in _messages(start, len(start)))
    return sound >= _CONVINCING_MESSAGES


def read_tlog(path: Path, battery: str | None = None) -> list[Recording]:
    """A recording for each vehicle, and for each time that its autopilot was switched on."""
    by_system, file_notes = _heard_in(path)
    recordings = []
    for system, heard in by_system.items():
        try:
            boots = heard.boots()
        except SharedSystemIdError:
            raise InputError(
                f"{path}: two vehicles send as system {system}, and cannot be told apart; "
                "give their ULogs, and give each its own MAV_SYS_ID"
            ) from None
        for number, boot in enumerate(boots, 1):
            recording = Recording([path], "tlog", {}, boot.notes, parameters=boot.parameters)
            recording.part = f"system {system}, start {number}"
            add_topics(recording, boot.topics, battery)
            recording.notes += file_notes
            if len(recording.time_s):
                recordings.append(recording)
    if not recordings:
        raise InputError(
            f"{path}: this telemetry log has no position or attitude from an autopilot; "
            "was the vehicle connected?"
        )
    if len(recordings) == 1:
        recordings[0].part = ""
    return recordings


def _heard_in(path: Path) -> tuple[dict[int, Heard], list[str]]:
    """By system id, and what to know about the file."""
    length = content_bytes(path, TLOG_LIMIT)
    with path.open("rb") as file:
        data = file.read(length + _LONGEST_RECORD_BYTES)  # the last record may end in zeros
    by_system: dict[int, Heard] = defaultdict(Heard)
    notes, damaged = [], 0
    for offset, message in _messages(data, length):
        if message is not None:
            arrived_s = _STAMP.unpack_from(data, offset)[0] / 1e6
            by_system[message.get_srcSystem()].add(arrived_s, message)
        elif offset:
            damaged += 1
        else:
            notes.append("the file's start is cut off or damaged; it was read from a whole record")
    if damaged:
        notes.append(f"damaged stretches of the file skipped: {damaged}")
    return by_system, notes


def _record_end(data: bytes, start: int) -> int | None:
    frame = start + _STAMP.size
    # The first byte of a time in microseconds stays zero until the year 4253.
    if frame + 3 > len(data) or data[start] or data[frame] not in (_V1, _V2):
        return None
    signed = data[frame] == _V2 and data[frame + 2] & mavlink.MAVLINK_IFLAG_SIGNED
    end = frame + data[frame + 1] + (8 if data[frame] == _V1 else 12)
    end += _SIGNATURE_BYTES if signed else 0
    return end if end <= len(data) else None


def _messages(data: bytes, length: int) -> Iterator[tuple[int, Any]]:
    """Where each wanted message begins, and with None, where each damaged stretch does.

    Only the wanted are decoded, for speed.
    """
    decoder, start, lost = mavlink.MAVLink(None), 0, False
    while start < length:
        end = _record_end(data, start)
        if end and lost and end < length and not _record_end(data, end):
            end = None  # a chance likeness among the damaged bytes
        if end:
            frame = data[start + _STAMP.size : end]
            number = frame[5] if frame[0] == _V1 else int.from_bytes(frame[7:10], "little")
            try:
                if number in _WANTED:
                    yield start, decoder.decode(bytearray(frame))
            except mavlink.MAVError:
                end = None
        if end:
            start, lost = end, False
            continue
        if not lost:
            yield start, None
        found = _FRAME_START.search(data, start + _STAMP.size + 1)
        start, lost = found.start() - _STAMP.size if found else length, True
