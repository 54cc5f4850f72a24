"""The embedded flight of a user's class: at full speed, but in a process that may be lost."""

from __future__ import annotations

from esc_harness.backends.director import Flight, Progress, direct
from esc_harness.backends.embedded.autopilot import Autopilot
from esc_harness.backends.embedded.rig import inline_rig
from esc_harness.backends.world.flight_state import FlightState
from esc_harness.errors import SimulatorError
from esc_harness.guard.apart import Halted, call_apart, shared_numbers
from esc_harness.guard.watch import ControllerLost
from esc_harness.physics.state import TICK_S
from esc_onboard.digest import LOADED_CODE_DIGEST, settings_digest
from esc_onboard.mission import Phase
from esc_onboard.own_code import OwnCode
from esc_onboard.telemetry import Telemetry
from esc_onboard.validation import SettingError

_TICKS, _PHASE = range(2)

_is_compiled = False


def fly_own_class(state: FlightState, code: OwnCode, progress: Progress | None) -> Flight:
    """Raises ControllerLost and SimulatorError."""
    global _is_compiled
    if not _is_compiled:  # here, or each copy would load the machine code anew
        Autopilot(FlightState(state.scenario))
        _is_compiled = True
    status = shared_numbers(2)

    def note_phase(_time_s: float, phase: Phase) -> None:
        status[_PHASE] = phase

    class Counting(Autopilot):
        def tick(self) -> Telemetry:
            status[_TICKS] += 1.0
            return Autopilot.tick(self)

    def work() -> Flight:
        with code.in_use():
            return direct(state, inline_rig(state, Counting(state)), note_phase)

    def ticks() -> float:
        if progress and status[_TICKS]:
            progress(status[_TICKS] * TICK_S, Phase(int(status[_PHASE])))
        return status[_TICKS]

    try:
        return call_apart(work, ticks)
    except SettingError as error:  # it could be built when the scenario was loaded
        raise SimulatorError(str(error)) from None
    except Halted as halted:
        halt = halted.halt
    if halt.from_outside:
        raise SimulatorError(f"the worker process died: it {halt}")
    if halt.frames and not halt.in_controller:
        raise SimulatorError(f"the simulator {halt}")
    where = "" if halt.frames else f" in {code.file or code.source}, and left no line"
    digests = LOADED_CODE_DIGEST, settings_digest(state.scenario.settings, code)
    raise ControllerLost(f"{halt}{where}", *digests, time_s=status[_TICKS] * TICK_S)
