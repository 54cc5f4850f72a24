"""Flies runs on local processes, one at a time on each, so that a death costs that run alone.

The runner is imported late, so that workers load the simulator while this process does, not after.
"""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from multiprocessing import Pipe
from multiprocessing.connection import Connection, wait
from pathlib import Path

from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.errors import InputError, SimulatorError
from esc_harness.extension_files import pack_own_metrics, unpack_own_metrics
from esc_harness.guard.forked import Forked
from esc_harness.runs.result import RunResult
from esc_harness.scenario.run import Run
from esc_onboard.mission import Phase
from esc_onboard.validation import SettingError

RunProgress = Callable[[Run, float, Phase], None]
"""Told of a run in the air: its simulated time and its phase."""

_STOP_TIMEOUT_S = 10.0
_POLL_S = 0.5
# Not `multiprocessing`, whose workers first run the user's script again.
_START = (
    "import sys; pipe, parent, *sys.path[:] = sys.argv[1:]; "
    f"from {__name__} import work; work(int(pipe), int(parent))"
)


def default_jobs() -> int:
    """One flight for each core that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def lost_run(run: Run, options: BackendOptions, error: str) -> RunResult:
    """The result of a run that its worker never reported on."""
    from esc_harness.runs.runner import describe_run

    return describe_run(run, options, verdict="error", error=error, folder="")


def _is_in_memory(run: Run) -> bool:
    """Whether only a copy of this process has its class."""
    with contextlib.suppress(SettingError):  # its flight will say so
        code = run.scenario.controller.form.code()
        return bool(code and code.in_memory)
    return False


class Pool:
    """The driver's `Workers` on this machine. It starts none while it holds one run at a time."""

    def __init__(
        self, options: BackendOptions, out: Path, jobs: int, progress: RunProgress | None = None
    ) -> None:
        self._options, self._out, self._jobs, self._progress = options, out, jobs, progress
        self._held: Run | None = None
        self._workers: list[_Worker] = []

    def width(self) -> int:
        return self._jobs

    def give(self, run: Run) -> None:
        if self._held or self._workers:
            for each in filter(None, (self._held, run)):
                self._idle_worker(_is_in_memory(each)).give(each)
            self._held = None
        else:
            self._held = run

    def take(self) -> RunResult | None:
        from esc_harness.runs.runner import fly_run

        if run := self._held:
            self._held, progress = None, self._progress and partial(self._progress, run)
            return fly_run(run, self._options, self._out, progress)
        ready = wait([worker.pipe for worker in self._workers if worker.run])
        worker = next(worker for worker in self._workers if worker.pipe in ready)
        self._workers.sort(key=lambda other: other is worker)  # each is heard in its turn
        if result := worker.receive(self._options, self._progress):
            worker.run = None
        return result

    def close(self) -> None:
        for worker in self._workers:
            worker.process.terminate()
        for worker in self._workers:
            worker.join()

    def _idle_worker(self, as_copy: bool) -> _Worker:
        for worker in self._workers:
            is_idle = not (worker.run or worker.pipe.closed)
            if is_idle and (isinstance(worker.process, Forked) or not as_copy):
                return worker
        self._workers.append(_Worker.start(self._options, self._out, as_copy))
        return self._workers[-1]


@dataclass
class _Worker:
    process: subprocess.Popen[bytes] | Forked
    pipe: Connection
    run: Run | None = None

    @classmethod
    def start(cls, options: BackendOptions, out: Path, as_copy: bool) -> _Worker:
        """A new Python or, `as_copy`, a copy of this process."""
        own_metrics, parent = None if as_copy else pack_own_metrics(), os.getpid()
        ours, theirs = Pipe()
        process: subprocess.Popen[bytes] | Forked
        # The child inherits the mask, so an early Ctrl-C cannot catch it half imported.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            if as_copy:
                process = Forked(lambda: work(theirs.fileno(), parent), signal.SIGTERM)
            else:
                command = [sys.executable, "-c", _START, *map(str, (theirs.fileno(), parent))]
                process = subprocess.Popen(
                    [*command, *map(str, sys.path)],
                    stdin=subprocess.DEVNULL,
                    pass_fds=[theirs.fileno()],
                )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            theirs.close()
        worker = cls(process, ours)
        worker._send((options, out, own_metrics))
        return worker

    def give(self, run: Run) -> None:
        self.run = run
        self._send(run)

    def receive(self, options: BackendOptions, progress: RunProgress | None) -> RunResult | None:
        assert self.run
        try:
            message = self.pipe.recv()
        except (EOFError, OSError):
            self.join()
            error = f"the worker process died (exit code {self.process.returncode})"
            return lost_run(self.run, options, error)
        if isinstance(message, Exception):
            raise message
        if isinstance(message, RunResult):
            return message
        if progress:
            progress(self.run, *message)
        return None

    def join(self) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(_STOP_TIMEOUT_S)
        self.process.kill()
        self.process.wait()
        self.pipe.close()

    def _send(self, message: object) -> None:
        with contextlib.suppress(OSError):  # `receive` reports a worker that has died
            self.pipe.send(message)


def work(descriptor: int, parent: int) -> None:
    """The life of a worker."""
    # Ctrl-C reaches the whole process group; the parent alone decides what it means.
    signal.signal(signal.SIGINT, lambda _number, _frame: None)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
    threading.Thread(target=_stop_with, args=(parent,), daemon=True).start()
    from esc_harness.runs.runner import fly_run

    pipe = Connection(descriptor)
    try:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        options, out, own_metrics = pipe.recv()
        slow = options.backend is not Backend.EMBEDDED or options.wire
        while True:
            run = pipe.recv()
            is_slow = slow or not run.scenario.controller.form.flies_our_mission
            report = (lambda *state: pipe.send(state)) if is_slow else None
            try:
                if own_metrics is not None:
                    unpack_own_metrics(own_metrics)
                    own_metrics = None
                reply: RunResult | Exception = fly_run(run, options, out, report)
            except (OSError, InputError, SimulatorError) as error:  # no other run would fare better
                reply = error
            pipe.send(reply)
    except (KeyboardInterrupt, EOFError, ConnectionError):
        # The flight has tidied up by now, and unloading the compiler would take a while.
        sys.stdout.flush()
        os._exit(0)


def _stop_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_POLL_S)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_STOP_TIMEOUT_S)
    os._exit(1)
