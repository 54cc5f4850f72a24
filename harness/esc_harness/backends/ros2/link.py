"""A program's link with DDS beside its MAVLink: PX4's client, the harness, the agent, the node."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import ExitStack

from esc_harness.backends.link.faults import LinkDirection, carry_together
from esc_harness.backends.link.ports import Px4Socket
from esc_harness.backends.machine.processes import Children
from esc_harness.backends.onboard.program_link import ProgramLink
from esc_harness.backends.ros2.agent import Agent, environment_in, lease_domain
from esc_harness.backends.ros2.topics import TopicWatch
from esc_harness.backends.ros2.xrce import SessionReader
from esc_harness.backends.world.flight_state import FlightState
from esc_harness.errors import SimulatorError

_FIRST_RELEASE = (1, 15)
_NAP_S = 0.002


class Ros2Link(ProgramLink):
    """A link fault delays or drops samples, and spares the messages that keep the session up.

    PX4's client waits for those by the wall clock, so what followed would depend on the machine.
    """

    def __init__(self, state: FlightState, children: Children, stack: ExitStack) -> None:
        super().__init__(state, stack)
        self._children, self._domain = children, lease_domain(stack)
        self.environment = environment_in(self._domain)
        self._client, self._agent = Px4Socket(stack), Agent(self._domain, children, stack)
        self._session = SessionReader()
        self._topics = TopicWatch(self.tap, state.scenario.sensors.power_module.rate_hz)
        self._to_node: LinkDirection[list[bytes]] = LinkDirection(self.quality)
        self._to_px4: LinkDirection[list[bytes]] = LinkDirection(self.quality)
        self._from_node: list[bytes] = []
        self._in_lockstep = True
        """Until a node on the wall clock has started. The agent then has the time that it takes."""

    @property
    def start_up_lines(self) -> list[str]:
        """They start PX4's client as on a vehicle, with no namespace."""
        parameters = {
            "UXRCE_DDS_DOM_ID": self._domain,
            "UXRCE_DDS_PTCFG": 1,  # loopback only
            "UXRCE_DDS_SYNCT": 0,  # simulated time cannot be held to the agent's clock
        }
        return [
            *(f"param set {name} {value}" for name, value in parameters.items()),
            "px4-uxrce_dds_client --instance $px4_instance start "
            f"-t udp -h 127.0.0.1 -p {self._client.port}",
        ]

    def connect(self, release: tuple[int, int], tick: Callable[[], None]) -> None:
        """Returns when PX4 publishes. `tick` moves PX4's clock on."""
        if release < _FIRST_RELEASE:
            raise SimulatorError(
                "controller.link: ros2 needs PX4 v1.15 or later, as an older DDS client cannot "
                "keep simulated time"
            )
        since_s = time.monotonic()
        while not self._topics.is_published:
            time.sleep(_NAP_S)
            if not self._carry_down(-math.inf):
                tick()
            self._children.check_waiting(self._agent.child, since_s, "session with PX4")

    def pass_down(self, time_s: float) -> None:
        if self._state.flag_is_false:
            raise SimulatorError("call_position_invalid changes MAVLink, and cannot act over DDS")
        super().pass_down(time_s)
        self._carry_down(time_s)

    def pass_up(self, time_s: float) -> bool:
        self._in_lockstep = not self._state.scenario.controller.form.keeps_real_time
        self._hear_agent(time_s)
        arrived = carry_together(self._to_px4, self._from_node, time_s)
        self._from_node = []
        self._client.send(arrived)
        return super().pass_up(time_s) or bool(arrived)

    def silent_s(self, time_s: float) -> float:
        return min(super().silent_s(time_s), time_s - self._topics.last_offboard_signal_s)

    def hints(self, started_s: float, is_running: bool) -> list[str]:
        """Its MAVLink port is there for the taking, so it is no fault if nothing listens."""
        over_dds = self._topics.hints(self._session.topics.values(), started_s, is_running)
        return [*super().hints(started_s, is_running=False), *over_dds]

    def _carry_down(self, time_s: float) -> bool:
        """True if PX4's client had anything to say."""
        upkeep: list[bytes] = []
        published: list[bytes] = []
        for message in self._client.receive():
            samples = self._session.samples_in(message)
            self._topics.note_published(samples, time_s)
            (published if samples else upkeep).append(message)
        self._agent.send([*upkeep, *carry_together(self._to_node, published, time_s)])
        if self._in_lockstep:
            self._hear_agent(time_s)
        return bool(upkeep or published)

    def _hear_agent(self, time_s: float) -> None:
        if self._in_lockstep:
            self._agent.wait()
        for message in self._agent.receive():
            if samples := self._session.samples_in(message):
                self._topics.note_said(samples, time_s)
                self._from_node.append(message)
            else:
                self._client.send([message])
