"""The loop that connects the mission to the link."""

from __future__ import annotations

import math
import time
from typing import Callable

from esc_onboard.flight_log import FlightLog
from esc_onboard.last_line import show_line_in
from esc_onboard.link import Px4Link
from esc_onboard.mission import Mission, Phase
from esc_onboard.safety import Outcome
from esc_onboard.transport import LinkError

_POLL_S = 0.5
_STALL_S = 2.0


def fly(
    mission: Mission,
    link: Px4Link,
    log: FlightLog | None,
    silence_timeout_s: float,
    wall_clock: Callable[[], float] = time.monotonic,
) -> Outcome:
    """Fly the mission to its end.

    Setpoints only ever answer telemetry, so they stop by themselves when the link does. The
    wall clock decides only when to give up: on a silent link, or after a pause, when the waiting
    telemetry may be older than a pilot's takeover. With an endless timeout it decides nothing.
    """
    pause_limit_s = mission.settings.safety.link_timeout_s
    if math.isinf(silence_timeout_s):
        pause_limit_s = math.inf
    announced, announced_s = mission.phase, -math.inf
    last_heard_s = wall_clock()
    link.send_heartbeat()
    try:
        while mission.phase is not Phase.DONE:
            show_line_in(_STALL_S)
            for telemetry in link.receive(_POLL_S):
                flying = Phase.WAIT < mission.phase < Phase.LAND
                setpoint, request = mission.step(telemetry)
                pause_s = wall_clock() - last_heard_s
                last_heard_s += pause_s
                if flying and pause_s > pause_limit_s:
                    raise LinkError(f"the link or this process paused for {pause_s:.1f} s")
                if setpoint:
                    link.send_setpoint(setpoint)
                if request:
                    link.send_request(request)
                if mission.phase is not announced or telemetry.time_s - announced_s >= 1.0:
                    announced, announced_s = mission.phase, telemetry.time_s
                    link.send_phase(announced)
                if log:
                    log.record(telemetry, mission.status)
            # Once flying, heartbeats alone must not keep alive a mission that cannot step.
            if link.heard and mission.phase is Phase.WAIT:
                last_heard_s = wall_clock()
            elif wall_clock() - last_heard_s > silence_timeout_s:
                raise LinkError(f"no telemetry from the autopilot for {silence_timeout_s:g} s")
            elif link.decoder.address is None:
                link.send_heartbeat()  # over udpout, PX4 learns our address from this
            if mission.asked_to_stop and mission.phase is Phase.WAIT:
                mission.abandon(Outcome.TERMINATED, "asked to stop before the start")
    except LinkError as error:
        mission.abandon(Outcome.LINK_LOST, str(error))
    finally:
        show_line_in(0.0)
    assert mission.outcome is not None
    if log:
        log.note({"outcome": mission.outcome.value, "detail": mission.detail})
        if mission.signals.problems:
            log.note({"warnings": mission.signals.problems})
    return mission.outcome
