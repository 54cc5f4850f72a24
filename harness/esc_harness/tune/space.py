"""Which settings a search varies, within what, and where it starts."""

from __future__ import annotations

import inspect
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from esc_harness.errors import InputError
from esc_harness.scenario.controller import inspect_controller
from esc_harness.scenario.document import Document, parse_key
from esc_harness.scenario.ranges import Range, is_number
from esc_harness.scenario.schema import Scenario
from esc_onboard.seeker import ExtremumSeeker

Values = dict[str, Any]
"""Settings by dotted key."""

SPEED_AMPLITUDE = "controller.speed.amplitude_mps"
SPEED_FREQUENCY = "controller.speed.frequency_rad_s"
SPEED_GAIN = "controller.speed.gain"
SIDESLIP_AMPLITUDE = "controller.sideslip.amplitude_deg"
SIDESLIP_FREQUENCY = "controller.sideslip.frequency_rad_s"
SIDESLIP_GAIN = "controller.sideslip.gain"
POWER_FILTER = "controller.power_filter_s"

_OPTIONS = "controller.options."
# Half of PX4's MPC_ACC_HOR_MAX, and what a turn leaves of half its MC_YAWRATE_MAX.
_MOST_ACCELERATION_MPS2, _MOST_YAW_RATE_DPS = 2.5, 60.0
# Metrics are means over a whole period of both dithers. A search that was free to lengthen that
# period would win by blurring them, so each pair here repeats within 26 s.
_FREQUENCY_PAIRS_RAD_S = [
    (round(speed * twentieths / 20, 2), round(sideslip * twentieths / 20, 2))
    for twentieths in range(5, 26)
    for speed in range(1, 6)
    for sideslip in range(1, 6)
    if speed != sideslip and math.gcd(speed, sideslip) == 1
    if max(speed, sideslip) * twentieths <= 50
]
# Wind calls for larger and faster dithers than the paper's. These are flown first.
_DITHERS = (SPEED_AMPLITUDE, SPEED_FREQUENCY, SIDESLIP_AMPLITUDE, SIDESLIP_FREQUENCY)
_WIND_GUESSES = ((0.8, 1.2, 25.0, 0.8), (1.2, 1.0, 30.0, 1.5))


@dataclass(frozen=True)
class Space:
    ranges: dict[str, BaseDistribution]
    written: Values
    """What the scenario flies now, for the same keys."""
    chosen_by_user: bool
    wind_guesses: tuple[tuple[float, ...], ...]

    @classmethod
    def of(cls, scenario: Scenario, vary: Mapping[str, str]) -> Space:
        """`vary` gives a range for each key. Without any, the method's own are searched."""
        ranges = {key: _parsed(key, text) for key, text in vary.items()} or _usual(scenario)
        if not scenario.controller.form.flies_our_mission:
            _require_options(vary)
        written = Document(scenario.model_dump(mode="json", by_alias=True), {})
        defaults = {SPEED_GAIN: scenario.controller.speed_gain} | _own_options(scenario)
        values = {key: written.get(parse_key(key)) for key in ranges}
        values = {key: defaults.get(key) if v is None else v for key, v in values.items()}
        made_for_wind = scenario.controller.is_regression
        return cls(ranges, values, bool(vary), () if vary or made_for_wind else _WIND_GUESSES)

    def guesses(self) -> list[Values]:
        """Points that are worth flying before any drawn by chance."""
        points = (dict(zip(_DITHERS, guess, strict=True)) for guess in self.wind_guesses)
        return [self.nearest(self.written | point) for point in points]

    def nearest(self, values: Values) -> Values:
        """The point in the ranges. A key whose value has no place in them is left out."""
        point: Values = {}
        for key, span in self.ranges.items():
            value = values[key]
            if isinstance(span, CategoricalDistribution):
                point |= {key: value} if value in span.choices else {}
            elif isinstance(span, FloatDistribution | IntDistribution) and is_number(value):
                value = min(max(value, span.low), span.high)
                if span.step:
                    value = span.low + span.step * round((value - span.low) / span.step)
                point[key] = value
        return point

    def settings_at(self, point: Values) -> Values:
        """What is flown for a point: round numbers and, in the usual ranges, a fit dither."""
        values = dict(point)
        if not self.chosen_by_user and SIDESLIP_FREQUENCY not in point:
            most_mps = _MOST_ACCELERATION_MPS2 / point[SPEED_FREQUENCY]
            values[SPEED_AMPLITUDE] = min(values[SPEED_AMPLITUDE], most_mps)
            return {key: float(f"{value:.2g}") for key, value in values.items()}
        if not self.chosen_by_user:
            speed_rad_s, sideslip_rad_s = min(
                _FREQUENCY_PAIRS_RAD_S,
                key=lambda pair: math.hypot(
                    math.log(pair[0] / point[SPEED_FREQUENCY]),
                    math.log(pair[1] / point[SIDESLIP_FREQUENCY]),
                ),
            )
            for key, most in (
                (SPEED_AMPLITUDE, _MOST_ACCELERATION_MPS2 / speed_rad_s),
                (SIDESLIP_AMPLITUDE, _MOST_YAW_RATE_DPS / sideslip_rad_s),
            ):
                values[key] = min(values[key], most)
            values = {key: float(f"{value:.2g}") for key, value in values.items()}
            return values | {SPEED_FREQUENCY: speed_rad_s, SIDESLIP_FREQUENCY: sideslip_rad_s}
        for key, span in self.ranges.items():
            if isinstance(span, FloatDistribution):
                steps = span.step or (values[key] if span.log else span.high - span.low) / 50.0
                decimals = 10 if span.step else -math.floor(math.log10(steps))
                values[key] = min(max(round(values[key], decimals), span.low), span.high)
        return values


