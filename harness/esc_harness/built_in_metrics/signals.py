"""Angles, time averages and places on the path. Samples need not be evenly spaced."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeVar

import numpy as np

if TYPE_CHECKING:
    from esc_harness.trace import Floats, Trace
    from esc_onboard.settings import PathSettings

_PATH_SPACING_M = 0.1

_Angle = TypeVar("_Angle", float, "Floats")


def sideslip_difference_deg(angle_deg: _Angle, reference_deg: float) -> _Angle:
    """Signed, in [-90, 90): sideslips half a turn apart are the same to the air."""
    return (angle_deg - reference_deg + 90.0) % 180.0 - 90.0


def nearest_branch_deg(angle_deg: float, near_deg: float) -> float:
    """The same sideslip, whole half turns on, as close as it comes to another."""
    return near_deg + sideslip_difference_deg(angle_deg, near_deg)


def continuous_sideslip_deg(sideslip_deg: Floats) -> Floats:
    """Without the jumps of 180° or 360° that would spoil an average."""
    return np.unwrap(sideslip_deg, period=180.0)


def moved_near_deg(angle_deg: Floats, near_deg: float, place: int) -> Floats:
    """Made continuous, in place, and moved by half turns so that one row is near this angle."""
    known = np.isfinite(angle_deg)
    if known.any():
        smooth_deg = continuous_sideslip_deg(angle_deg[known])
        angle_deg[known] = smooth_deg + 180.0 * round((near_deg - smooth_deg[place]) / 180.0)
    return angle_deg


def running_integral(time_s: Floats, values: Floats) -> Floats:
    areas = 0.5 * (values[1:] + values[:-1]) * np.diff(time_s)
    return np.concatenate([[0.0], np.cumsum(areas)])


def window_means(time_s: Floats, values: Floats, starts_s: Floats, window_s: float) -> Floats:
    """The mean over each window that begins at one of `starts_s`."""
    integral = running_integral(time_s, values)
    ends = np.interp(starts_s + window_s, time_s, integral)
    return (ends - np.interp(starts_s, time_s, integral)) / window_s


def last_mean(time_s: Floats, values: Floats, window_s: float) -> float:
    return float(window_means(time_s, values, time_s[-1:] - window_s, window_s)[0])


def tapered_last_mean(time_s: Floats, values: Floats, window_s: float) -> float:
    """The mean of the last window under a Hann taper.

    It cancels any wave with two or more whole periods in the window, and nearly cancels one that
    does not fit, such as the swing of power round a lap in wind.
    """
    weights = np.sin(np.pi * np.clip((time_s[-1] - time_s) / window_s, 0.0, 1.0)) ** 2
    weighted = running_integral(time_s, weights * values)[-1]
    return float(weighted / running_integral(time_s, weights)[-1])


def track_on_the_path_m(trace: Trace) -> tuple[Floats, Floats]:
    """North and east in the path's own frame, which wanders with the GPS whatever flies it."""
    north_m, east_m = trace["north_m"], trace["east_m"]
    if "gps_wander_north_m" not in trace:
        return north_m, east_m
    return north_m + trace["gps_wander_north_m"], east_m + trace["gps_wander_east_m"]


def nearest_path_points(north_m: Floats, east_m: Floats, settings: PathSettings) -> Floats:
    """For each position, the nearest point's north, east, course (rad) and curvature (1/m)."""
    if settings.type == "circle":
        bearing_rad, radius_m = np.arctan2(east_m, north_m), settings.radius_m
        on_circle = radius_m * np.cos(bearing_rad), radius_m * np.sin(bearing_rad)
        curvature = np.full_like(bearing_rad, 1.0 / radius_m)
        return np.column_stack([*on_circle, bearing_rad + 0.5 * np.pi, curvature])
    from scipy.spatial import KDTree

    path = settings.build()
    points = np.array([path.at(s) for s in np.arange(0.0, path.length_m, _PATH_SPACING_M).tolist()])
    return np.asarray(points[KDTree(points[:, :2]).query(np.column_stack([north_m, east_m]))[1]])
