"""Every backend beside its peer, and how the harness scales. Run it on an idle machine.

    python benchmarks/speed.py [ROW ...]

Two rows need RotorPy and psutil: pip install '.[benchmark]'.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from unittest import mock

import peers

from esc_harness import shipped
from esc_harness.backends.launch import fly
from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.errors import SimulatorError
from esc_harness.scenario.loading import load_runs
from esc_onboard.mission import Mission, Phase

FIRST = min(shipped.PAPER_SUITE.glob("01-*"))
ROUNDS = 3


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


def onboard_speed(flown):
    """Times real time of the mission alone, given the telemetry of a flight again."""
    with mock.patch.object(Mission, "step", autospec=True, side_effect=Mission.step) as step:
        timed_flight(flown)
    samples = [call.args[1] for call in step.call_args_list]
    step.reset_mock()
    mission, started_s = Mission(flown.settings, take_off=True), time.perf_counter()
    for sample in samples:
        mission.step(sample)
    return samples[-1].time_s / (time.perf_counter() - started_s)


def wire_speeds(flown):
    """Times real time over the wire, and what the onboard process's own time would allow."""
    before = os.times()
    sim_s, wall_s, _ = timed_flight(flown, wire=True)
    return sim_s / wall_s, sim_s / (sum(os.times()[2:4]) - sum(before[2:4]))


def embedded():
    flown, rounds = scenario(), []
    timed_flight(flown)  # compiles
    for _ in range(ROUNDS):
        ours = max(sim_s / wall_s for sim_s, wall_s, _ in (timed_flight(flown) for _ in range(3)))
        rounds.append((ours, onboard_speed(flown), *wire_speeds(flown), peers.rotorpy_speed()))
    ours, alone, wired, process, peer = map(max, zip(*rounds, strict=True))
    return (
        f"{ours:.0f}×, RotorPy {peer:.1f}×: ratio {ours / peer:.0f} (target 450; "
        f"the onboard code alone {alone / peer:.0f}); over the wire {wired:.0f}×: "
        f"ratio {wired / peer:.0f} (the onboard process alone {process / peer:.0f})"
    )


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
        f"ratio {spread(ratios)} (target 0.5); set up lean {lean:.1f}×: ratio {lean_ratio:.2f}"
    )


def gazebo():
    """The same flight, with the same PX4, on our rigid body and in Gazebo by turns."""
    flown = scenario(duration_s=40, hold_s=0)
    rounds = [
        (flying_speed(flown, Backend.PX4)[0], *flying_speed(flown, Backend.GAZEBO))
        for _ in range(ROUNDS)
    ]
    ratios = [ours / peer for peer, ours, _ in rounds]
    peer, ours, start_s = map(median, zip(*rounds, strict=True))
    return (
        f"{ours:.1f}× after {start_s:.1f} s of start-up, px4 {peer:.1f}×: "
        f"ratio {spread(ratios)} (target 0.45)"
    )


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
    return f"80 runs in {one:.1f} s on one, {two:.1f} s on two: ratio {spread(ratios)} (target 1.7)"


def length():
    """Ten short flights take turns with one long one, so that both meet the same drift."""
    timed_flight(scenario())
    short, long = (
        scenario(duration_s=duration_s, hold_s=0, **{"vehicle.battery.capacity_ah": 40})
        for duration_s in (250, 2950)  # with take-off and landing, about 300 and 3,000 s
    )

    def cost(flown, times):
        """Wall seconds per simulated second."""
        flights = [timed_flight(flown) for _ in range(times)]
        return sum(wall_s for _, wall_s, _ in flights) / sum(sim_s for sim_s, _, _ in flights)

    ratios = [10 * cost(long, 1) / cost(short, 10) for _ in range(ROUNDS)]
    return f"a flight ten times as long: ratio {spread(ratios, 1)} (target 11)"


def cold():
    with tempfile.TemporaryDirectory() as cache:
        wall_s = timed_command("-j", 2, NUMBA_CACHE_DIR=cache)
    return f"the paper suite in {wall_s:.0f} s with nothing compiled (target 120)"


def gate():
    wall_s = timed_command("--backend", "embedded", "-j", 2, verb="preflight")
    return f"the shipped gate in {wall_s:.0f} s on two cores (target 240)"


ROWS = {
    "embedded": embedded,
    "px4": px4,
    "gazebo": gazebo,
    "shares": shares,
    "workers": workers,
    "length": length,
    "cold": cold,
    "gate": gate,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(ROWS):
        sys.exit(f"no row {', '.join(unknown)}; the rows are {', '.join(ROWS)}")
    for name in sys.argv[1:] or ROWS:
        try:
            print(f"{name:9}{ROWS[name]()}", flush=True)
        except (ImportError, SimulatorError) as error:
            print(f"{name:9}not measured: {error}", flush=True)
