"""What the director needs from a backend."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from esc_harness.backends.link.command_record import CommandRecord
from esc_harness.backends.link.faults import LinkQuality
from esc_onboard.mission import Phase
from esc_onboard.telemetry import Request


@dataclass(frozen=True)
class OnboardRecord:
    """The onboard code's own account of a flight."""

    status: Mapping[str, Sequence[float]]
    """A column for each field of `esc_onboard.mission.Status` that is known, and each signal."""
    outcome: str | None
    """None if the mission had not ended."""
    detail: str
    code_digest: str
    settings_digest: str
    resumed: bool = False
    """Whether a restarted process began a mission."""
    last_output: Sequence[str] = ()
    """Lines that help to explain an ending that was not expected."""
    hints: Sequence[str] = ()
    """What else may explain a failure, such as the requests that the autopilot refused."""
    warnings: Sequence[str] = ()
    """What the user should hear of, whatever the verdict."""


class Onboard(Protocol):
    """The onboard code, in this process or its own, and its link to the autopilot."""

    link: LinkQuality

    @property
    def sent(self) -> CommandRecord: ...

    @property
    def phase(self) -> Phase:
        """Of the first process's mission, which is DONE once that is killed."""

    @property
    def is_ready(self) -> bool:
        """Whether the pilot may select offboard."""

    def terminate(self) -> None:
        """SIGTERM."""

    def kill(self) -> None:
        """SIGKILL."""

    def restart(self) -> None:
        """Start the killed command again."""

    def finish(self) -> OnboardRecord:
        """Stop it if it still runs, and collect the first process's account."""


@runtime_checkable
class DrivesItsRig(Protocol):
    """Onboard code that can drive its rig itself, which is quicker than a call for each tick."""

    def fly_on(self, most_ticks: int) -> int:
        """Returns how many it flew: at least one, and none after a crash or a change of phase."""


class Rig(Protocol):
    """Physics, an autopilot and the onboard code, wired to one FlightState."""

    @property
    def onboard(self) -> Onboard: ...

    @property
    def first_time_s(self) -> float:
        """The autopilot's time at the end of the first tick."""

    @property
    def versions(self) -> dict[str, str]: ...

    def tick(self) -> None:
        """Advance everything by 20 ms and record it. Raises SimulatorError."""

    def pilot(self, request: Request) -> None:
        """Ask the autopilot for something, as the pilot."""

    def set_gps(self, available: bool) -> None: ...

    def check(self) -> None:
        """Raise SimulatorError if the simulation has gone wrong in a way that stepping misses."""
