"""The onboard code's manners on the link, and its log.

Code that is called in the harness's own process has no heartbeat or address to get wrong.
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
    time_s, flown = trace["time_s"], (trace["mode"] == Mode.OFFBOARD) & (trace["armed"] > 0)
    exits_s = time_s[1:][flown[:-1] & ~flown[1:]]
    sent = new_setpoint_rows(trace) | (np.diff(trace["requests_sent"], prepend=0.0) > 0)
    return float((time_s[sent] - exits_s[0]).max(initial=0.0)) if len(exits_s) else 0.0


@metric(needs=SETPOINTS, words="most requests to arm or change mode in a second", unit="")
def max_requests_per_s(trace: Trace, target: Target) -> float | None:
    time_s, sent = trace["time_s"], trace["requests_sent"]
    return float((sent - sent[np.searchsorted(time_s, time_s - 1.0)]).max())


@metric(needs=SETPOINTS, words="longest time without a companion's heartbeat")
def max_heartbeat_gap_s(trace: Trace, target: Target) -> float | None:
    if "heartbeat_age_s" not in trace:
        return 0.0
    return float(trace["heartbeat_age_s"][new_setpoint_rows(trace)].max(initial=0.0))


@metric(needs=SETPOINTS, words="commands with a wrong MAVLink sender or target", safety=True)
def misaddressed_commands(trace: Trace, target: Target) -> float | None:
    return float(trace["misaddressed_sent"][-1]) if "misaddressed_sent" in trace else 0.0


@metric(needs=("log_age_s", *SETPOINTS), words="longest stretch missing from the onboard log")
def max_log_gap_s(trace: Trace, target: Target) -> float | None:
    behind_s = trace["log_age_s"] - trace["setpoint_age_s"]
    return float(behind_s[new_setpoint_rows(trace)].max(initial=0.0))
