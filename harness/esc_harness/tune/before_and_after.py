"""Before beside after, on seeds that the search never saw, and what may be said of them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

from scipy.special import bdtr, stdtrit

from esc_harness.runs.cases import CONFIDENCE, is_unsafe, pass_rate
from esc_harness.runs.result import RunResult
from esc_harness.tune.score import SAVED, meets

_LEAST_GAIN_POINTS = 0.1


@dataclass(frozen=True)
class BeforeAndAfter:
    before: Sequence[RunResult]
    after: Sequence[RunResult]
    """On the same seeds, in the same order. The same flights if nothing beat those before."""
    pass_rate: float

    @property
    def gained(self) -> bool:
        """Whether the new settings should replace the old. Expectations come before energy."""
        met_before, met_after = (meets(side, self.pass_rate) for side in (self.before, self.after))
        if met_before != met_after:
            return met_after
        if _unsafe(self.after) > _unsafe(self.before):
            return False
        if self._misses_fewer:
            return True
        no_worse = met_after or _misses(self.after).total() <= _misses(self.before).total()
        return no_worse and self._saves_more

    @property
    def kept(self) -> Sequence[RunResult]:
        """The flights of the settings that are written."""
        return self.after if self.gained else self.before

    @property
    def passed(self) -> bool:
        return meets(self.kept, self.pass_rate)

    @property
    def saving_points(self) -> tuple[float, float] | None:
        """The mean rise of `energy_saved_pct`, and half the width of its interval."""
        rises = [
            new - old
            for before, after in zip(self.before, self.after, strict=True)
            if (old := before.metrics.get(SAVED)) is not None
            and (new := after.metrics.get(SAVED)) is not None
        ]
        if len(rises) < 2:
            return None
        deviations = float(stdtrit(len(rises) - 1, 0.5 + CONFIDENCE / 2.0))
        return fmean(rises), deviations * stdev(rises) / math.sqrt(len(rises))

    @property
    def sentences(self) -> list[str]:
        return [self._gain(), *self._standing()]

    @property
    def _saves_more(self) -> bool:
        rise, doubt = self.saving_points or (0.0, 0.0)
        return rise > max(doubt, _LEAST_GAIN_POINTS)

    @property
    def _misses_fewer(self) -> bool:
        """By a sign test over the seeds."""
        pairs = zip(self.before, self.after, strict=True)
        changes = [len(after.failures) - len(before.failures) for before, after in pairs]
        worse, differing = sum(change > 0 for change in changes), sum(map(bool, changes))
        return bool(differing and bdtr(worse, differing, 0.5) < 1.0 - CONFIDENCE)

    def _gain(self) -> str:
        kept = "so the scenario's own settings are kept."
        if self.after is self.before:
            return f"Nothing was gained: no candidate did better in the search, {kept}"
        if not self.gained:
            return f"Nothing was gained: the best candidate was not clearly better here, {kept}"
        before, after = pass_rate(self.before).passed, pass_rate(self.after).passed
        text = f"Tuned, {after} of {len(self.after)} fresh flights pass, against {before} before."
        if self.saving_points:
            rise, doubt = self.saving_points
            verb = "rises" if rise > 0.0 else "falls"
            text += f" The energy saved {verb} by {abs(rise):.1f} ± {doubt:.1f} points."
        if not (self._misses_fewer or self._saves_more):
            text += " So small a difference may be chance."
        return text

    def _standing(self) -> list[str]:
        flights, needed = self.kept, f"{100 * self.pass_rate:g} %"
        rate = pass_rate(flights)
        interval = f"{100 * CONFIDENCE:g} % interval {100 * rate.low:.0f} to {100 * rate.high:.0f}"
        count = f"{rate.passed} of {len(flights)} flights pass ({interval} %)"
        if self.passed:
            return [f"The expectations are met: {count}, and {needed} are needed."]
        safety = {check.name for flight in flights for check in flight.checks if check.safety}
        lines = [f"The expectations are not met: {count}, and {needed} are needed."]
        for name, missed in _misses(flights).most_common():
            if name in safety:
                lines.append(f"{name} broke in {missed} of them, and no flight may break it.")
            elif missed > (1.0 - self.pass_rate) * len(flights) + 1e-9:
                lines.append(f"{name} stayed out of reach: {missed} of them missed it.")
        return lines


def _misses(results: Sequence[RunResult]) -> Counter[str]:
    return Counter(check.name for r in results for check in r.checks if not check.passed)


def _unsafe(results: Sequence[RunResult]) -> int:
    return sum(map(is_unsafe, results))