def _usual(scenario: Scenario) -> dict[str, BaseDistribution]:
    controller = scenario.controller
    is_a_program = not controller.form.flies_our_mission
    if is_a_program or not (
        controller.form.method
        or inspect_controller(scenario.settings, lambda built: isinstance(built, ExtremumSeeker))
    ):
        options = list(_own_options(scenario))
        what = f"{controller.form.name} is your own program"
        raise InputError(
            f"{what if is_a_program else f'{controller.class_name} is your own class'}, "
            "so say what to search, like "
            f"--vary {options[0] if options else _OPTIONS + 'NAME'}=LOW:HIGH"
            + (f"; its options are {', '.join(options)}" if options[1:] else "")
        )
    low_mps, high_mps = scenario.settings.speed_limits_mps
    most_mps = min(2.0, (high_mps - low_mps) / 4.0)
    spans = {
        SPEED_AMPLITUDE: (0.15 * most_mps, most_mps),
        SPEED_FREQUENCY: (0.5, 2.0),
        SPEED_GAIN: (0.03, 0.3),
        SIDESLIP_AMPLITUDE: (7.0, 40.0),
        SIDESLIP_FREQUENCY: (0.4, 2.0),
        SIDESLIP_GAIN: (0.008, 0.1),
        POWER_FILTER: (0.1, 1.5),
    }
    if controller.method == "standard":  # its step grows with the cost, which vehicles differ in
        spans |= {SPEED_GAIN: (0.005, 1.0), SIDESLIP_GAIN: (0.002, 0.4)}
    if controller.is_regression:  # its gains are rates, and it reads the power unfiltered
        spans |= {SPEED_FREQUENCY: (0.3, 1.0), SPEED_GAIN: (0.2, 1.5), SIDESLIP_GAIN: (0.05, 0.3)}
        del spans[POWER_FILTER]
    if not controller.seeks_sideslip:
        spans = {key: span for key, span in spans.items() if ".sideslip." not in key}
    return {key: FloatDistribution(*span, log=True) for key, span in spans.items()}


def _require_options(vary: Mapping[str, str]) -> None:
    """The other keys say how a program is judged, so a search of them would bend the test."""
    for key, text in vary.items():
        if not key.startswith((_OPTIONS, "controller.command.")):
            raise InputError(
                f"--vary {key}={text}: that never reaches a program; vary {_OPTIONS}NAME"
            )


def _own_options(scenario: Scenario) -> Values:
    """The keyword arguments of the user's class with their defaults, or a program's options."""
    controller = scenario.controller
    if controller.form.method:
        return {}
    if not controller.form.flies_our_mission:
        return {_OPTIONS + name: value for name, value in controller.options.items()}
    return inspect_controller(scenario.settings, _options_of)


def _options_of(controller: object) -> Values:
    """A default that no scenario could write is given as None."""
    parameters = inspect.signature(type(controller)).parameters
    return {
        _OPTIONS + name: _plain(parameter.default)
        for name, parameter in list(parameters.items())[1:]
        if name not in ("speed_mps", "sideslip_rad")
        and parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
    }


def _plain(default: object) -> Any:
    try:
        return json.loads(json.dumps(default))
    except (TypeError, ValueError):
        return None


def _parsed(key: str, text: str) -> BaseDistribution:
    place = f"--vary {key}={text}"
    if not key.startswith("controller."):
        raise InputError(
            f"{place}: only the controller's keys are searched, like {SPEED_GAIN} or {_OPTIONS}NAME"
        )
    span = Range.parse(key, text)
    if span.choices:
        return CategoricalDistribution(span.choices)
    if isinstance(span.step, int):
        return IntDistribution(int(span.low), int(span.high), step=span.step)
    is_wide = not span.step and 0 < 10 * span.low <= span.high
    return FloatDistribution(span.low, span.high, step=span.step, log=is_wide)
