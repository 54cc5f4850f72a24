"""How well is the energy of real flights predicted from their routes alone?

    python benchmarks/real_routes.py FOLDER

FOLDER is that of real_flights.py. Only route R1, a triangle, was flown on more than one day. Its
flights of every third day, from the first, are the calibration flights, and those of the other
days are predicted. From the calibration flights come a vehicle for each payload, by the product's
own calibration, the triangle's corners, and the handling of DJI's autopilot. A prediction adds
only the planned speed, altitude and payload, and takes the air as still. Nothing is read from a
predicted flight but the energy of its whole log and its time in the air, to compare with.
"""

import argparse
import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from real_flights import DIAMETER_M, MAPPING, MASS_KG

from esc_harness.logs.calibration.from_recordings import calibrate_from
from esc_harness.logs.calibration.vehicle_file import fitted_vehicle, starting_vehicle
from esc_harness.logs.reading import read_log
from esc_harness.logs.recording import Recording
from esc_harness.physics.airframe import build_airframe
from esc_harness.physics.earth import north_east_m
from esc_harness.physics.route_model import PX4_MISSION, Handling, RouteModel
from esc_onboard.settings import PathSettings, SafetyLimits, Settings

ROUTE, LEGS = "R1", 3
NEAR_HOME_M = 5.0
SLOW_BELOW_M = 25.0  # the lowest planned altitude; the descent is slow from about there
ROOM = SafetyLimits(geofence_radius_m=500.0, max_height_m=150.0)


@dataclass(frozen=True)
class Flight:
    day: str
    speed_mps: float
    height_m: float
    payload_g: float
    recording: Recording

    @property
    def energy_wh(self):
        return self.recording.signals["power_w"].integral()[0] / 3600.0

    def track_m(self):
        """The times, and the places north and east of the first."""
        log = np.genfromtxt(self.recording.files[0], delimiter=",", names=True)
        places_deg = list(zip(log["position_y"], log["position_x"], strict=True))
        track_m = [north_east_m(*place_deg, places_deg[0]) for place_deg in places_deg]
        return log["time"] - log["time"][0], np.array(track_m)

    def corners_m(self):
        """The triangle's most northerly point comes first, and then its most southerly."""
        _, track_m = self.track_m()
        return track_m[[track_m[:, 0].argmax(), track_m[:, 0].argmin()]]

    def stages_s(self):
        """The time in the air before it leaves home, away from it, and after it is back."""
        (time_s, track_m), trace = self.track_m(), self.recording.trace()
        up_s, down_s = trace["time_s"][trace["airborne"] > 0][[0, -1]]
        left_s = time_s[np.hypot(*track_m.T) > NEAR_HOME_M][0]
        back_s = time_s[np.hypot(*(track_m - track_m[-1]).T) > NEAR_HOME_M][-1]
        return np.diff([up_s, left_s, back_s, down_s])


