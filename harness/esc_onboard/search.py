"""Runs the controller on the measured cost: adapting, holding or resting."""

from __future__ import annotations

import math
import traceback

from esc_onboard.controller import Controller
from esc_onboard.last_line import describe_calls, faults
from esc_onboard.motion import UNKNOWN_WIND, motion_of
from esc_onboard.rest import RestSupervisor
from esc_onboard.route import Leg
from esc_onboard.seeker import Reference
from esc_onboard.settings import ControllerSettings
from esc_onboard.signals import Signals
from esc_onboard.telemetry import Telemetry


class ControllerFault(Exception):
    """The controller raised, or returned something that cannot be flown."""


class Search:
    """Stands between the mission and a controller that it has no reason to trust."""

    def __init__(
        self,
        controller: Controller,
        settings: ControllerSettings,
        kept_sideslip_rad: float | None = None,
    ) -> None:
        """A `kept_sideslip_rad` is flown whatever the controller says, as a camera may need."""
        self._controller, self._kept_sideslip_rad = controller, kept_sideslip_rad
        self.learns_in_manoeuvres = bool(getattr(controller, "learns_in_manoeuvres", False))
        self.signals = Signals(controller)
        self._on_route: tuple[Leg | None, complex] = (None, UNKNOWN_WIND)
        self._observe = getattr(controller, "observe_motion", None)
        self._telemetry: Telemetry | None = None
        self._rest = settings.rest and RestSupervisor(settings.rest, settings.common_period_s)
        self.estimate = Reference(math.nan, math.nan)
        self.adapting = False
        self.dithering = False

    def observe(self, telemetry: Telemetry) -> None:
        """Note the motion, for a controller that asks for it."""
        self._telemetry = telemetry

    def observe_route(self, leg: Leg, wind_mps: complex) -> None:
        self._on_route = leg, wind_mps

    def seek(self, cost: float, dt_s: float) -> Reference:
        """Adapt, unless the cost is NaN or the search is resting."""
        trusted, rest = not math.isnan(cost), self._rest
        if rest and rest.point:
            point = rest.point
            if trusted:
                rest.watch_cost(cost, dt_s)
            self.hold(dt_s)
            self.estimate, self.dithering = point, False
            return point
        reference = self._ask(cost if trusted else None, dt_s)
        if rest and trusted:
            rest.watch_estimate(self.estimate, dt_s, cost)
        return reference

    def hold(self, dt_s: float) -> Reference:
        """The result, with dither."""
        return self._ask(None, dt_s)

    def steady(self) -> Reference:
        """The result, without dither."""
        self.adapting = self.dithering = False
        return self.estimate

    def _ask(self, cost: float | None, dt_s: float) -> Reference:
        controller = self._controller
        try:
            if self._observe and self._telemetry:
                self._observe(motion_of(self._telemetry, *self._on_route))
            reference = controller.hold(dt_s) if cost is None else controller.update(cost, dt_s)
            estimate = controller.estimate
            finite = math.isfinite(
                reference.speed_mps
                + reference.sideslip_rad
                + estimate.speed_mps
                + estimate.sideslip_rad
            )
        except faults() as error:  # the vehicle must still reach a safe state
            frames = traceback.extract_tb(error.__traceback__)
            where = describe_calls(reversed(frames[1:] or frames))
            raise ControllerFault(f"{type(error).__name__}: {error}; at {where}") from error
        self.signals.read()
        if not finite:
            raise ControllerFault(f"it returned {reference} with the estimate {estimate}")
        if (kept_rad := self._kept_sideslip_rad) is not None:
            reference, estimate = (Reference(r.speed_mps, kept_rad) for r in (reference, estimate))
        self.estimate, self.adapting, self.dithering = estimate, cost is not None, True
        return reference
