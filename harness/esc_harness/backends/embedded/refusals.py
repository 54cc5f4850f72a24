"""What the embedded backend will not fly, because it would not answer as PX4 does."""

from __future__ import annotations

import sys
from functools import partial

from esc_harness.errors import InputError
from esc_harness.events import Event
from esc_harness.scenario.schema import Scenario


def require_searchable(scenario: Scenario, command: str, place: object) -> None:
    """For a command that has no other backend to offer. Raises InputError."""
    if refusal := embedded_refusal(scenario):
        reason = refusal.partition(";")[0]
        raise InputError(f"{place}: {command} searches on the embedded backend, but {reason}")


def embedded_refusal(scenario: Scenario) -> str | None:
    if sys.platform != "linux" and not scenario.controller.form.flies_our_mission:
        return "controller.command starts a program, which takes Linux; use the Docker image"
    if scenario.controller.form.speaks_dds:
        return "controller.link: ros2 needs real PX4's DDS client; use backend px4 or gazebo"
    # Asking a user's event costs a process, so one with nothing to say is not asked.
    for event in (e for e in scenario.events if type(e).needs_px4 is not Event.needs_px4):
        if reason := scenario.catalogue.call(event, partial(event.needs_px4, scenario)):
            return (
                f"the embedded autopilot cannot answer {event} as PX4 does, as {reason}; "
                "use backend px4 or gazebo"
            )
    return None
