import json
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import psutil
import pytest

from esc_harness import metric
from esc_harness.backends.options import BackendOptions
from esc_harness.batches.batch import Stage, fly_stages
from esc_harness.batches.cluster import fly_packed, pack
from esc_harness.errors import SimulatorError
from esc_harness.scenario.loading import load_runs
from short_flights import (
    PASSES,
    by_chance,
    gated_sweep,
    harness,
    numbers,
    stored,
    wait_until,
    waiting_pids,
)

distributed = pytest.importorskip("distributed")

# Stands for another machine: opening anything in the client's folder is refused.
ISOLATED_WORKER = """
import asyncio, sys
from distributed import Worker

address, forbidden = sys.argv[1:]

def refuse(event, arguments):
    if event in ("open", "os.mkdir") and str(arguments[0]).startswith(forbidden):
        raise PermissionError(arguments[0])

async def main():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": "."}
    async with Worker(address, nthreads=1, **local) as worker:
        await worker.finished()

sys.addaudithook(refuse)
asyncio.run(main())
"""


@pytest.fixture
def scheduler():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=0, **local) as cluster:
        yield cluster.scheduler_address


@pytest.fixture
def workers(scheduler, tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.setenv("ESC_HARNESS_HANG_TIMEOUT_S", "inf")
    command = [sys.executable, "-c", ISOLATED_WORKER, scheduler, tmp_path]
    started = [subprocess.Popen(command, cwd=tmp_path_factory.mktemp("far")) for _ in range(2)]
    yield started
    for worker in started:
        worker.kill()
        worker.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_numbers(
    scheduler, workers, tmp_path, tmp_path_factory
):
    gate = tmp_path_factory.mktemp("gate")
    file = gated_sweep(gate).rename(tmp_path / "gated.yaml")
    (gate / "mine.py").rename(tmp_path / "mine.py")
    far, near = tmp_path / "far", tmp_path / "near"
    with ThreadPoolExecutor() as threads:
        batch = threads.submit(
            fly_stages, [Stage(load_runs([file]), BackendOptions())], far, scheduler=scheduler
        )
        try:
            wait_until(lambda: waiting_pids(gate) or (batch.done() and batch.result()))
            victim = psutil.Process(waiting_pids(gate)[0]).ppid()
            assert victim in [worker.pid for worker in workers]
            os.kill(victim, signal.SIGKILL)
        finally:
            (gate / "open").touch()
        assert [result.verdict for result in batch.result()] == ["pass"] * 6

    assert harness("run", file, "-j", 1, "--out", near) == 0
    assert numbers(far) == numbers(near)
    for run in stored(near)["runs"]:
        for name in ("trace.parquet", "scenario.yaml"):
            there, here = (out / run["folder"] / name for out in (far, near))
            assert there.read_bytes() == here.read_bytes()
        result = json.loads((far / run["folder"] / "result.json").read_text())
        assert result["settings_digest"] == run["settings_digest"]


@pytest.fixture
def file(tmp_path):
    (tmp_path / "a.yaml").write_text(PASSES)
    return tmp_path / "a.yaml"


def test_a_worker_with_other_code_refuses_to_fly(file):
    packed = replace(pack(load_runs([file])[0], BackendOptions()), harness_digest="older")
    with pytest.raises(SimulatorError, match="another esc-harness"):
        fly_packed(packed)


def test_a_cluster_without_workers_is_a_machine_failure(scheduler, file, monkeypatch, capsys):
    monkeypatch.setenv("ESC_HARNESS_STALL_TIMEOUT_S", "2")
    assert harness("run", file, "--scheduler", scheduler, "--out", file.parent / "out") == 3
    assert "dask worker" in capsys.readouterr().err


def test_an_absent_scheduler_leaves_earlier_results_alone(file, monkeypatch, capsys):
    monkeypatch.setenv("ESC_HARNESS_STALL_TIMEOUT_S", "0.5")
    out = file.parent / "out"
    harness("run", file, "--out", out)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert harness("run", file, "--scheduler", address, "--out", out) == 3
    assert "no Dask scheduler answers" in capsys.readouterr().err
    assert len(stored(out)["runs"]) == 1


def test_a_cluster_judges_a_case_on_the_same_flights(scheduler, workers, tmp_path):
    (file := tmp_path / "a.yaml").write_text(by_chance(0.95))
    far, near = tmp_path / "far", tmp_path / "near"
    assert harness("run", file, "--scheduler", scheduler, "--out", far) == 1
    assert harness("run", file, "-j", 1, "--out", near) == 1
    assert numbers(far) == numbers(near)
    assert stored(far)["cases"] == stored(near)["cases"]


def test_a_users_metric_is_measured_by_workers_that_cannot_read_its_file(
    scheduler, workers, tmp_path, monkeypatch
):
    monkeypatch.setattr(metric, "_declared", {})
    declaration = "@metric()\ndef top_m(trace, target): return trace['height_m'].max()"
    (tmp_path / "mine.py").write_text(f"from esc_harness.metric import metric\n{declaration}")
    (file := tmp_path / "a.yaml").write_text(PASSES + "metrics: [mine.py]")
    assert harness("run", file, "--scheduler", scheduler, "--out", tmp_path / "far") == 0
    assert stored(tmp_path / "far")["runs"][0]["metrics"]["top_m"] == pytest.approx(2, abs=0.5)


def test_a_users_event_is_flown_by_workers(scheduler, workers, tmp_path):
    example = Path(__file__).parents[2] / "examples" / "own_event.yaml"
    assert harness("run", example, "--scheduler", scheduler, "--out", tmp_path / "far") == 0
    assert stored(tmp_path / "far")["runs"][0]["metrics"]["max_height_error_m"] > 0.05
