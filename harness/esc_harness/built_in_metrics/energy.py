"""What the search saved, what its dither cost, and the charge that was left.

The cost here is mean power for endurance, and mean power over mean speed for range.

Both holds are averaged under a Hann window, over the same number of whole dither periods at their
end, leaving out at least their first 5 s. Two periods are needed, so `hold_s` must be over 30.1 s
with the default dithers. The regression method holds with the dither that it ended seeking with;
the cost of its earlier, larger dither shows in `energy_saved_pct`.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from esc_harness.built_in_metrics import signals
from esc_harness.built_in_metrics.route import above_the_model_pct
from esc_harness.built_in_metrics.windows import HOLD_SETTLE_S, MIN_HOLD_PERIODS, shortest_hold_s
from esc_harness.metric import Metrics, metric
from esc_onboard.mission import Phase

if TYPE_CHECKING:
    from esc_harness.physics.steady import CostModel
    from esc_harness.scoring.target import Target
    from esc_harness.trace import Floats, Trace

_WIND = ("wind_north_mps", "wind_east_mps", "wind_up_mps")
_REPLAY_STEP_S = 0.1


def _word_short_holds(shown: str | None, bound: str, _: Metrics, target: Target) -> str | None:
    if shown is not None:
        return None
    hold_s = shortest_hold_s(target.settings.controller.common_period_s)
    return (
        f"perturbation cost could not be measured, {bound}; "
        f"it needs the power of two holds, each longer than {hold_s:.1f} s"
    )


@metric(needs=("power_w", "speed_mps"), worse="higher", least_spread=0.2)
def hold_cost_difference_pct(trace: Trace, target: Target) -> float | None:
    """100 × (cost of the hold with dither / cost of the hold without it − 1).

    In turbulence, this is mostly the difference in the air that the two holds met.
    """
    if "power_w" not in trace or not (window_s := _hold_window_s(trace, target)):
        return None

    def cost(hold: Trace) -> float:
        power_w, speed_mps = (
            signals.tapered_last_mean(hold["time_s"], hold[name], window_s)
            for name in ("power_w", "speed_mps")
        )
        return power_w / max(speed_mps, 1e-9) if target.settings.objective == "range" else power_w

    with_dither, without = map(cost, _holds(trace))
    return 100.0 * (with_dither / without - 1.0) if without > 0.0 else None


@metric(needs=("power_w", "speed_mps"), worse="higher", least_spread=0.2, wording=_word_short_holds)
def perturbation_cost_pct(trace: Trace, target: Target) -> float | None:
    """The cost of the dither.

    It compares the two holds with the wind taken out: each hold's cost is first divided by what the
    model would need without dither, in the places and the wind that this hold met. A real flight's
    log lacks the true wind, so there it is the holds' plain difference.
    """
    difference_pct = hold_cost_difference_pct(trace, target)
    if difference_pct is None or target.model is None or not _knows_the_air(trace):
        return difference_pct
    model = target.model
    window_s, steady = _hold_window_s(trace, target), _holds(trace)[1]
    speed_mps = signals.tapered_last_mean(steady["time_s"], steady["speed_mps"], window_s)
    # Not the sideslip over the ground, which has no meaning near a hover.
    course_rad = _nearest_points(steady, target)[:, 2]
    sideslips_deg = signals.continuous_sideslip_deg(np.degrees(course_rad) - steady["yaw_deg"])
    sideslip_deg = signals.tapered_last_mean(steady["time_s"], sideslips_deg, window_s)

    def undithered_w(hold: Trace) -> float:
        hold = _thinned(hold)
        points = _nearest_points(hold, target)
        power_w = _replayed_power_w(model, hold, points, speed_mps, sideslip_deg)
        return signals.tapered_last_mean(hold["time_s"], power_w, window_s)

    first_w, second_w = map(undithered_w, _holds(trace))
    return (100.0 + difference_pct) * second_w / first_w - 100.0


@metric(needs=("power_w", "speed_mps"), worse="lower", least_spread=0.5)
def energy_saved_pct(trace: Trace, target: Target) -> float | None:
    """100 × (1 − cost of seeking / cost of keeping the start values).

    All of seeking counts, with its dither and its wrong turns. The flight at the start values is
    computed by the model, in the same wind and with the same changes of payload, so the figure is
    accurate to about one percentage point.

    On a route, the comparison is with the model's energy for the route as planned, in PX4's Mission
    mode. For a real flight, measured power is compared with the model's in the mean wind, so the
    figure is only as good as the vehicle's calibration.
    """
    if target.settings.path.is_route:
        more_pct = above_the_model_pct(trace, target, "planned")
        return None if more_pct is None else -more_pct
    seek, start = trace.during(Phase.SEEK), target.settings.start
    if target.model is None or len(seek) < 2:
        return None
    if _knows_the_air(trace):
        held_w = _power_of_holding_the_start_w(_thinned(seek), target)
    elif target.changed_at_s is None:
        held_w = float(target.model.power_w(start.speed_mps, start.sideslip_deg))
    else:
        return None
    used_w, speed_mps = (
        signals.last_mean(seek["time_s"], seek[name], seek.duration_s)
        for name in ("power_w", "speed_mps")
    )
    if target.settings.objective == "endurance":
        return 100.0 * (1.0 - used_w / held_w)
    if not speed_mps > 0.0:
        return None
    return 100.0 * (1.0 - (used_w / speed_mps) * (start.speed_mps / held_w))


@metric(needs=("battery_pct",), worse="lower", least_spread=1.0)
def landing_battery_pct(trace: Trace, target: Target) -> float | None:
    """The battery's true charge at the end of the flight."""
    known_pct = trace["battery_pct"][np.isfinite(trace["battery_pct"])]
    return float(known_pct[-1]) if len(known_pct) else None


