"""Whether the vehicle on the ground is the one that the flight was tested for."""

from __future__ import annotations

import math
from typing import Iterator, Sequence

from esc_onboard import height_readiness, limit_readiness, pilot_readiness, power_readiness
from esc_onboard.altimeter import Altimeter
from esc_onboard.bundle import Bundle
from esc_onboard.fence import find_fence_breach, why_start_is_barred
from esc_onboard.finding import Finding
from esc_onboard.ground_watch import GroundWatch
from esc_onboard.home import home_m, why_not_at_home
from esc_onboard.px4_version import release_of
from esc_onboard.reserve import RETURN_HEIGHT_M, RETURN_MPS
from esc_onboard.safety import find_breach
from esc_onboard.settings import Settings
from esc_onboard.telemetry import Telemetry

_LEAST_POSITION_HZ = 20.0
_OLDEST_RELEASE = (1, 14)
_NEAR_ORIGIN_M = 10.0
_RETURN_PARAMETERS = ("MPC_XY_CRUISE", "RTL_RETURN_ALT", "RTL_TYPE", "RTL_LAND_DELAY")
_STRAIGHT_HOME = (0, 3)  # of RTL_TYPE: home, or somewhere nearer
_FAILSAFE_PREFIXES = ("COM_", "FD_", "GF_", "BAT_", "CBRK_", "EKF2_NOAID_", "EKF2_DRAG_CTRL")


def parameters_to_read(bundle: Bundle | None, is_route: bool = False) -> list[str]:
    judged = pilot_readiness.PARAMETERS + height_readiness.PARAMETERS + power_readiness.PARAMETERS
    way_home = _RETURN_PARAMETERS if is_route else ()
    return [*judged, *way_home, *limit_readiness.STOCK, *(bundle.px4_parameters if bundle else ())]


def judge_vehicle(watch: GroundWatch, settings: Settings, bundle: Bundle | None) -> list[Finding]:
    samples = list(watch.samples)
    if len(samples) < 2 or samples[-1].time_s <= samples[0].time_s:
        return [Finding("FAIL", "position", "PX4 answers but sends none; wait for a GPS fix")]
    tested, tilt_deg = (bundle.px4_parameters, bundle.max_tilt_deg) if bundle else ({}, None)
    return [
        *judge_path(settings),
        _link(samples, watch.heard_enough),
        *_other_vehicles(watch),
        _version(watch.version, bundle),
        *_parameters(watch.parameters, tested),
        *limit_readiness.judge_limits(watch.parameters, settings, tested, tilt_deg),
        *pilot_readiness.judge_pilot_safety(watch.parameters, settings.safety.link_timeout_s),
        _position(samples, settings),
        *_way_home(watch.parameters, settings),
        height_readiness.judge_height(watch, settings),
        *power_readiness.judge_power(watch, settings, bundle),
    ]


def judge_path(settings: Settings) -> Iterator[Finding]:
    if text := settings.path.straying:
        yield Finding("FAIL" if settings.path.strays_too_far else "warn", "path", text)


def _link(samples: Sequence[Telemetry], heard_enough: bool) -> Finding:
    if not heard_enough:
        fix = "check the cable, or raise --timeout"
        return Finding("FAIL", "link", f"position stopped arriving, or began too late; {fix}")
    rate_hz = (len(samples) - 1) / (samples[-1].time_s - samples[0].time_s)
    text = f"position arrives at {rate_hz:.0f} Hz"
    if rate_hz < _LEAST_POSITION_HZ:
        fix = "raise the baud rate and set MAV_1_RATE to 0: PX4 slows its streams to fit that rate"
        return Finding("FAIL", "link", f"{text}, needs {_LEAST_POSITION_HZ:g} Hz; {fix}")
    return Finding("ok", "link", text)


def _other_vehicles(watch: GroundWatch) -> Iterator[Finding]:
    if rivals := watch.decoder.rival_systems:
        text = f"PX4 systems {', '.join(map(str, rivals))} share it"
        yield Finding("FAIL", "link", f"{text}; give check and fly this vehicle's id as --system")


