"""How the vehicle and the onboard code behaved, whatever the search found."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from esc_harness.scoring import signals
from esc_harness.scoring.target import Target
from esc_harness.trace import Floats, Trace
from esc_onboard.mission import Phase
from esc_onboard.settings import PathSettings
from esc_onboard.telemetry import Mode

_PATH_SPACING_M = 0.1
_LIFT_OFF_M = 0.1


def envelope_metrics(trace: Trace, target: Target) -> dict[str, float | None]:
    """Extremes of the motion. Path and height errors count from seeking to the last hold."""
    on_path, path = trace.during(Phase.SEEK, Phase.HOLD_STEADY), target.settings.path
    metrics = {"max_speed_mps": _most(trace["speed_mps"])}
    if "north_m" in trace:
        metrics["max_distance_m"] = _most(np.hypot(trace["north_m"], trace["east_m"]))
        metrics["max_path_error_m"] = _most(_path_error_m(on_path, path))
    if "height_m" in trace:
        metrics["max_height_error_m"] = _most(np.abs(on_path["height_m"] - path.height_m))
    if "sideslip_reference_deg" in trace and len(on_path):
        # A seeker finds the optimum even through a mirrored angle, so only this shows one.
        off_deg = on_path["sideslip_deg"] - on_path["sideslip_reference_deg"]
        off_deg = signals.sideslip_difference_deg(off_deg, 0.0)
        metrics["sideslip_tracking_error_deg"] = float(np.sqrt(np.mean(off_deg**2)))
    if "tilt_deg" in trace:
        metrics["max_tilt_deg"] = _most(trace["tilt_deg"])
    if "power_w" in trace and len(trace) > 1:
        joules = signals.running_integral(trace["time_s"], trace["power_w"])[-1]
        metrics["energy_wh"] = float(joules) / 3600.0
    return metrics


def conduct_metrics(trace: Trace) -> dict[str, float | None]:
    """What the onboard code did about the autopilot's mode, bad power readings and its dither."""
    metrics = _exit_metrics(trace) if "mode" in trace and len(trace) else {}
    seek = trace.during(Phase.SEEK)
    steps_s = np.diff(seek["time_s"])
    if "power_unusable" in seek and "speed_estimate_mps" in seek and len(steps_s):
        moved = (np.diff(seek["speed_estimate_mps"]) != 0) | (
            np.diff(seek["sideslip_estimate_deg"]) != 0
        )
        metrics["blind_adaptation_s"] = float(
            steps_s[moved & (seek["power_unusable"][1:] > 0)].sum()
        )
    if "dithering" in seek and len(steps_s):
        # The first row of seeking was decided while joining, without dither.
        dithering = np.maximum.accumulate(seek["dithering"]) == seek["dithering"]
        metrics["resting_s"] = float(steps_s[~dithering[1:]].sum())
        metrics["dither_restarts"] = float(np.sum(dithering[1:] & ~dithering[:-1]))
    return metrics


def final_mode(trace: Trace) -> str | None:
    """The autopilot's last mode in the air."""
    if not all(column in trace for column in ("mode", "armed", "height_m")):
        return None
    modes = trace["mode"][(trace["armed"] > 0) & (trace["height_m"] > 0.5)]
    modes = modes[np.isfinite(modes)]
    return Mode(int(modes[-1])).name.lower() if len(modes) else None


def _exit_metrics(trace: Trace) -> dict[str, float | None]:
    time_s, phase = trace["time_s"], trace["phase"]
    offboard = trace["mode"] == Mode.OFFBOARD
    exits = 1 + np.flatnonzero(offboard[:-1] & ~offboard[1:])
    # A mission that gives up jumps to DONE, and the autopilot's failsafe follows. That exit is
    # not planned, so each is judged by the last phase in which the mission was still at work.
    at_work = np.maximum.accumulate(np.where(phase < Phase.DONE, phase, Phase.WAIT))[exits - 1]
    unplanned = exits[(at_work > Phase.WAIT) & (at_work < Phase.STOP)]
    metrics: dict[str, float | None] = {"unplanned_offboard_exits": float(len(unplanned))}
    if "commands_sent" in trace and np.isfinite(sent := trace["commands_sent"]).any():
        last_s = time_s[np.nanargmax(sent)]
        after_s = max(last_s - time_s[unplanned[0]], 0.0) if len(unplanned) else 0.0
        metrics["commands_after_exit_s"] = float(after_s)
        if "height_m" in trace:
            waiting = np.maximum.accumulate(trace["height_m"]) < _LIFT_OFF_M
            metrics["commands_before_takeoff"] = _most(sent[waiting])
    return metrics


def _path_error_m(on_path: Trace, settings: PathSettings) -> Floats:
    north_m, east_m = on_path["north_m"], on_path["east_m"]
    if settings.type == "circle":
        return np.asarray(np.abs(np.hypot(north_m, east_m) - settings.radius_m))
    if not np.isfinite(north_m + east_m).all():
        return np.array([np.nan])
    path = settings.build()
    points = [path.at(s)[:2] for s in np.arange(0.0, path.length_m, _PATH_SPACING_M).tolist()]
    return np.asarray(KDTree(points).query(np.column_stack([north_m, east_m]))[0])


def _most(values: Floats) -> float | None:
    return float(values.max()) if len(values) else None
