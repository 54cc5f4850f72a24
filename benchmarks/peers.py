"""PX4's built-in physics, which the `px4` backend is measured against."""

import re
import socket
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from types import SimpleNamespace

from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.link.frames import FrameSplitter, message_id
from esc_harness.backends.machine.processes import Children
from esc_harness.backends.px4.firmware import Firmware, start_up_files
from esc_harness.backends.px4.install import find_px4
from esc_harness.backends.px4.parameters import boot_parameters
from esc_harness.backends.px4.slot import leased_slot

WINDOW_S = 8.0
# What PX4's start-up script sets, and the harness turns down.
SITL_DEFAULTS = {"SDLOG_MODE": 1, "SDLOG_PROFILE": 131, "IMU_GYRO_FFT_EN": 1, "MC_AT_EN": 1}


def sih_speed(scenario, as_shipped=False):
    """PX4's built-in physics, on the ground, told to go as fast as it can.

    It runs with the harness's lean set-up, or with the MAVLink links and log that PX4 ships with.
    """
    install = find_px4()
    with _bench() as bench:
        port, unread_port = bench.link.getsockname()[1], bench.unread.getsockname()[1]

        def aimed(line):
            """Only the quietest link, the gimbal's, is read, so that reading slows nothing."""
            return f"{line[0]} -t 127.0.0.1 -o {port if 'gimbal' in line[0] else unread_port}"

        parameters = boot_parameters(scenario) | (SITL_DEFAULTS if as_shipped else {})
        files = start_up_files(parameters, "udp", port)
        if as_shipped:
            script = (install.prefix / "etc/init.d-posix/px4-rc.mavlink").read_text()
            files["px4-rc.mavlink"] = re.sub("mavlink start .*", aimed, script)
            files["etc/logging/logger_topics.txt"] = ""  # so SDLOG_PROFILE counts
        sih = {"PX4_SYS_AUTOSTART": "10040", "PX4_SIM_SPEED_FACTOR": "1000"}
        firmware = Firmware(install, bench.slot, bench.children, files, sih)
        return _heartbeats_per_s(firmware, bench.children, bench.link)


@contextmanager
def _bench():
    with ExitStack() as stack:
        slot = stack.enter_context(leased_slot())
        logs = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        link, unread = (stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in "12")
        link.bind(("127.0.0.1", 0))
        unread.bind(("127.0.0.1", 0))
        link.settimeout(30.0)
        children = stack.enter_context(closing(Children(logs)))
        yield SimpleNamespace(slot=slot, children=children, link=link, unread=unread)


def _heartbeats_per_s(firmware, children, link):
    """PX4 sends one every simulated second."""
    since_s = time.monotonic()
    while not firmware.booted:
        children.check_waiting(firmware.child, since_s, "end to its start-up")
        time.sleep(0.1)
    splitter, arrivals = FrameSplitter(), []
    settled_s = time.perf_counter() + 1.0  # past the backlog from start-up
    while len(arrivals) < 2 or arrivals[-1] - arrivals[0] < WINDOW_S:
        for frame in splitter.split(link.recv(65535)):
            now_s = time.perf_counter()
            if message_id(frame) == mavlink.MAVLINK_MSG_ID_HEARTBEAT and now_s > settled_s:
                arrivals.append(now_s)
    return (len(arrivals) - 1) / (arrivals[-1] - arrivals[0])
