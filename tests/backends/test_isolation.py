"""Real processes: what happens when one dies or stalls, and what is left afterwards."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from esc_harness.trace import Trace
from esc_onboard.mission import Phase

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

SCENARIO = """\
objective: range
start: {speed_mps: 3, sideslip_deg: 60}
path: {radius_m: 8, height_m: 2}
duration_s: %s
hold_s: 0
expect: {outcome: completed}
"""
WIRE, PX4, GAZEBO = ["--wire"], ["--backend", "px4"], ["--backend", "gazebo"]


def on(backend, *values):
    name = backend[-1].lstrip("-")
    marks = [] if backend is WIRE else [getattr(pytest.mark, name)]
    return pytest.param(backend, *values, marks=marks, id="-".join([name, *map(str, values[:2])]))


class Command:
    """`esc-harness run`, with a temporary folder and a mark in the environment of its own."""

    def __init__(self, folder, backend, duration_s=600, **environment):
        self.scratch, self.out = folder / "tmp", folder / "out"
        self.scratch.mkdir(parents=True)
        (folder / "flight.yaml").write_text(SCENARIO % duration_s)
        self.process = subprocess.Popen(
            [
                sys.executable,
                "-m",
                "esc_harness",
                "run",
                folder / "flight.yaml",
                "--out",
                self.out,
                *backend,
            ],
            env=os.environ | {"TMPDIR": str(self.scratch)} | environment,
            stdout=subprocess.DEVNULL,
        )

    def processes(self):
        found = {}
        for entry in Path("/proc").glob("[0-9]*"):
            with contextlib.suppress(OSError):
                if f"TMPDIR={self.scratch}\0".encode() in (entry / "environ").read_bytes():
                    found[int(entry.name)] = (entry / "cmdline").read_text().replace("\0", " ")
        return found

    def pid_of(self, words):
        return next(pid for pid, line in self.processes().items() if words in line)

    def px4_files(self):
        lines = [line for line in self.processes().values() if "bin/px4 -d -i " in line]
        instances = [line.split(" -i ")[1].split()[0] for line in lines]
        return [Path(f"/tmp/{name}-{i}") for i in instances for name in ("px4_lock", "px4-sock")]

    def wait_until_flying(self):
        log = self.out / "flight" / "onboard.log"
        eventually(lambda: log.exists() and "takeoff" in log.read_text())

    def result(self):
        return json.loads((self.out / "results.json").read_text())["runs"][0]

    def assert_nothing_left(self):
        eventually(lambda: not self.processes())
        assert list(self.scratch.iterdir()) == []


def eventually(condition):
    deadline_s = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.1)


@pytest.fixture
def start(tmp_path):
    commands = []

    def starter(*arguments, **keywords):
        commands.append(Command(tmp_path / str(len(commands)), *arguments, **keywords))
        return commands[-1]

    yield starter
    for command in commands:
        command.process.kill()
        command.process.wait()


@pytest.mark.parametrize(
    ("backend", "victim", "number", "cause"),
    [
        on(WIRE, "esc_onboard", signal.SIGKILL, "onboard was killed by signal 9"),
        on(WIRE, "esc_onboard", signal.SIGSTOP, "onboard stalled"),
        on(PX4, "bin/px4 -d", signal.SIGKILL, "PX4 was killed by signal 9"),
        on(PX4, "bin/px4 -d", signal.SIGSTOP, "PX4 stalled"),
        on(GAZEBO, "host.py serve", signal.SIGKILL, "Gazebo was killed by signal 9"),
    ],
)
def test_a_dead_or_stalled_process_is_an_error_with_its_log(start, backend, victim, number, cause):
    command = start(backend, ESC_HARNESS_STALL_TIMEOUT_S="15")
    command.wait_until_flying()
    os.kill(command.pid_of(victim), number)
    assert command.process.wait() == 3
    assert command.result()["verdict"] == "error"
    assert cause in command.result()["error"]
    assert ".log:" in command.result()["error"]
    command.assert_nothing_left()


@pytest.mark.parametrize(
    ("backend", "number"),
    [on(WIRE, signal.SIGKILL), on(PX4, signal.SIGINT), on(GAZEBO, signal.SIGKILL)],
)
def test_nothing_is_left_when_the_harness_is_interrupted_or_killed(start, backend, number):
    command = start(backend)
    command.wait_until_flying()
    files = {path: path.lstat().st_ctime_ns for path in command.px4_files()}
    assert len(files) == (0 if backend is WIRE else 2)
    command.process.send_signal(number)
    assert command.process.wait() != 0
    command.assert_nothing_left()
    for path, made_ns in files.items():  # another test's flight may have the instance by now
        with contextlib.suppress(FileNotFoundError):
            assert path.lstat().st_ctime_ns != made_ns


@pytest.mark.px4
def test_two_commands_at_once_fly_apart_and_leave_nothing(start):
    commands = [start(PX4, duration_s=duration_s) for duration_s in (10, 20)]
    assert [command.process.wait() for command in commands] == [0, 0]
    traces = [Trace.read(command.out / "flight" / "trace.parquet") for command in commands]
    seeking_s = [trace.during(Phase.SEEK).duration_s for trace in traces]
    assert seeking_s == pytest.approx([10, 20], abs=0.1)
    assert commands[0].result()["versions"]["px4"]
    for command in commands:
        assert (command.out / "flight" / "flight.ulg").read_bytes().startswith(b"ULog")
        command.assert_nothing_left()
