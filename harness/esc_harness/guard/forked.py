"""A copy of this process, which has the user's script, notebook or tests as they are now."""

from __future__ import annotations

import contextlib
import ctypes
import gc
import os
import re
import signal
import subprocess
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

IMPORTING = threading.RLock()
"""Held while modules are swapped or loaded on purpose, so that no copy is made halfway through."""

_PR_SET_PDEATHSIG = 1
_IMPORT_WAIT_S = 10.0
_POLL_S = 0.001
_OMP_PAUSE_SOFT = 1

# Threads whose whole work goes on inside an import, as that of a script that is imported.
_not_waited_for: set[int] = set()


class Forked:
    """Runs `work` in the copy, which never returns to the caller and never outlives it.

    Its methods are those of `subprocess.Popen`.
    """

    def __init__(self, work: Callable[[], object], at_our_death: int = signal.SIGKILL) -> None:
        self.returncode: int | None = None
        parent, leave = os.getpid(), os._exit
        _dismiss_openmp_threads()
        with _no_other_thread_halfway():
            self.pid = os.fork()
        if self.pid:
            return
        status = 1
        try:
            gc.freeze()  # a collection would touch, and so copy, every page
            if sys.platform == "linux":
                ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(at_our_death))
            if os.getppid() == parent:
                work()
                status = 0
        except BaseException:
            traceback.print_exc()
        finally:
            leave(status)

    def poll(self) -> int | None:
        if self.returncode is None:
            try:
                pid, status = os.waitpid(self.pid, os.WNOHANG)
                self.returncode = os.waitstatus_to_exitcode(status) if pid else None
            except ChildProcessError:  # the user's program ignores SIGCHLD
                self.returncode = 0
        return self.returncode

    def wait(self, timeout: float = float("inf")) -> int:
        deadline_s = time.monotonic() + timeout
        while (code := self.poll()) is None:
            if time.monotonic() > deadline_s:
                raise subprocess.TimeoutExpired(str(self.pid), timeout)
            time.sleep(_POLL_S)
        return code

    def terminate(self) -> None:
        if self.poll() is None:
            os.kill(self.pid, signal.SIGTERM)

    def kill(self) -> None:
        """With all that it started, which would hold our output open."""
        family = [self.pid] if self.poll() is None else []
        for pid in family:
            with contextlib.suppress(OSError):
                for children in Path(f"/proc/{pid}/task").glob("*/children"):
                    family += map(int, children.read_text().split())
            with contextlib.suppress(OSError):
                os.kill(pid, signal.SIGKILL)


def _dismiss_openmp_threads() -> None:
    """A copy would wait for ever for GNU OpenMP's, as PyTorch and scikit-learn leave them."""
    with contextlib.suppress(OSError):
        mapped = Path("/proc/self/maps").read_text(errors="surrogateescape")
        for library in set(re.findall(r" (/.*/libgomp.*)", mapped)) if "libgomp" in mapped else ():
            with contextlib.suppress(AttributeError):  # from before OpenMP 5
                ctypes.CDLL(library).omp_pause_resource_all(_OMP_PAUSE_SOFT)


@contextlib.contextmanager
def _no_other_thread_halfway() -> Iterator[None]:
    """The copy has only this thread, so a lock that another one holds would never be released."""
    deadline_s = time.monotonic() + _IMPORT_WAIT_S
    while True:
        compiler = sys.modules.get("numba.core.compiler_lock")
        with IMPORTING, getattr(compiler, "global_compiler_lock", contextlib.nullcontext()):
            for stream in (sys.stdout, sys.stderr):
                with contextlib.suppress(AttributeError, OSError, ValueError):
                    stream.flush()
            warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning, __name__)
            if time.monotonic() > deadline_s:
                _not_waited_for.update(_importing_threads())
            if _importing_threads() <= {threading.get_ident(), *_not_waited_for}:
                yield
                return
        time.sleep(10 * _POLL_S)


def _importing_threads() -> set[int]:
    return {
        thread
        for thread, innermost in sys._current_frames().items()
        for frame, _ in traceback.walk_stack(innermost)
        if frame.f_code.co_filename == "<frozen importlib._bootstrap>"
    }
