"""The harness's ends of links: UDP on loopback, or a pseudo-terminal."""

from __future__ import annotations

import os
import select
import socket
import termios
import tty
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from typing import Protocol

from esc_harness.errors import SimulatorError

BAUD = 921_600
SERIAL_BYTES_PER_S = BAUD // 10
LOOPBACK = "127.0.0.1"
_MOST_AT_ONCE = 1000  # a program that floods its link must not hold the flight up


class Port(Protocol):
    address: str
    """What `esc-onboard fly --link` is given."""

    def fileno(self) -> int: ...

    def read(self) -> bytes: ...

    def write(self, data: bytes, time_s: float) -> None: ...

    def reset(self) -> None:
        """Forget a process that has died, and what it left unread or unsent."""

    def close(self) -> None: ...


class UdpPort:
    def __init__(self) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind((LOOPBACK, 0))
        self.address = f"udpout:{LOOPBACK}:{self._socket.getsockname()[1]}"
        self.fileno = self._socket.fileno
        self.close = self._socket.close
        self._peer: tuple[str, int] | None = None

    def read(self) -> bytes:
        data, sender = self._socket.recvfrom(65535)
        self._peer = self._peer or sender
        return data if sender == self._peer else b""

    def write(self, data: bytes, time_s: float) -> None:
        assert self._peer, "the onboard process speaks first"
        self._socket.sendto(data, self._peer)

    def reset(self) -> None:
        while select.select([self._socket], [], [], 0.0)[0]:
            self._socket.recv(65535)
        self._peer = None


class SerialPort:
    """A pseudo-terminal has no baud rate, so each simulated second's bytes are counted instead."""

    def __init__(self) -> None:
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        self.address = os.ttyname(self._theirs)
        self.peak_bytes_per_s = 0
        self._second = 0
        self._bytes = [0, 0]

    def fileno(self) -> int:
        return self._ours

    def read(self) -> bytes:
        data = os.read(self._ours, 65535)
        self._count(0, len(data))
        return data

    def write(self, data: bytes, time_s: float) -> None:
        if int(time_s) != self._second:
            self._second, self._bytes = int(time_s), [0, 0]
        self._count(1, len(data))
        while data:
            data = data[os.write(self._ours, data) :]

    def reset(self) -> None:
        termios.tcflush(self._theirs, termios.TCIOFLUSH)
        termios.tcflush(self._ours, termios.TCIOFLUSH)

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)

    def _count(self, direction: int, size: int) -> None:
        self._bytes[direction] += size
        self.peak_bytes_per_s = max(self.peak_bytes_per_s, *self._bytes)
        if self.peak_bytes_per_s > SERIAL_BYTES_PER_S:
            raise SimulatorError(f"the link carries more than fits in {BAUD} baud")


class Px4Socket:
    """PX4 is whoever sends to `port` first."""

    def __init__(self, stack: ExitStack) -> None:
        self._socket = loopback_socket(stack)
        self.port: int = self._socket.getsockname()[1]
        self._px4: tuple[str, int] | None = None

    def receive(self) -> list[bytes]:
        datagrams = waiting_datagrams(self._socket)
        self._px4 = self._px4 or next((sender for _, sender in datagrams), None)
        return [data for data, sender in datagrams if sender == self._px4]

    def send(self, datagrams: Iterable[bytes]) -> None:
        if self._px4:
            for data in datagrams:
                self._socket.sendto(data, self._px4)


def is_free(udp_port: int) -> bool:
    with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as trial:
        trial.bind((LOOPBACK, udp_port))
        return True
    return False


def loopback_socket(stack: ExitStack) -> socket.socket:
    new = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
    new.bind((LOOPBACK, 0))
    return new


def waiting_datagrams(source: socket.socket) -> list[tuple[bytes, tuple[str, int]]]:
    """Each with its sender."""
    datagrams = []
    with suppress(BlockingIOError):
        for _ in range(_MOST_AT_ONCE):
            datagrams.append(source.recvfrom(65535, socket.MSG_DONTWAIT))
    return datagrams
