"""How much of a log file is content, and how much of that can be read.

A logger that reserves its file beforehand leaves a tail of zeros, which is no part of the log.
"""

from __future__ import annotations

import io
import os
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from esc_harness.errors import InputError


class SizeLimit(NamedTuple):
    kind: str
    most_bytes: int
    remedy: str


ULOG_LIMIT = SizeLimit(
    "a ULog",
    2_000_000_000,
    "export the flight alone with `ulog2csv --time_s START --time_e END`, and give that",
)
TLOG_LIMIT = SizeLimit(
    "a .tlog", 1_000_000_000, "give the ULogs, or cut it into parts with `split -b 900M`"
)
CSV_LIMIT = SizeLimit(
    "CSV", 500_000_000, "give each flight a file of its own, with the same lines of header"
)

_PROBES = 4096
_PROBE_BYTES = 4096
_BLOCK_BYTES = 1 << 20
# Damage leaves runs of zeros inside a log too, and a probe may fall into one.
_SEARCHED_BYTES = 64 * _BLOCK_BYTES


def content_bytes(path: Path, limit: SizeLimit) -> int:
    """The file's length without its tail of zeros. Raises InputError beyond the limit."""
    with path.open("rb", buffering=0) as file:
        length = _content_end(file)
    if length > limit.most_bytes:
        raise InputError(
            f"{path}: holds {length / 1e6:,.0f} MB, and {limit.kind} is read up to "
            f"{limit.most_bytes / 1e6:,.0f} MB; {limit.remedy}"
        )
    return length


def open_start(path: Path, length: int) -> BinaryIO:
    """The file, as if it ended after this many bytes."""
    return io.BufferedReader(_Start(path, length))


def _content_end(file: BinaryIO) -> int:
    """A long tail is only probed, so that its length costs no time."""
    size = file.seek(0, os.SEEK_END)
    stride = max(size // _PROBES, _BLOCK_BYTES)
    probed = next((end for end in range(size, 0, -stride) if _end_in(file, end, _PROBE_BYTES)), 0)
    ends = range(min(probed + stride + _SEARCHED_BYTES, size), 0, -_BLOCK_BYTES)
    return next(filter(None, (_end_in(file, end, _BLOCK_BYTES) for end in ends)), 0)


def _end_in(file: BinaryIO, end: int, length: int) -> int:
    """Where content ends within the `length` bytes before `end`. Zero if they hold none."""
    start = file.seek(max(end - length, 0))
    block = file.read(end - start)
    return 0 if block == bytes(len(block)) else start + len(block.rstrip(b"\0"))


class _Start(io.RawIOBase):
    def __init__(self, path: Path, length: int) -> None:
        self._file, self._length = io.FileIO(path), length

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._file.readinto(memoryview(buffer)[: self._length - self._file.tell()]) or 0

    def close(self) -> None:
        self._file.close()
        super().close()
