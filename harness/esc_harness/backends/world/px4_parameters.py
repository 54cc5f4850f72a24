"""The PX4 parameters that every backend flies with."""

from __future__ import annotations

from esc_harness.scenario.px4_flight import flight_parameters
from esc_harness.scenario.schema import Scenario


def airframe_parameters(scenario: Scenario) -> dict[str, float]:
    """The flight's own, and the values that describe the simulated motors and pilot."""
    hover = scenario.airframe_with(scenario.payload).hover_throttle
    return {
        "MPC_THR_HOVER": round(hover, 3),
        "THR_MDL_FAC": 1.0,
        "MIS_TAKEOFF_ALT": scenario.path.start_height_m,
    } | flight_parameters(scenario)
