"""The embedded autopilot on a crowded link, so that the real onboard command can fly it."""

from __future__ import annotations

from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.embedded.autopilot import Autopilot
from esc_harness.backends.embedded.endpoint import Endpoint
from esc_harness.backends.embedded.neighbours import Neighbours
from esc_harness.backends.embedded.streams import NORMAL_RATES_HZ
from esc_harness.backends.link.frames import message_id
from esc_harness.backends.onboard.process import OnboardProcess
from esc_harness.backends.world.flight_state import FlightState
from esc_harness.backends.world.unsupported import Unsupported
from esc_onboard.telemetry import Telemetry

SYSTEM = 7
"""Not PX4's default, which code could assume and get away with."""
_HEARTBEAT = mavlink.MAVLINK_MSG_ID_HEARTBEAT


class Wire:
    def __init__(self, state: FlightState, autopilot: Autopilot, onboard: OnboardProcess) -> None:
        self._onboard = onboard
        # The onboard code does without whatever it is refused, so that is not reported.
        self._endpoint = Endpoint(state, autopilot, SYSTEM, NORMAL_RATES_HZ, Unsupported())
        self._neighbours = Neighbours(SYSTEM, self._endpoint.encoder)
        self._armed = False

    def serve(self, telemetry: Telemetry) -> None:
        now_s, frames = telemetry.time_s, []
        if telemetry.armed != self._armed:
            # So that it takes off in the same tick as in-process, and meets the same noise.
            self._armed = telemetry.armed
            self._endpoint.schedule.hasten(_HEARTBEAT, now_s)
        for frame in self._endpoint.receive():
            frames.append(frame)
            if message_id(frame) == _HEARTBEAT:
                frames += self._neighbours.frames(now_s)
        self._endpoint.send(self._onboard.exchange(frames, now_s))