def _version(found: tuple[str, str] | None, bundle: Bundle | None) -> Finding:
    if found is None:
        return Finding("FAIL", "PX4", "did not say its version; check the wire to its RX pin")
    text = "{} ({})".format(*found)
    if release_of(found[0]) < _OLDEST_RELEASE:
        return Finding("FAIL", "PX4", f"{text} is too old; flash 1.14 or later")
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
    # Those are judged by their effect on this flight, for which another value may do as well.
    tested = {name: value for name, value in tested.items() if name not in limit_readiness.STOCK}
    for name, wanted in tested.items():
        value = found[name]
        if value is not None and math.isclose(value, wanted, rel_tol=1e-4, abs_tol=1e-9):
            same += 1
            continue
        state = "was not reported" if value is None else f"is {value:g}"
        text = f"{name} {state}, tested with {wanted:g}"
        if name.startswith(_FAILSAFE_PREFIXES):
            yield Finding("FAIL", "parameters", f"{text}; set it")
        else:
            yield Finding("warn", "parameters", text)
    if same:
        yield Finding("ok", "parameters", f"{same} of {len(tested)} as tested")


def _position(samples: Sequence[Telemetry], settings: Settings) -> Finding:
    if not all(sample.position_valid for sample in samples):
        return Finding("FAIL", "position", "not valid; wait for a GPS fix under open sky")
    last = samples[-1]
    if home_deg := settings.path.home_deg:
        if problem := why_not_at_home(last, home_deg):
            return Finding("FAIL", "position", problem)
        north_m, east_m = home_m(last, home_deg)
        last = last._replace(north_m=last.north_m - north_m, east_m=last.east_m - east_m)
    last = last._replace(down_m=-Altimeter(last).height_m)
    breach = find_breach(last, settings.safety, airborne=False)
    if beyond := find_fence_breach(settings.path.fence, last.north_m, last.east_m):
        return Finding("FAIL", "limits", f"{beyond}: the mission would not start")
    if breach:
        return Finding("FAIL", "limits", f"{breach[1]}: the mission would not start")
    if barred := why_start_is_barred(settings.path.fence, last.north_m, last.east_m):
        return Finding("FAIL", "limits", barred)
    distance_m = math.hypot(last.north_m, last.east_m)
    origin = "the plan's home" if home_deg else "the origin"
    text = f"valid, {distance_m:.1f} m from {origin}"
    if last.landed and distance_m > _NEAR_ORIGIN_M:
        fix = "the path and the geofence lie around that; restart PX4 here to move it"
        if home_deg:
            fix = "it will fly straight there after take-off, so keep that way clear"
        return Finding("warn", "position", f"{text}; {fix}")
    return Finding("ok", "position", text)


def _way_home(found: dict[str, float | None], settings: Settings) -> Iterator[Finding]:
    """The charge that a route keeps in reserve is for a Return of a certain speed and height."""
    if not settings.path.is_route:
        return
    speed_mps, height_m, kind, delay_s = (found.get(name) for name in _RETURN_PARAMETERS)
    if speed_mps is None or height_m is None or kind is None or delay_s is None:
        yield Finding("FAIL", "return", "PX4 did not report how it returns; check the link")
        return
    text = f"PX4 returns at {speed_mps:g} m/s, and at least {height_m:g} m up"
    most_m = max(RETURN_HEIGHT_M, settings.path.lowest_m)
    if speed_mps < RETURN_MPS:
        fix = f"set MPC_XY_CRUISE to {RETURN_MPS:g} or more"
        yield Finding("FAIL", "return", f"{text}, too slowly for the reserve; {fix}")
    elif kind not in _STRAIGHT_HOME:
        text = "PX4 may return by a longer way than the reserve allows for"
        yield Finding("FAIL", "return", f"{text}; set RTL_TYPE to 0")
    elif delay_s != 0.0:
        text = "PX4 would wait above home on a low battery"
        yield Finding("FAIL", "return", f"{text}; set RTL_LAND_DELAY to 0")
    elif height_m > most_m:
        yield Finding("warn", "return", f"{text}; the reserve allows for {most_m:g} m")
    else:
        yield Finding("ok", "return", text)
