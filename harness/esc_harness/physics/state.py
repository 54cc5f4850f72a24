"""The true state of a flight, in one record that compiled code and Python share."""

from __future__ import annotations

from typing import Any

from esc_harness.physics.layouts import MOST_ROTORS
from esc_harness.physics.shared_record import SharedRecord, shared, vector
from esc_harness.trace import Floats

STEP_S = 0.004
STEPS_PER_TICK = 5
TICK_S = STEP_S * STEPS_PER_TICK
"""Physics runs at 250 Hz; the power sensor, the wind and the trace at 50 Hz."""

Record = Any
"""One element of a numpy structured array, read and written by attribute."""


@shared
class TrueState(SharedRecord):
    """Vectors are north, east and down, unless they are in the body."""

    position_m: Floats = vector(3)
    velocity_mps: Floats = vector(3)
    attitude: Floats = vector(4)
    rates_rad_s: Floats = vector(3)
    specific_force_mps2: Floats = vector(3)  # what an accelerometer reads, in the body
    # In PX4's order of motors. Those that the vehicle lacks are not used.
    rotors_rad_s: Floats = vector(MOST_ROTORS)
    rotor_commands_rad_s: Floats = vector(MOST_ROTORS)
    thrust_shares: Floats = vector(MOST_ROTORS)  # of what each is asked for: 0 for a lost motor
    wind_mps: Floats = vector(3)
    ordered_wind_mps: Floats = vector(3)  # what the scenario asks for; Gazebo reports its own
    charge: float  # 0 to 1

    def __init__(self) -> None:
        """Level on the ground, with a full battery and sound motors."""
        self.attitude[0] = self.charge = 1.0
        self.thrust_shares[:] = 1.0


def state_on_the_ground() -> Any:
    return TrueState().array
