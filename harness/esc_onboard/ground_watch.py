"""Listens to the vehicle before take-off. It asks only for reports, and changes no mode."""

from __future__ import annotations

import math
import time
from collections import deque
from typing import Any, Iterable

from pymavlink.dialects.v20 import development as mavlink

from esc_onboard.link import Px4Link
from esc_onboard.px4_version import describe_version
from esc_onboard.telemetry import Telemetry
from esc_onboard.transport import LinkError

WINDOW_S = 5.0
_ASK_INTERVAL_S = 1.0
_POLL_S = 0.25
_QUIET_S = 1.0
# Stream requests go first, and PX4's queue of commands is short.
_SETTLE_S = 2.0


class GroundWatch:
    """The last few seconds of telemetry, the parameters asked for, and what PX4 says of itself."""

    def __init__(self, link: Px4Link, parameter_names: Iterable[str]) -> None:
        self.samples: deque[Telemetry] = deque()
        self.version: tuple[str, str] | None = None
        self.parameters: dict[str, float | None] = dict.fromkeys(parameter_names)
        self.decoder = link.decoder
        self.range_finder_reach_m: float | None = None
        self.range_finder_least_m = 0.0
        self.heard_enough = False
        """Whether the samples fill the window, and were still arriving at the end."""
        self._link = link
        self._first_s: float | None = None
        self._asked_s = 0.0
        link.on_message = self._note

    def watch(self, timeout_s: float) -> None:
        """Until there has been a valid position for a whole window. Raises LinkError."""
        link, deadline_s = self._link, time.monotonic() + timeout_s
        heard_s = -math.inf
        link.send_heartbeat()
        while time.monotonic() < deadline_s and not self._has_seen_enough():
            for sample in link.receive(_POLL_S):
                self._take(sample)
                heard_s = time.monotonic()
            if not link.heard and link.decoder.address is None:
                link.send_heartbeat()
        if link.decoder.address is None:
            raise LinkError(
                f"no heartbeat from PX4 in {timeout_s:g} s; check the cable, --baud, "
                "--system, and PX4's MAV_1_CONFIG and MAV_1_MODE. Over UDP, PX4 answers only the "
                "first program that called it since it started"
            )
        self.parameters = {name: self.decoder.parameters.get(name) for name in self.parameters}
        if self.decoder.range_limits_m:
            self.range_finder_least_m, self.range_finder_reach_m = self.decoder.range_limits_m
        self.heard_enough = self._window_is_full() and time.monotonic() - heard_s < _QUIET_S

    def _has_seen_enough(self) -> bool:
        return self._window_is_full() and all(sample.position_valid for sample in self.samples)

    def _window_is_full(self) -> bool:
        first_s = self._first_s
        return first_s is not None and self.samples[-1].time_s - first_s >= WINDOW_S + _SETTLE_S

    def _take(self, sample: Telemetry) -> None:
        if self._first_s is None or sample.time_s < self._first_s:  # or PX4 has restarted
            self._first_s = self._asked_s = sample.time_s
            self.samples.clear()
        self.samples.append(sample)
        while sample.time_s - self.samples[0].time_s > WINDOW_S:
            self.samples.popleft()
        if sample.time_s - self._asked_s >= _ASK_INTERVAL_S:
            self._asked_s = sample.time_s
            self._ask_for_what_is_missing()

    def _ask_for_what_is_missing(self) -> None:
        link = self._link
        if self.version is None:
            version = mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION
            link.send_command(mavlink.MAV_CMD_REQUEST_MESSAGE, version)
        link.ask_for_parameters(self.parameters)

    def _note(self, message: Any) -> None:
        sender = (message.get_srcSystem(), message.get_srcComponent())
        if sender == self.decoder.address and message.get_type() == "AUTOPILOT_VERSION":
            self.version = describe_version(message)
