"""Leases on a PX4 instance number and a core, shared fairly with every other flight.

A lease is a bound socket in Linux's abstract namespace: it is no file, and it ends with its
holder however that dies.
"""

from __future__ import annotations

import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from esc_harness.errors import SimulatorError

# People's own vehicles count up from 0, and the MAVLink system id, one more, must stay under 254.
_INSTANCES = range(100, 240)
_SIMULATOR_PORT_BASE = 4560


@dataclass(frozen=True)
class Slot:
    instance: int
    lease: socket.socket
    listener: socket.socket
    """Listens on the TCP port that this instance calls its simulator on."""

    @property
    def leftovers(self) -> tuple[Path, Path]:
        return _leftovers(self.instance)


def _leftovers(instance: int) -> tuple[Path, Path]:
    """The lock and socket that PX4 leaves in /tmp, whatever TMPDIR says."""
    return Path(f"/tmp/px4_lock-{instance}"), Path(f"/tmp/px4-sock-{instance}")


def _lease(name: str) -> socket.socket | None:
    lease = socket.socket(socket.AF_UNIX)
    try:
        lease.bind(f"\0esc-harness-{name}")
    except OSError:
        lease.close()
        return None
    return lease


@contextmanager
def leased_slot() -> Iterator[Slot]:
    for instance in _INSTANCES:
        lease = _lease(f"px4-{instance}")
        if lease is None:
            continue
        with lease:
            if any(os.path.lexists(path) for path in _leftovers(instance)):
                continue  # someone else's PX4, running or not
            try:
                listener = socket.create_server(("127.0.0.1", _SIMULATOR_PORT_BASE + instance))
            except OSError:
                continue
            with listener:
                yield Slot(instance, lease, listener)
            return
    raise SimulatorError(f"all {len(_INSTANCES)} PX4 instances are in use; fly fewer at once")


@contextmanager
def on_one_core() -> Iterator[None]:
    """Keep this thread, and the processes that it starts, on a core that no other flight has.

    In lockstep they take turns anyway, and handing over on one core is far cheaper than waking
    another. With no core free, the kernel places them.
    """
    allowed = os.sched_getaffinity(0)
    with ExitStack() as stack:
        for core in sorted(allowed, reverse=True):
            if lease := _lease(f"core-{core}"):
                stack.enter_context(lease)
                os.sched_setaffinity(0, {core})
                stack.callback(os.sched_setaffinity, 0, allowed)
                break
        if os.sched_getscheduler(0) == os.SCHED_OTHER:
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
            stack.callback(os.sched_setscheduler, 0, os.SCHED_OTHER, os.sched_param(0))
        yield


def take_turns(pid: int) -> None:
    """Let each thread finish its work before the one that it woke begins.

    As root, PX4 gives its threads real-time priorities, and they interrupt one another thirty
    times a step. This also makes a flight the same for root as for anyone else.
    """
    for thread in os.listdir(f"/proc/{pid}/task"):
        with suppress(OSError):  # it has ended, or the machine forbids it; only speed is lost
            os.sched_setscheduler(int(thread), os.SCHED_BATCH, os.sched_param(0))
