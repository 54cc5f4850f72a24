"""From files and folders to recordings. A format is told by the contents, not by the name."""

from __future__ import annotations

import codecs
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from esc_harness.errors import InputError
from esc_harness.logs import onboard_log
from esc_harness.logs.csv.log import read_csv_log
from esc_harness.logs.csv.mapping import CsvMapping
from esc_harness.logs.other_formats import UNKNOWN_BINARY, other_format
from esc_harness.logs.px4 import tlog, ulog
from esc_harness.logs.px4.ulog_export import exported_log, read_export
from esc_harness.logs.recording import Recording
from esc_harness.logs.same_flight import one_for_each_flight

_SNIFFED_BYTES = 4096
_SEARCHED_BYTES = 1 << 18
_LOG_SUFFIXES = (".ulg", ".tlog", ".csv", ".tsv")
_WHAT_IS_READ = "a ULog, a .tlog, an onboard log or the output of ulog2csv"


def read_logs(
    paths: Iterable[Path], mapping: CsvMapping | None = None, battery: str | None = None
) -> tuple[list[Recording], list[str]]:
    """One recording for each flight, and the problem with each file that cannot be read."""
    if not (battery in (None, ulog.ALL_BATTERIES) or str(battery).isdecimal()):
        raise InputError(f"--battery {battery}: give an instance's number, or all")
    recordings, problems, seen = [], list[str](), set[Path]()
    for given in paths:
        files = list(_logs_under(given)) if given.is_dir() else [given]
        if not files:
            problems.append(f"{given}: there is no log in this folder")
        for path in files:
            # One topic's file may be named with a mapping, and is then CSV like any other.
            export = None if mapping and path == given else _export_of(path)
            if (identity := (export or path).resolve()) in seen:
                continue
            seen.add(identity)
            try:
                recordings += _read(path, export, mapping, battery)
            except InputError as error:
                problems += error.problems
    return one_for_each_flight(recordings), problems


def read_log(
    path: Path, mapping: CsvMapping | None = None, battery: str | None = None
) -> Recording:
    """The one flight in this file."""
    first, *others = _read(path, None if mapping else _export_of(path), mapping, battery)
    if others:
        raise InputError(f"{path}: holds {1 + len(others)} recordings; use read_logs")
    return first


def _read(
    path: Path, export: Path | None, mapping: CsvMapping | None, battery: str | None
) -> list[Recording]:
    try:
        start = _start_of(path)
        if start.startswith(ulog.MAGIC):
            found = [ulog.read_ulog(path, battery)]
        elif _is_onboard_log(start):
            found = onboard_log.read_onboard_starts(path)
        elif _is_tlog(path, start):
            found = tlog.read_tlog(path, battery)
        elif export:
            found = [read_export(export, battery)]
        elif not start.strip(b"\0"):
            raise InputError(f"{path}: the file is empty" + ", or begins with zeros" * bool(start))
        elif other := other_format(start):
            raise InputError(f"{path}: this is {other.name}, which is not read; {other.remedy}")
        elif mapping:
            found = [read_csv_log(path, mapping)]
        else:
            raise InputError(
                f"{path}: not {_WHAT_IS_READ} as it was written; "
                "for other CSV, give --mapping FILE (see docs/flight-logs.md)"
            )
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give a log file") from None
    except MemoryError:
        raise InputError(
            f"{path}: there is not enough memory to read it; give fewer or shorter logs at once"
        ) from None
    if usable := [recording for recording in found if len(recording.time_s)]:
        return usable
    causes = "; ".join(found[0].notes) or "was it cut off at the start?"
    raise InputError(f"{found[0].files[0]}: holds neither velocity nor power; {causes}")


def _logs_under(folder: Path) -> Iterator[Path]:
    """Whatever may record a flight, read or not. Hidden files and folders are left alone."""
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for path in (Path(parent, name) for name in sorted(names) if not name.startswith(".")):
            if path.suffix.lower() in _LOG_SUFFIXES or _looks_like_a_log(path):
                yield path


def _looks_like_a_log(path: Path) -> bool:
    if not (path.is_file() and os.access(path, os.R_OK)):
        return False
    start = _start_of(path)
    if start.startswith(ulog.MAGIC) or _is_onboard_log(start) or _is_tlog(path, start):
        return True
    other = other_format(start)
    return other is not None and other.is_log


def _export_of(path: Path) -> Path | None:
    return exported_log(path) if path.is_file() else None


def _is_onboard_log(start: bytes) -> bool:
    return start.removeprefix(codecs.BOM_UTF8).startswith(onboard_log.MARK)


def _is_tlog(path: Path, start: bytes) -> bool:
    """It has no header, so one whose beginning is lost is still a log. An archive of one is not."""
    if tlog.is_tlog(start):
        return True
    unnamed = other_format(start) in (None, UNKNOWN_BINARY)
    return unnamed and tlog.holds_records(_start_of(path, _SEARCHED_BYTES))


def _start_of(path: Path, length: int = _SNIFFED_BYTES) -> bytes:
    with path.open("rb") as file:
        return file.read(length)
