"""From throttle and torque to each rotor's command, scaled as PX4's control allocation is."""

from __future__ import annotations

import math

import numpy as np

from esc_harness.physics import vectors as v
from esc_harness.physics.airframe import IDLE_FRACTION, Airframe
from esc_harness.physics.jit import compiled
from esc_harness.physics.layouts import LEVERS
from esc_harness.physics.state import Record
from esc_harness.trace import Floats


def _shares_per_torque(levers: Floats) -> Floats:
    """Rotors evenly spaced on a circle need no inverse: each acts in proportion to its lever.

    PX4 gives roll and pitch one scale, at which neither has a mean square of over a half among
    the rotors that take part in it.
    """
    tilt = levers[:, :2]
    scale = np.sqrt(2.0 * (tilt**2).sum(axis=0) / np.count_nonzero(tilt, axis=0)).max()
    return np.asarray(levers / (scale, scale, 1.0))


MIX = np.array([_shares_per_torque(levers) for levers in LEVERS])
"""By layout and rotor: the throttle that it adds for a unit of roll, pitch and yaw."""


@compiled
def mix(airframe: Airframe, state: Record, throttle: float, torque: v.Vector) -> None:
    """Near saturation, yaw gives way first and then the throttle."""
    swing, tilt = 0.0, (torque[0], torque[1], 0.0)
    for i in range(airframe.rotor_count):
        swing = max(swing, v.dot(v.load(MIX[airframe.layout, i]), tilt))
    throttle = max(min(throttle, 1.0 - swing), 0.0)
    room = max(min(throttle, 1.0 - throttle) - swing, 0.0)
    allowed = (torque[0], torque[1], min(max(torque[2], -room), room))
    for i in range(airframe.rotor_count):
        share = throttle + v.dot(v.load(MIX[airframe.layout, i]), allowed)
        speed = IDLE_FRACTION + (1.0 - IDLE_FRACTION) * math.sqrt(min(max(share, 0.0), 1.0))
        state.rotor_commands_rad_s[i] = speed * airframe.max_rotor_rad_s
