"""What the sensors read at a site, and their noise."""

from __future__ import annotations

import math

from esc_harness.errors import SimulatorError
from esc_harness.physics.jit import compiled
from esc_harness.physics.site import LAPSE_PER_M, PAPERS_FIELD, PRESSURE_EXPONENT, Site
from esc_harness.physics.site import SEA_LEVEL_PA as SEA_LEVEL_PA
from esc_harness.physics.vectors import Vector

# Of a scenario without a `site`.
LATITUDE_DEG = PAPERS_FIELD.latitude_deg
LONGITUDE_DEG = PAPERS_FIELD.longitude_deg
ELEVATION_M = PAPERS_FIELD.elevation_m

# Close to PX4's own magnetic model there, which it checks the compass against.
_STRENGTH_GAUSS, _DECLINATION_RAD, _DIP_RAD = 0.477, math.radians(13.0), math.radians(61.3)
MAGNETIC_FIELD_GAUSS = (
    _STRENGTH_GAUSS * math.cos(_DIP_RAD) * math.cos(_DECLINATION_RAD),
    _STRENGTH_GAUSS * math.cos(_DIP_RAD) * math.sin(_DECLINATION_RAD),
    _STRENGTH_GAUSS * math.sin(_DIP_RAD),
)
"""North, east and down."""

# Fixed, so that a flight does not depend on the day. PX4's tables are from about then.
_MAGNETIC_YEAR = 2025.0
_GAUSS_PER_NT = 1e-5

# Standard deviations of one reading, close to those of PX4's own Gazebo quadcopter.
GYRO_NOISE_RAD_S = 0.00087
ACCELEROMETER_NOISE_MPS2 = 0.0065
MAGNETOMETER_NOISE_GAUSS = 0.001
BAROMETER_NOISE_PA = 3.0


def magnetic_field_gauss(site: Site) -> Vector:
    """North, east and down, by the World Magnetic Model, from which PX4's tables are made."""
    if (site.latitude_deg, site.longitude_deg) == (LATITUDE_DEG, LONGITUDE_DEG):
        return MAGNETIC_FIELD_GAUSS
    try:
        from pygeomag import GeoMag
    except ImportError:
        raise SimulatorError("PX4's compass needs pygeomag at this site; pip install it") from None
    model = GeoMag(base_year=_MAGNETIC_YEAR)
    field = model.calculate(site.latitude_deg, site.longitude_deg, 0.0, _MAGNETIC_YEAR)
    return _GAUSS_PER_NT * field.x, _GAUSS_PER_NT * field.y, _GAUSS_PER_NT * field.z


@compiled
def pressure_above_pa(pressure_pa: float, height_m: float) -> float:
    """In the standard atmosphere, this far above where the pressure is the given one."""
    warmth = math.pow(pressure_pa / SEA_LEVEL_PA, 1.0 / PRESSURE_EXPONENT)
    return SEA_LEVEL_PA * math.pow(warmth - LAPSE_PER_M * height_m, PRESSURE_EXPONENT)


@compiled
def altitude_m(pressure_pa: float) -> float:
    """At which the standard atmosphere has this pressure."""
    return (1.0 - math.pow(pressure_pa / SEA_LEVEL_PA, 1.0 / PRESSURE_EXPONENT)) / LAPSE_PER_M
