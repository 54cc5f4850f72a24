"""A route's flight leg by leg, beside the best that the model knows, and where it lost energy."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from esc_harness.built_in_metrics import signals
from esc_harness.built_in_metrics.route import energy_of_wh, followed, modelled_wh
from esc_harness.scoring.target import Target
from esc_harness.trace import Trace

_LEARNING_S = 45.0
_OFF_MPS, _OFF_DEG = 1.0, 15.0


class FlownLeg(NamedTuple):
    """The speeds and sideslips are those between the corners. NaN is what cannot be told."""

    number: int
    length_m: float
    course_deg: float
    climb_m: float
    time_s: float
    energy_wh: float
    speed_mps: float
    sideslip_deg: float
    path_error_m: float
    best_energy_wh: float
    best_speed_mps: float
    best_sideslip_deg: float


def flown_legs(trace: Trace, target: Target) -> list[FlownLeg]:
    """Those that were flown to their end. There are none on a closed path."""
    if not (flown := followed(trace, target)):
        return []
    legs, parts, rows = flown.legs, flown.parts, []
    errors_m, leg_of_row = np.hypot(*flown.misses_m[:, :2].T), flown.leg
    least_wh = modelled_wh(flown, target, "best") if target.routes else np.full(len(parts), np.nan)
    for index, part in enumerate(parts):
        middle = part.where(slice(len(part) // 3, 1 + 2 * len(part) // 3))
        since_s = middle["time_s"][0] - flown.seek["time_s"][0]
        best = next((model.best for until_s, model in target.routes if since_s < until_s), None)
        speed_mps = middle["speed_mps"]
        if "v_up_mps" in middle:
            speed_mps = np.hypot(speed_mps, middle["v_up_mps"])
        course_deg, sideslip_deg = np.degrees(legs.course_rad[index]), np.nan
        if "yaw_deg" in middle:
            turns = np.exp(1j * np.radians(course_deg - middle["yaw_deg"]))
            sideslip_deg = np.angle(turns.mean(), deg=True)
        values = (
            legs.length_m[index],
            course_deg % 360.0,
            legs.length_m[index] * legs.way[index, 2],
            part.duration_s,
            energy_of_wh(part) if "power_w" in part else np.nan,
            speed_mps.mean(),
            sideslip_deg,
            errors_m[leg_of_row == index].max(initial=0.0),
            least_wh[index],
            best.peak_mps[index] if best else np.nan,
            _nearest_deg(best.sideslip_deg[index], sideslip_deg) if best else np.nan,
        )
        rows.append(FlownLeg(index + 1, *map(float, values)))
    return rows


def explain_route(trace: Trace, target: Target, blames_the_search: bool) -> list[str]:
    if not (flown := followed(trace, target)):
        return ["the flight ended before the route began, so it says nothing of the seeker"]
    legs = flown_legs(trace, target)
    if not flown.is_whole:
        return [
            f"the route was left on leg {len(legs) + 1} of {len(flown.legs)}, after "
            f"{flown.seek.duration_s:.0f} s; deal with what ended the mission first"
        ]
    lost_wh = np.array([leg.energy_wh - leg.best_energy_wh for leg in legs])
    if not (blames_the_search and lost_wh.sum() > 0.0):
        return []
    worst = legs[int(lost_wh.argmax())]
    # Adding zero turns -0 into 0.
    flown_deg, best_deg = np.round([worst.sideslip_deg, worst.best_sideslip_deg]) + 0.0
    sentences = [
        f"leg {worst.number} lost the most, {lost_wh.max():.2f} of {lost_wh.sum():.2f} Wh: it was "
        f"flown at {worst.speed_mps:.1f} m/s and {flown_deg:.0f}°, and its best is "
        f"{worst.best_speed_mps:.1f} m/s and {best_deg:.0f}°"
    ]
    is_off = (
        abs(worst.speed_mps - worst.best_speed_mps) > _OFF_MPS
        or abs(worst.sideslip_deg - worst.best_sideslip_deg) > _OFF_DEG
    )
    if is_off and sum(leg.time_s for leg in legs[: worst.number - 1]) < _LEARNING_S:
        sentences += ["the search had only begun; `esc-harness route` gives a better start"]
    controller = target.settings.controller
    if is_off and not (controller.is_regression or controller.class_name):
        sentences += [
            f"the {controller.method} method keeps one choice for all legs, and learns only on "
            "level straights; controller.method: regression chooses for each leg"
        ]
    return sentences


def explain_path_error(trace: Trace, target: Target) -> list[str]:
    """Where the flight was furthest from its legs."""
    if not (flown := followed(trace, target)):
        return []
    row = int(np.nan_to_num(np.hypot(*flown.misses_m[:, :2].T)).argmax())
    legs, leg, corner_m = flown.legs, flown.leg[row], target.settings.path.corner_m
    since_s = flown.seek["time_s"][row] - flown.seek["time_s"][0]
    where = f"it was furthest from the route on leg {leg + 1}, after {since_s:.0f} s"
    trims_m, ends = legs.corners_m(corner_m, np.inf)[0], slice(leg, leg + 2)
    if (np.linalg.norm(legs.points_m[ends] - flown.track_m[row], axis=1) < trims_m[ends]).any():
        where += f", in a corner that path.corner_m lets it cut by {corner_m:g} m"
    return [where]


def _nearest_deg(best_deg: float, flown_deg: float) -> float:
    return best_deg if np.isnan(flown_deg) else signals.nearest_branch_deg(best_deg, flown_deg)
