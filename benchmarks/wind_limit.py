"""How near is the wind limit of `explore` to that of a dense grid, and for how many flights?

python benchmarks/wind_limit.py    # about ten minutes on two cores
"""

import tempfile

import numpy as np
from scipy.optimize import isotonic_regression

import esc_harness as esc

WINDS_MPS, SEEDS, PASS_RATE = np.arange(0.0, 12.1, 0.5), range(1, 41), 0.8
_COMMON = {"objective": "range", "duration_s": 90, "hold_s": 0, "sensors": "field"}
SCENARIOS = {
    "adaptive, with the box": {
        "payload": "box",
        "start": {"speed_mps": 8, "sideslip_deg": 70},
        "expect": {"final_cost_excess_pct": {"max": 3}},
    },
    "regression, with the box": {
        "payload": "box",
        "controller": {"method": "regression"},
        "start": {"speed_mps": 4, "sideslip_deg": 150},
        "expect": {"final_cost_excess_pct": {"max": 3}, "max_path_error_m": {"max": 3}},
    },
    "a hexacopter that must keep its path": {
        "vehicle": "hexacopter",
        "objective": "endurance",
        "duration_s": 40,
        "start": {"speed_mps": 6, "sideslip_deg": 0},
        "expect": {"max_path_error_m": {"max": 1.5}, "max_tilt_deg": {"max": 45}},
    },
}


def by_the_grid(scenario, out):
    """Where the pass rates, made monotone and joined by straight lines, cross the one to hold."""
    winds = [{"mean_mps": mps, "turbulence_mps": round(0.19 * mps, 2)} for mps in WINDS_MPS]
    results = esc.run(scenario | {"sweep": {"wind": winds, "seed": SEEDS}}, out=out)
    rates = np.reshape([result.verdict == "pass" for result in results], (len(winds), -1)).mean(1)
    falling = isotonic_regression(rates, increasing=False).x
    last = np.flatnonzero(falling >= PASS_RATE)[-1]
    return float(np.interp(-PASS_RATE, -falling[last : last + 2], WINDS_MPS[last : last + 2]))


def main():
    for name, keys in SCENARIOS.items():
        scenario = _COMMON | keys
        with tempfile.TemporaryDirectory() as out:
            found = esc.explore(scenario, f"{out}/x", vary={"wind.mean_mps": "0:15"}, flights=0)
            limit, grid_mps = found.limits["wind.mean_mps"], by_the_grid(scenario, f"{out}/grid")
        print(
            f"{name}: {limit.most} m/s {limit.interval} from {limit.flights} flights; "
            f"the grid gives {grid_mps:.2f} m/s from {len(WINDS_MPS) * len(SEEDS)}",
            flush=True,
        )


if __name__ == "__main__":
    main()
