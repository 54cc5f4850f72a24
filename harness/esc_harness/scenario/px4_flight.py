"""The PX4 parameters that decide how the vehicle flies, and what is wrong with a lab's own."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from esc_onboard.finding import Finding
from esc_onboard.limit_readiness import STOCK, judge_limits
from esc_onboard.pilot_readiness import judge_pilot_safety
from esc_onboard.settings import Settings
from esc_onboard.validation import SettingError

if TYPE_CHECKING:
    from esc_harness.scenario.schema import Scenario

PX4_DEFAULT_GAINS = {
    "MPC_XY_P": 0.95,
    "MPC_Z_P": 1.0,
    "MPC_XY_VEL_P_ACC": 1.8,
    "MPC_XY_VEL_I_ACC": 0.4,
    "MPC_XY_VEL_D_ACC": 0.2,
    "MPC_Z_VEL_P_ACC": 4.0,
    "MPC_Z_VEL_I_ACC": 2.0,
    "MC_ROLL_P": 4.0,
    "MC_PITCH_P": 4.0,
    "MC_YAW_P": 2.8,
    "MC_ROLLRATE_P": 0.15,
    "MC_ROLLRATE_I": 0.2,
    "MC_ROLLRATE_D": 0.003,
    "MC_PITCHRATE_P": 0.15,
    "MC_PITCHRATE_I": 0.2,
    "MC_PITCHRATE_D": 0.003,
    "MC_YAWRATE_P": 0.2,
    "MC_YAWRATE_I": 0.1,
}
"""PX4 1.18's defaults. They are set all the same, so that its version changes no verdict."""

MISSION_PARAMETERS = {
    # PX4's 12 m/s and 45° do not reach the paper's 15 m/s on a 30 m circle.
    "MPC_XY_VEL_MAX": 20.0,
    "MPC_TILTMAX_AIR": 60.0,
    # A second without setpoints ends offboard, in Hold.
    "COM_OF_LOSS_T": 1.0,
    "COM_OBL_RC_ACT": 5.0,
}

# At or below these, no flight can begin, and PX4 does not say why.
_GROUNDING = {
    "COM_OF_LOSS_T": (0.05, "takes the setpoints for lost between any two"),
    "EKF2_NOAID_TOUT": (1e5, "never has a valid position; the unit is microseconds"),
    "MPC_XY_VEL_MAX": (0.0, "cannot move sideways"),
    "MPC_XY_VEL_P_ACC": (0.0, "cannot hold a speed"),
    "MPC_TILTMAX_AIR": (0.0, "cannot move sideways"),
    "MPC_Z_VEL_MAX_UP": (0.0, "cannot climb"),
    "MPC_THR_HOVER": (0.0, "gives no thrust"),
}
# What is not given is taken to be in order. SITL itself lands or returns on a low battery.
_IN_ORDER = {
    **{"COM_LOW_BAT_ACT": 2, "COM_RC_IN_MODE": 3, "COM_RCL_EXCEPT": 0, "MAV_FWDEXTSP": 1},
    **{"COM_RC_OVERRIDE": 3, "MAN_OVERRIDE_SPD": 1},
}
_AS_SHIPPED = {**STOCK, "COM_OBL_RC_ACT": 0}
_OF_OUR_MISSION = ("speed limit", "link timeout")


def flight_parameters(scenario: Scenario) -> dict[str, float]:
    """The values that the real vehicle should share for a pass to carry over."""
    return PX4_DEFAULT_GAINS | MISSION_PARAMETERS | scenario.vehicle.px4_parameters


def grounding_values(parameters: Mapping[str, float]) -> Iterator[SettingError]:
    for name, (least, effect) in _GROUNDING.items():
        if (value := parameters.get(name)) is not None and value <= least:
            problem = f"with {value:g}, PX4 {effect}; set it above {least:g}"
            yield SettingError(f"vehicle.px4_parameters.{name}", problem)


def objections(given: Mapping[str, float], settings: Settings) -> list[Finding]:
    """What `esc-onboard check` would hold against these values, had the gate flown with them."""
    usual = list(_judged({}, {}, settings, None))
    return [f for f in _judged(given, given, settings, None) if f not in usual] if given else []


def objections_to(scenario: Scenario) -> list[Finding]:
    return _for(scenario, objections(scenario.vehicle.px4_parameters, scenario.settings))


def objections_to_stock_values(scenario: Scenario, tilt_deg: float | None) -> list[Finding]:
    """What else it would hold against a vehicle that is as shipped, wherever nothing was given."""
    given, said = scenario.vehicle.px4_parameters, objections_to(scenario)
    found = _judged(_AS_SHIPPED | given, given, scenario.settings, tilt_deg)
    return _for(scenario, [finding for finding in found if finding not in said])


def _judged(
    found: Mapping[str, float],
    given: Mapping[str, float],
    settings: Settings,
    tilt_deg: float | None,
) -> Iterator[Finding]:
    values = {**STOCK, **_IN_ORDER, **MISSION_PARAMETERS, **found}
    findings = (
        *judge_limits(values, settings, {**MISSION_PARAMETERS, **given}, tilt_deg),
        *judge_pilot_safety(values, settings.safety.link_timeout_s),
    )
    return (finding for finding in findings if finding.level != "ok")


def _for(scenario: Scenario, findings: list[Finding]) -> list[Finding]:
    """A program has its own speeds and timeouts, which no key sets."""
    unknown = () if scenario.controller.form.flies_our_mission else _OF_OUR_MISSION
    return [finding for finding in findings if finding.subject not in unknown]
