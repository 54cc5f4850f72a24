"""What a flight is measured against."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from esc_harness.catalogue import BUILT_IN, Catalogue
from esc_harness.events import PayloadChange
from esc_harness.physics.airframe import Airframe
from esc_harness.physics.optimum import Optimum
from esc_harness.physics.route_model import RouteModel, mission_handling
from esc_harness.physics.steady import CostModel
from esc_harness.physics.wind import MeanWind
from esc_harness.scenario.px4_flight import flight_parameters
from esc_harness.scenario.schema import Bands, Scenario
from esc_onboard.settings import Settings


@dataclass(frozen=True)
class Target:
    settings: Settings
    model: CostModel | None = None
    """None where no model is known; the metrics that need the optimum are then None too."""
    bands: Bands = field(default_factory=Bands)
    changed_at_s: float | None = None
    """When the optimum last moved, from the start of seeking."""
    earlier_airframes: tuple[tuple[float, Airframe], ...] = ()
    """Those flown before the model's, each with the time at which its payload changed."""
    px4_parameters: Mapping[str, float] = field(default_factory=dict, compare=False)
    """Those that the autopilot flew with. Empty where they are not known."""
    catalogue: Catalogue = BUILT_IN
    """Its metrics are those that are measured."""
    routes: tuple[tuple[float, RouteModel], ...] = ()
    """On a route, in place of `model`: one for each load and wind, and the time until which."""

    @property
    def airframes(self) -> tuple[tuple[float, Airframe], ...]:
        """Every one in turn, with the time until which it flew."""
        last = [(math.inf, self.model.airframe)] if self.model else []
        return (*self.earlier_airframes, *last)

    @property
    def optimum(self) -> Optimum | None:
        settings = self.settings
        kept_deg = () if settings.controller.seeks_sideslip else (settings.start.sideslip_deg,)
        return self.model.optimum(*settings.speed_limits_mps, *kept_deg) if self.model else None

    def without_models(self) -> Target:
        return replace(self, model=None, earlier_airframes=(), routes=())


def target_of(scenario: Scenario) -> Target:
    """The optimum is that of the payload and mean wind with which seeking ends."""
    if scenario.path.is_route:
        rest = scenario.bands, scenario.changed_at_s, (), flight_parameters(scenario)
        return Target(scenario.settings, None, *rest, scenario.catalogue, _routes(scenario))
    model = CostModel(
        scenario.airframe_with(scenario.final_payload),
        scenario.objective,
        scenario.path,
        scenario.final_wind.velocity_mps,
        scenario.power_scale(),
    )
    swaps = [change for change in scenario.changes if isinstance(change, PayloadChange)]
    payloads = [scenario.payload, *(swap.payload for swap in swaps)]
    earlier = tuple(
        (swap.at_s if swap.phase == "seek" else 0.0, scenario.airframe_with(payload))
        for swap, payload in zip(swaps, payloads, strict=False)
    )
    known = flight_parameters(scenario), scenario.catalogue
    return Target(scenario.settings, model, scenario.bands, scenario.changed_at_s, earlier, *known)


def _routes(scenario: Scenario) -> tuple[tuple[float, RouteModel], ...]:
    settings, scale, payload = scenario.settings, scenario.power_scale(), scenario.payload
    parameters, routes = flight_parameters(scenario), []
    autopilot = parameters["MPC_TILTMAX_AIR"], mission_handling(parameters)
    wind: MeanWind = scenario.wind
    for change in (*scenario.changes, None):
        if change is None or change.phase == "seek":
            airframe = scenario.airframe_with(payload)
            model = RouteModel(airframe, settings, wind.velocity_mps, scale, *autopilot)
            routes.append((change.at_s if change else math.inf, model))
        if isinstance(change, PayloadChange):
            payload = change.payload
        elif change:
            wind = change
    return tuple(routes)
