"""Calls a function that runs a user's code, in a copy of this process, and watches it."""

from __future__ import annotations

import builtins
import contextlib
import gc
import importlib
import io
import mmap
import os
import pickle
import select
import signal
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import IO, Any, NoReturn, TypeVar, cast

from esc_harness.errors import InputError, SimulatorError
from esc_harness.guard.forked import IMPORTING, Forked
from esc_harness.guard.watch import GROUND_FACTOR, Halt, HangWatch, hang_timeout_s
from esc_onboard.last_line import last_line_shown
from esc_onboard.own_code import is_library
from esc_onboard.validation import SettingError

IN_PROCESS_VARIABLE = "ESC_HARNESS_IN_PROCESS"

_T = TypeVar("_T")
_LOOK_S = 0.05
_PASSED_ON = (InputError, SimulatorError, SettingError, OSError)

_libraries_wanted: list[str] = []


class Halted(Exception):
    """The function hung, or its process died."""

    def __init__(self, halt: Halt) -> None:
        super().__init__(halt)
        self.halt = halt


def shared_numbers(count: int) -> memoryview[float]:
    """Zeros, which a copy of this process and its parent both read and write."""
    return memoryview(mmap.mmap(-1, 8 * count)).cast("d")


def call_apart(work: Callable[[], _T], steps: Callable[[], float] = lambda: 0.0) -> _T:
    """What `work` returns, or raises. All else that it does to this process's memory is lost.

    `steps` is asked here, now and then, how far the work has come. It has the longer limit of
    the ground while that is 0, and from then on the limit of a step between two changes.
    Raises Halted.
    """
    limit_s = hang_timeout_s()
    if os.environ.get(IN_PROCESS_VARIABLE, "0") not in ("", "0") or _is_being_debugged():
        return work()
    _import_wanted_libraries()
    with contextlib.ExitStack() as stack:
        stacks, *said = (stack.enter_context(tempfile.TemporaryFile()) for _ in range(3))
        reading, writing = os.pipe()
        stack.callback(os.close, reading)
        has_returned = shared_numbers(1)
        with open(writing, "wb") as pipe:
            child = Forked(lambda: _serve(work, has_returned, pipe, stacks, said))
            stack.callback(child.wait)
            stack.callback(child.kill)
        relays = [_Relay(*pair) for pair in zip(said, (sys.stdout, sys.stderr), strict=True)]
        reply, watch, seen, halt = bytearray(), None, 0.0, None
        while not halt:
            if _read_for_a_while(reading, reply):
                with contextlib.suppress(subprocess.TimeoutExpired):
                    child.wait(_LOOK_S)
            code, step = child.poll(), steps()
            for relay in relays:
                relay.pass_on()
            if code is not None:
                _read_for_a_while(reading, reply)
                halt = Halt.of_death(code, stacks)
            elif watch and step == seen:
                halt = watch.look()
            else:
                seen = step
                watch = HangWatch(child.pid, stacks, limit_s if step else GROUND_FACTOR * limit_s)
    try:
        value, error, libraries = pickle.loads(reply)
    except (EOFError, pickle.UnpicklingError):
        raise Halted(replace(halt, from_outside=True) if has_returned[0] else halt) from None
    _libraries_wanted.extend(libraries)
    if error:
        raise error
    return cast(_T, value)


def _read_for_a_while(descriptor: int, received: bytearray) -> bool:
    """Whether the other end has closed."""
    waiting = select.poll()
    waiting.register(descriptor)
    while waiting.poll(1000 * _LOOK_S):
        if not (more := os.read(descriptor, 1 << 16)):
            return True
        received += more
    return False


def _serve(
    work: Callable[[], object],
    has_returned: memoryview[float],
    reply: IO[bytes],
    stacks: IO[bytes],
    said: Sequence[IO[bytes]],
) -> None:
    # Ctrl-C reaches the whole process group; the parent alone decides what it means.
    signal.signal(signal.SIGINT, lambda _number, _frame: None)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.set_wakeup_fd(-1)
    theirs = sys.stdout, sys.stderr
    sys.stdout, sys.stderr = ours = [*map(_own_stream, theirs, said)]
    if "ipykernel" in sys.modules:
        builtins.input = _refuse_input
    before, environment, value, error = set(sys.modules), dict(os.environ), None, None
    with last_line_shown(stacks.fileno()):
        try:
            value = work()
        except BaseException as raised:
            is_known = isinstance(raised, _PASSED_ON)
            error = raised if is_known else RuntimeError(traceback.format_exc())
        has_returned[0] = 1.0
        # A library may read a variable that was set for it, and must then be imported after that.
        libraries = _libraries_since(before) if os.environ == environment else []
        pickle.dump((value, error, libraries), reply, pickle.HIGHEST_PROTOCOL)
        reply.flush()
        gc.collect()  # closes the files that the user's code left open
        for stream in ours:
            stream.flush()


def _own_stream(stream: Any, spare: IO[bytes]) -> IO[str]:
    """The parent's may be locked by a thread that is not here, or be no file, as in a notebook."""
    descriptor, encoding = spare.fileno(), "utf-8"
    if isinstance(stream, io.TextIOWrapper):
        with contextlib.suppress(OSError, ValueError):
            descriptor, encoding = stream.fileno(), stream.encoding
    return open(descriptor, "w", 1, encoding, "backslashreplace", closefd=False)


class _Relay:
    """Prints here what the copy could not print itself."""

    def __init__(self, file: IO[bytes], stream: IO[str]) -> None:
        self._file, self._stream, self._read = file, stream, 0

    def pass_on(self) -> None:
        descriptor = self._file.fileno()
        if unread := os.fstat(descriptor).st_size - self._read:
            # By position, since the copy shares this file's own.
            self._stream.write(os.pread(descriptor, unread, self._read).decode(errors="replace"))
            self._stream.flush()
            self._read += unread


def _refuse_input(prompt: object = "") -> NoReturn:
    raise RuntimeError(f"a notebook cannot type here; set {IN_PROCESS_VARIABLE}=1 to debug")


def _is_being_debugged() -> bool:
    """A debugger's breakpoints are in this process."""
    tracer, monitoring = sys.gettrace(), getattr(sys, "monitoring", None)
    module = getattr(tracer, "__module__", None) or type(tracer).__module__
    is_debugger = module == "bdb" or "pydev" in module
    return is_debugger or bool(monitoring and monitoring.get_tool(monitoring.DEBUGGER_ID))


def _libraries_since(before: set[str]) -> list[str]:
    new = {name: module for name, module in list(sys.modules.items()) if name not in before}
    files = {name: getattr(module, "__dict__", {}).get("__file__") for name, module in new.items()}
    return [name for name, file in files.items() if isinstance(file, str) and is_library(file)]


def _import_wanted_libraries() -> None:
    """Those that an earlier copy had to import, so that each flight does not do so again."""
    with IMPORTING:
        names, _libraries_wanted[:] = list(_libraries_wanted), []
        for name in names:
            with contextlib.suppress(Exception):  # then the next copy imports it itself
                importlib.import_module(name)
