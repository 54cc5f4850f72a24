"""Whether the path is high enough for the source that the vehicle takes its height from."""

from __future__ import annotations

import math

from esc_onboard.altimeter import is_ranging
from esc_onboard.finding import Finding
from esc_onboard.ground_watch import GroundWatch
from esc_onboard.height_guard import PRECISE_ERROR_M, has_room_at, lowest_path_m
from esc_onboard.settings import Settings
from esc_onboard.telemetry import HeightSource

PARAMETERS = ("EKF2_HGT_REF", "EKF2_TERR_MASK")

_NAMES = {HeightSource.BAROMETER: "the barometer", HeightSource.RTK_GPS: "RTK GPS"}
_VISION = 3
_USE_RANGE_FINDER = 1
_SLANT = math.sqrt(2.0)  # PX4 uses a range finder up to 45° of tilt


def judge_height(watch: GroundWatch, settings: Settings) -> Finding:
    height_m, sources = settings.path.lowest_m, {s.height_source for s in watch.samples}
    # A source that came and went while it was watched is none to rely on.
    source = sources.pop() if len(sources) == 1 and sources <= _NAMES.keys() else HeightSource.GPS
    least_m = lowest_path_m(source, settings)
    text = f"from {_NAMES.get(source, 'GPS')}, which needs a path at {least_m:g} m or more"
    if height_m >= least_m:
        return Finding("ok", "height", text + _if_it_fails(HeightSource.GPS, settings))

    lack = _range_finder_lack(watch, height_m)
    if lack is None:
        least_m = settings.safety.min_height_m + PRECISE_ERROR_M
        text = f"from a range finder, which needs a path at {least_m:g} m or more"
    if height_m < least_m:
        if lack and watch.parameters["EKF2_HGT_REF"] == _VISION:
            text = f"vision cannot be proved from here, so the height counts as {text}"
        key = "the route's lowest point" if settings.path.is_route else "path.height_m"
        fix = f"raise {key} from {height_m:g} to {least_m:g}" + (lack or "")
        return Finding("FAIL", "height", f"{text}, so the path is too low; {fix}")
    text += _if_it_fails(source, settings)
    if all(is_ranging(sample) and not sample.landed for sample in watch.samples):
        return Finding("ok", "height", text)
    unproved = "It cannot be proved on the ground: the mission does that in the air, before joining"
    return Finding("warn", "height", f"{text}. {unproved}")


def _if_it_fails(left: HeightSource, settings: Settings) -> str:
    needed_m = lowest_path_m(left, settings)
    if needed_m <= settings.path.lowest_m:
        return ""
    answer = f"climbs to {needed_m:g} m" if has_room_at(needed_m, settings) else "lands"
    return f"; without it the vehicle {answer}"


def _range_finder_lack(watch: GroundWatch, height_m: float) -> str | None:
    """The end of a sentence of advice, or None if nothing is known against the range finder."""
    least_m, reach_m = watch.range_finder_least_m, watch.range_finder_reach_m
    if reach_m is None:
        return ", or fit a downward range finder"
    if reach_m < _SLANT * height_m:
        return f", or fit a range finder that reaches {_SLANT * height_m:.1f} m, not {reach_m:g} m"
    if least_m >= height_m:
        return f", or fit a range finder that reads below {height_m:g} m, not from {least_m:g} m up"
    if not _px4_uses_it(watch):
        return ", or make PX4 use its range finder (EKF2_RNG_CTRL, or EKF2_TERR_MASK up to 1.15)"
    return None


def _px4_uses_it(watch: GroundWatch) -> bool:
    # Only 1.14 and 1.15 have this parameter. While landed, the first gives no distance at all,
    # and the second makes one up.
    if (mask := watch.parameters["EKF2_TERR_MASK"]) is not None:
        return bool(int(mask) & _USE_RANGE_FINDER)
    return math.isfinite(watch.samples[-1].clearance_m)
