"""Where on Earth a flight is, and the air there."""

from __future__ import annotations

from typing import Any

from pydantic import Field, model_validator

from esc_harness.strict_model import StrictModel

AIR_DENSITY_KG_M3 = 1.225
"""Of the standard atmosphere at sea level. A vehicle's file holds its figures in this air."""

# The standard atmosphere, below 11 km.
SEA_LEVEL_PA = 101_325.0
LAPSE_PER_M = 2.25577e-5
"""The share of its sea-level temperature that the air loses with each metre."""
PRESSURE_EXPONENT = 5.25588
_SEA_LEVEL_K, _ZERO_C_K = 288.15, 273.15

_PAPERS_ELEVATION_M = 5.0


def standard_pressure_pa(altitude_m: float) -> float:
    return float(SEA_LEVEL_PA * (1.0 - LAPSE_PER_M * altitude_m) ** PRESSURE_EXPONENT)


def standard_temperature_c(pressure_pa: float) -> float:
    share = float((pressure_pa / SEA_LEVEL_PA) ** (1.0 / PRESSURE_EXPONENT))
    return _SEA_LEVEL_K * share - _ZERO_C_K


def air_density_kg_m3(pressure_pa: float, temperature_c: float | None = None) -> float:
    """Of dry air. Without a temperature, it has the standard atmosphere's at that pressure."""
    if temperature_c is None:
        temperature_c = standard_temperature_c(pressure_pa)
    warmth = (temperature_c + _ZERO_C_K) / _SEA_LEVEL_K
    return AIR_DENSITY_KG_M3 * pressure_pa / SEA_LEVEL_PA / warmth


class Site(StrictModel):
    """Where the flight is.

    It sets the autopilot's home, what the compass and barometer read, and the air's density.

    Without it, the flight is on the paper's field in Richmond, California, in standard sea-level
    air.
    """

    latitude_deg: float = Field(default=37.916588, ge=-85, le=85)
    """The latitude, with north positive. Give it together with the longitude."""
    longitude_deg: float = Field(default=-122.336667, ge=-180, le=180)
    """The longitude, with east positive."""
    elevation_m: float = Field(default=_PAPERS_ELEVATION_M, ge=-450, le=6000)
    """The height of the ground above sea level."""
    temperature_c: float | None = Field(default=None, ge=-50, le=55)
    """The air's temperature, in degrees Celsius. Default: the standard atmosphere's at that
    elevation."""

    @property
    def pressure_pa(self) -> float:
        """On the ground."""
        return standard_pressure_pa(self.elevation_m)

    @property
    def air_density_kg_m3(self) -> float:
        """For the whole flight. The paper's field counts as sea level, where it was fitted."""
        if (self.elevation_m, self.temperature_c) == (_PAPERS_ELEVATION_M, None):
            return AIR_DENSITY_KG_M3
        return air_density_kg_m3(self.pressure_pa, self.temperature_c)

    @model_validator(mode="before")
    @classmethod
    def _is_one_place(cls, data: Any) -> Any:
        pair = {"latitude_deg", "longitude_deg"}
        # An unknown key is probably the missing one misspelt, and is reported as that.
        is_known = isinstance(data, dict) and set(data) <= set(cls.model_fields)
        if is_known and len(missing := pair - set(data)) == 1:
            raise ValueError(f"lacks '{missing.pop()}'; give both coordinates, or neither")
        return data


PAPERS_FIELD = Site()
