"""Scenario files whose flights take a few hundredths of a second, and ways to watch a command."""

import json
import os
import subprocess
import sys
import time

import psutil
import pytest

from esc_harness.cli import main

SHORT = """\
objective: range
start: {speed_mps: 2, sideslip_deg: 0}
path: {radius_m: 5, height_m: 2}
duration_s: 2
hold_s: 0
"""
PASSES = SHORT + "expect: {max_tilt_deg: {max: 80}}\n"
FAILS = SHORT + "expect: {max_tilt_deg: {max: 0.01}}\n"
# It stands still, near the best speed for the lighter half of the winds from 0 to 5.6 m/s.
STANDS_STILL = """\
objective: endurance
start: {speed_mps: 3, sideslip_deg: 100}
path: {radius_m: 5, height_m: 2}
duration_s: 7
hold_s: 0
wind: {mean_mps: 2.8}
controller: {speed: {gain: 0, frequency_rad_s: 2}, sideslip: {gain: 0, frequency_rad_s: 1}}
expect: {final_speed_error_mps: {max: 1}}
"""

# Flies as the seeker does. Given `wait_in`, it notes its process there and waits to be let go.
CONTROLLER = """\
import os, pathlib, time
from esc_onboard import ExtremumSeeker

class Mine(ExtremumSeeker):
    def __init__(self, config, wait_in=None, **start):
        super().__init__(config, **start)
        self.gate = wait_in and pathlib.Path(wait_in)

    def update(self, cost, dt_s):
        while self.gate and not (self.gate / "open").exists():
            (self.gate / f"{os.getpid()}.pid").touch()
            time.sleep(0.05)
        return super().update(cost, dt_s)
"""


def by_chance(pass_rate):
    """A case of which about half of the flights pass."""
    return f"{STANDS_STILL}trials: {{pass_rate: {pass_rate}, wind_spread: {{strength_pct: 100}}}}\n"


def gated_sweep(folder):
    """Six runs, of which the third and the sixth wait until `folder/open` exists."""
    (folder / "mine.py").write_text(CONTROLLER)
    file = folder / "gated.yaml"
    file.write_text(
        f"{PASSES}controller: {{class: 'mine.py:Mine'}}\n"
        f"sweep:\n  seed: [1, 2]\n  controller.options.wait_in: [null, '', '{folder}']\n"
    )
    return file


def waiting_pids(folder):
    return [int(path.stem) for path in folder.glob("*.pid")]


def harness(*words):
    """Run the command in this process, and return its exit code."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "argv", ["esc-harness", *map(str, words)])
        patch.setattr("signal.signal", lambda *_: None)
        with pytest.raises(SystemExit) as stopped:
            main()
    return stopped.value.code


def start_harness(*words):
    """A controller that waits to be let go is not taken for hung."""
    command = [sys.executable, "-m", "esc_harness", *map(str, words)]
    patient = os.environ | {"ESC_HARNESS_HANG_TIMEOUT_S": "inf"}
    return psutil.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True, env=patient
    )


def unwrapped(text):
    return " ".join(text.split())


def stored(out):
    return json.loads((out / "results.json").read_text())


def numbers(out):
    return [(run["name"], run["verdict"], run["metrics"]) for run in stored(out)["runs"]]


def wait_until(condition, timeout_s=240):
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline_s, "waited in vain"
        time.sleep(0.05)
