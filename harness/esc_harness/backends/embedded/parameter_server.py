"""MAVLink's parameter protocol, for the parameters that the embedded autopilot flies by."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator
from typing import Any

from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.embedded.autopilot import Autopilot
from esc_harness.backends.embedded.parameters import is_modelled
from esc_harness.backends.world.unsupported import Unsupported
from esc_harness.scenario.px4_flight import grounding_values

# Integers that describe it and cannot be set: its height follows the GPS's, as PX4's does by
# default, and its sensors are calibrated, which older MAVSDK reads from their ids.
_FIXED = {
    **{"EKF2_HGT_REF": 1, "EKF2_GPS_CTRL": 7, "SYS_HITL": 0},
    **dict.fromkeys(("CAL_GYRO0_ID", "CAL_ACC0_ID", "CAL_MAG0_ID"), 1),
}
_INTEGERS = {*_FIXED, "MAV_SYS_ID", "COM_OBL_RC_ACT", "EKF2_NOAID_TOUT"}
_FLOAT, _INTEGER = struct.Struct("<f"), struct.Struct("<i")


class ParameterServer:
    """Each method gives the answers to one message. As PX4 v1.15 does, it refuses by silence."""

    def __init__(self, autopilot: Autopilot, system: int, unsupported: Unsupported) -> None:
        self._autopilot, self._unsupported = autopilot, unsupported
        self._fixed = _FIXED | {"MAV_SYS_ID": system}
        flown = (name for name, value in autopilot.parameters.items() if is_modelled(name, value))
        self._names = sorted({*self._fixed, *flown})

    def list_all(self, _: Any) -> Iterator[Any]:
        return map(self._report, self._names)

    def read(self, m: Any) -> Iterator[Any]:
        if m.param_index >= 0:
            yield from map(self._report, self._names[m.param_index : m.param_index + 1])
        elif m.param_id in self._names:
            yield self._report(m.param_id)
        elif m.param_id != "_HASH_CHECK":  # which only asks whether a cached list is still good
            self._unsupported.note_question(f"the parameter {m.param_id}")

    def write(self, m: Any) -> Iterator[Any]:
        name, value = m.param_id, m.param_value
        if name not in self._names:
            self._unsupported.note_action(f"a change of {name}")
        elif m.param_type == _type_of(name):
            if name in _INTEGERS:
                (value,) = _INTEGER.unpack(_FLOAT.pack(value))
            flies = math.isfinite(value) and not any(grounding_values({name: value}))
            if flies and is_modelled(name, value):
                self._autopilot.set_parameter(name, value)
            elif value != self._value(name):
                self._unsupported.note_action(f"{name} at {value:g}")
            yield self._report(name)

    def _value(self, name: str) -> float:
        return self._fixed[name] if name in self._fixed else self._autopilot.parameters[name]

    def _report(self, name: str) -> Any:
        """As PX4 does, it sends an integer as the float's bytes."""
        value = self._value(name)
        if name in _INTEGERS:
            (value,) = _FLOAT.unpack(_INTEGER.pack(round(value)))
        place = len(self._names), self._names.index(name)
        return mavlink.MAVLink_param_value_message(name.encode(), value, _type_of(name), *place)


def _type_of(name: str) -> int:
    return int(mavlink.MAV_PARAM_TYPE_INT32 if name in _INTEGERS else mavlink.MAV_PARAM_TYPE_REAL32)
