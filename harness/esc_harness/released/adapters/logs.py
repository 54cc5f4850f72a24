"""Logs read as one start of the autopilot."""

from __future__ import annotations

import copy
from pathlib import Path
from typing import Any

from esc_harness.logs.onboard_log import read_onboard_starts
from esc_harness.logs.px4.tlog_topics import _CLOCKS, _FIELDS, Heard
from esc_harness.logs.px4.topics import Topics
from esc_harness.logs.recording import Recording
from esc_harness.logs.series import RESTART_S


class Session(Heard):
    """For a program that divides the messages into starts itself, as they come."""

    add_named_value = Heard.add

    def ended_before(self, message: Any) -> bool:
        """Whether the autopilot's clock has gone back. `Heard.boots` finds other restarts too."""
        kind = message.get_type()
        if kind not in _CLOCKS or kind not in self._rows:
            return False
        return bool(message.time_boot_ms < self._rows[kind][-len(_FIELDS[kind])] - 1e3 * RESTART_S)

    @property
    def parameters(self) -> dict[str, float]:
        return self._parameters(self._tables())

    def topics(self) -> Topics:
        # Of a copy, since rows that an array looks into cannot be added to.
        return next((boot.topics for boot in copy.deepcopy(self).boots()), {})


def read_onboard_log(path: Path) -> Recording:
    """The start of the autopilot in which the mission was flown."""
    return read_onboard_starts(path)[0]
