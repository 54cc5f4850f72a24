"""A user's program with everything that it starts, under `supervisor.py`."""

from __future__ import annotations

import contextlib
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from esc_harness.backends.machine import supervisor
from esc_harness.backends.machine.processes import OWN_GROUP
from esc_harness.errors import SimulatorError

_GRACE_S, _RESCAN_S = 2.0, 0.5
_HEAD_BYTES = 64  # of a thread's `stat`: its id, its name and its state


def require_command(command: Sequence[str], folder: Path) -> None:
    """Raise SimulatorError if this machine cannot start it."""
    name = command[0]
    if not folder.is_dir():
        raise SimulatorError(f"the program's folder {folder} is not on this machine; copy it there")
    if not shutil.which(folder.absolute() / name if os.sep in name else name, path=_search_path()):
        raise SimulatorError(
            f"cannot start '{name}' in {folder}: it is not on PATH, or not executable. "
            f"Install it, or write a file of that folder as ./{Path(name).name}"
        )


def _search_path() -> str:
    """The harness's own `python` comes last, so that it never hides the user's."""
    return os.pathsep.join([os.environ.get("PATH", os.defpath), os.path.dirname(sys.executable)])


class Supervised:
    def __init__(
        self,
        command: Sequence[str],
        folder: Path,
        log: Path,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        # Unbuffered, so that the last words of a program that is killed are in its log.
        environment = {
            **(environment or os.environ),
            "PATH": _search_path(),
            "PYTHONUNBUFFERED": "1",
        }
        with log.open("ab") as output:
            self._process = subprocess.Popen(
                [sys.executable, "-I", "-S", supervisor.__file__, *command],
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                cwd=folder,
                env=environment,
                **OWN_GROUP,
            )
        self._members: dict[int, _Member] = {}
        self._strangers: set[str] = set()
        """The other processes, which need not be read each time."""
        self._strangers_until_s = 0.0

    @property
    def exit_code(self) -> int | None:
        """As a shell gives it: 128 plus the number of a fatal signal. None while it runs."""
        return self._process.poll()

    def terminate(self) -> None:
        self._process.terminate()

    def kill(self) -> None:
        """Returns when all of its processes are gone."""
        assert self._process.stdin
        self._process.stdin.close()
        self._process.wait()
        self._forget_members()

    def stop(self) -> None:
        """Give it a moment to write its own logs first."""
        try:
            self.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(_GRACE_S)
        finally:
            self.kill()

    def find_members(self) -> None:
        """Bring the processes that `is_idle` looks at up to date. It is too slow for every tick."""
        if time.monotonic() > self._strangers_until_s:  # one may have been missed, or its id reused
            self._strangers, self._strangers_until_s = set(), time.monotonic() + _RESCAN_S
        everyone = set(os.listdir("/proc"))
        children = supervisor.children_by_parent(everyone - self._strangers)
        members = [self._process.pid] if self.exit_code is None else []
        for pid in members:
            members += children.get(pid, ())
        self._strangers = everyone - set(map(str, members))
        for pid in self._members.keys() - members:
            self._members.pop(pid).close()
        for pid in members - self._members.keys():
            with contextlib.suppress(OSError):  # it has just ended
                self._members[pid] = _Member(pid)

    def is_idle(self) -> bool:
        """Whether every thread sleeps. One that woke another meanwhile has used CPU time."""
        members = self._members.values()
        os.sched_yield()  # on a shared core, this is usually its whole turn
        try:
            used_ns = [member.used_ns() for member in members]
            if any(member.is_busy() for member in members):
                return False
            return used_ns == [member.used_ns() for member in members]
        except OSError:  # a thread or a process has just ended
            self._forget_members()
            self.find_members()
            return False

    def _forget_members(self) -> None:
        while self._members:
            self._members.popitem()[1].close()


class _Member:
    """One process. Its threads' files stay open, since they are read on every tick."""

    def __init__(self, pid: int) -> None:
        self._cpu_clock = (~pid << 3) | 2  # what clock_getcpuclockid() returns
        self._folder = os.open(f"/proc/{pid}/task", os.O_RDONLY)
        self._links = 0
        self._threads: list[int] = []

    def used_ns(self) -> int:
        return time.clock_gettime_ns(self._cpu_clock)

    def is_busy(self) -> bool:
        if (links := os.fstat(self._folder).st_nlink) != self._links:  # it counts the threads
            self._close_threads()
            for thread in os.listdir(self._folder):
                self._threads.append(os.open(f"{thread}/stat", os.O_RDONLY, dir_fd=self._folder))
            self._links = links
        return any(
            os.pread(stat, _HEAD_BYTES, 0).rpartition(b") ")[2][:1] in (b"R", b"D")
            for stat in self._threads
        )

    def close(self) -> None:
        self._close_threads()
        os.close(self._folder)

    def _close_threads(self) -> None:
        while self._threads:
            os.close(self._threads.pop())
