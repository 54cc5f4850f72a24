"""Child processes that never outlive their flight."""

from __future__ import annotations

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from esc_harness.errors import SimulatorError

STALL_TIMEOUT_VARIABLE = "ESC_HARNESS_STALL_TIMEOUT_S"
_LOG_TAIL_LINES, _LOG_TAIL_BYTES = 12, 8192
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
# A group but not a session: Linux schedules sessions apart, which slows every hand-over.
OWN_GROUP: dict[str, Any] = (
    {"process_group": 0} if sys.version_info >= (3, 11) else {"preexec_fn": os.setpgrp}
)


def stall_timeout_s() -> float:
    """How long, on the wall clock, a process may leave the simulation waiting."""
    text = os.environ.get(STALL_TIMEOUT_VARIABLE, "60")
    try:
        return float(text)
    except ValueError:
        raise SimulatorError(f"{STALL_TIMEOUT_VARIABLE}={text} is not a number") from None


def last_lines(log: Path) -> list[str]:
    with log.open("rb") as file:
        file.seek(max(log.stat().st_size - _LOG_TAIL_BYTES, 0))
        text = _COLOUR.sub("", file.read().decode(errors="replace"))
    return text.splitlines()[-_LOG_TAIL_LINES:]


class Child:
    """A process that leads its own group, with its output in a log file."""

    def __init__(self, name: str, process: subprocess.Popen[bytes], log: Path) -> None:
        self.name = name
        self.pid = process.pid
        self.log = log
        self.may_exit = False
        self._process = process

    @property
    def exit_code(self) -> int | None:
        """As `subprocess` gives it. It is not reaped, so its id cannot pass to another process."""
        if self._process.returncode is not None or not hasattr(os, "waitid"):  # macOS before 3.13
            return self._process.poll()
        found = os.waitid(os.P_PID, self.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        if found is None:
            return None
        return found.si_status if found.si_code == os.CLD_EXITED else -found.si_status

    @property
    def exit_status(self) -> str | None:
        """How it ended, in words."""
        if self._process.returncode is not None:
            return "was stopped"
        if (code := self.exit_code) is None:
            return None
        return f"exited with code {code}" if code >= 0 else f"was killed by signal {-code}"

    def send_signal(self, number: int) -> None:
        if self.exit_status is None:
            os.kill(self.pid, number)

    def wait(self, timeout_s: float) -> bool:
        deadline_s = time.monotonic() + timeout_s
        while self.exit_status is None and time.monotonic() < deadline_s:
            time.sleep(0.005)
        return self.exit_status is not None

    def kill(self) -> None:
        if self._process.returncode is None:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, signal.SIGKILL)
            self._process.wait()

    def failure(self, what: str) -> SimulatorError:
        tail = "".join(f"\n  | {line}" for line in last_lines(self.log)) or " (empty)"
        return SimulatorError(f"{self.name} {what}. The end of {self.log.name}:{tail}")


class Children:
    """Starts the processes of one flight, and has `cleanup.py` remove every trace of them."""

    def __init__(self, log_folder: Path, keep_open: Sequence[int] = ()) -> None:
        """`cleanup.py` holds the descriptors in `keep_open` until it has tidied up."""
        self._log_folder = log_folder
        self._children: list[Child] = []
        self.stall_timeout_s = stall_timeout_s()
        self._cleanup = subprocess.Popen(
            [sys.executable, "-I", "-S", str(Path(__file__).with_name("cleanup.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
            pass_fds=keep_open,
        )

    def start(
        self,
        name: str,
        command: Sequence[str | Path],
        environment: Mapping[str, str] | None = None,
        pass_fds: Sequence[int] = (),
    ) -> Child:
        log = self._log_folder / f"{name.lower()}.log"
        with log.open("ab") as output:
            try:
                process = subprocess.Popen(
                    command,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                    env=environment,
                    pass_fds=pass_fds,
                    **OWN_GROUP,
                )
            except OSError as error:
                raise SimulatorError(f"cannot start {name} ({command[0]}): {error}") from error
        self._children.append(Child(name, process, log))
        self._tell_cleanup("group", process.pid)
        return self._children[-1]

    def remove_afterwards(self, path: Path) -> None:
        self._tell_cleanup("path", str(path))

    def scratch_folder(self) -> Path:
        folder = Path(tempfile.mkdtemp(prefix="esc-harness-"))
        self.remove_afterwards(folder)
        return folder

    def check(self) -> None:
        """Raise SimulatorError if any of them has died."""
        for child in self._children:
            if not child.may_exit and (status := child.exit_status):
                raise child.failure(status)

    def check_waiting(self, child: Child, since_s: float, what: str) -> None:
        """Raise if any has died, or if this one has been waited for too long."""
        self.check()
        if time.monotonic() - since_s > self.stall_timeout_s:
            raise child.failure(f"stalled: no {what} for {self.stall_timeout_s:g} s")

    def close(self) -> None:
        try:
            for child in reversed(self._children):
                child.kill()
                self._tell_cleanup("reaped", child.pid)
        finally:
            self._cleanup.communicate()

    def _tell_cleanup(self, kind: str, value: int | str) -> None:
        assert self._cleanup.stdin
        self._cleanup.stdin.write(json.dumps([kind, value]).encode() + b"\n")
