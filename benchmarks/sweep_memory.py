"""Peak memory of `esc-harness run` on sweeps of very short flights.

python benchmarks/sweep_memory.py [RUNS...]
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

SCENARIO = """
objective: range
start: {speed_mps: 2, sideslip_deg: 0}
path: {radius_m: 5, height_m: 2}
duration_s: 1
hold_s: 0
expect: {max_tilt_deg: {max: 60}}
sweep:
  seed: {from: 1, to: %d}
"""


def measure(count: int, folder: Path) -> tuple[float, float]:
    """The peak resident MiB of the command, and of its largest worker."""
    scenario = folder / f"sweep-{count}.yaml"
    scenario.write_text(SCENARIO % count)
    command = [sys.executable, "-m", "esc_harness", "run", scenario, "-j", "2"]
    command += ["--out", folder / str(count)]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    own = worker = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            own = max(own, process.memory_info().rss)
            worker = max([worker, *(child.memory_info().rss for child in process.children())])
        time.sleep(0.05)
    if process.returncode:
        sys.exit(f"the sweep of {count} runs exited with {process.returncode}")
    return own / 2**20, worker / 2**20


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        measure(2, Path(folder))  # compiling takes memory that no later run needs
        print("runs  command MiB  worker MiB")
        for count in map(int, sys.argv[1:] or (100, 1000)):
            own, worker = measure(count, Path(folder))
            print(f"{count:4}  {own:11.0f}  {worker:10.0f}", flush=True)


if __name__ == "__main__":
    main()
