"""A stored run's scenario, for a reader that must not run any code that the scenario names."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pydantic import ConfigDict

from esc_harness.catalogue import BUILT_IN
from esc_harness.events import Event, Evidence, World
from esc_harness.physics.power_model import PowerModel
from esc_harness.scenario.schema import Scenario


class _UnknownEvent(Event):
    """One of the user's, of which only the keys are known."""

    model_config = ConfigDict(extra="allow")

    def start(self, world: World) -> None:
        raise NotImplementedError

    def took_effect(self, seen: Evidence) -> bool:
        raise NotImplementedError


def scenario_as_stored(keys: Mapping[str, Any]) -> Scenario:
    """It cannot be flown: it lacks its limits, and the models of its extensions."""
    known = BUILT_IN.classes(Event)
    events = [e if e["type"] in known else _UnknownEvent(**e) for e in keys.get("events", ())]
    plain = {"expect": {"outcome": "completed"}, "events": events, "wind_model": None}
    if (model := keys.get("power_model")) and model["type"] not in BUILT_IN.classes(PowerModel):
        plain["power_model"] = None
    with BUILT_IN.in_use():
        return Scenario.model_validate({**keys, **plain})
