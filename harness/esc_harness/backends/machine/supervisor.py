"""Runs a user's program, and ends all that it started, even in another group or session.

Run as a script, on Linux, with the command as its arguments. It passes SIGTERM on. When the
program exits, or this script's input closes because the harness is done or dead, it kills every
descendant and exits with the program's code.
"""

import contextlib
import ctypes
import os
import select
import signal
import subprocess
import sys

_PR_SET_CHILD_SUBREAPER = 36


def children_by_parent(among: set[str] | None = None) -> dict[int, list[int]]:
    """Of the processes with these names in /proc. Default: of all."""
    found: dict[int, list[int]] = {}
    for pid in filter(str.isdigit, os.listdir("/proc") if among is None else among):
        with contextlib.suppress(OSError, IndexError), open(f"/proc/{pid}/stat", "rb") as stat:
            parent = int(stat.read().rpartition(b")")[2].split()[1])
            found.setdefault(parent, []).append(int(pid))
    return found


def main() -> int:
    # An orphan now becomes our child, and not init's.
    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))
    to_pass_on: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, _: to_pass_on.append(number))
    # It never polls: in lockstep, a moment on the wall clock may be seconds of the flight.
    woken, wake = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
    signal.set_wakeup_fd(wake)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    try:
        program = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL, preexec_fn=os.setpgrp)
    except OSError as error:
        print(f"cannot start {sys.argv[1]}: {error.strerror}")
        return 127
    while program.poll() is None and sys.stdin not in select.select([sys.stdin, woken], [], [])[0]:
        os.read(woken, 4096)
        if to_pass_on:
            with contextlib.suppress(ProcessLookupError):  # it has left its group
                os.killpg(program.pid, to_pass_on.pop())
    program.kill()
    code = program.wait()
    # Only our own children are killed: nobody else can reap them, so their ids cannot be reused.
    while children := children_by_parent().get(os.getpid()):
        for pid in children:
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)
    return code if code >= 0 else 128 - code


if __name__ == "__main__":
    sys.exit(main())
