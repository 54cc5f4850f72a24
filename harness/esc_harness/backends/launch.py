"""The way in to the backends."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from esc_harness.backends.director import Flight, Progress, direct
from esc_harness.backends.embedded.refusals import embedded_refusal
from esc_harness.backends.embedded.rig import embedded_rig, flies_inline
from esc_harness.backends.gazebo.install import find_gazebo
from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.backends.own_class import fly_own_class
from esc_harness.backends.px4.install import find_px4
from esc_harness.backends.rig import Rig
from esc_harness.backends.world.flight_state import FlightState
from esc_harness.errors import SimulatorError
from esc_harness.guard.watch import ControllerLost
from esc_harness.scenario.schema import Scenario


def require_backend(options: BackendOptions) -> None:
    """Raise SimulatorError, naming what to install, if this backend cannot fly here."""
    if options.backend is not Backend.EMBEDDED:
        find_px4(options.px4)
    if options.backend is Backend.GAZEBO:
        find_gazebo()


def fly(
    scenario: Scenario, options: BackendOptions, folder: Path, progress: Progress | None = None
) -> Flight:
    """Fly one scenario, leaving its logs in `folder`. Raises SimulatorError, ControllerLost."""
    if options.backend is Backend.EMBEDDED and (refusal := embedded_refusal(scenario)):
        raise SimulatorError(refusal)
    state, code = FlightState(scenario), scenario.controller.form.code()
    if code and not code.is_ours and flies_inline(state, options):
        return fly_own_class(state, code, progress)
    with ExitStack() as stack:
        rig = _rig(state, options, folder.absolute(), stack)
        try:
            flight = direct(state, rig, progress)
        except ControllerLost as lost:
            lost.versions = rig.versions
            raise
    return replace(flight, detected_failures=state.detected_failures)


def _rig(state: FlightState, options: BackendOptions, folder: Path, stack: ExitStack) -> Rig:
    if options.backend is Backend.EMBEDDED:
        return embedded_rig(state, options, folder, stack)

    from esc_harness.backends.px4.rig import Px4Rig

    gazebo = find_gazebo() if options.backend is Backend.GAZEBO else None
    return Px4Rig(state, find_px4(options.px4), gazebo, options, folder, stack)
