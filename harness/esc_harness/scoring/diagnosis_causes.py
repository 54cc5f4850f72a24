"""The reasons why one channel misses the optimum, each with the evidence that it needs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from esc_harness.built_in_metrics import convergence
from esc_harness.scenario.controller import form_of
from esc_harness.scoring.diagnosis_figures import DitherResponse
from esc_harness.scoring.diagnosis_response import SUFFIXES, Window, settling_speeds_mps
from esc_harness.scoring.metrics import Metrics
from esc_harness.scoring.target import Target
from esc_harness.trace import Floats
from esc_onboard.settings import SeekerConfig

_LEAST_TRACKING = 0.5
# The high-pass filter leads by 45°, so the gradient changes sign at a lag of 135°.
_MOST_LAG_DEG = 125.0
_LEAST_SIGNAL_TO_NOISE = 1.0
_SWAMPING = 5.0
_UNSURE_SHARE = 0.45
_MOST_AMPLITUDE = {"speed": 1.5, "sideslip": 35.0}
TUNE = "`esc-harness tune`"
_FILTERS_S = np.arange(0.0, 3.01, 0.05)


@dataclass(frozen=True)
class Evidence:
    window: Window
    target: Target
    metrics: Metrics
    responses: dict[str, DitherResponse]


class _Channel:
    """The evidence on one channel. Each cause gives its sentence, or None if it does not apply."""

    def __init__(self, evidence: Evidence, name: str) -> None:
        self.name, self.evidence, self.response = name, evidence, evidence.responses[name]
        target, suffix = evidence.target, SUFFIXES[name]
        assert target.optimum is not None
        self.best, self.controller = target.optimum, target.settings.controller
        self.band: float = getattr(target.bands, f"{name}_{suffix}")
        self.amplitude_key = f"amplitude_{suffix}"
        self.amplitude: float = getattr(getattr(self.controller, name), self.amplitude_key)
        self.settled_s = evidence.metrics[f"{name}_convergence_time_s"]
        window = evidence.window
        _, *errors = convergence.averaged_errors(window.seek, self.best, window.period_s)
        self.errors: Floats = errors[name == "sideslip"]
        self.quarters = [float(part.mean()) for part in np.array_split(self.errors, 4)]
        self.error = float(self.errors[-len(self.errors) // 8 :].mean())

    def amount(self, value: float) -> str:
        return f"{abs(value):.1f} m/s" if self.name == "speed" else f"{abs(value):.0f}°"

    @property
    def offset(self) -> str:
        return f"{self.amount(self.error)} {'high' if self.error > 0 else 'low'}"

    @property
    def is_own(self) -> bool:
        return form_of(self.controller).method is None

    @property
    def gain(self) -> float:
        return self.controller.speed_gain if self.name == "speed" else self.controller.sideslip.gain

    def advice(self, name: str, factor: float, most: float = np.inf) -> str:
        """A value to try for one of the channel's keys, which a user's class need not read."""
        now = self.gain if name == "gain" else getattr(getattr(self.controller, self.name), name)
        verb = "raise" if factor > 1.0 else "lower"
        if self.is_own:
            what = f"{self.name} {name.partition('_')[0]}"
            return f"{verb} your class's {what} to {factor:.2g} times its value"
        if (value := min(factor * now, most)) == now:
            return f"let {TUNE} search the settings"
        return f"{verb} controller.{self.name}.{name} from {now:g} to {value:.2g}"

    def switched_off(self) -> str | None:
        if self.gain > 0.0 or self.is_own:
            return None
        defaults = SeekerConfig(self.controller.method)
        usual = defaults.speed_gain if self.name == "speed" else defaults.sideslip.gain
        return f"{self.name} stays {self.offset}: controller.{self.name}.gain is 0; try {usual:g}"

    def restless(self) -> str | None:
        window, suffix = self.evidence.window, SUFFIXES[self.name]
        estimate = window.seek[f"{self.name}_estimate_{suffix}"]
        variance = np.median(window.means(estimate**2) - window.means(estimate) ** 2)
        swing = float(np.sqrt(2.0 * max(variance, 0.0)))
        if swing < 2.0 * self.amplitude:
            return None
        return (
            f"the {self.name} estimate swings ±{self.amount(swing)} within a dither period, which "
            f"buries the dither; {self.advice('gain', self.amplitude / swing)}"
        )

    def untracked(self) -> str | None:
        tracking, lag_deg = self.response.tracking, self.response.tracking_lag_deg
        frequency_rad_s = getattr(self.controller, self.name).frequency_rad_s
        filter_deg = np.degrees(np.arctan(frequency_rad_s * self.controller.power_filter_s))
        if tracking >= _LEAST_TRACKING and abs(lag_deg + filter_deg) <= _MOST_LAG_DEG:
            return None
        cure = self.advice("frequency_rad_s", 0.6)
        smoothing_rad = self.controller.speed_smoothing_s * self.controller.speed.frequency_rad_s
        if self.name == "speed" and smoothing_rad > 1.0:
            cure = f"lower controller.speed_smoothing_s to {0.25 / frequency_rad_s:.2g}"
        return (
            f"the {self.name} dither is not tracked: the vehicle flies {100 * tracking:.0f} % of "
            f"it, {lag_deg % 360:.0f}° late, so the cost says little of the slope; {cure}"
        )

    def at_limit(self) -> str | None:
        """Only a limit that is the optimum too; at any other, what drove it there is the cause."""
        limit = self._limit_reached()
        if limit is None or abs(self.best.speed_mps - limit[1]) > 0.05:
            return None
        return (
            f"speed is held at its limit, {self.offset}: the cost falls all the way to "
            f"{limit[1]:.3g} m/s, and the estimate stays one dither amplitude clear of that; "
            f"widen {limit[0]} or {self.advice(self.amplitude_key, 0.5)}"
        )

    def _limit_reached(self) -> tuple[str, float] | None:
        if self.name != "speed":
            return None
        low_mps, high_mps = self.evidence.target.settings.speed_limits_mps
        turn_limited = high_mps < self.controller.max_speed_mps
        is_circle = self.evidence.target.settings.path.type == "circle"
        turn = "path.radius_m" if is_circle else "safety.max_turn_acceleration_mps2"
        upper = turn if turn_limited else "controller.max_speed_mps"
        for key, limit_mps in (("controller.min_speed_mps", low_mps), (upper, high_mps)):
            gap_mps = abs(self.best.speed_mps + self.error - limit_mps)
            if gap_mps < self.controller.speed.amplitude_mps + 0.25:
                return key, limit_mps
        return None

    def out_of_phase(self) -> str | None:
        """Only if the measured lags predict an offset of this sign, and of much this size."""
        window, target = self.evidence.window, self.evidence.target
        if self.name != "speed" or self.is_own or "power_w" not in window.seek:
            return None
        if (self.response.signal_to_noise or 0.0) < _LEAST_SIGNAL_TO_NOISE:
            return None
        filter_s = self.controller.power_filter_s
        filters_s = np.array([filter_s, *_FILTERS_S])
        now, *others = settling_speeds_mps(window, target, filters_s) - self.best.speed_mps
        if (
            abs(now) < 0.75 * self.band
            or abs(self.error) < 0.5 * self.band
            or now / self.error < 0.5
        ):
            return None
        best = int(np.argmin(np.abs(others)))
        cure = f"{self.advice('frequency_rad_s', 0.7)}, as no power filter would do"
        if abs(others[best]) < 0.5 * self.band:
            verb = "raise" if _FILTERS_S[best] > filter_s else "lower"
            cure = f"{verb} controller.power_filter_s from {filter_s:g} to {_FILTERS_S[best]:.2g}"
        lead_deg = self.response.cost_lead_deg
        at_limit = ", at its limit" if self._limit_reached() else ""
        return (
            f"speed settles {self.offset}{at_limit}: the cost "
            f"{'leads' if lead_deg > 0 else 'lags'} the dither by {abs(lead_deg):.0f}°, and with "
            f"this loop's lag the power to accelerate is taken for a slope; {cure}"
        )

    def still_closing(self) -> str | None:
        _, early, middle, late = np.abs(self.quarters)
        closing = early > middle > late and early - late > 0.2 * self.band
        if self.settled_s is not None or not closing:
            return None
        return (
            f"{self.name} was still closing in when seeking ended, {self.offset}, having gained "
            f"{self.amount(early - late)} in the second half; raise duration_s, or "
            f"{self.advice('gain', 2.0)}"
        )

    def drowned(self) -> str | None:
        ratio, seek = self.response.signal_to_noise, self.evidence.window.seek
        if ratio is None or ratio >= _LEAST_SIGNAL_TO_NOISE:
            return None
        source, speed = "noise", self.evidence.responses.get("speed")
        if speed and speed.cost_swing > _SWAMPING * self.response.cost_swing:
            source = "noise and the speed dither's far larger swing of cost"
        if "wind_north_mps" in seek and "wind_east_mps" in seek:
            peak_mps = np.hypot(seek["wind_north_mps"], seek["wind_east_mps"]).max()
            source = f"noise and wind of up to {peak_mps:.1f} m/s" if peak_mps > 0.5 else source
        cure = self.advice(self.amplitude_key, 2.0, max(_MOST_AMPLITUDE[self.name], self.amplitude))
        cure += f", or run {TUNE}" * (TUNE not in cure)
        return (
            f"the {self.name} gradient is drowned by {source}: signal to noise is {ratio:.2g} in "
            f"a dither period; {cure}"
        )

    def slow(self) -> str | None:
        if not self.settled_s or abs(self.errors[0]) <= self.band:
            return None
        return (
            f"{self.name} found the optimum, but slowly: it started {self.amount(self.errors[0])} "
            f"away and settled at {self.settled_s:.0f} s; {self.advice('gain', 2.0)}"
        )

    def unexplained(self) -> str:
        response, ratio = self.response, self.response.signal_to_noise
        swing = np.ptp(self.errors[len(self.errors) // 2 :])
        return (
            f"{self.name} ends {self.offset} and ranged over {self.amount(swing)} in the second "
            f"half, for no single cause found: {100 * response.tracking:.0f} % of its dither is "
            "flown"
            + ("" if ratio is None else f", and signal to noise is {ratio:.2g}")
            + f"; let {TUNE} search the settings"
        )


class _FittedChannel(_Channel):
    """The regression method demodulates nothing, and its dither shows how sure it is."""

    @property
    def dither_share(self) -> float:
        """Of the amplitude that is set, late in seeking."""
        window, suffix = self.evidence.window, SUFFIXES[self.name]
        dither = window.seek[f"{self.name}_reference_{suffix}"]
        dither = dither - window.seek[f"{self.name}_estimate_{suffix}"]
        return float(np.sqrt(2.0 * window.means(dither**2).mean())) / self.amplitude

    def untracked(self) -> str | None:
        return super().untracked() if self.response.tracking < _LEAST_TRACKING else None

    def out_of_phase(self) -> str | None:
        frequency_rad_s = self.controller.speed.frequency_rad_s
        usual_rad_s = SeekerConfig("regression").speed.frequency_rad_s
        too_fast = self.name == "speed" and frequency_rad_s > 1.5 * usual_rad_s
        if not too_fast or abs(self.error) < self.band:
            return None
        return (
            f"speed settles {self.offset}: with a dither this fast, the power to accelerate can "
            f"pass for a slope; {self.advice('frequency_rad_s', usual_rad_s / frequency_rad_s)}"
        )

    def drowned(self) -> str | None:
        cost_s, bands = self.evidence.metrics["cost_convergence_time_s"], self.evidence.target.bands
        if self.settled_s is None and cost_s is not None:
            return (
                f"{self.name} ends {self.offset}, but the cost stayed within {bands.cost_pct:g} % "
                f"of the best from {cost_s:.0f} s, and the regression method probes only while "
                "that pays; assert cost_convergence_time_s instead"
            )
        if (share := self.dither_share) < _UNSURE_SHARE:
            return None
        cure = self.advice(self.amplitude_key, 1.5, max(_MOST_AMPLITUDE[self.name], self.amplitude))
        return (
            f"the seeker was still unsure of the {self.name}, which ends {self.offset}: it flew "
            f"{100 * share:.0f} % of its whole dither in the second half; raise duration_s, or "
            f"{cure}"
        )

    def slow(self) -> str | None:
        return super().slow() if self._gain_held_it_back(self.settled_s or 0.0) else None

    def still_closing(self) -> str | None:
        held_back = self._gain_held_it_back(self.evidence.window.seek.duration_s)
        return super().still_closing() if held_back else None

    def _gain_held_it_back(self, time_s: float) -> bool:
        """The gain only limits the rate of the estimate."""
        rate = self.gain if self.name == "speed" else np.degrees(self.gain)
        return bool(abs(self.errors[0]) > 0.5 * rate * time_s)


def explain_channels(evidence: Evidence, blamed: list[str]) -> list[str]:
    """For each blamed channel, the first cause that the evidence bears out."""
    sentences, speed_at_fault = [], False
    for name in SUFFIXES:
        if name not in evidence.responses:
            if name in blamed:
                sentences.append(
                    f"{name} is not dithered as the settings say, so no cause is known; "
                    f"{TUNE} can search the controller's options"
                )
            continue
        fitted = evidence.target.settings.controller.is_regression
        c = (_FittedChannel if fitted else _Channel)(evidence, name)
        if name not in blamed:
            # The swing that offsets the speed disturbs the sideslip, even with speed in its band.
            sentence = c.out_of_phase()
        else:
            sentence = c.switched_off() or c.restless() or c.untracked() or c.out_of_phase()
        if sentence:
            sentences.append(sentence)
            speed_at_fault = name == "speed"
        elif name in blamed and speed_at_fault:
            sentences.append(
                "sideslip missed too, which may follow from that; cure the speed first"
            )
        elif name in blamed:
            cause = c.at_limit() or c.drowned() or c.still_closing() or c.slow()
            sentences.append(cause or c.unexplained())
    return sentences
