import os
import re
import resource
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import psutil
import pytest

from short_flights import (
    PASSES,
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


@pytest.mark.parametrize(
    ("jobs", "durations_s", "kept"),
    [(2, [2, 3, 4, 200], "[23] of 4"), (1, [2, 3], "2 of 2")],
    ids=["at a worker's trace", "at the report"],
)
def test_a_full_disk_is_exit_code_3_and_the_finished_runs_are_resumed(
    jobs, durations_s, kept, tmp_path, capsys
):
    (file := tmp_path / "a.yaml").write_text(f"{PASSES}sweep: {{duration_s: {durations_s}}}\n")
    # Compiled code is cached now, so that the limit below meets only the results.
    assert harness("run", file, "-j", 1, "--out", tmp_path / "whole") == 0
    words = ["run", str(file), "-j", str(jobs), "--out", str(out := tmp_path / "out")]
    stopped = subprocess.run(
        [sys.executable, "-m", "esc_harness", *words],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000)),
        capture_output=True,
        text=True,
    )
    assert stopped.returncode == 3
    assert f"--resume --out {out} error: " in " ".join(stopped.stderr.split())
    assert "the disk is full" in stopped.stderr
    assert "Traceback" not in stopped.stderr
    assert harness(*words, "--resume", "-j", 1) == 0
    assert re.search(f"Resuming: {kept} runs", capsys.readouterr().err)
    assert numbers(out) == numbers(tmp_path / "whole")
