"""Tells a process that hangs from one that is kept waiting, and reads where it stood."""

from __future__ import annotations

import contextlib
import math
import os
import re
import signal
import time
from dataclasses import dataclass, field
from pathlib import Path
from traceback import FrameSummary
from typing import IO

from esc_harness.errors import InputError
from esc_onboard import controller, last_line, own_code, search

HANG_TIMEOUT_VARIABLE = "ESC_HARNESS_HANG_TIMEOUT_S"
GROUND_FACTOR = 3.0
"""An import, a constructor or a metric may take this many times as long as a step in flight."""

# A longer gap between two looks means that we were held up ourselves.
_LONGEST_LOOK_S = 0.3
_ANSWER_S = 2.0
_CRASHES = (signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGFPE, signal.SIGILL)
_STACK = re.compile(r"\(most recent call first\):\n((?:  .*\n)+)")
_LAST_STACK = re.compile(_STACK.pattern + r"\s*(?s:(?:Extension modules|Current thread's C).*)?\Z")
_MOST_STACK_BYTES = 1 << 20
_FRAME = re.compile(r'  File "(.*)", line (\d+) in (.*)')
_DEBUGGER = re.compile(r"/(bdb\.py$|_?pydevd)")
_CALLERS_OF_CONTROLLERS = tuple(
    os.path.join("esc_onboard", os.path.basename(str(module.__file__)))
    for module in (controller, search)
)


def hang_timeout_s() -> float:
    """How long one call of a controller may take in flight."""
    text = os.environ.get(HANG_TIMEOUT_VARIABLE, "10")
    with contextlib.suppress(ValueError):
        if float(text) > 0.0:
            return float(text)
    raise InputError(f"{HANG_TIMEOUT_VARIABLE}={text}: give seconds above zero, or inf")


@dataclass(frozen=True)
class Halt:
    """How a process came to give no answer."""

    what: str
    frames: tuple[FrameSummary, ...] = ()
    """Innermost first, as far as the first of the harness's. Empty if it did not say."""
    from_outside: bool = False
    """Whether a person or the kernel ended it, which says nothing about the code that it ran."""

    @classmethod
    def of_death(cls, code: int, output: IO[bytes]) -> Halt:
        """`code` is as `subprocess` gives it, and `output` is that of its `last_line_shown`."""
        frames = _stack(_LAST_STACK, output, max(_size(output) - _MOST_STACK_BYTES, 0))
        if code >= 0:
            return cls("ended its process", frames)
        if -code in _CRASHES:
            return cls(f"crashed with {signal.Signals(-code).name}", frames)
        return cls(f"was killed by signal {-code}", from_outside=True)

    @property
    def in_controller(self) -> bool:
        return any(f.filename.endswith(_CALLERS_OF_CONTROLLERS) or _is_own(f) for f in self.frames)

    def __str__(self) -> str:
        shown = [f for f in self.frames if _is_own(f)]
        if shown and own_code.is_library(self.frames[0].filename):
            shown.insert(0, self.frames[0])
        where = last_line.describe_calls(shown or self.frames)
        return f"{self.what} at {where}" if where else self.what


@dataclass
class ControllerLost(Exception):
    """The controller hung or died in flight, and took the flight's record with it."""

    detail: str
    code_digest: str
    settings_digest: str
    time_s: float
    versions: dict[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"after {self.time_s:.0f} s it {self.detail}"


class HangWatch:
    """Counts the time that a process spends computing or asleep.

    Time in which it waits for a core or a disk, or is suspended, is the machine's and not its own.
    """

    def __init__(self, pid: int, output: IO[bytes], limit_s: float) -> None:
        """`output` is that of its `last_line_shown`."""
        self._pid, self._output, self._limit_s = pid, output, limit_s
        self._own_s, self._ask_at_s = 0.0, 0.5 * limit_s
        self._looked_s, self._cpu_s = time.monotonic(), self._state()[0]
        self._asked: tuple[float, int] | None = None
        self._frames: tuple[FrameSummary, ...] = ()

    def look(self) -> Halt | None:
        """Call several times a second, for as long as the process makes no progress."""
        now_s, (cpu_s, asleep) = time.monotonic(), self._state()
        passed_s = min(now_s - self._looked_s, _LONGEST_LOOK_S)
        self._own_s += passed_s if asleep else min(max(cpu_s - self._cpu_s, 0.0), passed_s)
        self._looked_s, self._cpu_s = now_s, cpu_s
        if self._own_s < self._ask_at_s:
            return None
        if self._asked is None:
            self._asked = self._own_s, _size(self._output)
            with contextlib.suppress(ProcessLookupError):
                os.kill(self._pid, last_line.ASK)
            return None
        asked_s, start = self._asked
        before, frames = self._frames, _stack(_STACK, self._output, start)
        self._frames = frames
        if frames != before or (not frames and self._own_s < asked_s + _ANSWER_S):
            return None  # it has not written all of its answer yet
        self._asked, self._frames = None, ()
        if any(_DEBUGGER.search(frame.filename) for frame in frames):
            self._ask_at_s = math.inf
        elif self._ask_at_s < self._limit_s:  # this first look was only for a debugger
            self._ask_at_s = self._limit_s
        else:
            return Halt(f"hung for {self._limit_s:g} s", frames)
        return None

    def _state(self) -> tuple[float, bool]:
        """Its processor time, and whether all of its threads sleep. Off Linux they seem to."""
        ticks, asleep = 0, True
        with contextlib.suppress(OSError):
            ticks = sum(map(int, _stat(Path(f"/proc/{self._pid}/stat"))[11:13]))
            threads = Path(f"/proc/{self._pid}/task").glob("*/stat")
            asleep = all(_stat(thread)[0] == b"S" for thread in threads)
        return ticks / os.sysconf("SC_CLK_TCK"), asleep


def _stat(file: Path) -> list[bytes]:
    return file.read_bytes().rpartition(b")")[2].split()


def _is_own(frame: FrameSummary) -> bool:
    file = frame.filename
    return not (own_code.is_library(file) or own_code.is_ours(file))


def _size(file: IO[bytes]) -> int:
    return os.fstat(file.fileno()).st_size


def _stack(pattern: re.Pattern[str], output: IO[bytes], start: int) -> tuple[FrameSummary, ...]:
    """As `faulthandler` wrote it."""
    text = os.pread(output.fileno(), _MOST_STACK_BYTES, start).decode(errors="replace")
    found, frames = pattern.search(text), []
    for escaped, line, name in _FRAME.findall(found[1]) if found else ():
        file = re.sub(r"\\(x..|u....|U.{8})", lambda m: chr(int(m[1][1:], 16)), escaped)
        if not file.endswith(os.path.join("esc_onboard", "last_line.py")):
            frames.append(FrameSummary(file, int(line), name, lookup_line=False))
        if file.startswith(str(Path(__file__).parents[1]) + os.sep):
            break
    return tuple(frames)
