"""Wires the embedded autopilot to the onboard code."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from esc_harness.backends.embedded.autopilot import Autopilot
from esc_harness.backends.embedded.inline_onboard import InlineOnboard
from esc_harness.backends.embedded.program_autopilot import ProgramAutopilot
from esc_harness.backends.machine.processes import Children
from esc_harness.backends.machine.sharing import on_one_core
from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.backends.rig import Onboard, Rig
from esc_harness.backends.world.flight_state import FlightState
from esc_harness.errors import SimulatorError
from esc_harness.physics.state import TICK_S
from esc_onboard.telemetry import Request, Telemetry


class _EmbeddedRig:
    first_time_s = TICK_S

    def __init__(
        self,
        state: FlightState,
        autopilot: Autopilot,
        onboard: Onboard,
        serve: Callable[[Telemetry], object],
    ) -> None:
        self._state = state
        self.onboard = onboard
        self.versions: dict[str, str] = {}
        self.set_gps = autopilot.set_gps
        self._autopilot = autopilot
        self._serve = serve

    def tick(self) -> None:
        self._serve(self._autopilot.tick())

    def pilot(self, request: Request) -> None:
        self._autopilot.request(request)

    def check(self) -> None:
        """A user's event may not have said that it needs PX4."""
        if fault := self._state.needs_px4:
            raise SimulatorError(
                f"the embedded autopilot cannot answer {fault}; use backend px4 or gazebo"
            )


def flies_inline(state: FlightState, options: BackendOptions) -> bool:
    """Whether the onboard code is called directly, and not over MAVLink."""
    wired = options.wire or options.onboard_python or state.scenario.link == "serial"
    return options.backend is Backend.EMBEDDED and not wired


def embedded_rig(
    state: FlightState, options: BackendOptions, folder: Path, stack: ExitStack
) -> Rig:
    if not state.scenario.controller.form.flies_our_mission:
        return _with_a_program(state, folder, stack)
    autopilot = Autopilot(state)
    if flies_inline(state, options):
        return inline_rig(state, autopilot)

    # pymavlink is slow to import, and most embedded flights do without it.
    from esc_harness.backends.embedded.wire import Wire
    from esc_harness.backends.onboard.process import OnboardProcess

    if sys.platform == "linux":
        stack.enter_context(on_one_core())
    children = stack.enter_context(closing(Children(folder)))
    process = stack.enter_context(
        closing(OnboardProcess(state, children, folder, options.onboard_python))
    )
    return _EmbeddedRig(state, autopilot, process, Wire(state, autopilot, process).serve)


def inline_rig(state: FlightState, autopilot: Autopilot) -> Rig:
    inline = InlineOnboard(state, autopilot)
    return _EmbeddedRig(state, autopilot, inline, inline.serve)


def _with_a_program(state: FlightState, folder: Path, stack: ExitStack) -> Rig:
    from esc_harness.backends.embedded.endpoint import Endpoint
    from esc_harness.backends.embedded.streams import ONBOARD_RATES_HZ
    from esc_harness.backends.onboard.program import Program
    from esc_harness.backends.onboard.program_link import PROGRAM_SYSTEM, ProgramLink

    autopilot = ProgramAutopilot(state)
    endpoint = Endpoint(state, autopilot, PROGRAM_SYSTEM, ONBOARD_RATES_HZ, state.unsupported)
    program = Program(state, folder, stack, ProgramLink(state, stack, endpoint))
    if state.scenario.controller.clock == "autopilot":  # otherwise many flights share each core
        stack.enter_context(on_one_core())
    return _EmbeddedRig(
        state, autopilot, program, lambda now: program.serve(now.time_s, autopilot.request)
    )
