"""What kept the vehicle from flying as the settings ask, through no fault of the controller's."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from esc_harness.built_in_metrics.route import followed
from esc_harness.scoring.target import Target
from esc_harness.trace import Trace
from esc_onboard.limit_readiness import suitable_speed_mps
from esc_onboard.mission import Phase

_NOTABLE_SHARE = 0.05
_NEAR_TILT_LIMIT_DEG = 1.0
_MOST_RANGING_TILT_DEG = 45.0
_BEFORE_THE_CLIMB_S = 2.0


def autopilot_caps(trace: Trace, target: Target) -> list[str]:
    """A sentence for each limit of the autopilot's that was in force for a part of seeking."""
    seek = trace.during(Phase.SEEK)
    if not (len(seek) and target.px4_parameters):
        return []
    return [*_speed_cap(seek, target), *_tilt_cap(seek, target)]


def _speed_cap(seek: Trace, target: Target) -> Iterator[str]:
    if "setpoint_north_m" not in seek:
        return
    limit_mps, gain = (target.px4_parameters[name] for name in ("MPC_XY_VEL_MAX", "MPC_XY_P"))
    wanted_mps = [
        np.nan_to_num(seek[f"setpoint_v_{axis}_mps"])
        + gain * np.nan_to_num(seek[f"setpoint_{axis}_m"] - seek[f"estimated_{axis}_m"])
        for axis in ("north", "east")
    ]
    if (share := np.mean(np.hypot(*wanted_mps) > limit_mps)) > _NOTABLE_SHARE:
        whose = "controller.max_speed_mps" if "cost" in seek else "the program's top speed"
        yield (
            f"PX4's MPC_XY_VEL_MAX of {limit_mps:g} m/s capped the speed for {100 * share:.0f} % "
            f"of seeking; raise it, or set {whose} to {suitable_speed_mps(limit_mps):g}"
        )


def _tilt_cap(seek: Trace, target: Target) -> Iterator[str]:
    if "tilt_deg" not in seek:
        return
    limit_deg = target.px4_parameters["MPC_TILTMAX_AIR"]
    if (share := np.mean(seek["tilt_deg"] > limit_deg - _NEAR_TILT_LIMIT_DEG)) > _NOTABLE_SHARE:
        yield (
            f"PX4's MPC_TILTMAX_AIR of {limit_deg:g}° capped the tilt for {100 * share:.0f} % of "
            "seeking; fly slower, or raise it and keep FD_FAIL_P and FD_FAIL_R 10° above it"
        )


def raised_path(trace: Trace, target: Target) -> list[str]:
    """A sentence if the mission left its path's height for want of a source that could hold it."""
    path, path_m = target.settings.path, target.settings.path.lowest_m
    if "height_reference_m" not in trace:
        return []
    is_raised, key = trace["height_reference_m"] > path_m + 0.01, "path.height_m"
    if flown := followed(trace, target):
        asked_m = np.column_stack([flown.track_m[:, :2], flown.seek["height_reference_m"]])
        above_m = flown.legs.misses_m(asked_m, flown.leg)[:, 2]
        trace, is_raised, key = flown.seek, above_m > path.corner_m + 0.5, "its lowest points"
    elif path.is_route:
        return []
    raised = trace.where(is_raised)
    if not len(raised):
        return []
    at_s, height_m = raised["time_s"][0], raised["height_reference_m"][-1]
    seek_s = trace["time_s"][trace["phase"] == Phase.SEEK][:1]
    when = f"from {at_s - seek_s[0]:.0f} s of seeking, " if (seek_s < at_s).any() else ""
    cure = "or give it a range finder that reads there"
    before = trace.between(at_s - _BEFORE_THE_CLIMB_S, at_s)
    if "tilt_deg" in before and (tilt_deg := before["tilt_deg"].max()) > _MOST_RANGING_TILT_DEG:
        cure = f"or fly slower: PX4 drops a range finder at this tilt, {tilt_deg:.0f}°"
    return [
        f"{when}no range finder or RTK GPS gave the height, so the mission flew at {height_m:g} m, "
        f"not {path_m:g} m; set {key} to {height_m:g}, {cure}"
    ]
