"""Where a multirotor's rotors are, and which way they turn. Every backend is built from this."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

if TYPE_CHECKING:  # `check` loads this module, and has no use for pyarrow
    from esc_harness.trace import Floats

LayoutName = Literal[
    "quad_x", "quad_plus", "hexa_x", "hexa_plus", "octo_x", "octo_plus", "octo_coax"
]
DEFAULT_LAYOUT: LayoutName = "quad_x"

_CCW, _CW = 1.0, -1.0
_MAV_TYPES = {4: 2, 6: 13, 8: 14}


class Rotor(NamedTuple):
    bearing_deg: float
    """Of its hub, clockwise from the nose."""
    spin: float
    """+1 for anticlockwise from above, which turns the nose to the right."""
    level: float = 0.0
    """+1 for the upper rotor of a coaxial pair, and -1 for the lower."""

    @property
    def place(self) -> tuple[float, float]:
        """Forward and right, on a circle of radius 1."""
        bearing_rad = math.radians(self.bearing_deg)
        return round(math.cos(bearing_rad), 15) + 0.0, round(math.sin(bearing_rad), 15) + 0.0


@dataclass(frozen=True)
class Layout:
    px4_airframe: int
    """The SYS_AUTOSTART of PX4's generic airframe of this shape."""
    rotors: tuple[Rotor, ...]
    """Equal rotors on one circle, in the order of that airframe's motors."""
    thrust_factor: float = 1.0
    """A rotor's thrust over what it gives in free air at the same speed."""
    induced_factor: float = 1.0
    """Its induced power over that in free air at the same thrust."""

    @property
    def count(self) -> int:
        return len(self.rotors)

    @property
    def mav_type(self) -> int:
        return _MAV_TYPES[self.count]

    @property
    def hub_spacing(self) -> float:
        """Between neighbouring arms' hubs, over the distance between opposite ones."""
        return math.sin(math.pi / len({rotor.bearing_deg for rotor in self.rotors}))

    @property
    def free_discs(self) -> float:
        """How many rotors in free air would hover on the same induced power."""
        return self.count / self.induced_factor**2


def _flat(px4_airframe: int, bearings_deg: tuple[float, ...], spins: tuple[float, ...]) -> Layout:
    return Layout(px4_airframe, tuple(map(Rotor, bearings_deg, spins)))


_QUAD_SPINS = (_CCW, _CCW, _CW, _CW)
_HEXA_SPINS = (_CW, _CCW, _CW, _CCW, _CCW, _CW)
_OCTO_SPINS = (_CW, _CW, _CCW, _CCW, _CCW, _CCW, _CW, _CW)

LAYOUTS: dict[LayoutName, Layout] = {
    "quad_x": _flat(4001, (45, 225, 315, 135), _QUAD_SPINS),
    "quad_plus": _flat(5001, (90, 270, 0, 180), _QUAD_SPINS),
    "hexa_x": _flat(6001, (90, 270, 330, 150, 30, 210), _HEXA_SPINS),
    "hexa_plus": _flat(7001, (0, 180, 240, 60, 300, 120), _HEXA_SPINS),
    "octo_x": _flat(8001, (22.5, 202.5, 67.5, 157.5, 337.5, 247.5, 292.5, 112.5), _OCTO_SPINS),
    "octo_plus": _flat(9001, (0, 180, 45, 135, 315, 225, 270, 90), _OCTO_SPINS),
    "octo_coax": Layout(
        12001,
        (
            *map(Rotor, (45, 315, 225, 135), (_CCW, _CW) * 2, (1.0,) * 4),
            *map(Rotor, (315, 45, 135, 225), (_CCW, _CW) * 2, (-1.0,) * 4),
        ),
        # A pair shares its loss equally. The thrust's is assumed. The power's is momentum
        # theory's, for equal thrusts with the lower rotor in the upper one's contracted wake.
        thrust_factor=0.9,
        induced_factor=1.28,
    ),
}
MOST_ROTORS = max(layout.count for layout in LAYOUTS.values())


def _levers() -> Floats:
    levers = np.zeros((len(LAYOUTS), MOST_ROTORS, 3))
    for rows, layout in zip(levers, LAYOUTS.values(), strict=True):
        rows[: layout.count] = [(-r.place[1], r.place[0], r.spin) for r in layout.rotors]
    return levers


LEVERS = _levers()
"""For compiled code, by `Airframe.layout` and rotor: how its thrust rolls, pitches and yaws the
body. The first two are in radii of the hubs' circle, and the third in `torque_per_thrust_m`."""
