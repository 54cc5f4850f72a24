import errno
import io
import os
import queue
import stat
import threading
from types import SimpleNamespace

import pytest

from esc_onboard import flight_log
from esc_onboard.flight_log import FORMAT, FlightLog, read_flight_log
from esc_onboard.mission import Phase, Status
from esc_onboard.telemetry import Mode
from onboard_bench import HOVERING, Bench

PATIENCE_S = 60.0


class Writer:
    """Stands in for the event that the log's thread waits on, so that a test sets its pace."""

    def __init__(self):
        self._waits, self._answers = queue.SimpleQueue(), queue.SimpleQueue()
        self.synced, self.room = [], 10_000

    def wait(self, seconds):
        self._waits.put(seconds)
        return self._answers.get()

    def set(self):
        self._answers.put(True)

    def pause_s(self):
        """Returns once the thread has written and waits."""
        return self._waits.get(timeout=PATIENCE_S)

    def write_again(self):
        self._answers.put(False)
        self.pause_s()


@pytest.fixture
def writer(monkeypatch):
    class Disk(io.FileIO):
        def write(self, data):
            if not (fits := min(len(data), writer.room)):
                raise OSError(errno.ENOSPC, "No space left on device")
            writer.room -= fits
            return super().write(data[:fits])

    def open_on_disk(path, mode="r", buffering=-1, **text):
        if "b" not in mode:
            return open(path, mode, **text)
        return io.BufferedWriter(Disk(path, mode)) if buffering else Disk(path, mode)

    def fsync(descriptor):
        facts = os.fstat(descriptor)
        writer.synced.append("folder" if stat.S_ISDIR(facts.st_mode) else facts.st_size)

    writer = Writer()
    threads = SimpleNamespace(Thread=threading.Thread, Event=lambda: writer)
    monkeypatch.setattr(flight_log, "threading", threads)
    monkeypatch.setattr(flight_log, "open", open_on_disk, raising=False)
    monkeypatch.setattr(os, "fsync", fsync)
    yield writer
    writer.set()


def write(path, rows):
    log, status = FlightLog(path, {"version": "1"}), Bench().mission.status
    for row in range(rows):
        log.record(HOVERING._replace(time_s=row), status)
    return log


# First, because its disk is small: a writer that never stops must not fill the real one.
def test_the_name_and_header_are_synced_at_once_and_the_rows_about_each_second(writer, tmp_path):
    path = tmp_path / "log.csv"
    log = write(path, 0)
    assert 0.2 <= writer.pause_s() <= 1.5
    assert writer.synced == [path.stat().st_size, "folder"]
    assert read_flight_log(path).notes["version"] == "1"
    for rows in (1, 2):
        log.record(HOVERING, Bench().mission.status)
        writer.write_again()
        assert len(read_flight_log(path).columns["time_s"]) == rows
        assert writer.synced[-1] == path.stat().st_size
    log.note({"outcome": "completed"})
    log.close()
    assert read_flight_log(path).notes["outcome"] == "completed"
    assert writer.synced[-1] == path.stat().st_size


@pytest.mark.parametrize("tail", [b"", b"\0" * 300])
def test_a_log_cut_at_any_byte_keeps_every_whole_row_and_invents_none(tail, tmp_path):
    write(tmp_path / "log.csv", 2).close()
    whole = (tmp_path / "log.csv").read_bytes()
    for length in range(whole.rindex(b"\n", 0, -1) - 9, len(whole)):
        (tmp_path / "cut.csv").write_bytes(whole[:length] + tail)
        rows = whole[:length].count(b"\n") - 2
        contents = read_flight_log(tmp_path / "cut.csv")
        assert contents.columns["time_s"] == list(range(rows))
        assert contents.damaged_lines == (not (whole[:length] + tail).endswith(b"\n"))


def test_an_earlier_log_is_never_overwritten(tmp_path):
    (tmp_path / "log.csv").write_text("yesterday")
    with pytest.raises(FileExistsError):
        write(tmp_path / "log.csv", 1)
    assert (tmp_path / "log.csv").read_text() == "yesterday"


@pytest.mark.parametrize(
    "text",
    ["a,b\n1,2\n", 'a\n# {"esc_onboard_log": 1}\n', f'# {{"esc_onboard_log": {FORMAT + 1}}}\n'],
)
def test_another_file_or_a_newer_format_is_refused(text, tmp_path):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(ValueError, match=r"log\.csv"):
        read_flight_log(tmp_path / "log.csv")


def test_every_value_is_read_back_under_its_own_name(tmp_path):
    numbers = {name: 1234.5678 + place for place, name in enumerate(HOVERING._fields[1:11])}
    sample = HOVERING._replace(time_s=7199.125, clearance_m=4.0, barometer_m=5.0, **numbers)
    values = (7199.125, Phase.SEEK, 11.5, 3.0, 40.0, 3.5, 45.0, False, True)
    status = Status(*values, *Bench().mission.status[len(values) :])
    log = FlightLog(tmp_path / "log.csv", {"version": "1"})
    log.record(sample, status)
    log.note({"outcome": "completed"})
    log.close()
    notes, columns, damaged_lines = read_flight_log(tmp_path / "log.csv")
    assert (
        notes.items() >= {"esc_onboard_log": FORMAT, "version": "1", "outcome": "completed"}.items()
    )
    expected = {k: float(v) for k, v in (sample._asdict() | status._asdict()).items()}
    assert {k: v for k, (v,) in columns.items() if k in expected} == pytest.approx(
        expected, rel=1e-9, nan_ok=True
    )
    assert damaged_lines == 0


def test_modes_and_phases_keep_the_numbers_that_stored_logs_hold():
    modes = "OTHER OFFBOARD HOLD LAND TAKEOFF RETURN DESCEND"
    phases = "WAIT TAKEOFF JOIN SEEK HOLD_DITHER HOLD_STEADY STOP LAND DONE"
    assert [Mode[name] for name in modes.split()] == list(range(7))
    assert [Phase[name] for name in phases.split()] == list(range(9))


def test_damaged_lines_are_counted_and_columns_that_an_older_log_lacks_are_filled(tmp_path):
    text = '# {"esc_onboard_log": 1}\ntime_s,cost\n1,10\n2\n3,x\n# {"outc\n4,40,4\n5,50\n'
    (tmp_path / "log.csv").write_text(text)
    _, columns, damaged_lines = read_flight_log(tmp_path / "log.csv")
    assert (columns["time_s"], columns["cost"], damaged_lines) == ([1, 5], [10, 50], 4)
    assert columns["failsafe"] == [0.0, 0.0]


def test_a_full_disk_is_warned_of_once_and_loses_nothing_if_room_returns(writer, tmp_path, caplog):
    writer.room = 100
    log, status = write(tmp_path / "log.csv", 0), Bench().mission.status
    writer.pause_s()
    for step, (room, warnings) in enumerate([(0, 1), (999, 1), (1e9, 1), (0, 2), (1e9, 2)]):
        writer.room = int(room)
        for row in range(500):
            log.record(HOVERING._replace(time_s=500 * step + row), status)
        writer.write_again()
        assert caplog.text.count("No space left") == warnings
    log.close()
    contents = read_flight_log(tmp_path / "log.csv")
    assert (contents.columns["time_s"], contents.damaged_lines) == (list(range(2500)), 0)
