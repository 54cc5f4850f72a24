"""PX4's ULog files, from version 1.9 on."""

from __future__ import annotations

import contextlib
import io
import os
from pathlib import Path
from typing import Any, BinaryIO

from pyulog import ULog

from esc_harness.errors import InputError
from esc_harness.logs.content import ULOG_LIMIT, content_bytes
from esc_harness.logs.px4.batteries import ALL_BATTERIES
from esc_harness.logs.px4.topics import TOPICS, add_topics
from esc_harness.logs.recording import Recording

__all__ = ["ALL_BATTERIES", "MAGIC", "read_ulog"]

MAGIC = b"ULog\x01\x12\x35"


def read_ulog(path: Path, battery: str | None = None) -> Recording:
    """`battery` is an instance's number or `all`. Default: the first that is connected."""
    log, read_share = _parse(path)
    recording = Recording([path], "ulog", {}, parameters=log.initial_parameters)
    if version := log.get_version_info_str():
        recording.facts["PX4"] = version
    if release := log.get_version_info():
        recording.px4_release = release[:2]
    add_topics(
        recording, {(data.name, data.multi_id): data.data for data in log.data_list}, battery
    )
    if log.dropouts:
        lost_s = sum(dropout.duration for dropout in log.dropouts) / 1e3
        recording.notes.append(f"logger dropouts: {len(log.dropouts)}, {lost_s:.2f} s in all")
    if read_share < 1.0:
        recording.notes.append(
            f"the file is damaged {read_share:.0%} of the way through, and nothing after that "
            "could be read; download it again"
        )
    elif log.file_corruption:
        recording.notes.append("parts of the file are damaged, and were skipped")
    return recording


def _parse(path: Path) -> tuple[Any, float]:
    """The log, and the share of it before pyulog stopped, as it silently does at some damage."""
    length = content_bytes(path, ULOG_LIMIT)
    try:
        with path.open("rb") as file, contextlib.redirect_stdout(io.StringIO()):
            content = _Content(file, length)
            return ULog(content, list(TOPICS)), content.tell() / length
    except MemoryError:
        raise
    except Exception as error:  # pyulog raises whatever a damaged header leads it to
        raise InputError(f"{path}: a damaged ULog ({error}); download it again") from None


class _Content:
    """A file without its tail of zeros. A message that begins before the tail may end in it."""

    def __init__(self, file: BinaryIO, length: int) -> None:
        self._file, self._length, self._position = file, length, 0
        self.close = file.close

    def read(self, count: int) -> bytes:
        data = self._file.read(count) if self._position < self._length else b""
        self._position += len(data)
        return data

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = self._file.seek(offset, whence)
        return self._position

    def tell(self) -> int:
        return self._position
