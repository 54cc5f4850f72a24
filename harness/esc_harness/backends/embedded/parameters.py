"""The PX4 parameters that the embedded autopilot models. It ignores every other."""

from __future__ import annotations

from esc_harness.backends.world.px4_parameters import airframe_parameters
from esc_harness.physics.vehicle import Vehicle
from esc_harness.scenario.px4_flight import (
    MISSION_PARAMETERS,
    PX4_DEFAULT_GAINS,
)
from esc_harness.scenario.schema import Scenario

# PX4's own defaults, for those that the harness does not set.
_DEFAULTS = {
    "MC_ROLLRATE_K": 1.0,
    "MC_PITCHRATE_K": 1.0,
    "MC_YAWRATE_K": 1.0,
    "MC_YAWRATE_D": 0.0,
    "MPC_Z_VEL_D_ACC": 0.0,
    "MPC_Z_VEL_MAX_UP": 3.0,
    "MPC_Z_VEL_MAX_DN": 1.5,
    "MPC_THR_MIN": 0.12,
    "MPC_ACC_HOR": 3.0,
    "MPC_TKO_SPEED": 1.5,
    "MPC_LAND_SPEED": 0.7,
    "MPC_XY_CRUISE": 5.0,
    "RTL_RETURN_ALT": 30.0,
    "COM_DISARM_LAND": 2.0,
    "EKF2_NOAID_TOUT": 5e6,
}
_MODELLED = {
    *_DEFAULTS,
    *PX4_DEFAULT_GAINS,
    *MISSION_PARAMETERS,
    "MPC_THR_HOVER",
    "MIS_TAKEOFF_ALT",
}
# Its rotors are linear in thrust, and it always answers a loss of setpoints with Hold.
_ONLY_AT = {"THR_MDL_FAC": 1.0, "COM_OBL_RC_ACT": MISSION_PARAMETERS["COM_OBL_RC_ACT"]}


def embedded_parameters(scenario: Scenario) -> dict[str, float]:
    return _DEFAULTS | airframe_parameters(scenario)


def is_modelled(name: str, value: float) -> bool:
    """Whether the embedded autopilot flies with this value as PX4 would."""
    return value == _ONLY_AT[name] if name in _ONLY_AT else name in _MODELLED


def unmodelled_parameters(vehicle: Vehicle) -> list[str]:
    """Those of the vehicle's own that make no difference to a flight on this backend."""
    return sorted(name for name, v in vehicle.px4_parameters.items() if not is_modelled(name, v))
