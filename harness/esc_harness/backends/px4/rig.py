"""Real PX4 and the onboard process in lockstep with a simulator."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Protocol, runtime_checkable

from esc_harness.backends.field import Field
from esc_harness.backends.onboard_process import OnboardProcess
from esc_harness.backends.options import BackendOptions
from esc_harness.backends.processes import Child, Children
from esc_harness.backends.px4.firmware import Firmware, SimulatorSetup
from esc_harness.backends.px4.install import Px4Install
from esc_harness.backends.px4.relay import Relay
from esc_harness.backends.px4.slot import Slot, leased_slot, on_one_core, take_turns
from esc_harness.backends.quiescence import Quiescence, Watch
from esc_harness.physics.state import STEP_S, STEPS_PER_TICK, TICK_S

# An answer normally takes well under a millisecond. Past this, look whether one is still coming.
_PATIENCE_S = 0.05
_MAX_SILENT_STEPS = 25
_BOOT_PAUSE_S = 0.002
_BOOT_TIMEOUTS = 3
# The threads that PX4 itself waits for before it answers over its simulator API.
_IN_PX4_LOCKSTEP = ("wq:", "sim_", "logger")


class Simulator(Protocol):
    """What gives PX4 its clock and sensors, and takes its motor commands."""

    answer_covers_estimator: bool
    """Whether PX4 holds its motor command back until its estimator has finished the step."""

    @property
    def time_s(self) -> float: ...

    @property
    def px4_setup(self) -> SimulatorSetup: ...

    @property
    def processes(self) -> list[Child]:
        """Its own processes, which must be at rest between steps too."""

    @property
    def versions(self) -> dict[str, str]: ...

    def step(self) -> None:
        """Advance the Field's state by one step, and give PX4 the new readings."""

    def motors_answered(self, timeout_s: float) -> bool:
        """Wait for PX4's motor command for the last step."""

    def set_gps(self, available: bool, relay: Relay) -> None: ...


@runtime_checkable
class RunningSimulator(Protocol):
    """A simulator that can also take several steps in lockstep without coming back to Python."""

    def run(self, most: int, watch: Watch, telemetry: int) -> tuple[int, bool]:
        """Step, letting the `watch` settle each time, until the `telemetry` socket has data.

        Returns the number of steps, and False if the last one has yet to be waited for.
        """


SimulatorFactory = Callable[[Field, Slot, Children, ExitStack], Simulator]


class Px4Rig:
    def __init__(
        self,
        field: Field,
        install: Px4Install,
        make_simulator: SimulatorFactory,
        options: BackendOptions,
        folder: Path,
        stack: ExitStack,
    ) -> None:
        self._field = field
        slot = stack.enter_context(leased_slot())
        if not options.gui:
            stack.enter_context(on_one_core())
        self._children = children = stack.enter_context(
            closing(Children(folder, keep_open=[slot.lease.fileno()]))
        )
        self._simulator = simulator = make_simulator(field, slot, children, stack)
        self.onboard = stack.enter_context(
            closing(OnboardProcess(field, children, folder, options.onboard_python))
        )
        self._relay = stack.enter_context(
            closing(Relay(field, self.onboard, slot.instance + 1, folder))
        )
        self.pilot = self._relay.pilot
        self._firmware = Firmware(
            install,
            field.scenario,
            slot,
            children,
            self._relay.port,
            simulator.px4_setup,
        )
        stack.callback(self._firmware.stop_and_keep_ulog, folder)
        self._rest = stack.enter_context(
            closing(Quiescence(children, [self._firmware.child, *simulator.processes]))
        )
        self._silent_steps = 0
        self._boot()
        take_turns(self._firmware.child.pid)

        def px4_threads(threads: str, ignoring: Sequence[str] = ()) -> Quiescence:
            barrier = Quiescence(children, [self._firmware.child], threads, ignoring)
            stack.enter_context(closing(barrier)).wait()
            # A PX4 that names its threads otherwise is watched whole.
            return barrier if len(barrier.watch) else self._rest

        # Reading a thread's state is dear, so each barrier watches only what it must.
        self._delivery = self._tick_rest = px4_threads("mavlink_rcv")
        self._step_rest = self._rest
        if simulator.answer_covers_estimator:
            self._step_rest = px4_threads("mavlink_if")
            self._tick_rest = px4_threads("", ignoring=_IN_PX4_LOCKSTEP)
        self._run = simulator.run if isinstance(simulator, RunningSimulator) else self._run_one
        self.first_time_s = simulator.time_s + TICK_S

    @property
    def versions(self) -> dict[str, str]:
        return self._relay.versions | self._simulator.versions

    def tick(self) -> None:
        simulator, relay, left = self._simulator, self._relay, STEPS_PER_TICK
        while left:
            most = 1 if relay.has_mail else left
            steps, digested = self._run(most, self._step_rest.watch, relay.descriptor)
            if digested or steps > 1:
                self._silent_steps = 0
            if not digested:
                self._await_px4()
            left -= steps
            if left and relay.serve(simulator.time_s, False):
                self._delivery.wait()
        self._field.record()
        relay.serve(simulator.time_s, True)
        self._tick_rest.wait()

    def set_gps(self, available: bool) -> None:
        self._simulator.set_gps(available, self._relay)

    def check(self) -> None:
        self._children.check()
        self._firmware.check_log()

    def _run_one(self, most: int, watch: Watch, telemetry: int) -> tuple[int, bool]:
        self._simulator.step()
        return 1, False

    def _await_px4(self) -> None:
        answered = self._simulator.motors_answered(_PATIENCE_S)
        (self._step_rest if answered else self._rest).wait()
        if answered or self._simulator.motors_answered(0.0):
            self._silent_steps = 0
            return
        # At rest and still silent: PX4 skips a step now and then, as when it changes mode.
        self._children.check()
        self._silent_steps += 1
        if self._silent_steps > _MAX_SILENT_STEPS:
            silent_s = self._silent_steps * STEP_S
            raise self._firmware.child.failure(f"sent no motor command for {silent_s:.1f} s")

    def _boot(self) -> None:
        """PX4's start-up script is a shell, outside any lockstep, and needs the clock to move."""
        deadline_s = time.monotonic() + _BOOT_TIMEOUTS * self._children.stall_timeout_s
        while not (self._simulator.motors_answered(0.0) and self._firmware.booted):
            self._simulator.step()
            time.sleep(_BOOT_PAUSE_S)
            self._rest.wait()
            self._relay.listen()
            self._children.check()
            if time.monotonic() > deadline_s:
                raise self._firmware.child.failure("did not finish starting")
        self.check()
