"""Every backend beside its peer, and how the harness scales. Run it on an idle machine.

    python benchmarks/speed.py [ROW ...] [--against REVISION]

The rows `simulators` and `shares` need RotorPy, Crazyflow and psutil: pip install '.[benchmark]'.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import median

import peers
from side_by_side import ROOT, by_turns, extracted
from workloads import SIMULATED

from esc_harness import shipped
from esc_harness.backends.launch import fly
from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.errors import SimulatorError
from esc_harness.scenario.loading import load_runs
from esc_onboard.mission import Phase

FIRST = min(shipped.PAPER_SUITE.glob("01-*"))
ROUNDS = 3
SIZES = (1, 10)
SIMULATED_S = "s/core-s"


def scenario(**overrides):
    return load_runs([FIRST], overrides)[0].scenario


def timed_flight(flown, backend=Backend.EMBEDDED, wire=False):
    """Simulated seconds, wall seconds in all, and wall seconds until the first second was flown."""
    marks = []
    with tempfile.TemporaryDirectory() as folder:
        started_s = time.perf_counter()
        flight = fly(
            flown,
            BackendOptions(backend, wire=wire),
            Path(folder),
            lambda *_: marks.append(time.perf_counter()),
        )
        wall_s = time.perf_counter() - started_s
    assert flight.outcome == "completed", flight.detail
    return flight.trace.duration_s, wall_s, marks[0] - started_s


def timed_command(*words, verb="run", **environment):
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "esc_harness", verb, *map(str, words), "--out", out]
        started_s = time.perf_counter()
        subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)
        return time.perf_counter() - started_s


def spread(ratios, digits=2):
    return f"{median(ratios):.{digits}f}, from {min(ratios):.{digits}f} to {max(ratios):.{digits}f}"


def against(revision, workload, unit, per_s=1):
    """This tree beside a git revision, at each size."""
    sides, lines = [(workload, ROOT), (workload, extracted(revision))], []
    by_turns(sides, size=0)  # compiles, which would count in the peak of memory
    for size in SIZES:
        now, then = by_turns(sides, size)
        lines.append(
            f"size {size:2}: {shown(now, unit, per_s)}, {revision} {shown(then, unit, per_s)}: "
            f"ratio {now.speed / then.speed:.2f}"
        )
    return lines


def simulators():
    """Our `adaptive` flights beside two other simulators, at each size."""
    names, lines = ("rotorpy", "crazyflow"), []
    if missing := [name for name in names if not find_spec(name)]:
        raise ImportError(f"{missing[0]} is missing: pip install '.[benchmark]'")
    by_turns([("adaptive", ROOT)], size=0)
    for size in SIZES:
        ours, *others = by_turns([(name, ROOT) for name in ("adaptive", *names)], size)
        lines += [
            f"size {size:2}: {shown(ours)}, {name} {shown(peer)}: "
            f"ratio {ours.speed / peer.speed:.3g}"
            for name, peer in zip(names, others, strict=True)
        ]
    return [*lines, *(f"{name}: {what}" for name, what in SIMULATED.items())]


def shown(measured, unit=SIMULATED_S, per_s=1):
    return f"{per_s * measured.speed:.4g} {unit} in {measured.peak_mb:.0f} MB"


def wire():
    """In processor time, with that of the onboard process."""
    timed_flight(flown := scenario())  # compiles
    speeds = []
    for wired in (False, True):
        before_s = sum(os.times()[:4])
        speeds.append(timed_flight(flown, wire=wired)[0] / (sum(os.times()[:4]) - before_s))
    return f"{speeds[1]:.0f} {SIMULATED_S}: {speeds[1] / speeds[0]:.2f} of the speed in process"


def flying_speed(flown, backend):
    """Times real time once it is flying, and the seconds of start-up before that."""
    sim_s, wall_s, start_s = timed_flight(flown, backend)
    return (sim_s - 1.0) / (wall_s - start_s), start_s


def px4():
    """Ours and the peers take turns, because a shared machine's speed drifts."""
    flown, rounds = scenario(duration_s=100, hold_s=0), []
    for _ in range(ROUNDS):
        stock = peers.sih_speed(flown, as_shipped=True)
        rounds.append((*flying_speed(flown, Backend.PX4), stock, peers.sih_speed(flown)))
    ratios = [ours / stock for ours, _, stock, _ in rounds]
    lean_ratio = median(ours / lean for ours, _, _, lean in rounds)
    ours, start_s, stock, lean = map(median, zip(*rounds, strict=True))
    return (
        f"{ours:.1f}× after {start_s:.1f} s of start-up, SIH {stock:.1f}×: "
        f"ratio {spread(ratios)}; set up lean {lean:.1f}×: ratio {lean_ratio:.2f}"
    )


