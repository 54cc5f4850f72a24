"""Wind swings the power once a lap, and a dither near that frequency takes it for a slope."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator

from esc_harness.scenario.run import Run

# The two then beat against each other for over 30 s at a time, which the seeker follows.
_CLOSE_RAD_S = 0.2
_MOST_RUNS_OF_A_SWEEP = 20


def lap_warnings(runs: Iterable[Run]) -> Iterator[str]:
    """At most one for each channel of each scenario."""
    seen, warned = Counter[str](), set()
    for run in runs:
        scenario = run.scenario
        # The paper's flights are there to show the paper's values, whatever they do.
        if not scenario.final_wind.mean_mps or scenario.paper or scenario.path.is_route:
            continue
        # Regression fits the swing, and the frequencies of the user's controller are its own.
        if scenario.controller.form.method in (None, "regression"):
            continue
        seen[run.group] += 1
        if seen[run.group] <= _MOST_RUNS_OF_A_SWEEP:
            for channel, problem in _too_close(run):
                if (run.group, channel) not in warned:
                    warned.add((run.group, channel))
                    yield f"{run.place}: controller.{channel}.frequency_rad_s: {problem}"


def _too_close(run: Run) -> Iterator[tuple[str, str]]:
    settings = run.scenario.settings
    rad_per_m = math.tau / settings.path.build().length_m
    for channel in ("speed", "sideslip"):
        dither_rad_s = getattr(settings.controller, channel).frequency_rad_s
        if channel == "sideslip" and not settings.controller.seeks_sideslip:
            continue
        if dither_rad_s >= rad_per_m * settings.speed_limits_mps[1] + _CLOSE_RAD_S:
            continue
        from esc_harness.scoring.target import target_of  # loads numba

        optimum = target_of(run.scenario).optimum
        assert optimum
        # The search flies every speed from its start to the best one.
        slow_mps, fast_mps = sorted((settings.start.speed_mps, optimum.speed_mps))
        speed_mps = min(max(dither_rad_s / rad_per_m, slow_mps), fast_mps)
        if abs(dither_rad_s - rad_per_m * speed_mps) < _CLOSE_RAD_S:
            clear_rad_s = math.ceil(10.0 * (rad_per_m * fast_mps + 2.0 * _CLOSE_RAD_S)) / 10.0
            yield (
                channel,
                f"{dither_rad_s:g} rad/s is close to the lap's {rad_per_m * speed_mps:.2f} rad/s "
                f"at {speed_mps:.1f} m/s, so the wind's swing of power passes for a slope; "
                f"try {clear_rad_s:g} or a wider path, or run `esc-harness tune`",
            )
