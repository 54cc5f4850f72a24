"""The parameters that real PX4 is booted with, and the check that each of them took."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from esc_harness.backends.onboard.program_link import PROGRAM_SYSTEM
from esc_harness.backends.world.px4_parameters import airframe_parameters
from esc_harness.physics.vehicle import Rotors
from esc_harness.scenario.schema import Scenario

_FIRST_MOTOR_FUNCTION = 101

_SIMULATION = {
    "NAV_DLL_ACT": 0,  # there is no ground station
    "COM_RC_IN_MODE": 4,  # and there are no sticks
    # Older versions take a battery sent over MAVLink to have no flying time left, and return home
    # at once. v1.14 has no switch for that, but on every version this makes the way home free.
    "RTL_TIME_MARGIN": -1_000_000,
    "SDLOG_MODE": 0,  # log while armed
    "SDLOG_PROFILE": 0,  # only the topics that are listed
}

# Each of these exists only in some versions or builds.
_WHERE_PRESENT = {
    "EKF2_GPS_DELAY": 0,  # simulated fixes are not late
    "SENS_GPS0_DELAY": 0,
    "SDLOG_BACKEND": 1,
    "IMU_GYRO_FFT_EN": 0,
    "MC_AT_EN": 0,
}


def boot_parameters(scenario: Scenario) -> dict[str, float]:
    return _WHERE_PRESENT | _required(scenario)


def find_refusals(scenario: Scenario, read_back: Mapping[str, float]) -> Iterator[str]:
    """What to say of a PX4 that reported these values, and no value for any other name."""
    if lacking := [name for name in _required(scenario) if name not in read_back]:
        yield f"has no parameter {', '.join(lacking)}"
    for name, wanted in boot_parameters(scenario).items():
        found = read_back.get(name, wanted)
        if not math.isclose(found, wanted, rel_tol=1e-6, abs_tol=1e-7):
            yield f"did not take {name}={wanted:.10g}: it reads {found:.7g}"


def _required(scenario: Scenario) -> dict[str, float]:
    # The flight's links are its own, so the ids of two programs' vehicles do not clash.
    identity = {} if scenario.controller.form.flies_our_mission else {"MAV_SYS_ID": PROGRAM_SYSTEM}
    geometry = _geometry(scenario.vehicle.rotors)
    return _SIMULATION | identity | geometry | airframe_parameters(scenario)


def _geometry(rotors: Rotors) -> dict[str, float]:
    """These turn the airframe that PX4 boots as into the vehicle's."""
    layout = rotors.arrangement
    values: dict[str, float] = {"MAV_TYPE": layout.mav_type, "CA_ROTOR_COUNT": layout.count}
    for index, rotor in enumerate(layout.rotors):
        forward, right = rotor.place
        values[f"CA_ROTOR{index}_PX"] = forward * 0.5 * rotors.diagonal_m
        values[f"CA_ROTOR{index}_PY"] = right * 0.5 * rotors.diagonal_m
        values[f"CA_ROTOR{index}_KM"] = rotor.spin * rotors.torque_per_thrust_m
        values[f"PWM_MAIN_FUNC{index + 1}"] = _FIRST_MOTOR_FUNCTION + index
    return values
