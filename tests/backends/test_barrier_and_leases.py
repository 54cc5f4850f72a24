import os
import signal
import socket
import sys
import time
from contextlib import closing

import pytest

from esc_harness.backends.machine.idle_barrier import IdleBarrier
from esc_harness.backends.machine.processes import Children
from esc_harness.backends.px4.slot import leased_slot
from esc_harness.errors import SimulatorError

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")

# Each byte on the pipe is handed through a chain of threads, each of which works on it a while.
RELAY = """
import os, queue, sys, threading
queues = [queue.SimpleQueue() for _ in range(4)]
def stage(i):
    while queues[i].get():
        sum(range(20_000))
        queues[i - 1].put(1) if i else os.write(int(sys.argv[2]), b".")
for i in range(4):
    threading.Thread(target=stage, args=(i,)).start()
os.write(int(sys.argv[2]), b"!")
while os.read(int(sys.argv[1]), 1):
    queues[3].put(1)
"""


def test_the_barrier_waits_for_work_that_passes_from_thread_to_thread(tmp_path):
    (their_in, our_out), (our_in, their_out) = os.pipe(), os.pipe()
    with closing(Children(tmp_path)) as children:
        command = [sys.executable, "-c", RELAY, str(their_in), str(their_out)]
        child = children.start("relay", command, pass_fds=(their_in, their_out))
        assert os.read(our_in, 1) == b"!"
        os.set_blocking(our_in, False)
        with closing(IdleBarrier(children, [child])) as barrier:
            for _ in range(100):
                os.write(our_out, b".")
                barrier.wait()
                assert os.read(our_in, 8) == b"."
    for descriptor in (their_in, our_out, our_in, their_out):
        os.close(descriptor)


# For each byte, a new thread names itself, works a while, answers and stays.
SPAWNER = """
import os, sys, threading
def work(name):
    open("/proc/thread-self/comm", "w").write(name)
    sum(range(200_000))
    os.write(1, b".")
    threading.Event().wait()
print("up", flush=True)
while count := os.read(int(sys.argv[1]), 1):
    threading.Thread(target=work, args=("w) S" + "x" * count[0],)).start()
"""

# One thread never sleeps.
SPINNER = """
import hashlib, threading
def spin():
    open("/proc/thread-self/comm", "w").write("spinner")
    print("up", flush=True)
    hashlib.pbkdf2_hmac("sha256", b"", b"", 2**31 - 1)
threading.Thread(target=spin).start()
"""


def started(children, script, *descriptors):
    command = [sys.executable, "-c", script, *map(str, descriptors)]
    child = children.start("busy", command, pass_fds=descriptors)
    while "up\n" not in child.log.read_text():
        children.check()
        time.sleep(0.01)
    return child


def test_the_barrier_follows_threads_that_start_and_rename_themselves(tmp_path):
    ours, theirs = socket.socketpair()
    with ours, theirs, closing(Children(tmp_path)) as children:
        child = started(children, SPAWNER, theirs.fileno())
        with closing(IdleBarrier(children, [child])) as barrier:
            for count in range(1, 11):
                ours.send(bytes([count]))
                barrier.wait()
                assert child.log.read_text().count(".") == count


def test_only_a_watched_thread_holds_the_barrier(tmp_path, monkeypatch):
    monkeypatch.setenv("ESC_HARNESS_STALL_TIMEOUT_S", "0.5")
    with closing(Children(tmp_path)) as children:
        child = started(children, SPINNER)
        with (
            closing(IdleBarrier(children, [child], threads="spin")) as barrier,
            pytest.raises(SimulatorError, match="busy stalled"),
        ):
            barrier.wait()
        children.stall_timeout_s = 60
        with closing(IdleBarrier(children, [child], ignoring=["spin"])) as barrier:
            barrier.wait()


def test_a_dead_process_does_not_pass_for_one_at_rest(tmp_path):
    ours, theirs = socket.socketpair()
    with ours, theirs, closing(Children(tmp_path)) as children:
        child = started(children, SPAWNER, theirs.fileno())
        with closing(IdleBarrier(children, [child])) as barrier:
            child.send_signal(signal.SIGKILL)
            child.wait(60)
            with pytest.raises(SimulatorError, match="busy was killed by signal 9"):
                barrier.wait()


def test_killing_a_child_ends_grandchildren_too(tmp_path):
    ours, theirs = socket.socketpair()
    with ours, closing(Children(tmp_path)) as children:
        with theirs:
            script = "import os, time; os.fork(); print('up', flush=True); time.sleep(600)"
            child = children.start(
                "family", [sys.executable, "-c", script], pass_fds=[theirs.fileno()]
            )
        while child.log.read_text().count("up") < 2:
            time.sleep(0.01)
        child.kill()
        ours.settimeout(60)
        assert ours.recv(1) == b""  # the last holder of the other end has gone


def test_a_slot_is_kept_from_a_harness_that_cannot_see_its_lease_or_its_port():
    """As one in another network namespace cannot."""
    with leased_slot() as first:
        first.lease.close()
        first.listener.close()
        with leased_slot() as second:
            assert second.instance != first.instance
            held = second.leftovers[0].open()
    with held:
        assert os.fstat(held.fileno()).st_nlink == 0


def test_slots_differ_and_stay_clear_of_the_default_instances():
    with leased_slot() as first, leased_slot() as second:
        assert first.instance != second.instance
        assert min(first.instance, second.instance) >= 100
        assert first.listener.getsockname() == ("127.0.0.1", 4560 + first.instance)
