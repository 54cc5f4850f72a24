"""Latitude and longitude as metres north and east of a place, as in PX4's local frame.

The projection is the azimuthal equidistant one on a sphere: the distance and the bearing from
the place are true.
"""

from __future__ import annotations

import math

EARTH_RADIUS_M = 6_371_000.0  # PX4's CONSTANTS_RADIUS_OF_EARTH


def north_east_m(
    latitude_deg: float, longitude_deg: float, about_deg: tuple[float, float]
) -> tuple[float, float]:
    """Where a position lies from `about_deg`, which is a latitude and a longitude."""
    latitude, about_latitude = math.radians(latitude_deg), math.radians(about_deg[0])
    turn = math.radians(longitude_deg - about_deg[1])
    # The position as a unit vector from the earth's centre, then in the axes of the place.
    polar, outward = math.sin(latitude), math.cos(latitude) * math.cos(turn)
    east = math.cos(latitude) * math.sin(turn)
    north = math.cos(about_latitude) * polar - math.sin(about_latitude) * outward
    up = math.sin(about_latitude) * polar + math.cos(about_latitude) * outward
    distance_m = EARTH_RADIUS_M * math.atan2(math.hypot(north, east), up)
    bearing = math.atan2(east, north)
    return distance_m * math.cos(bearing), distance_m * math.sin(bearing)


def latitude_longitude_deg(
    north_m: float, east_m: float, about_deg: tuple[float, float]
) -> tuple[float, float]:
    """The inverse of `north_east_m`. The longitude is from -180 to 180."""
    about_latitude = math.radians(about_deg[0])
    arc = math.hypot(north_m, east_m) / EARTH_RADIUS_M
    bearing = math.atan2(east_m, north_m)
    north, east = math.sin(arc) * math.cos(bearing), math.sin(arc) * math.sin(bearing)
    up = math.cos(arc)
    polar = math.sin(about_latitude) * up + math.cos(about_latitude) * north
    outward = math.cos(about_latitude) * up - math.sin(about_latitude) * north
    latitude_deg = math.degrees(math.atan2(polar, math.hypot(outward, east)))
    longitude_deg = about_deg[1] + math.degrees(math.atan2(east, outward))
    return latitude_deg, math.remainder(longitude_deg, 360.0)
