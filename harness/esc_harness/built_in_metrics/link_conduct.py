"""How the onboard code behaved on the MAVLink link, and whether it kept its log.

Code that is called in the harness's own process has no heartbeat, address or log to get wrong, so
those three metrics are then 0.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from esc_harness.built_in_metrics.steering import SETPOINTS, new_setpoint_rows
from esc_harness.metric import metric
from esc_onboard.telemetry import Mode

if TYPE_CHECKING:
    from esc_harness.scoring.target import Target
    from esc_harness.trace import Trace


@metric(needs=("mode", "armed", *SETPOINTS), words="time commanding after offboard", safety=True)
def commands_after_handover_s(trace: Trace, target: Target) -> float | None:
    """The time from the first exit from Offboard, planned or not, to the last setpoint or
    request.
    """
    time_s, flown = trace["time_s"], (trace["mode"] == Mode.OFFBOARD) & (trace["armed"] > 0)
    exits_s = time_s[1:][flown[:-1] & ~flown[1:]]
    sent = new_setpoint_rows(trace) | (np.diff(trace["requests_sent"], prepend=0.0) > 0)
    return float((time_s[sent] - exits_s[0]).max(initial=0.0)) if len(exits_s) else 0.0


@metric(needs=SETPOINTS, words="most requests to arm or change mode in a second", unit="")
def max_requests_per_s(trace: Trace, target: Target) -> float | None:
    """The most requests to arm or to change mode in any one second."""
    time_s, sent = trace["time_s"], trace["requests_sent"]
    return float((sent - sent[np.searchsorted(time_s, time_s - 1.0)]).max())


@metric(needs=SETPOINTS, words="longest time without a companion's heartbeat")
def max_heartbeat_gap_s(trace: Trace, target: Target) -> float | None:
    """The longest time for which setpoints went out without a companion computer's heartbeat."""
    if "heartbeat_age_s" not in trace:
        return 0.0
    return float(trace["heartbeat_age_s"][new_setpoint_rows(trace)].max(initial=0.0))


@metric(needs=SETPOINTS, words="commands with a wrong MAVLink sender or target", safety=True)
def misaddressed_commands(trace: Trace, target: Target) -> float | None:
    """The number of setpoints and commands that were not sent from a component of the vehicle's own
    system to that system.
    """
    return float(trace["misaddressed_sent"][-1]) if "misaddressed_sent" in trace else 0.0


@metric(needs=("log_age_s", *SETPOINTS), words="longest stretch missing from the onboard log")
def max_log_gap_s(trace: Trace, target: Target) -> float | None:
    """The longest stretch of setpoints that has no rows in the onboard log, as found on disk after
    the process ended or was killed.
    """
    behind_s = trace["log_age_s"] - trace["setpoint_age_s"]
    return float(behind_s[new_setpoint_rows(trace)].max(initial=0.0))
