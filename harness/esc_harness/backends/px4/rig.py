"""Real PX4 and the onboard process in lockstep with a simulator."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from types import TracebackType

from esc_harness.backends.gazebo.install import GazeboInstall
from esc_harness.backends.gazebo.server import GazeboServer
from esc_harness.backends.machine.idle_barrier import IdleBarrier
from esc_harness.backends.machine.processes import Children
from esc_harness.backends.machine.sharing import on_one_core, take_turns
from esc_harness.backends.onboard.process import OnboardProcess
from esc_harness.backends.onboard.program import Program
from esc_harness.backends.onboard.program_link import PROGRAM_SYSTEM, lease_port
from esc_harness.backends.options import BackendOptions
from esc_harness.backends.px4.boot_query import BootQuery
from esc_harness.backends.px4.failsafes import detected_failures, unearned_failsafe
from esc_harness.backends.px4.firmware import Firmware, links_for_a_program, start_up_files
from esc_harness.backends.px4.install import Px4Install
from esc_harness.backends.px4.parameters import boot_parameters, find_refusals
from esc_harness.backends.px4.relay import Relay
from esc_harness.backends.px4.simulator import Simulator
from esc_harness.backends.px4.slot import leased_slot
from esc_harness.backends.ros2.link import Ros2Link
from esc_harness.backends.world.flight_state import FlightState
from esc_harness.backends.world.sensor_faults import Sensor
from esc_harness.errors import SimulatorError
from esc_harness.physics.state import STEP_S, STEPS_PER_TICK, TICK_S
from esc_onboard.telemetry import Mode

# An answer normally takes well under a millisecond. Past this, look whether one is still coming.
_PATIENCE_S = 0.05
_ASK_WHY_STEPS, _MAX_SILENT_STEPS = 5, 25
_BOOT_PAUSE_S = 0.002
_BOOT_TIMEOUTS = 3
# The threads that PX4 itself waits for before it answers over its simulator API.
_IN_PX4_LOCKSTEP = ("wq:", "sim_", "logger")


class Px4Rig:
    def __init__(
        self,
        state: FlightState,
        px4: Px4Install,
        gazebo: GazeboInstall | None,
        options: BackendOptions,
        folder: Path,
        stack: ExitStack,
    ) -> None:
        """Without `gazebo`, our own rigid body flies."""
        self._state, self._folder, scenario = state, folder, state.scenario
        self.versions = {"gazebo": gazebo.version} if gazebo else {}
        slot = stack.enter_context(leased_slot())
        self._children = children = stack.enter_context(
            closing(Children(folder, keep_open=[slot.lease.fileno()]))
        )
        form, ros2 = scenario.controller.form, None
        if form.speaks_dds:
            px4.require_dds_client()
            ros2 = Ros2Link(state, children, stack)
        self._program = None if form.flies_our_mission else Program(state, folder, stack, ros2)
        if not options.gui:
            stack.enter_context(on_one_core())
        server = GazeboServer(gazebo, options.gui, scenario, children, stack) if gazebo else None
        self._simulator = Simulator(state, server, slot.listener, children, stack)
        self.onboard: OnboardProcess | Program
        if self._program:
            self.onboard, process, system = self._program, None, PROGRAM_SYSTEM
        else:
            self.onboard = process = OnboardProcess(state, children, folder, options.onboard_python)
            stack.callback(process.close)
            system = slot.instance + 1
        self._relay = relay = stack.enter_context(closing(Relay(state, process, system, folder)))
        self.pilot = relay.pilot
        links: list[str] = []
        if self._program:
            links = links_for_a_program(self._program.port_for_px4, lease_port(stack), relay.port)
            links += ros2.start_up_lines if ros2 else []
        files = start_up_files(boot_parameters(scenario), scenario.link, relay.port, links)
        self._firmware = Firmware(px4, slot, children, files)
        self._booted = False
        stack.push(self._stop_px4)

        def px4_threads(threads: str = "", ignoring: Sequence[str] = ()) -> IdleBarrier:
            barrier = IdleBarrier(children, [self._firmware.child], threads, ignoring)
            stack.enter_context(closing(barrier)).wait()
            # A PX4 that names its threads otherwise is watched whole.
            return barrier if len(barrier.watch) or not self._booted else self._rest

        self._rest = px4_threads()
        self._silent_steps, self._motors_are_cut = 0, False
        self._boot()
        take_turns(self._firmware.child.pid)
        # Reading a thread's state is dear, so each barrier watches only what it must.
        self._delivery = px4_threads("mavlink_rcv")
        self._step_rest = px4_threads("mavlink_if")
        self._tick_rest = px4_threads(ignoring=_IN_PX4_LOCKSTEP)
        release = self._query_px4(system)
        if ros2:
            ros2.connect(release, self._idle_for_a_tick)
        self.first_time_s = self._simulator.time_s + TICK_S

    def tick(self) -> None:
        simulator, relay, left = self._simulator, self._relay, STEPS_PER_TICK
        while left:
            left -= self._run(1 if relay.has_mail else left)
            if left and relay.serve(simulator.time_s, False):
                self._delivery.wait()
        self._state.record()
        relay.serve(simulator.time_s, True)
        self._tick_rest.wait()
        if self._program and self._program.serve(simulator.time_s, relay.pilot):
            self._tick_rest.wait()

    def set_gps(self, available: bool) -> None:
        self._simulator.gps_available = available

    def check(self) -> None:
        self._children.check()
        self._firmware.check_log(self._state.spoiled_sensors)

    def _run(self, most: int) -> int:
        """Take up to this many steps, and say how many."""
        if self._motors_are_cut:
            self._simulator.step()
            self._rest.wait()
            return 1
        if self._may_stay_silent():
            self._simulator.step()
            self._rest.wait()
            self._simulator.motors_answered(0.0)
            if self._relay.reports_termination:
                self._cut_motors()
            return 1
        steps, digested = self._simulator.run(most, self._step_rest.watch, self._relay.descriptor)
        if digested or steps > 1:
            self._silent_steps = 0
        if not digested:
            self._await_px4()
        return steps

    def _may_stay_silent(self) -> bool:
        """Whether PX4 has a reason to send no motor command.

        Its rate loop runs on each reading of the gyro. In Offboard it runs only for a kind of
        setpoint that it has been sent, and a program may select that mode on the ground with none.
        """
        state = self._state
        awaits_setpoints = self._program and not state.armed and state.mode == Mode.OFFBOARD
        return bool(awaits_setpoints or state.has_lost(Sensor.GYRO))

    def _await_px4(self) -> None:
        answered = self._simulator.motors_answered(_PATIENCE_S)
        (self._step_rest if answered else self._rest).wait()
        if answered or self._simulator.motors_answered(0.0):
            self._silent_steps = 0
            return
        # At rest and still silent: PX4 skips a step now and then, as when it changes mode.
        self._children.check()
        self._silent_steps += 1
        if self._silent_steps == _ASK_WHY_STEPS:
            self._relay.ask_for_heartbeat()
        elif self._silent_steps > _ASK_WHY_STEPS and self._relay.reports_termination:
            self._cut_motors()
        elif self._silent_steps > _MAX_SILENT_STEPS:
            silent_s = self._silent_steps * STEP_S
            raise self._firmware.child.failure(f"sent no motor command for {silent_s:.1f} s")

    def _cut_motors(self) -> None:
        """PX4 sends no command ever again, and a real vehicle's outputs fall to zero."""
        self._state.truth.rotor_commands_rad_s[:] = 0.0
        self._motors_are_cut = True

    def _boot(self) -> None:
        """PX4's start-up script is a shell, outside any lockstep, and needs the clock to move."""
        deadline_s = time.monotonic() + _BOOT_TIMEOUTS * self._children.stall_timeout_s
        while not (self._simulator.motors_answered(0.0) and self._firmware.booted):
            self._simulator.step()
            time.sleep(_BOOT_PAUSE_S)
            self._rest.wait()
            self._relay.drain()
            self._children.check()
            if time.monotonic() > deadline_s:
                raise self._firmware.child.failure("did not finish starting")
        self._booted = True
        self.check()

    def _idle_for_a_tick(self) -> None:
        for _ in range(STEPS_PER_TICK):
            self._run(1)
            self._rest.wait()
            self._relay.drain()

    def _query_px4(self, system: int) -> tuple[int, int]:
        """Learn the release and read the parameters back, before the onboard process hears PX4."""
        scenario = self._state.scenario
        query = BootQuery(system, boot_parameters(scenario))
        # It ends between two ticks, which is when Gazebo reports its rotors and its wind.
        while not query.finished or self._simulator.steps % STEPS_PER_TICK:
            self._relay.send(query.next_questions())
            self._rest.wait()
            self._run(1)
            query.hear(self._relay.drain())
        if query.version is None:
            raise self._firmware.child.failure("did not say its version")
        self.versions["px4"], self.versions["px4_git"] = query.version
        self._state.set_px4_version(self.versions["px4"])
        self._relay.meet_version(query.release)
        if refusals := "; ".join(find_refusals(scenario, query.parameters)):
            raise SimulatorError(
                f"PX4 {refusals}. It is version {self.versions['px4']}; "
                "correct the vehicle's px4_parameters, or fly the version that they are from"
            )
        return query.release

    def _stop_px4(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        """Keep its log, and let PX4 say why if it ended the flight or would not begin it."""
        ulog = self._firmware.stop_and_keep_ulog(self._folder)
        if kind is None and ulog and (cause := unearned_failsafe(ulog, self._state.scenario)):
            raise self._firmware.child.failure(
                f"ended the flight, and neither the scenario nor the controller is why: {cause}"
            )
        if kind is None and ulog:
            self._state.detected_failures = detected_failures(ulog)
        if kind is SimulatorError and self._booted and not ulog and self._firmware.objections:
            raise SimulatorError(f"{error}\nPX4 said: {self._firmware.objections}") from None
