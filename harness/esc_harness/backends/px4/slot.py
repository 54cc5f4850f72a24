"""A PX4 instance number that no other flight has."""

from __future__ import annotations

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from esc_harness.backends.machine.sharing import take_lease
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


@contextmanager
def _first_in_tmp(lock: Path, px4_socket: Path) -> Iterator[bool]:
    """Makes PX4's lock file, as a lease is not seen from another network namespace."""
    try:
        file = lock.open("x")
    except FileExistsError:
        yield False
        return
    with file:
        try:
            yield not os.path.lexists(px4_socket)
        finally:
            with suppress(FileNotFoundError):  # once it is cleared away, another may take its name
                if os.path.samestat(lock.stat(), os.fstat(file.fileno())):
                    lock.unlink()


@contextmanager
def leased_slot() -> Iterator[Slot]:
    for instance in _INSTANCES:
        lease = take_lease(f"px4-{instance}")
        if lease is None:
            continue
        with lease, _first_in_tmp(*_leftovers(instance)) as is_first:
            if not is_first:
                continue  # someone else's PX4, running or not
            try:
                listener = socket.create_server(("127.0.0.1", _SIMULATOR_PORT_BASE + instance))
            except OSError:
                continue
            with listener:
                yield Slot(instance, lease, listener)
            return
    raise SimulatorError(f"all {len(_INSTANCES)} PX4 instances are in use; fly fewer at once")
