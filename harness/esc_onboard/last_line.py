"""Has this process print the line at which it stands when it stalls or dies.

It only writes, and `faulthandler` does so from C, so it works while a call holds the interpreter.
A stalled process stays stalled: its setpoints have stopped, and PX4's failsafe has the vehicle.
"""

from __future__ import annotations

import contextlib
import faulthandler
import os
import signal
import traceback
from typing import Iterable, Iterator, NoReturn

ASK = signal.SIGURG
"""Makes it print the line now. A process that does not listen yet ignores this signal."""

_STDERR = 2
_listening = _has_alarm = _is_armed = False


@contextlib.contextmanager
def last_line_shown(descriptor: int | None = None) -> Iterator[None]:
    """For a process that exists to run the user's code.

    With a `descriptor` the line goes there, for another process that keeps the time and asks.
    """
    global _listening, _has_alarm
    output = _STDERR if descriptor is None else descriptor
    real_exit, pid = os._exit, os.getpid()

    def exit_with_line(status: int) -> NoReturn:
        if os.getpid() != pid:  # a child of the user's
            real_exit(status)
        faulthandler.dump_traceback(output, all_threads=False)
        real_exit(status or 1)

    with contextlib.ExitStack() as stack:
        if descriptor is not None or not faulthandler.is_enabled():
            faulthandler.enable(output, all_threads=False)
            stack.callback(faulthandler.disable)
        for number in (ASK, signal.SIGALRM) if descriptor is None else (ASK,):
            faulthandler.register(number, output, all_threads=False)
            stack.callback(faulthandler.unregister, number)
        _ask_at_exit_from_c()
        os._exit, _listening, _has_alarm = exit_with_line, True, descriptor is None
        try:
            yield
        finally:
            show_line_in(0.0)
            os._exit, _listening, _has_alarm = real_exit, False, False


def show_line_in(seconds: float) -> None:
    """Print the line once after this long, unless this is called again before. 0 cancels it."""
    global _is_armed
    # An alarm that the user's code has taken for itself is left to it, with none of ours pending.
    is_free = _has_alarm and signal.getsignal(signal.SIGALRM) == signal.SIG_DFL
    if is_free or (_is_armed and not signal.getitimer(signal.ITIMER_REAL)[1]):
        signal.setitimer(signal.ITIMER_REAL, seconds if is_free else 0.0)
    _is_armed = is_free and seconds > 0.0


def faults() -> tuple[type[BaseException], ...]:
    """What to blame on the user's code. In any other process the rest may be a person's Ctrl-C."""
    return (BaseException,) if _listening else (Exception, SystemExit)


def describe_calls(frames: Iterable[traceback.FrameSummary]) -> str:
    """The first few of these, which come innermost first."""
    return ", from ".join(f"{f.filename}:{f.lineno} in {f.name}" for f in list(frames)[:5])


def _ask_at_exit_from_c() -> None:
    """A library that calls `exit()` passes Python by."""
    with contextlib.suppress(ImportError, OSError, AttributeError):
        import ctypes

        libc = ctypes.CDLL(None)
        libc["__cxa_atexit"](libc["raise"], ctypes.c_void_p(ASK), None)
