"""How near does each method come to the least energy of a 5 km survey?

    python benchmarks/route_seeking.py [--seeds 30] [--first-seed 5000] [--methods regression]

The wind blows across the survey's lines, with turbulence of a fifth of its mean. "Fixed" is the
same flight, on the same seed, with no search and no dither, at the model's best single choice.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import esc_harness as esc

HERE = Path(__file__).parent
SURVEY = HERE / "survey_5km.yaml"
VEHICLES = {
    "paper's, with box": {},
    "6 kg hexacopter": {"vehicle": HERE / "hexacopter_6kg.yaml", "payload": "none"},
}


def fly(overrides, seeds):
    with tempfile.TemporaryDirectory() as out:
        results = esc.run(SURVEY, overrides=overrides | {"sweep.seed": seeds}, out=out)
        names = ("route_excess_pct", "route_energy_wh", "max_path_error_m")
        by_seed = sorted(results, key=lambda run: run.seed)
        return np.array([[run.metrics[name] for name in names] for run in by_seed], float).T


def at_the_best_fixed_choice(conditions):
    best = esc.route(SURVEY, overrides=conditions)
    start = {"speed_mps": best.best_fixed_speed_mps, "sideslip_deg": best.best_fixed_sideslip_deg}
    still = {
        "controller.speed": {"amplitude_mps": 1e-3, "gain": 0},
        "controller.method": "standard",
    }
    return conditions | still | {"start": start, "controller.sideslip.amplitude_deg": 0}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=5000)
    parser.add_argument("--methods", nargs="+", default=["regression"])
    given = parser.parse_args()
    seeds = list(range(given.first_seed, given.first_seed + given.seeds))
    for name, vehicle in VEHICLES.items():
        for wind_mps in (0, 6):
            wind = {"mean_mps": wind_mps, "from_deg": 90, "turbulence_mps": wind_mps / 5}
            conditions = vehicle | {"wind": wind}
            _, fixed_wh, _ = fly(at_the_best_fixed_choice(conditions), seeds)
            print(f"{name}, {wind_mps} m/s: fixed, median {np.median(fixed_wh):.1f} Wh")
            for method in given.methods:
                excess_pct, used_wh, off_m = fly(conditions | {"controller.method": method}, seeds)
                saved_pct = 100.0 * np.median(1.0 - used_wh / fixed_wh)
                print(
                    f"  {method}: median excess {np.median(excess_pct):.1f} %, worst "
                    f"{excess_pct.max():.1f} %; beats fixed in {np.sum(used_wh < fixed_wh)} of "
                    f"{len(seeds)}, by a median of {saved_pct:.1f} %; "
                    f"most path error {off_m.max():.1f} m",
                    flush=True,
                )


if __name__ == "__main__":
    main()