def flights_in(folder):
    with open(folder / "parameters.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["route"].startswith("R")]
    kept = [row for row in rows if row["route"] == ROUTE]
    print(f"{len(rows)} flights cruise; {len(rows) - len(kept)} on other routes are left out")
    for row in kept:
        planned = (float(row[key]) for key in ("speed", "altitude", "payload"))
        recording = read_log(folder / "flights" / f"{row['flight']}.csv", MAPPING)
        yield Flight(row["date"], *planned, recording)


def calibrated_vehicles(flights):
    vehicles = {}
    for payload_g in sorted({flight.payload_g for flight in flights}):
        start = starting_vehicle(None, MASS_KG + payload_g / 1e3, DIAMETER_M)
        recordings = [flight.recording for flight in flights if flight.payload_g == payload_g]
        vehicles[payload_g] = fitted_vehicle(start, calibrate_from(recordings, start))
    return vehicles


def measured_handling(flights, length_m):
    """From straight lines through the stages' times. No energy is fitted."""
    climb_s, away_s, descent_s = np.transpose([flight.stages_s() for flight in flights])
    speeds_mps, heights_m = np.transpose([(f.speed_mps, f.height_m) for f in flights])
    climb_s_per_m, waiting_s = np.polyfit(heights_m, climb_s, 1)
    sink_s_per_m, slow_s = np.polyfit(heights_m - SLOW_BELOW_M, descent_s, 1)
    # A leg from rest to rest takes its length over the speed, and the speed over the acceleration.
    ramps_s_per_mps, turning_s = np.polyfit(speeds_mps, away_s - length_m / speeds_mps, 1)
    along_mps2 = float(LEGS / ramps_s_per_mps)
    climb_mps, sink_mps = float(1.0 / climb_s_per_m), float(1.0 / sink_s_per_m)
    return Handling(
        speeding_up_mps2=along_mps2,
        braking_mps2=along_mps2,
        turn_mps2=0.0,  # it stops at each corner
        climb_mps=climb_mps,
        sink_mps=sink_mps,
        hover_s=float(waiting_s + turning_s),
        cut_m=0.0,
        take_off=((0.0, climb_mps),),
        landing=((SLOW_BELOW_M, float(SLOW_BELOW_M / slow_s)), (SLOW_BELOW_M + 0.1, sink_mps)),
    )


def passage_of(flight, vehicles, corners_m, handling):
    """A payload that no calibration flight carried is the nearest one, with more or less mass."""
    vehicle = vehicles[min(vehicles, key=lambda payload_g: abs(payload_g - flight.payload_g))]
    vehicle = vehicle.model_copy(update={"mass_kg": MASS_KG + flight.payload_g / 1e3})
    points_m = tuple((*place_m, flight.height_m) for place_m in [*corners_m.tolist(), (0.0, 0.0)])
    settings = Settings(path=PathSettings(type="route", points_m=points_m), safety=ROOM)
    model = RouteModel(build_airframe(vehicle, None), settings)
    return model.passage(flight.speed_mps, 0.0, handling)


def baselines_wh(known, others, length_m):
    def terms(flights):
        return np.array([(1.0, 1.0 / f.speed_mps, f.height_m, f.payload_g) for f in flights])

    energies_wh = np.array([flight.energy_wh for flight in known])
    mean_w = 3600.0 * energies_wh.sum() / sum(flight.stages_s().sum() for flight in known)
    hours = np.array([(length_m + 2.0 * f.height_m) / f.speed_mps / 3600.0 for f in others])
    weights, *_ = np.linalg.lstsq(terms(known), energies_wh)
    return {
        "the mean energy": np.full(len(others), energies_wh.mean()),
        "mean power × distance / speed": mean_w * hours,
        "a regression for this route": terms(others) @ weights,
    }


def show(name, predicted, measured):
    errors_pct = 100.0 * (np.divide(predicted, measured) - 1.0)
    median, most, worst = np.percentile(abs(errors_pct), [50, 90, 100])
    print(f"  {name:36}{median:8.1f}{most:8.1f}{worst:8.1f}{errors_pct.mean():+8.1f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    flights = list(flights_in(parser.parse_args().folder))
    days = sorted({flight.day for flight in flights})
    known = [flight for flight in flights if flight.day in days[::3]]
    others = [flight for flight in flights if flight.day not in days[::3]]
    print(f"{len(known)} of {len(days[::3])} days calibrate; {len(others)} are predicted")
    corners_m = np.median([flight.corners_m() for flight in known], axis=0)
    length_m = np.hypot(*np.diff(np.pad(corners_m, ((1, 1), (0, 0))), axis=0).T).sum()
    vehicles, handling = calibrated_vehicles(known), measured_handling(known, length_m)
    print(f"Corners {corners_m.round().tolist()}, {length_m:.0f} m round\n{handling}")

    print(f"\n{'Error, %':38}{'median':>8}{'90th':>8}{'worst':>8}{'bias':>8}")
    energies_wh = [flight.energy_wh for flight in others]
    times_s = [flight.stages_s().sum() for flight in others]
    for name, its in {"measured handling": handling, "PX4's handling": PX4_MISSION}.items():
        passages = [passage_of(flight, vehicles, corners_m, its) for flight in others]
        show(f"energy, {name}", [each.whole_energy_wh for each in passages], energies_wh)
        show(f"time, {name}", [each.whole_time_s for each in passages], times_s)
    for name, predicted_wh in baselines_wh(known, others, length_m).items():
        show(name, predicted_wh, energies_wh)


if __name__ == "__main__":
    main()
