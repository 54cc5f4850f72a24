import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest

from esc_onboard.flight_log import FlightLog, read_flight_log
from onboard_bench import HOVERING, Bench


def write(path, rows):
    log, status = FlightLog(path, {"version": "1"}), Bench().mission.status
    for row in range(rows):
        log.record(HOVERING._replace(time_s=row), status)
    return log


def test_rows_reach_the_disk_without_the_log_being_closed(tmp_path):
    log, deadline_s = write(tmp_path / "log.csv", 5), time.monotonic() + 60
    while (tmp_path / "log.csv").read_text().count("\n") < 7 and time.monotonic() < deadline_s:
        time.sleep(0.05)
    assert read_flight_log(tmp_path / "log.csv").columns["time_s"] == [0, 1, 2, 3, 4]
    log.close()


@pytest.mark.parametrize("tail", [b"", b"\0" * 300])
def test_a_log_cut_at_any_byte_keeps_every_whole_row_and_invents_none(tail, tmp_path):
    write(tmp_path / "log.csv", 3).close()
    whole = (tmp_path / "log.csv").read_bytes()
    for length in range(whole.index(b"\n0.000") + 1, len(whole)):
        (tmp_path / "cut.csv").write_bytes(whole[:length] + tail)
        rows = whole[:length].count(b"\n") - 2
        assert read_flight_log(tmp_path / "cut.csv").columns["time_s"] == list(range(rows))


def test_an_earlier_log_is_never_overwritten(tmp_path):
    (tmp_path / "log.csv").write_text("yesterday")
    with pytest.raises(FileExistsError):
        write(tmp_path / "log.csv", 1)
    assert (tmp_path / "log.csv").read_text() == "yesterday"


def test_a_full_disk_stops_neither_the_flight_nor_the_log_once_room_returns(tmp_path):
    """A limit on file size stands for the disk: writes beyond it fail in the kernel."""
    script = """
        import logging, resource, sys, threading
        from pathlib import Path
        from esc_onboard.flight_log import FlightLog
        sys.path.insert(0, sys.argv[1])
        from onboard_bench import Bench

        warned = threading.Event()
        logging.getLogger("esc_onboard.flight_log").addFilter(lambda _: warned.set())
        _, most = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, most))
        bench, log = Bench().seeking(), FlightLog(Path("log.csv"), {})
        for step in range(200):
            assert bench.run(0.02)[0].setpoint
            log.record(bench.now, bench.mission.status)
            assert step != 100 or warned.wait(60)
        resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))
        log.close()
    """
    command = [sys.executable, "-c", textwrap.dedent(script), Path(__file__).parents[1]]
    subprocess.run(command, cwd=tmp_path, check=True)
    contents = read_flight_log(tmp_path / "log.csv")
    assert (len(contents.columns["time_s"]), contents.damaged_lines) == (200, 0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("a,b\n1,2\n", "not an esc-onboard"), ('# {"esc_onboard_log": 2}\n', "upgr")],
)
def test_another_file_or_a_newer_format_is_refused(text, cause, tmp_path):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_flight_log(tmp_path / "log.csv")
