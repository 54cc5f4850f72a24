"""How the vehicle moved, whatever the search found.

On a route, the errors of path and height are measured from the straight legs, so cutting a corner
counts.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from esc_harness.built_in_metrics import signals
from esc_harness.built_in_metrics.route import followed, is_cruising
from esc_harness.metric import metric
from esc_onboard.mission import Phase
from esc_onboard.telemetry import Mode

if TYPE_CHECKING:
    from esc_harness.scoring.target import Target
    from esc_harness.trace import Floats, Trace

_POSITION = ("north_m", "east_m")


@metric(needs=_POSITION, worse="higher", least_spread=0.2, safety=True)
def max_path_error_m(trace: Trace, target: Target) -> float | None:
    """The greatest horizontal distance from the path, in seeking and both holds.

    For waypoints it is accurate to 0.05 m. The path moves with the slow wander of the GPS, but not
    with its jumps.
    """
    if target.settings.path.is_route:
        flown = followed(trace, target)
        return _most(np.hypot(*flown.misses_m[:, :2].T)) if flown else None
    north_m, east_m = signals.track_on_the_path_m(_on_path(trace))
    if not np.isfinite(north_m + east_m).all():
        return None
    nearest = signals.nearest_path_points(north_m, east_m, target.settings.path)
    return _most(np.hypot(north_m - nearest[:, 0], east_m - nearest[:, 1]))


@metric(needs=("height_m",), worse="higher", least_spread=0.2, safety=True)
def max_height_error_m(trace: Trace, target: Target) -> float | None:
    """The greatest distance from the path's height, in seeking and both holds."""
    if target.settings.path.is_route:
        flown = followed(trace, target)
        return _most(np.abs(flown.misses_m[:, 2])) if flown else None
    return _most(np.abs(_on_path(trace)["height_m"] - target.settings.path.height_m))


@metric(needs=("height_m",), worse="lower", least_spread=0.2, safety=True)
def min_height_m(trace: Trace, target: Target) -> float | None:
    """The least height above the take-off point, from joining the path to handing over to the
    autopilot.
    """
    heights_m = trace.during(Phase.JOIN, Phase.STOP)["height_m"]
    return float(heights_m.min()) if len(heights_m) else None


@metric(needs=("sideslip_deg", "sideslip_reference_deg"), worse="higher", least_spread=1.0)
def sideslip_tracking_error_deg(trace: Trace, target: Target) -> float | None:
    """The root mean square of the sideslip flown less the sideslip commanded, in seeking and both
    holds.

    A seeker finds the optimum even through a mirrored angle, so only this metric shows that
    mistake.
    """
    on_path = _on_path(trace)
    if target.settings.path.is_route:
        on_path = on_path.where(is_cruising(trace, target)[trace["phase"] == Phase.SEEK])
    off_deg = on_path["sideslip_deg"] - on_path["sideslip_reference_deg"]
    off_deg = signals.sideslip_difference_deg(off_deg, 0.0)
    return float(np.sqrt(np.mean(off_deg**2))) if len(on_path) else None


@metric(needs=_POSITION, safety=True)
def max_distance_m(trace: Trace, target: Target) -> float | None:
    """The greatest horizontal distance from the origin, over the whole flight."""
    return _most(np.hypot(trace["north_m"], trace["east_m"]))


@metric(needs=("tilt_deg",), worse="higher", least_spread=2.0, safety=True)
def max_tilt_deg(trace: Trace, target: Target) -> float | None:
    """The greatest angle of the thrust axis from the vertical, over the whole flight."""
    return _most(trace["tilt_deg"])


@metric(needs=("speed_mps",), safety=True)
def max_speed_mps(trace: Trace, target: Target) -> float | None:
    """The highest horizontal ground speed, over the whole flight."""
    return _most(trace["speed_mps"])


@metric(needs=("power_w",))
def energy_wh(trace: Trace, target: Target) -> float | None:
    """The energy taken at the battery's terminals, over the whole flight.

    It has no bad direction: a better range controller flies faster, and so uses more.
    """
    joules = signals.running_integral(trace["time_s"], trace["power_w"])[-1]
    return float(joules) / 3600.0 if len(trace) > 1 else None


def final_mode(trace: Trace) -> str | None:
    """The autopilot's last mode in the air."""
    if not all(column in trace for column in ("mode", "armed", "height_m")):
        return None
    modes = trace["mode"][(trace["armed"] > 0) & (trace["height_m"] > 0.5)]
    modes = modes[np.isfinite(modes)]
    return Mode(int(modes[-1])).name.lower() if len(modes) else None


def _on_path(trace: Trace) -> Trace:
    return trace.during(Phase.SEEK, Phase.HOLD_STEADY)


def _most(values: Floats) -> float | None:
    return float(values.max()) if len(values) else None
