"""One side of a comparison, as a process: python workloads.py NAME SIZE

A workload gets ready, yields, does the work that is timed, and yields how much that was. Ours use
only what every revision has, since PYTHONPATH chooses the harness that they run on.
"""

import json
import re
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np

FIELD_REGRESSION = {
    "controller.method": "regression",
    "sensors": "field",
    "wind": {"mean_mps": 3, "turbulence_mps": 0.5},
}
CRAZYFLOW_WORLDS = 1024
SIMULATED = {
    "ours": "250 Hz in double precision, with sensors, wind, onboard code, scoring and the trace",
    "rotorpy": "250 Hz in double precision; no sensors, wind, onboard code, scoring or record",
    "crazyflow": "500 Hz in single precision; no sensors, wind, onboard code, scoring or record",
}


def first_scenario():
    from esc_harness import shipped

    return min(shipped.PAPER_SUITE.glob("01-*"))


def judged_flights(overrides, size):
    """Simulated seconds of flights that are flown, judged and stored. Size is a flight's length."""
    from esc_harness.backends.options import BackendOptions
    from esc_harness.runs.runner import fly_run
    from esc_harness.scenario.loading import load_runs

    def fly(times, seed):
        # With its take-off, holds and landing, the scenario's own flight lasts 370 s.
        longer = {"duration_s": 370 * times - 170, "vehicle.battery.capacity_ah": 5 * times}
        (run,) = load_runs([first_scenario()], overrides | longer | {"seed": seed})
        result = fly_run(run, BackendOptions(), Path())
        assert result.outcome == "completed", result.error or result.failures
        return result.sim_time_s

    fly(1, seed=0)
    yield
    yield sum(fly(size, seed) for seed in range(1, 1 + max(5 // size, 1)))


def tune(size):
    """Flights of a whole tuning, with its check and its report. Size is in candidates."""
    from esc_harness.tune.session import tune

    def flights(out, candidates):
        counts = {"candidates": candidates, "seeds": 2, "check_seeds": 2}
        tuned = tune(first_scenario(), out, minutes=600, jobs=1, **counts)
        return tuned.flights + len(tuned.check)

    flights("first.yaml", 1)
    yield
    yield flights("timed.yaml", 4 * size)


def rotorpy(size):
    """Simulated seconds of its bare vehicle and controller on the paper's circle, at 250 Hz."""
    from rotorpy.controllers.quadrotor_control import SE3Control
    from rotorpy.trajectories.circular_traj import ThreeDCircularTraj
    from rotorpy.vehicles.hummingbird_params import quad_params
    from rotorpy.vehicles.multirotor import Multirotor

    laps_hz = 6.0 / (2 * np.pi * 30.0)
    circle = ThreeDCircularTraj(
        center=np.array([0, 0, 5]), radius=np.array([30, 30, 0]), freq=np.array([laps_hz] * 3)
    )
    vehicle, controller = Multirotor(quad_params), SE3Control(quad_params)
    start = circle.update(0.0)
    state = vehicle.initial_state | {"x": start["x"], "v": start["x_dot"]}
    state["rotor_speeds"] = np.full(4, 470.0)
    yield
    for step in range(steps := 500 * size):
        command = controller.update(step * 0.004, state, circle.update(step * 0.004))
        state = vehicle.step(state, command, 0.004)
    assert abs(np.hypot(*state["x"][:2]) - 30.0) < 3.0, "RotorPy left the circle"
    yield steps * 0.004


def crazyflow(size):
    """Simulated seconds over all its worlds, in the loop of its README. Size is in worlds."""
    import jax
    from crazyflow.control import Control
    from crazyflow.sim import Sim

    worlds = CRAZYFLOW_WORLDS * size
    sim, command = Sim(n_worlds=worlds, control=Control.state), np.zeros((worlds, 1, 16))
    command[..., 2], command[..., 12] = 0.5, 1.0  # hover at 0.5 m, level

    def fly(duration_s):
        for _ in range(duration_s * sim.control_freq):
            sim.state_control(command)
            sim.step(sim.freq // sim.control_freq)
        jax.block_until_ready(sim.data)
        return worlds * duration_s

    fly(1)
    yield
    flown_s = fly(4)
    assert np.allclose(sim.data.states.pos[..., 2], 0.5, atol=0.1), "Crazyflow does not hover"
    yield flown_s


WORKLOADS = {
    "adaptive": partial(judged_flights, {}),
    "regression": partial(judged_flights, FIELD_REGRESSION),
    "tune": tune,
    "rotorpy": rotorpy,
    "crazyflow": crazyflow,
}


def main(name, size):
    """Says that it is ready, starts on a line of input, and reports. Size 0 only gets ready."""
    replies, sys.stdout = sys.stdout, sys.stderr
    work = WORKLOADS[name](size)
    next(work)
    print("ready", file=replies, flush=True)
    input()
    started_s = time.process_time()
    speed = size and next(work) / (time.process_time() - started_s)
    peak_kb = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    print(json.dumps([speed, peak_kb / 1024]), file=replies, flush=True)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
