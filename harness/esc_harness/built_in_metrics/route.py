"""What a route took, against the least that it could have.

These metrics are null on a closed path, and if the route was not flown to its end.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from esc_harness.built_in_metrics import signals
from esc_harness.metric import Metrics, metric, once_per_flight
from esc_onboard.mission import Phase

if TYPE_CHECKING:
    from esc_harness.physics.legs import Legs
    from esc_harness.scoring.target import Target
    from esc_harness.trace import Floats, Trace

_TRACK = ("north_m", "east_m", "height_m")
_LEVEL_SLOPE, _AS_ASKED_MPS = 0.005, 0.7
_SETTLED_S, _UNSETTLING_S = 6.0, 2.0


@dataclass(frozen=True)
class Followed:
    """The part of a flight that was on its route, matched to the legs by the track alone."""

    legs: Legs
    seek: Trace
    track_m: Floats
    ending_rows: list[int]

    @property
    def is_whole(self) -> bool:
        return len(self.ending_rows) == len(self.legs)

    @property
    def leg(self) -> NDArray[np.intp]:
        """Of each row, from 0."""
        legs = np.searchsorted(self.ending_rows, np.arange(len(self.seek)))
        return np.minimum(legs, len(self.legs) - 1)

    @property
    def misses_m(self) -> Floats:
        """From the straight legs: north, east and up."""
        return self.legs.misses_m(self.track_m, self.leg)

    @property
    def parts(self) -> list[Trace]:
        """One for each leg that was flown to its end."""
        rows = [0, *self.ending_rows[: len(self.legs) - 1], *[len(self.seek) - 1] * self.is_whole]
        return [self.seek.where(slice(first, last + 1)) for first, last in itertools.pairwise(rows)]


@once_per_flight
def followed(trace: Trace, target: Target) -> Followed | None:
    """None on a closed path, and where the trace has no track along the route."""
    if not (target.settings.path.is_route and all(name in trace for name in ("phase", *_TRACK))):
        return None
    if len(seek := trace.during(Phase.SEEK)) < 2:
        return None
    from esc_harness.physics.legs import legs_of

    legs = legs_of(target.settings.path)
    track_m = np.column_stack([*signals.track_on_the_path_m(seek), seek["height_m"]])
    # The GPS may hold it metres too high or low, which must not hide the end of a steep leg.
    believed_m = track_m.copy()
    if "height_reference_m" in seek and np.isfinite(seek["height_reference_m"]).all():
        believed_m[:, 2] = seek["height_reference_m"]
    return Followed(legs, seek, track_m, legs.ending_rows(believed_m))


def is_cruising(trace: Trace, target: Target) -> NDArray[np.bool_]:
    """For each row: whether it has for some seconds flown level and straight, as it was asked to.

    Every row of a closed path counts.
    """
    if not target.settings.path.is_route:
        return np.ones(len(trace), bool)
    if not ((flown := followed(trace, target)) and "speed_reference_mps" in trace):
        return np.zeros(len(trace), bool)
    seek, legs, leg = flown.seek, flown.legs, flown.leg
    along_m = np.sum((flown.track_m - legs.points_m[leg]) * legs.way[leg], axis=1)
    trim_m, _ = legs.corners_m(target.settings.path.corner_m, np.inf)
    is_steady = (along_m > trim_m[leg]) & (along_m < legs.length_m[leg] - trim_m[leg + 1])
    is_steady &= np.abs(legs.way[leg, 2]) < _LEVEL_SLOPE
    is_steady &= np.abs(seek["speed_mps"] - seek["speed_reference_mps"]) < _AS_ASKED_MPS
    if not target.settings.path.may_exceed_speeds:
        is_steady &= ~(seek["speed_reference_mps"] > legs.planned_mps[leg])
    time_s, cruising = seek["time_s"], np.zeros(len(trace), bool)
    since_s = time_s - np.maximum.accumulate(np.where(is_steady, time_s[0], time_s))
    until_s = np.minimum.accumulate(np.where(is_steady, time_s[-1], time_s)[::-1])[::-1] - time_s
    first = np.searchsorted(trace["time_s"], time_s[0])
    cruising[first : first + len(seek)] = (since_s > _SETTLED_S) & (until_s > _UNSETTLING_S)
    return cruising


def energy_of_wh(part: Trace) -> float:
    return float(signals.running_integral(part["time_s"], part["power_w"])[-1]) / 3600.0


def modelled_wh(flown: Followed, target: Target, how: Literal["planned", "best"]) -> Floats:
    """For each leg that was flown. If the load or the wind changed, by the time spent in each."""
    parts, from_s = flown.parts, -np.inf
    times_s = np.reshape([part["time_s"][[0, -1]] for part in parts], (-1, 2))
    starts_s, ends_s = (times_s - flown.seek["time_s"][0]).T
    total_wh = np.zeros(len(parts))
    for until_s, model in target.routes:
        shared_s = np.clip(ends_s + 1e-6, from_s, until_s) - np.clip(starts_s, from_s, until_s)
        if shared_s.any():
            share = shared_s / (ends_s + 1e-6 - starts_s)
            total_wh += share * getattr(model, how).energy_wh[: len(parts)]
        from_s = until_s
    return total_wh


def _word_unfinished(shown: str | None, bound: str, metrics: Metrics, target: Target) -> str | None:
    if shown is not None:
        return None
    why = "the power or the model is missing"
    if metrics.get("route_time_s") is None:
        why = "it was not flown to its end" if target.settings.path.is_route else "it is no route"
    return f"the route's energy could not be judged, {bound}; {why}"


@metric(needs=("power_w",), worse="higher", least_spread=0.02, wording=_word_unfinished)
def route_energy_wh(trace: Trace, target: Target) -> float | None:
    """The energy used from the route's start to its end, without take-off and landing."""
    flown = followed(trace, target)
    return energy_of_wh(flown.seek) if flown and flown.is_whole else None


@metric(
    needs=("power_w",),
    worse="higher",
    least_spread=0.5,
    words="energy above the route's least",
    wording=_word_unfinished,
)
def route_excess_pct(trace: Trace, target: Target) -> float | None:
    """100 × (the route's energy / the least possible − 1).

    The least is the model's, with the best speed and sideslip for each leg, in the mean wind and
    within the same limits. Turbulence and the model's error, about two percentage points, can make
    it negative.
    """
    return above_the_model_pct(trace, target, "best")


@metric(needs=_TRACK, words="time on the route")
def route_time_s(trace: Trace, target: Target) -> float | None:
    """The time from the route's start to its end, without take-off and landing."""
    flown = followed(trace, target)
    return flown.seek.duration_s if flown and flown.is_whole else None


def above_the_model_pct(
    trace: Trace, target: Target, how: Literal["planned", "best"]
) -> float | None:
    flown, used_wh = followed(trace, target), route_energy_wh(trace, target)
    if not (flown and used_wh and target.routes):
        return None
    return 100.0 * (used_wh / float(modelled_wh(flown, target, how).sum()) - 1.0)
