"""What the onboard code sent to the autopilot, noted by the harness as it left for the link."""

from __future__ import annotations

import struct
from collections.abc import Sequence

import numpy as np

from esc_harness.trace import Floats

_ESTIMATE = ("north_m", "east_m", "height_m", "v_north_mps", "v_east_mps", "v_up_mps", "yaw_deg")
_SETPOINT = (*_ESTIMATE[:6], "a_north_mps2", "a_east_mps2", "yaw_deg", "yaw_rate_dps")
_COLUMNS = (*(f"estimated_{n}" for n in _ESTIMATE), *(f"setpoint_{n}" for n in _SETPOINT))
_DEGREES = 180.0 / np.pi
_FROM_NED = np.array([*[1, 1, -1] * 2, _DEGREES, *[1, 1, -1] * 2, 1, 1, _DEGREES, _DEGREES])
_ROW = struct.Struct(f"{2 + len(_COLUMNS)}d")


class CommandRecord:
    """Times are those of sending, on the autopilot's clock."""

    def __init__(self) -> None:
        self.requests_s: list[float] = []
        """To arm or change mode."""
        self._setpoints = bytearray()

    def note_setpoint(
        self, time_s: float, sample: tuple[float, ...], setpoint: tuple[float, ...]
    ) -> None:
        """`sample` is the one answered: its time, position, velocity and yaw, north-east-down."""
        self._setpoints += _ROW.pack(*(time_s,) + sample + setpoint)  # noqa: RUF005, being quicker

    def columns(self, time_s: Floats) -> dict[str, Floats]:
        """The latest setpoint beside each row of a trace; NaN before the first."""
        sent = np.frombuffer(self._setpoints).reshape(-1, 2 + len(_COLUMNS))
        latest = np.vstack([np.full(sent.shape[1], np.nan), sent])[count_by(time_s, sent[:, 0])]
        return {
            **dict(zip(_COLUMNS, (latest[:, 2:] * _FROM_NED).T, strict=True)),
            "setpoint_age_s": time_s - latest[:, 1],
            "requests_sent": count_by(time_s, self.requests_s).astype(float),
        }


def count_by(time_s: Floats, moments_s: Sequence[float] | Floats) -> np.ndarray:
    """How many of the moments had come by each time."""
    return np.searchsorted(moments_s, time_s + 1e-6, side="right")
