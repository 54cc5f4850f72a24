"""Measures workloads against each other in processor time, as they take turns on one core."""

import atexit
import json
import os
import select
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
# A shared machine's speed drifts within seconds. Much shorter turns would each refill the caches.
TURN_S = 0.1


class Measured(NamedTuple):
    speed: float
    """The workload's own unit, per core-second."""
    peak_mb: float


@cache
def extracted(revision):
    """A folder with the files of this git revision, until the process ends."""
    archive = subprocess.check_output(["git", "archive", revision], cwd=ROOT)
    atexit.register(shutil.rmtree, folder := tempfile.mkdtemp())
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return Path(folder)


def by_turns(sides, size):
    """A `Measured` for each side, which is the name of a workload and the tree that it runs on."""
    with ExitStack() as stack:
        processes = [stack.enter_context(_started(*side, size)) for side in sides]
        for process in processes:
            _reply(process)
            process.send_signal(signal.SIGSTOP)
            print(file=process.stdin, flush=True)
        found = {}
        while working := [process for process in processes if process not in found]:
            for process in working:
                process.send_signal(signal.SIGCONT)
                if select.select([process.stdout], [], [], TURN_S)[0]:
                    found[process] = Measured(*json.loads(_reply(process)))
                process.send_signal(signal.SIGSTOP)
        return [found[process] for process in processes]


@contextmanager
def _started(workload, tree, size):
    core = max(os.sched_getaffinity(0))
    environment = os.environ | {"PYTHONPATH": str(tree / "harness")}
    if tree != ROOT:  # its machine code goes when it does
        environment["NUMBA_CACHE_DIR"] = str(tree)
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(
            [sys.executable, ROOT / "benchmarks/workloads.py", workload, str(size)],
            cwd=folder,
            env=environment,
            preexec_fn=lambda: os.sched_setaffinity(0, {core}),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        ) as process,
    ):
        try:
            yield process
        finally:
            process.kill()


def _reply(process):
    if not (line := process.stdout.readline()):
        raise subprocess.CalledProcessError(process.wait(), process.args[2])
    return line
