"""Whether the vehicle on the ground is the one that the flight was tested for."""

from __future__ import annotations

import math
from typing import Iterator, Literal, NamedTuple, Sequence

from esc_onboard.bundle import Bundle
from esc_onboard.ground_watch import GroundWatch
from esc_onboard.safety import find_breach
from esc_onboard.settings import Settings
from esc_onboard.telemetry import Telemetry

# A reading is half an interval old on average. This many keep that under 3° of the dither.
_READINGS_PER_RADIAN = 10.0
_LEAST_POSITION_HZ = 20.0
_FAILSAFE_PREFIX = "COM_"


class Finding(NamedTuple):
    level: Literal["ok", "warn", "FAIL"]
    subject: str
    text: str


def judge_vehicle(watch: GroundWatch, settings: Settings, bundle: Bundle | None) -> list[Finding]:
    samples = list(watch.samples)
    if len(samples) < 2 or samples[-1].time_s <= samples[0].time_s:
        return [Finding("FAIL", "position", "PX4 answers but sends none; wait for a GPS fix")]
    return [
        _link(samples, watch.heard_enough),
        _version(watch.version, bundle),
        *_parameters(watch.parameters, bundle.px4_parameters if bundle else {}),
        _position(samples, settings),
        _current(samples),
        _current_rate(samples, settings),
        _charge(samples[-1]),
    ]


def _link(samples: Sequence[Telemetry], heard_enough: bool) -> Finding:
    if not heard_enough:
        fix = "check the cable, or raise --timeout"
        return Finding("FAIL", "link", f"position stopped arriving, or began too late; {fix}")
    rate_hz = (len(samples) - 1) / (samples[-1].time_s - samples[0].time_s)
    text = f"position arrives at {rate_hz:.0f} Hz"
    if rate_hz < _LEAST_POSITION_HZ:
        fix = "raise the baud rate, and set MAV_1_RATE to 0"
        return Finding("FAIL", "link", f"{text}, needs {_LEAST_POSITION_HZ:g} Hz; {fix}")
    return Finding("ok", "link", text)


def _version(found: tuple[str, str] | None, bundle: Bundle | None) -> Finding:
    if found is None:
        return Finding("FAIL", "PX4", "did not say its version; check the wire to its RX pin")
    text = "{} ({})".format(*found)
    if bundle is None:
        return Finding("warn", "PX4", f"{text}; without --bundle there is nothing to compare")
    tested = (bundle.versions.get("px4"), bundle.versions.get("px4_git"))
    if found == tested:
        return Finding("ok", "PX4", f"{text}, as tested")
    if tested[0] is None:
        fix = "run preflight with --backend px4 or gazebo"
        return Finding("FAIL", "PX4", f"{text}, but the bundle passed without any PX4; {fix}")
    text += ", but the bundle passed on {} ({})".format(*tested)
    # Makers rebuild a release under a hash of their own. Between releases only the hash tells.
    if found[0] == tested[0] and "-" not in found[0]:
        return Finding("warn", "PX4", f"{text}, another build of that release")
    return Finding("FAIL", "PX4", f"{text}; flash that, or run preflight with --px4")


def _parameters(found: dict[str, float | None], tested: dict[str, float]) -> Iterator[Finding]:
    """A real airframe has its own gains, but the safe states rest on the failsafe's values."""
    same = 0
    for name, wanted in tested.items():
        value = found[name]
        if value is not None and math.isclose(value, wanted, rel_tol=1e-4, abs_tol=1e-9):
            same += 1
            continue
        state = "was not reported" if value is None else f"is {value:g}"
        text = f"{name} {state}, tested with {wanted:g}"
        if name.startswith(_FAILSAFE_PREFIX):
            yield Finding("FAIL", "parameters", f"{text}; set it")
        else:
            yield Finding("warn", "parameters", text)
    if same:
        yield Finding("ok", "parameters", f"{same} of {len(tested)} as tested")


def _position(samples: Sequence[Telemetry], settings: Settings) -> Finding:
    last = samples[-1]
    if not all(sample.position_valid for sample in samples):
        return Finding("FAIL", "position", "not valid; wait for a GPS fix under open sky")
    breach = find_breach(last, settings.safety, airborne=False)
    if breach:
        return Finding("FAIL", "limits", f"{breach[1]}: the mission would not start")
    distance_m = math.hypot(last.north_m, last.east_m)
    text = f"valid, {distance_m:.1f} m from the origin and {-last.down_m:.1f} m above it"
    # The path's height counts from the origin, so an origin in the ground lowers the path.
    if last.landed and -last.down_m > 0.5 * settings.path.height_m:
        return Finding("FAIL", "position", f"{text}, so the path is too low; restart PX4 here")
    return Finding("ok", "position", text)


def _current(samples: Sequence[Telemetry]) -> Finding:
    powers_w = [sample.power_w for sample in samples]
    if not all(map(math.isfinite, powers_w)):
        return Finding("FAIL", "current", "not measured; check the power module and BAT1_SOURCE")
    mean_w = sum(powers_w) / len(powers_w)
    text = f"the vehicle draws {mean_w:.1f} W"
    if mean_w <= 0.0:
        return Finding("FAIL", "current", f"{text}; check the sensor's direction and calibration")
    if min(powers_w) == max(powers_w):
        return Finding("warn", "current", f"{text} and never changes; the sensor may be stuck")
    return Finding("ok", "current", text)


def _current_rate(samples: Sequence[Telemetry], settings: Settings) -> Finding:
    controller, first, last = settings.controller, samples[0], samples[-1]
    fastest_rad_s = max(controller.speed.frequency_rad_s, controller.sideslip.frequency_rad_s)
    # Readings are counted once a position, so more than those cannot be asked for.
    needed_hz = min(_READINGS_PER_RADIAN * fastest_rad_s, 2.0 * _LEAST_POSITION_HZ)
    count = sum(b.power_time_s > a.power_time_s for a, b in zip(samples, samples[1:]))
    rate_hz = count / (last.time_s - first.time_s)
    text = f"{rate_hz:.0f} Hz, the dither needs {needed_hz:g} Hz"
    # One reading more, since the window's ends fall anywhere between two.
    if count + 1 < needed_hz * (last.time_s - first.time_s):
        return Finding("FAIL", "current rate", f"{text}; use a faster power module or link")
    age_s = max(sample.time_s - sample.power_time_s for sample in samples)
    if age_s > settings.safety.power_timeout_s:
        return Finding("FAIL", "current rate", f"{text}, but it paused for {age_s:.1f} s")
    return Finding("ok", "current rate", text)


def _charge(sample: Telemetry) -> Finding:
    if math.isnan(sample.battery_pct):
        return Finding("warn", "battery", "its charge is not reported, so none is too low to fly")
    return Finding("ok", "battery", f"{sample.battery_pct:.0f} %")
