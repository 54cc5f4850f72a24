import os
import signal
from contextlib import contextmanager, suppress

import psutil
import pytest

from short_flights import (
    gated_sweep,
    harness,
    numbers,
    start_harness,
    stored,
    wait_until,
    waiting_pids,
)


@contextmanager
def stuck_midway(folder):
    """The command, once four runs have finished and both workers are in the air."""
    process = start_harness("run", gated_sweep(folder), "-j", 2, "--out", folder / "out")
    try:
        for _ in range(4):
            assert "pass" in process.stderr.readline()
        wait_until(lambda: len(waiting_pids(folder)) == 2)
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.stderr.close()
        process.wait()


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("how", ["ctrl-c", "sigkill"])
def test_a_stopped_sweep_leaves_no_worker_and_resumes_to_the_same_numbers(tmp_path, how):
    out, file = tmp_path / "out", tmp_path / "gated.yaml"
    with stuck_midway(tmp_path) as process:
        children = process.children(recursive=True)
        if how == "ctrl-c":
            os.killpg(process.pid, signal.SIGINT)
            assert process.wait(240) == 130
            said = process.stderr.read()
            assert "--resume" in said
            assert "Traceback" not in said
            assert len(stored(out)["runs"]) == 4
        else:
            process.kill()
        wait_until(lambda: all(map(is_gone, children)))
    assert stored(out)["complete"] is False
    flown = {path: path.stat().st_mtime_ns for path in out.glob("*/trace.parquet")}
    assert len(flown) == 4

    (tmp_path / "open").touch()
    assert harness("run", file, "-j", 1, "--out", out) == 0
    assert {path: path.stat().st_mtime_ns for path in flown} == flown
    assert stored(out)["complete"] is True
    # Four of these were flown by two workers, so this also shows that their number is no matter.
    assert harness("run", file, "-j", 1, "--out", tmp_path / "whole") == 0
    assert numbers(out) == numbers(tmp_path / "whole")


def test_a_dead_worker_costs_one_run_and_is_an_error(tmp_path):
    with stuck_midway(tmp_path) as process:
        os.kill(waiting_pids(tmp_path)[0], signal.SIGKILL)
        (tmp_path / "open").touch()
        assert process.wait() == 3
    runs = stored(tmp_path / "out")["runs"]
    assert sorted(run["verdict"] for run in runs) == ["error"] + ["pass"] * 5
    assert any("worker process died" in (run["error"] or "") for run in runs)
