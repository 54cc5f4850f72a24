"""The lab's Micro XRCE-DDS Agent, in a ROS domain that no other flight has."""

from __future__ import annotations

import os
import select
import shutil
import time
import tty
from collections.abc import Iterable
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from esc_harness.backends.link.ports import BAUD, is_free
from esc_harness.backends.machine.idle_barrier import IdleBarrier
from esc_harness.backends.machine.processes import Children
from esc_harness.backends.machine.sharing import take_lease
from esc_harness.backends.ros2.xrce import Unframer, framed
from esc_harness.errors import SimulatorError

_COMMAND = "MicroXRCEAgent"
# People count their own domains up from 0. The UDP ports of these lie between those of programs
# and those that the kernel hands out.
_DOMAINS = range(100, 70, -1)
_FIRST_PARTICIPANT_PORT, _PORTS_PER_DOMAIN = 7410, 250
# Each of these can tell DDS to look for other machines.
_NETWORK_VARIABLES = {
    *("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "CYCLONEDDS_URI"),
    *("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"),
    "XRCE_DOMAIN_ID_OVERRIDE",
}
_ERRORS_ONLY = "2"


def find_agent() -> Path:
    if found := shutil.which(_COMMAND):
        return Path(found)
    raise SimulatorError(
        f"{_COMMAND} was not found on PATH, and controller.link: ros2 needs it.\n"
        "Install the version that your vehicle runs (docs.px4.io, uXRCE-DDS), or source the "
        "workspace that has it."
    )


def lease_domain(stack: ExitStack) -> int:
    """One that no flight holds, in which no node runs, and that the user's shell does not name."""
    for domain in _DOMAINS:
        is_unused = is_free(_FIRST_PARTICIPANT_PORT + _PORTS_PER_DOMAIN * domain)
        is_the_users = os.environ.get("ROS_DOMAIN_ID", "").strip() == str(domain)
        if is_unused and not is_the_users and (lease := take_lease(f"ros-domain-{domain}")):
            stack.enter_context(lease)
            return domain
    raise SimulatorError(f"all {len(_DOMAINS)} ROS domains are in use; fly fewer at once")


def environment_in(domain: int) -> dict[str, str]:
    """The user's own, changed so that ROS talks only in that domain, and only on loopback."""
    kept = {name: value for name, value in os.environ.items() if name not in _NETWORK_VARIABLES}
    return kept | {
        "ROS_DOMAIN_ID": str(domain),
        "ROS_LOCALHOST_ONLY": "1",  # up to Humble
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "SKIP_DEFAULT_XML_FILE": "1",  # Fast DDS would read a profile in the working folder
    }


class Agent:
    """It is reached over a pseudo-terminal, because over UDP it listens on every interface."""

    def __init__(self, domain: int, children: Children, stack: ExitStack) -> None:
        self._children, self._unframer = children, Unframer()
        self._ours, self._theirs = os.openpty()
        for descriptor in (self._ours, self._theirs):
            stack.callback(os.close, descriptor)
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        line = ["serial", "--dev", os.ttyname(self._theirs), "--baudrate", str(BAUD)]
        command: list[str | Path] = [find_agent(), *line, "--verbose", _ERRORS_ONLY]
        self.child = children.start("Agent", command, environment_in(domain))
        self._rest = stack.enter_context(closing(IdleBarrier(children, [self.child])))

    def send(self, messages: Iterable[bytes]) -> None:
        data = b"".join(map(framed, messages))
        while data:
            try:
                data = data[os.write(self._ours, data) :]
            except BlockingIOError:
                self.wait()

    def wait(self) -> None:
        """Until it has passed on all that has reached it, from either side."""
        since_s = time.monotonic()
        while True:
            # Asking also makes the kernel hand over now what it would hand over soon.
            had_mail = select.select([self._theirs], [], [], 0.0)[0]
            self._rest.wait()
            if not had_mail:
                return
            self._children.check_waiting(self.child, since_s, "reading of its serial line")

    def receive(self) -> list[bytes]:
        data = b""
        with suppress(BlockingIOError):
            while True:
                data += os.read(self._ours, 65535)
        return self._unframer.messages_in(data)
