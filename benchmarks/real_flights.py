"""Calibration on real flights: whether its intervals cover, and how well it predicts energy.

    python benchmarks/real_flights.py FOLDER [--payloads-g 0 500] [--flights 8]

FOLDER holds `parameters.csv` and `flights/` of "Data Collected with Package Delivery Quadcopter
Drone" (Rodrigues and others, Carnegie Mellon University), flown on a DJI Matrice 100. The flights
of each payload are cut into disjoint sets in the order flown, so that sets differ in day and
weather as a lab's would. Each set is calibrated alone.
"""

import argparse
import csv
import itertools
import math
from pathlib import Path

import numpy as np

from esc_harness.built_in_metrics.signals import sideslip_difference_deg
from esc_harness.errors import InputError
from esc_harness.logs.calibration.from_recordings import calibrate_from
from esc_harness.logs.calibration.held_out import predict
from esc_harness.logs.calibration.power_fit import PowerProblem
from esc_harness.logs.calibration.samples import STEP_S, joined, samples_of
from esc_harness.logs.calibration.vehicle_file import starting_vehicle
from esc_harness.logs.csv.mapping import CsvMapping
from esc_harness.logs.reading import read_log

# Both assumed: the data set gives neither the mass as flown nor the rotors' size.
MASS_KG, DIAMETER_M = 3.7, 0.345
MAPPING = CsvMapping(
    time="time",
    velocity={"columns": [f"velocity_{axis}" for axis in "xyz"], "frame": "flu"},
    attitude={"quaternion": [f"orientation_{part}" for part in "wxyz"], "frame": "enu"},
    voltage="battery_voltage",
    current="battery_current",
)


def files_with(folder, payload_g):
    """Those that cruise. The others are tests on the ground and in hover."""
    with open(folder / "parameters.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["route"].startswith("R")]
    names = [row["flight"] for row in rows if float(row["payload"]) == payload_g]
    return [folder / "flights" / f"{name}.csv" for name in names]


def names_the_right_frame(file, wrong):
    velocity = MAPPING.velocity.model_copy(update={"frame": wrong})
    found = read_log(file, MAPPING.model_copy(update={"velocity": velocity})).wrong_frame
    return found is not None and found.endswith("fits with velocity.frame: flu")


def estimates(found):
    speeds = {f"{name} speed": best.speed_mps for name, best in found.optima.items()}
    return speeds | {"best sideslip": found.optima["range"].sideslip_deg} | found.values


def agree(key, first, second):
    """Two honest 95 % intervals pass this for 95 % of pairs."""
    apart = first.value - second.value
    apart = sideslip_difference_deg(apart, 0.0) if "sideslip" in key else apart
    return abs(apart) <= math.hypot(first.uncertainty, second.uncertainty)


def energy_errors_pct(start, own, others):
    """Of the whole log, from the motion alone: the wind comes from the tilt."""
    problem = PowerProblem(joined([samples for samples, _ in own]), start, None, False)
    numbers = problem.fit().numbers
    constant_w = problem.measured_w.mean()
    for samples, energy_wh in others:
        by_constant_wh = constant_w * STEP_S * len(samples.flying) / 3600.0
        predicted_wh = predict(problem, numbers, samples).energy_wh
        yield [100.0 * abs(wh / energy_wh - 1.0) for wh in (predicted_wh, by_constant_wh)]


def measure(folder, payload_g, size, agreements, errors_pct):
    files = files_with(folder, payload_g)
    recordings = [read_log(file, MAPPING) for file in files]
    flights = [
        (samples_of(r.name, r.trace()), r.signals["power_w"].integral()[0] / 3600.0)
        for r in recordings
    ]
    start, results = starting_vehicle(None, MASS_KG + payload_g / 1e3, DIAMETER_M), []
    print(f"\n{payload_g:g} g: {len(flights)} flights")
    doubted = sum(recording.wrong_frame is not None for recording in recordings)
    named = sum(map(names_the_right_frame, files, itertools.cycle(["ned", "enu", "frd"])))
    print(f"  the right frame is doubted in {doubted}; a wrong one is corrected in {named}")
    for first in range(0, len(flights) - size + 1, size):
        own, name = slice(first, first + size), f"  from {recordings[first].name:8}"
        try:
            found = calibrate_from(recordings[own], start)
        except InputError as error:
            print(f"{name} refused: {error.problems[-1]}")
            continue
        results.append(estimates(found))
        others = flights[: own.start] + flights[own.stop :]
        errors = list(energy_errors_pct(start, flights[own], others))
        errors_pct += errors
        shown = (
            f"{k} {e.value:.1f} ± {e.uncertainty:.1f}" for k, e in list(results[-1].items())[:3]
        )
        print(name, ", ".join(shown), f"energy {np.median(errors, axis=0)[0]:.1f} %", flush=True)
    for one, other in itertools.combinations(results, 2):
        for key in one:
            agreements.setdefault(key, []).append(agree(key, one[key], other[key]))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--payloads-g", type=float, nargs="+", default=[0, 500])
    parser.add_argument("--flights", type=int, default=8, help="in each set")
    given = parser.parse_args()
    agreements, errors_pct = {}, []
    for payload_g in given.payloads_g:
        measure(given.folder, payload_g, given.flights, agreements, errors_pct)
    print("\nPairs of sets that agree within their intervals")
    for key, each in agreements.items():
        print(f"  {key:24}{sum(each)} of {len(each)}")
    print(f"\nEnergy error on other flights, {len(errors_pct)} predictions")
    for name, errors in zip(("the fit", "a constant power"), np.transpose(errors_pct), strict=True):
        median, most = np.percentile(errors, [50, 90])
        print(f"  {name:24}median {median:.2f} %, 90th percentile {most:.2f} %")


if __name__ == "__main__":
    main()
