"""Tells when processes have nothing left to do, from Linux's scheduler state."""

from __future__ import annotations

import os
import time
from collections.abc import Sequence

from esc_harness.backends.processes import Child, Children

# PX4's log writer only moves a buffer to disk, and would make every flight wait for fsync.
_LOG_WRITER = b"(log_writer_file)"
_QUICK_ATTEMPTS = 3
_NAP_S = 1e-4


class _Threads:
    def __init__(self, child: Child, name_start: bytes) -> None:
        self.child = child
        self._name_start = name_start
        self._folder = os.open(f"/proc/{child.pid}/task", os.O_RDONLY)
        self._links = 0
        self._files: list[tuple[int, int]] = []
        """Each thread's open `stat` file, and the length of its id, name and state."""
        # What clock_getcpuclockid() returns: the process's CPU time, to the nanosecond.
        self.cpu_clock = (~child.pid << 3) | 2

    def asleep(self) -> bool:
        try:
            if os.fstat(self._folder).st_nlink != self._links:
                self._open_files()
            for descriptor, length in self._files:
                if not os.pread(descriptor, length, 0).endswith(b") S"):
                    self._check_name(descriptor, length)
                    return False
        except OSError:  # a thread has just ended
            self._links = 0
            return False
        return True

    def close(self) -> None:
        self._close_files()
        os.close(self._folder)

    def _check_name(self, descriptor: int, length: int) -> None:
        """Threads rename themselves as they start, which moves the state."""
        if os.pread(descriptor, 64, 0).rfind(b") ") + 3 != length:
            self._links = 0

    def _open_files(self) -> None:
        self._close_files()
        self._links = os.fstat(self._folder).st_nlink
        for thread in os.listdir(self._folder):
            descriptor = os.open(f"{thread}/stat", os.O_RDONLY, dir_fd=self._folder)
            self._files.append((descriptor, 0))
            head = os.pread(descriptor, 64, 0)
            self._files[-1] = (descriptor, head.rfind(b") ") + 3)
            if _LOG_WRITER in head or self._name_start not in head:
                os.close(self._files.pop()[0])

    def _close_files(self) -> None:
        while self._files:
            os.close(self._files.pop()[0])


class Quiescence:
    """A barrier for work that sends no answer: PX4's estimator and MAVLink threads, and Gazebo's
    message delivery. They run only when simulated time moves or a message wakes them, so once
    every thread sleeps, the step is wholly digested, however loaded the machine is.
    """

    def __init__(self, children: Children, watched: Sequence[Child], threads: str = "") -> None:
        """Watches the threads whose names begin with `threads`."""
        self._children = children
        self._processes = [_Threads(child, f"({threads}".encode()) for child in watched]

    def wait(self) -> None:
        attempts, since_s = 0, 0.0
        while busy := self._busy(step_aside=attempts < _QUICK_ATTEMPTS):
            attempts += 1
            if attempts <= _QUICK_ATTEMPTS:
                since_s = time.monotonic()
            else:
                time.sleep(_NAP_S)
                self._children.check_waiting(busy, since_s, "end to its work on one step")

    def close(self) -> None:
        for process in self._processes:
            process.close()

    def _busy(self, step_aside: bool) -> Child | None:
        try:
            before = self._cpu_times_ns()
            # Reading threads is dear, so first let run whatever is waiting to. Not for long: on a
            # loaded machine the turn returns so late that PX4's idle timers have always fired.
            if step_aside:
                os.sched_yield()
                if busy := self._ran_since(before):
                    return busy
            for process in self._processes:
                if not process.asleep():
                    return process.child
            # Threads are read one by one, and a later one may wake an earlier one and then sleep.
            # It cannot do so without using CPU time.
            return self._ran_since(before)
        except OSError:  # one has died, which the caller's check will report
            return self._processes[0].child

    def _cpu_times_ns(self) -> list[int]:
        return [time.clock_gettime_ns(process.cpu_clock) for process in self._processes]

    def _ran_since(self, before: list[int]) -> Child | None:
        for process, used_ns in zip(self._processes, before, strict=True):
            if time.clock_gettime_ns(process.cpu_clock) != used_ns:
                return process.child
        return None
