"""CPU time to load and check a sweep of 1,000 runs: python benchmarks/scenario_loading.py"""

import tempfile
import time
from pathlib import Path

from esc_harness.scenario.loading import load_runs

SCENARIO = """\
objective: range
start: {speed_mps: 6, sideslip_deg: 60}
expect: {convergence_time_s: {max: 150}}
sweep: {payload: [box, none], seed: {from: 1, to: 500}}
"""
PATHS = {
    "circle": "{type: circle}",
    "waypoints": "{type: waypoints, waypoints_m: [[0, 0], [60, 0], [60, 60], [0, 60]]}",
}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "sweep.yaml")
        for name, path in PATHS.items():
            file.write_text(f"{SCENARIO}path: {path}\n")
            started_s = time.process_time()
            runs = load_runs([file])
            print(f"{name}: {len(runs)} runs in {time.process_time() - started_s:.2f} s")


if __name__ == "__main__":
    main()
