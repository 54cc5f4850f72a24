"""What a node and PX4 say to each other over DDS, and what in it may explain a failure."""

from __future__ import annotations

import math
import re
import statistics
import struct
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import pairwise

from esc_harness.backends.link.tap import LinkTap
from esc_harness.backends.onboard.program_link import PROGRAM_SYSTEM
from esc_harness.backends.onboard.program_phases import FLOWING_S
from esc_harness.backends.onboard.refusal_log import RefusalLog
from esc_harness.backends.ros2.xrce import Sample

# The leading fields of PX4's messages, after the timestamp. They are alike from v1.15 to v1.18.
_TRAJECTORY = struct.Struct("<8x3f3f2f16x2f")  # as the tap takes them: no upward acceleration
_COMMAND = struct.Struct("<8x3f24xIB")  # three parameters, the command, the target system
_ACK = struct.Struct("<8xIB7xB")  # the command, the result, the system that asked
_OTHER_SETPOINTS = ("goto_setpoint", "vehicle_attitude_setpoint", "vehicle_rates_setpoint")
_VERSION = re.compile(r"_v\d+$")
_PILOT_SYSTEM = 255
_SLOW_BATTERY_HZ = 2.0


@cache
def _plain_name(topic: str) -> str:
    return _VERSION.sub("", topic.rpartition("/")[2])


class TopicWatch:
    def __init__(self, tap: LinkTap, power_module_hz: float) -> None:
        self.is_published = False
        self.last_offboard_signal_s = -math.inf
        """PX4 takes `offboard_control_mode`, and no setpoint, as the sign that a node lives."""
        self._tap, self._power_module_hz = tap, power_module_hz
        self._refusals = RefusalLog()
        self._said: set[str] = set()
        self._battery_topic = ""
        self._battery_times_s: list[float] = []

    def note_published(self, samples: Iterable[Sample], time_s: float) -> None:
        """By PX4."""
        for topic, data in samples:
            self.is_published, name = True, _plain_name(topic)
            if name == "battery_status" and math.isfinite(time_s):
                self._battery_topic = topic
                self._battery_times_s.append(time_s)
            elif name == "vehicle_command_ack" and len(data) >= _ACK.size:
                command, result, asker = _ACK.unpack_from(data)
                if asker != _PILOT_SYSTEM:
                    flows = time_s - self.last_offboard_signal_s <= FLOWING_S
                    self._refusals.note_answer(command, result, time_s, flows)

    def note_said(self, samples: Iterable[Sample], time_s: float) -> None:
        """By the node."""
        for topic, data in samples:
            self._said.add(name := _plain_name(topic))
            if name == "offboard_control_mode":
                self.last_offboard_signal_s = time_s
            elif name == "trajectory_setpoint" and len(data) >= _TRAJECTORY.size:
                self._tap.count_setpoint(time_s, _TRAJECTORY.unpack_from(data))
            elif name in _OTHER_SETPOINTS:
                self._tap.count_setpoint(time_s)
            elif name == "vehicle_command" and len(data) >= _COMMAND.size:
                *values, command, target = _COMMAND.unpack_from(data)
                self._tap.count_command(time_s, command, target in (0, PROGRAM_SYSTEM))
                self._refusals.note_command(command, values)

    def hints(self, topics: Iterable[str], started_s: float, is_running: bool) -> Iterator[str]:
        """`topics` are all that PX4 has created."""
        if not (self._said or is_running):  # its own last words say more
            return
        yield from self._refusals.sentences("PX4", started_s)
        if not self._said:
            versioned = sorted(filter(_VERSION.search, topics))
            yield (
                "nothing from the node reached PX4 over DDS. It must subscribe as best effort, "
                "use the px4_msgs of this PX4, and name the topics /fmu/in/… and /fmu/out/…"
                + f". These carry a version: {', '.join(versioned)}"
                * bool(versioned)
            )
        elif "offboard_control_mode" not in self._said and "trajectory_setpoint" in self._said:
            yield (
                "the node published trajectory_setpoint but never offboard_control_mode, "
                "which PX4 needs at 2 Hz or more for Offboard"
            )
        yield from self._slow_battery()

    def _slow_battery(self) -> Iterator[str]:
        gaps_s = [later - earlier for earlier, later in pairwise(self._battery_times_s)]
        gap_s = statistics.median(gaps_s) if gaps_s else 0.0
        if gap_s * _SLOW_BATTERY_HZ > 1.0 and self._power_module_hz > _SLOW_BATTERY_HZ:
            yield (
                f"PX4 published {self._battery_topic} only every {gap_s:.1f} s, too seldom for a "
                "seeker to see what its dither does. From v1.17 it is built that way: raise that "
                "topic's rate_limit to 50 in src/modules/uxrce_dds_client/dds_topics.yaml, and "
                "build PX4 again, for the vehicle too"
            )
