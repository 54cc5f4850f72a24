"""The figures that a program publishes as NAMED_VALUE_FLOAT, as columns for the trace."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.link.frames import message_id, wire_fields
from esc_onboard.signals import MOST_SIGNALS, NAME, PREFIX

_MESSAGE = mavlink.MAVLink_named_value_float_message


class ProgramSignals:
    def __init__(self) -> None:
        self._series: dict[str, dict[float, float]] = {}
        self._left_out: dict[str, None] = {}

    def note(self, frames: Iterable[bytes], time_s: float) -> None:
        for frame in frames:
            if message_id(frame) == _MESSAGE.id:
                _, value, written = wire_fields(frame, _MESSAGE)
                name = re.sub(rb"\W", b"_", written.partition(b"\0")[0].lower()).decode()
                has_room = name in self._series or len(self._series) < MOST_SIGNALS
                if has_room and NAME.fullmatch(name):
                    self._series.setdefault(name, {})[time_s] = value
                else:
                    self._left_out[name] = None

    @property
    def problems(self) -> list[str]:
        why = f"only {MOST_SIGNALS} are, and each name must begin with a letter"
        names = list(self._left_out)[:MOST_SIGNALS]
        return [f"the program's signal '{name}' is not recorded: {why}" for name in names]

    def beside(self, phases: Mapping[str, Sequence[float]]) -> dict[str, list[float]]:
        """The columns `time_s` and `phase`, and one for each signal. A value holds to the next."""
        series = {PREFIX + name: values for name, values in self._series.items()}
        series["phase"] = dict(zip(phases["time_s"], phases["phase"], strict=True))
        time_s = sorted({at_s for values in series.values() for at_s in values})
        columns = {"time_s": time_s}
        for name, values in series.items():
            held = np.array([0.0 if name == "phase" else np.nan, *values.values()])
            columns[name] = held[np.searchsorted(list(values), time_s, side="right")].tolist()
        return columns
