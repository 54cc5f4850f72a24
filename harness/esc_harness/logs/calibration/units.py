"""What a mass or a diameter that no vehicle has would be, had it been given in another unit."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

_KG_PER = {"": 1.0, "grams": 0.001, "pounds": 0.45359237}
_METRES_PER = {"": 1.0, "inches": 0.0254, "centimetres": 0.01, "millimetres": 0.001}
# From a slow survey aircraft to a small racer with a camera.
_DISC_LOADING_KG_M2 = (1.0, 50.0)


class Conversion(NamedTuple):
    mass_kg: float | None
    diameter_m: float | None
    advice: str
    changes_both: bool


def conversions(
    mass_kg: float | None, diameter_m: float | None, rotors: int
) -> Iterator[Conversion]:
    """Those that could be a multicopter's, with one wrong unit before two."""
    pairs = itertools.product(_KG_PER if mass_kg else [""], _METRES_PER if diameter_m else [""])
    for mass_unit, length_unit in sorted(filter(any, pairs), key=all):
        new_kg = mass_kg and mass_kg * _KG_PER[mass_unit]
        new_m = diameter_m and diameter_m * _METRES_PER[length_unit]
        if new_kg and new_m and not _is_usual_loading(new_kg, new_m, rotors):
            continue
        options = (
            ("--mass-kg", mass_kg, mass_unit, new_kg),
            ("--rotor-diameter-m", diameter_m, length_unit, new_m),
        )
        meant = " and ".join(f"{given:g} {unit}" for _, given, unit, _ in options if unit)
        flags = " ".join(f"{flag} {new:.4g}" for flag, _, unit, new in options if unit)
        yield Conversion(
            new_kg, new_m, f"for {meant}, give {flags}", bool(mass_unit and length_unit)
        )


def _is_usual_loading(mass_kg: float, diameter_m: float, rotors: int) -> bool:
    least, most = _DISC_LOADING_KG_M2
    area_m2 = rotors * math.pi / 4.0 * diameter_m * diameter_m
    return least * area_m2 <= mass_kg <= most * area_m2
