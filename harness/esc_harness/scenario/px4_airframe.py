"""What kind of vehicle a set of PX4 parameters belongs to."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from esc_harness.physics.layouts import LAYOUTS, LayoutName

if TYPE_CHECKING:
    from esc_harness.trace import Floats

_BY_CA_AIRFRAME = {
    1: "a fixed-wing aircraft",
    **dict.fromkeys((2, 3, 4), "a VTOL"),
    **dict.fromkeys((5, 6, 13), "a rover"),
    7: "a vehicle with thrust in every direction",
    8: "a multicopter with tilting rotors",
    9: "a custom airframe",
    **dict.fromkeys((10, 11, 12), "a helicopter"),
    **dict.fromkeys((14, 15), "a spacecraft"),
}
# Logs from before control allocation have only this.
_BY_MAV_TYPE = {
    1: "a fixed-wing aircraft",
    **dict.fromkeys((3, 4), "a helicopter"),
    **dict.fromkeys((7, 8), "an airship"),
    **{10: "a rover", 11: "a boat", 12: "a submarine"},
    **dict.fromkeys(range(19, 26), "a VTOL"),
}
ROTORS_BY_MAV_TYPE = {2: 4, 13: 6, 14: 8, 15: 3, 29: 12, 35: 10}
_MOST_OFF_BEARING_DEG = 22.5  # half way from a quadcopter's X to its plus
_MOST_CANT_DEG = 20.0  # many multicopters cant their rotors a little, for yaw


def unflyable_airframe(values: Mapping[str, float]) -> str | None:
    """Like 'a VTOL (CA_AIRFRAME is 2)'. None for a multicopter, or if the values do not tell."""
    for name, kinds in (("CA_AIRFRAME", _BY_CA_AIRFRAME), ("MAV_TYPE", _BY_MAV_TYPE)):
        if (value := values.get(name, 0.0)) in kinds:
            return f"{kinds[int(value)]} ({name} is {value:g})"
    for rotor in range(rotor_count(values) or 4):
        forward, right = (values.get(f"CA_ROTOR{rotor}_A{axis}", 0.0) for axis in "XY")
        up = -values.get(f"CA_ROTOR{rotor}_AZ", -1.0)
        if (cant_deg := math.degrees(math.atan2(math.hypot(forward, right), up))) > _MOST_CANT_DEG:
            return f"an omnicopter or the like (CA_ROTOR{rotor} points {cant_deg:.0f}° off upright)"
    return None


def rotor_count(values: Mapping[str, float]) -> int | None:
    """None if the values do not tell."""
    if 0 < (count := values.get("CA_ROTOR_COUNT", 0.0)) <= 16:
        return int(count)
    return next(
        (n for kind, n in ROTORS_BY_MAV_TYPE.items() if values.get("MAV_TYPE") == kind), None
    )


def possible_layouts(values: Mapping[str, float]) -> tuple[LayoutName, ...]:
    """Those that the values allow, the commonest first: all if they tell nothing, or none.

    The rotors' places decide. Their order and spin do not, since they change no cost.
    """
    if (count := rotor_count(values)) is None:
        return tuple(LAYOUTS)
    names = [name for name, layout in LAYOUTS.items() if layout.count == count]
    forward, right = (
        np.array([values.get(f"CA_ROTOR{i}_P{axis}", 0.0) for i in range(count)]) for axis in "XY"
    )
    hubs = forward + 1j * right
    if names and np.isfinite(hubs).all() and (hubs != 0).sum() > 1:
        off_deg = {
            name: _off_bearing_deg(name, np.angle(hubs - hubs.mean(), deg=True)) for name in names
        }
        nearest = min(names, key=off_deg.__getitem__)
        return (nearest,) if off_deg[nearest] <= _MOST_OFF_BEARING_DEG else ()
    generic = [name for name in names if LAYOUTS[name].px4_airframe == values.get("SYS_AUTOSTART")]
    return tuple(generic or names)


def _off_bearing_deg(name: LayoutName, bearings_deg: Floats) -> float:
    """The most by which a rotor is off the layout's, when they are paired round the circle."""
    ideal_deg = np.sort([rotor.bearing_deg for rotor in LAYOUTS[name].rotors])
    real_deg = np.sort(bearings_deg % 360.0)
    pairings = np.array([np.roll(real_deg, turn) for turn in range(len(real_deg))])
    return float(np.abs((pairings - ideal_deg + 180.0) % 360.0 - 180.0).max(axis=1).min())
