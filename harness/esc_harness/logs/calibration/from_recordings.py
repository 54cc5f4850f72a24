"""The whole of calibration, from recordings of any format."""

from __future__ import annotations

from collections.abc import Sequence

from esc_harness.errors import InputError
from esc_harness.logs.calibration.conditions import GivenAir, layout_notes
from esc_harness.logs.calibration.estimates import calibrate_vehicle
from esc_harness.logs.calibration.findings import Calibration
from esc_harness.logs.calibration.hardware import (
    battery_values,
    hardware_notes,
    power_module,
    px4_tuning,
)
from esc_harness.logs.calibration.samples import Samples, samples_of
from esc_harness.logs.recording import Recording
from esc_harness.physics.vehicle import Payload, Vehicle
from esc_onboard.settings import PathSettings


def calibrate_from(
    recordings: Sequence[Recording],
    start: Vehicle,
    payload: Payload | None = None,
    path: PathSettings = PathSettings(),  # noqa: B008 - it is immutable
    fit_diameter: bool = False,
    estimate_capacity: bool = True,
    air: GivenAir = GivenAir(),  # noqa: B008 - it is immutable
) -> Calibration:
    """Raises InputError where the logs give no vehicle that could be trusted."""
    _require_multicopters(recordings)
    flights, notes = _usable(recordings, air)
    used = [recording for recording in recordings if _name(recording) in flights]
    notes += layout_notes(used, start.rotors.layout)
    try:
        found = calibrate_vehicle(flights, start, payload, path, fit_diameter)
    except InputError as error:
        raise InputError(*notes, *error.problems) from None
    measured = battery_values(used, estimate_capacity)
    notes += [*air.notes(used), *hardware_notes(used)]
    if not any(r.capacity_ah or r.capacity_wh for r in used) and estimate_capacity:
        source = "the voltage's fall" if "battery.capacity_ah" in measured else "the mass"
        notes.append(f"battery.capacity_ah is a rough guess from {source}; write in your pack's")
    # Parameters that the user gave with the starting vehicle may be newer than the logs'.
    tuning, remarks = px4_tuning([] if start.px4_parameters else used)
    return found.model_copy(
        update={
            "measured": measured,
            "layout": start.rotors.layout,
            "px4_parameters": tuning.taken,
            "px4_parameters_left_out": tuning.left_out,
            "power_module": power_module(used, found.sensor_lag_s),
            "notes": [*notes, *remarks, *found.notes],
        }
    )


def _name(recording: Recording) -> str:
    return str(recording.files[0].with_name(recording.name))


def _require_multicopters(recordings: Sequence[Recording]) -> None:
    problems = [
        f"{_name(recording)}: the vehicle's type is {recording.other_vehicle}, and only a "
        "multicopter can be fitted; leave this log out"
        for recording in recordings
        if recording.other_vehicle
    ]
    problems += [f"{_name(r)}: {r.wrong_frame}" for r in recordings if r.wrong_frame]
    if problems:
        raise InputError(*problems)


def _usable(recordings: Sequence[Recording], air: GivenAir) -> tuple[dict[str, Samples], list[str]]:
    """The flights that can be fitted to, and what to know about each log."""
    flights, notes, by_power = {}, list[str](), dict[bytes, str]()
    for recording in recordings:
        name, trace = _name(recording), recording.trace()
        notes += [f"{name}: {note}" for note in recording.notes]
        try:
            samples = samples_of(name, trace, air.density_kg_m3(recording))
        except InputError as error:
            notes.append(f"{error}, so it was left out")
            continue
        # A copy would vouch for its original when that is held out.
        if (first := by_power.setdefault(samples.power_w.tobytes(), name)) != name:
            notes.append(f"{name}: is a copy of {first}, so it was left out")
            continue
        flights[name] = samples
        if "v_up_mps" not in trace and "height_m" not in trace:
            notes.append(f"{name}: no climb rate or height, so the flight is taken as level")
    if not flights:
        raise InputError(*notes, "no log is left to calibrate from")
    return flights, notes
