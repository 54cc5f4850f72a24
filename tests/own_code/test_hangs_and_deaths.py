"""A controller that hangs or dies fails with its line, and nothing else is taken for that."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import esc_harness as esc
from esc_harness.backends.embedded.autopilot import Autopilot
from own_code_samples import DEATHS, HANGS, RAISES, fly, misbehaving, python
from short_flights import harness, stored, wait_until

FAULTS = HANGS | DEATHS | RAISES
THEN_A_GOOD_ONE = "sweep: {controller.options.bad: [update, never]}\n"


def assert_fault(run, line):
    assert (run.verdict, run.outcome) == ("fail", "controller_fault"), run.error
    assert line in run.failures[0]


@pytest.mark.parametrize("fault", FAULTS)
def test_it_fails_with_its_line_and_the_next_flight_flies(fault, tmp_path):
    file, line = misbehaving(tmp_path, FAULTS[fault], more=THEN_A_GOOD_ONE)
    bad, good = fly(file)
    assert_fault(bad, line)
    assert (good.verdict, bad.onboard_digest) == ("pass", good.onboard_digest)


@pytest.mark.parametrize("place", ["hold", "estimate", "observe_motion"])
def test_every_member_is_watched(place, tmp_path):
    file, line = misbehaving(tmp_path, HANGS["sleep"], place)
    assert_fault(fly(file)[0], line)


@pytest.mark.parametrize(
    "fault", ["holds the interpreter", "os._exit", "segfault", "KeyboardInterrupt"]
)
def test_it_is_the_same_over_the_wire(fault, tmp_path):
    file, line = misbehaving(tmp_path, FAULTS[fault])
    assert_fault(fly(file, wire=True)[0], line)


@pytest.mark.px4
@pytest.mark.parametrize("fault", ["sleep", "os._exit"])
def test_it_is_the_same_on_px4(fault, tmp_path):
    file, line = misbehaving(tmp_path, FAULTS[fault])
    (run,) = fly(file, backend="px4")
    assert_fault(run, line)
    assert "px4" in run.versions


def test_it_is_the_same_on_two_workers(tmp_path):
    file, line = misbehaving(tmp_path, DEATHS["os._exit"], more=THEN_A_GOOD_ONE)
    bad, good = fly(file, jobs=2)
    assert_fault(bad, line)
    assert good.verdict == "pass"


def test_it_is_the_same_in_threads(tmp_path):
    file, line = misbehaving(tmp_path, HANGS["busy loop"])
    with ThreadPoolExecutor() as threads:
        for results in threads.map(lambda name: fly(file, out=tmp_path / name), "ab"):
            assert_fault(results[0], line)


def test_it_is_the_same_on_dask(tmp_path):
    distributed = pytest.importorskip("distributed")
    file, _ = misbehaving(tmp_path, HANGS["sleep"], more=THEN_A_GOOD_ONE)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        bad, good = fly(file, jobs=None, scheduler=cluster.scheduler_address)
    assert_fault(bad, ".py:20 in update")
    assert good.verdict == "pass"


@pytest.mark.parametrize("words", [(), ("-n", "1")], ids=["alone", "xdist"])
def test_pytest_fails_that_test_and_goes_on(words, pytester):
    _, line = misbehaving(pytester.path, DEATHS["os._exit"], more=THEN_A_GOOD_ONE)
    result = pytester.runpytest_subprocess(*words)
    result.assert_outcomes(failed=1, passed=1)
    assert line in result.stdout.str()


def test_expecting_a_fault_does_not_excuse_one_that_reaches_no_safe_state(tmp_path):
    file, line = misbehaving(tmp_path, DEATHS["os._exit"])
    (run,) = fly(file, overrides={"expect.outcome": "controller_fault"})
    assert_fault(run, line)
    with pytest.raises(esc.InputError, match=line):
        _ = run.trace


def test_what_a_hung_controller_started_is_ended_with_it(tmp_path):
    pid = tmp_path / "pid"
    file, _ = misbehaving(tmp_path, f"os.system('echo $$ > {pid}; exec sleep 1000')")
    fly(file)
    number = int(pid.read_text())

    def is_gone():
        try:
            return psutil.Process(number).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(is_gone, 30)


@pytest.mark.parametrize("fault", ["sleep", "os._exit", "segfault", "KeyboardInterrupt"])
def test_in_the_constructor_it_is_bad_input_with_the_line(fault, tmp_path, capsys):
    file, line = misbehaving(tmp_path, FAULTS[fault], "__init__", "sweep: {seed: [1, 2, 3]}\n")
    assert harness("check", file) == 2
    assert line in capsys.readouterr().err


@pytest.mark.parametrize(
    "words", ["run a.yaml", "check s.json", "tune a.yaml --out t.yaml", "preflight a.yaml"]
)
def test_at_import_it_is_bad_input_for_every_command(words, tmp_path, monkeypatch, capsys):
    misbehaving(tmp_path, "pass")
    (tmp_path / "mine.py").write_text("import os\nos._exit(0)\n")
    (tmp_path / "s.json").write_text('{"objective": "range", "controller": {"class": "mine.py:M"}}')
    monkeypatch.chdir(tmp_path)
    assert harness(*words.split()) == 2
    assert "mine.py:2 in <module>" in capsys.readouterr().err


def test_a_sweep_waits_for_one_hung_import_only(tmp_path):
    file, _ = misbehaving(tmp_path, "pass", more="sweep: {start.speed_mps: [1, 2, 3]}\n")
    marks = tmp_path / "marks"
    (tmp_path / "mine.py").write_text(f"open('{marks}', 'ab', 0).write(b'x')\nwhile True: pass")
    with pytest.raises(esc.InputError, match=r"hung .*mine.py:2"):
        esc.load(file)
    assert marks.read_text() == "x"


def test_many_slow_calls_are_no_hang(tmp_path):
    slow = "self.n = getattr(self, 'n', 0) + 1; time.sleep(0.1 * (self.n < 15))"
    assert fly(misbehaving(tmp_path, slow)[0]).passed


@pytest.mark.parametrize("wire", [False, True])
def test_time_spent_suspended_is_no_hang(wire, tmp_path):
    mark = tmp_path / "pid"
    stop = f"self.bad = ''; open('{mark}', 'w').write(str(os.getpid())); "
    stop += "signal.raise_signal(signal.SIGSTOP)"
    file, _ = misbehaving(tmp_path, stop)
    script = f"import esc_harness as e; print(e.run('a.yaml', jobs=1, wire={wire}).passed)"
    with ThreadPoolExecutor() as threads:
        done = threads.submit(python, file.parent, "-c", script)
        wait_until(lambda: mark.exists() and mark.read_text())
        process = psutil.Process(int(mark.read_text()))
        wait_until(lambda: process.status() == psutil.STATUS_STOPPED)
        time.sleep(1.5)
        process.send_signal(signal.SIGCONT)
    assert done.result().stdout == "True\n"


def test_a_person_in_the_debugger_is_no_hang(tmp_path):
    misbehaving(tmp_path, "self.bad = ''; open('there', 'w'); breakpoint()")
    words = "-m esc_harness run a.yaml -j1 --out out"
    with psutil.Popen(
        [sys.executable, *words.split()], cwd=tmp_path, stdin=subprocess.PIPE
    ) as process:
        wait_until((tmp_path / "there").exists)
        time.sleep(2)
        process.communicate(b"continue\n")
    assert stored(tmp_path / "out")["runs"][0]["verdict"] == "pass"


@pytest.mark.parametrize("fault", [lambda _: time.sleep(1000), lambda _: ctypes.string_at(0)])
def test_the_simulators_hang_or_crash_is_an_error(fault, tmp_path, monkeypatch):
    def tick(self):
        fault(self)

    # As if it were the simulator's own source.
    for function in (tick, fault):
        file = Autopilot.tick.__code__.co_filename
        function.__code__ = function.__code__.replace(co_filename=file)
    monkeypatch.setattr(Autopilot, "tick", tick)
    (run,) = fly(misbehaving(tmp_path, "pass")[0])
    assert (run.verdict, run.outcome) == ("error", None)
    assert run.error.startswith("the simulator ")


def test_a_kill_from_outside_is_an_error(tmp_path):
    (run,) = fly(misbehaving(tmp_path, "signal.raise_signal(signal.SIGKILL)")[0])
    assert run.verdict == "error"


def test_what_it_prints_reaches_a_stream_that_is_no_file(tmp_path, capsys):
    fly(misbehaving(tmp_path, "self.bad = print('from the controller')")[0])
    assert capsys.readouterr().out == "from the controller\n"


def test_for_debugging_it_can_fly_in_this_process(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("ESC_HARNESS_IN_PROCESS", "1")
    fly(misbehaving(tmp_path, "self.bad = print(os.getpid())")[0])
    assert capsys.readouterr().out == f"{os.getpid()}\n"


def test_a_limit_that_is_no_time_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("ESC_HARNESS_HANG_TIMEOUT_S", "soon")
    with pytest.raises(esc.InputError, match="give seconds"):
        fly(misbehaving(tmp_path, "pass")[0])
