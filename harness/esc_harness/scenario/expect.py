"""What a scenario may assert. docs/metrics.md defines each metric."""

from __future__ import annotations

from typing import Literal

from pydantic import model_validator

from esc_harness.strict_model import StrictModel
from esc_onboard.safety import Outcome


class Limit(StrictModel):
    """Inclusive bounds. A metric that could not be measured fails either."""

    min: float | None = None
    max: float | None = None

    @model_validator(mode="after")
    def _can_be_met(self) -> Limit:
        if self.min is None and self.max is None:
            raise ValueError("this limit is empty; add 'max' or 'min'")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("'min' is above 'max', so nothing can pass; swap them")
        return self


class Expect(StrictModel):
    """`outcome` is always checked. `null` removes an inherited limit."""

    outcome: Outcome = Outcome.COMPLETED
    """How the mission ends."""
    final_mode: Literal["hold", "land", "descend", "return"] | None = None
    """The autopilot's last mode in the air."""

    convergence_time_s: Limit | None = None
    reconvergence_time_s: Limit | None = None
    speed_convergence_time_s: Limit | None = None
    sideslip_convergence_time_s: Limit | None = None
    final_speed_mps: Limit | None = None
    final_sideslip_deg: Limit | None = None
    final_speed_error_mps: Limit | None = None
    final_sideslip_error_deg: Limit | None = None
    final_cost_excess_pct: Limit | None = None
    perturbation_cost_pct: Limit | None = None
    max_path_error_m: Limit | None = None
    max_height_error_m: Limit | None = None
    sideslip_tracking_error_deg: Limit | None = None
    max_distance_m: Limit | None = None
    max_tilt_deg: Limit | None = None
    max_speed_mps: Limit | None = None
    energy_wh: Limit | None = None
    unplanned_offboard_exits: Limit | None = None
    commands_before_takeoff: Limit | None = None
    commands_after_exit_s: Limit | None = None
    blind_adaptation_s: Limit | None = None
    dither_period_error_pct: Limit | None = None
    resting_s: Limit | None = None
    dither_restarts: Limit | None = None

    @property
    def limits(self) -> dict[str, Limit]:
        return {name: value for name, value in self if isinstance(value, Limit)}

    @model_validator(mode="after")
    def _asserts_something(self) -> Expect:
        if not (self.limits or self.final_mode or "outcome" in self.model_fields_set):
            raise ValueError(
                "nothing is asserted; add a limit, like convergence_time_s: {max: 150}"
            )
        return self


METRIC_NAMES = tuple(name for name in Expect.model_fields if name not in ("outcome", "final_mode"))