def px4_against(revision):
    """The whole command, in processor time, while a git revision's shares its core."""
    tree, core = extracted(revision), {min(os.sched_getaffinity(0))}
    then = {"PYTHONPATH": str(tree / "harness"), "NUMBA_CACHE_DIR": str(tree)}

    def processor_s(environment, *words):
        with tempfile.TemporaryDirectory() as out:
            process = subprocess.Popen(
                [sys.executable, "-m", "esc_harness", "run", FIRST, "--out", out, *words],
                env=os.environ | environment,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                preexec_fn=lambda: os.sched_setaffinity(0, core),
            )
            _, status, used = os.wait4(process.pid, 0)
        return os.waitstatus_to_exitcode(status), used.ru_utime + used.ru_stime

    def both(*words):
        with ThreadPoolExecutor() as pool:
            return pool.map(lambda side: processor_s(side, "--backend", "px4", *words), ({}, then))

    both("--set", "duration_s=1", "--set", "hold_s=0")  # compiles
    codes, (now_s, then_s) = zip(*both(), strict=True)
    if any(codes):
        raise SimulatorError("a flight did not pass")
    return f"{now_s:.0f} core-s, {revision} {then_s:.0f}: ratio {then_s / now_s:.2f}"


def gazebo():
    """The same flight, with the same PX4, on our rigid body and in Gazebo by turns."""
    flown = scenario(duration_s=40, hold_s=0)
    rounds = [
        (flying_speed(flown, Backend.PX4)[0], *flying_speed(flown, Backend.GAZEBO))
        for _ in range(ROUNDS)
    ]
    ratios = [ours / peer for peer, ours, _ in rounds]
    peer, ours, start_s = map(median, zip(*rounds, strict=True))
    return f"{ours:.1f}× after {start_s:.1f} s of start-up, px4 {peer:.1f}×: ratio {spread(ratios)}"


def shares():
    return "; ".join(f"{b.value}: {processor_shares(b)}" for b in (Backend.PX4, Backend.GAZEBO))


def processor_shares(backend):
    """Each process's part of the processor time, over 20 simulated seconds of seeking."""
    import psutil

    names = {"bin/px4": "PX4", "esc_onboard": "onboard", "host.py": "Gazebo"}
    children, readings = {}, []

    def read(_, phase):
        if phase is not Phase.SEEK:
            return
        if not children:  # once, because the search would count as the harness's time
            for child in psutil.Process().children():
                command = " ".join(child.cmdline())
                children.update({name: child for word, name in names.items() if word in command})
        used_s = {name: sum(child.cpu_times()[:2]) for name, child in children.items()}
        readings.append({"harness": time.process_time(), **used_s})

    with tempfile.TemporaryDirectory() as folder:
        fly(scenario(duration_s=21, hold_s=0), BackendOptions(backend), Path(folder), read)
    used_s = {name: readings[-1][name] - first_s for name, first_s in readings[0].items()}
    return ", ".join(f"{name} {s / sum(used_s.values()):.0%}" for name, s in used_s.items())


def workers():
    seeds = f"sweep.seed={list(range(1, 81))}"
    rounds = [
        [timed_command(FIRST, "--set", seeds, "-j", jobs) for jobs in (1, 2)] for _ in range(ROUNDS)
    ]
    one, two = map(median, zip(*rounds, strict=True))
    ratios = [alone_s / shared_s for alone_s, shared_s in rounds]
    return f"80 runs in {one:.1f} s on one, {two:.1f} s on two: ratio {spread(ratios)}"


def cold():
    with tempfile.TemporaryDirectory() as cache:
        wall_s = timed_command("-j", 2, NUMBA_CACHE_DIR=cache)
    return f"the paper suite in {wall_s:.0f} s with nothing compiled"


def evening_and_morning(*words):
    """Wall seconds of a first gate, and of a second one with a new forecast."""
    words = (*words, "--settings", FIRST, "--set", "controller.method=regression", "-j", 2)
    words += ("--set", "expect=null", "--set", "expect.outcome=completed")
    with tempfile.TemporaryDirectory() as kept:
        gate = partial(timed_command, *words, verb="preflight", ESC_HARNESS_GATE_CACHE=kept)
        return gate("--wind", 2), gate("--wind", 3, "--wind-from", 250)


def gate():
    evening_s, morning_s = evening_and_morning("--backend", "embedded")
    return (
        f"embedded: {evening_s:.0f} s at first, and {morning_s:.0f} s for a new forecast: "
        f"ratio {morning_s / evening_s:.2f}"
    )


def gazebo_gate():
    """What is reused takes no time, so one short scenario stands for the shipped ones."""
    short = shipped.SCENARIOS / "faults/sigterm.yaml"
    _, morning_s = evening_and_morning(short, "--explore", 1)
    return f"{morning_s:.0f} s for a new forecast"


def rows(revision):
    return {
        "adaptive": partial(against, revision, "adaptive", SIMULATED_S),
        "regression": partial(against, revision, "regression", SIMULATED_S),
        "tune": partial(against, revision, "tune", "flights/core-min", per_s=60),
        "simulators": simulators,
        "px4_against": partial(px4_against, revision),
        **{row.__name__: row for row in (wire, px4, gazebo, shares, workers, cold)},
        **{row.__name__: row for row in (gate, gazebo_gate)},
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(rows("")))
    parser.add_argument("--against", default="dfb0cb7", metavar="REVISION")
    options = parser.parse_args()
    known = rows(options.against)
    if unknown := set(options.rows) - set(known):
        parser.error(f"no row {', '.join(unknown)}; the rows are {', '.join(known)}")
    for name in options.rows or known:
        try:
            found = known[name]()
        except (ImportError, SimulatorError, subprocess.CalledProcessError) as error:
            found = f"not measured: {error}"
        for line in [found] if isinstance(found, str) else found:
            print(f"{name:12}{line}", flush=True)


if __name__ == "__main__":
    main()