def _holds(trace: Trace) -> tuple[Trace, Trace]:
    return trace.during(Phase.HOLD_DITHER), trace.during(Phase.HOLD_STEADY)


def _hold_window_s(trace: Trace, target: Target) -> float:
    """The whole dither periods that both holds have once settled; 0 if too few."""
    period_s = target.settings.controller.common_period_s
    periods = int((min(hold.duration_s for hold in _holds(trace)) - HOLD_SETTLE_S) / period_s)
    return periods * period_s if periods >= MIN_HOLD_PERIODS else 0.0


def _knows_the_air(trace: Trace) -> bool:
    """An estimate of the wind has no vertical part, and is too slow to stand for turbulence."""
    needed = (*_WIND, "north_m", "east_m", "yaw_deg")
    return all(name in trace and np.isfinite(trace[name]).all() for name in needed)


def _thinned(part: Trace) -> Trace:
    return part.where(np.diff(part["time_s"] // _REPLAY_STEP_S, prepend=-np.inf) > 0)


def _nearest_points(part: Trace, target: Target) -> Floats:
    return signals.nearest_path_points(part["north_m"], part["east_m"], target.settings.path)


def _power_of_holding_the_start_w(seek: Trace, target: Target) -> float:
    """The mean, for a vehicle that goes on from where seeking began and meets the same wind."""
    assert target.model
    start, path = target.settings.start, target.settings.path.build()
    along_m = np.arange(0.0, path.length_m, 1.0)
    off_m = np.array([path.at(s)[:2] for s in along_m]) - (seek["north_m"][0], seek["east_m"][0])
    time_s = seek["time_s"] - seek["time_s"][0]
    flown_m = along_m[np.hypot(*off_m.T).argmin()] + start.speed_mps * time_s
    points = np.array([path.at(s) for s in (flown_m % path.length_m).tolist()])
    power_w, from_s = [], 0.0
    for until_s, airframe in target.airframes:
        rows = (from_s <= time_s) & (time_s < until_s)
        held = start.speed_mps, start.sideslip_deg
        model = replace(target.model, airframe=airframe)
        power_w.append(_replayed_power_w(model, seek.where(rows), points[rows], *held))
        from_s = until_s
    return float(np.concatenate(power_w).mean())


def _replayed_power_w(
    model: CostModel, part: Trace, points: Floats, speed_mps: float, sideslip_deg: float
) -> Floats:
    """What the model needs to hold a speed and sideslip at these points, in each row's wind."""
    from esc_harness.physics.steady import power_on_course_w  # loads numba

    wind_mps = np.column_stack([part[name] for name in _WIND]) * (1.0, 1.0, -1.0)
    way = points[:, 2], points[:, 3], wind_mps
    return power_on_course_w(model.airframe, speed_mps, sideslip_deg, *way, model.scale)
