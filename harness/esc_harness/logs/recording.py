"""What a log holds, whatever its format, and the trace that scoring needs from it."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from esc_harness.logs.series import BRIDGED_S, Flags, Series, stretches
from esc_harness.trace import Floats, Trace
from esc_onboard.mission import Phase
from esc_onboard.settings import Settings

ONBOARD_STATUS = (
    *("phase", "cost", "speed_reference_mps", "sideslip_reference_deg"),
    *("speed_estimate_mps", "sideslip_estimate_deg", "adapting", "dithering"),
)
_STATES = ("mode", "armed", *ONBOARD_STATUS)
_CONTINUOUS = (
    *("north_m", "east_m", "height_m", "v_north_mps", "v_east_mps", "v_up_mps"),
    *("yaw_deg", "tilt_deg", "power_w", "voltage_v"),
)
# PX4's land detector lets go for a second or two when the motors spin up on the ground.
_SHORTEST_FLIGHT_S = 3.0
_MOVING_MPS = 0.5
_ALOFT_M = 1.0


@dataclass
class Recording:
    """Signals by the names of a trace's columns, on the log's own clock.

    Besides those there may be `landed`, `speed_setpoint_mps` and `sideslip_setpoint_deg`.
    """

    files: list[Path]
    kind: str
    """`ulog`, `onboard` or `csv`."""
    signals: dict[str, Series]
    notes: list[str] = field(default_factory=list)
    """What the log cannot tell, and what was left out of it."""
    facts: dict[str, str] = field(default_factory=dict)
    battery_energy_wh: dict[int, float | None] = field(default_factory=dict)
    phase_source: str | None = None
    settings: Settings | None = None
    outcome: str | None = None
    detail: str = ""

    @property
    def time_s(self) -> Floats:
        """The rows of the trace: those of the velocity or, without one, of the power."""
        for name in ("v_north_mps", "power_w"):
            if len(self.signals.get(name, ())) > 1:
                return self.signals[name].time_s
        return np.empty(0)

    def trace(self) -> Trace:
        """With time from the log's first row, and a column `airborne`. NaN is unknown."""
        time_s, signals = self.time_s, self.signals
        columns = {name: signals[name].at(time_s) for name in _CONTINUOUS if name in signals}
        columns |= {n: signals[n].held_at(time_s) for n in _STATES if len(signals.get(n, ()))}
        columns = {name: values for name, values in columns.items() if np.isfinite(values).any()}
        unknown = np.full(len(time_s), np.nan)
        north, east, yaw_deg = (
            columns.get(name, unknown) for name in ("v_north_mps", "v_east_mps", "yaw_deg")
        )
        columns["speed_mps"] = np.hypot(north, east)
        columns["sideslip_deg"] = (np.degrees(np.arctan2(east, north)) - yaw_deg) % 360.0
        if "yaw_deg" in columns:
            columns["yaw_deg"] = (yaw_deg + 180.0) % 360.0 - 180.0
        columns.setdefault("phase", np.full(len(time_s), float(Phase.WAIT)))
        airborne = self._airborne(columns)
        return Trace({"time_s": time_s - time_s[0], **columns, "airborne": airborne})

    def _airborne(self, columns: dict[str, Floats]) -> Flags:
        time_s = self.time_s
        if len(self.signals.get("landed", ())):
            flying = self.signals["landed"].held_at(time_s) == 0.0
        else:
            flying = columns["speed_mps"] > _MOVING_MPS
            if "height_m" in columns:
                flying |= columns["height_m"] > np.nanmin(columns["height_m"]) + _ALOFT_M
        for first, last in stretches(flying):
            flying[first : last + 1] = time_s[last] - time_s[first] >= _SHORTEST_FLIGHT_S
        return np.asarray(flying)


def seconds_per_row(trace: Trace) -> Floats:
    """The time that each row stands for. A long gap counts for nothing."""
    steps_s = np.diff(trace["time_s"], append=trace["time_s"][-1])
    return np.where(steps_s <= BRIDGED_S, steps_s, 0.0)


def usable_power(time_s: Floats, power_w: Floats) -> Series | None:
    """None where nothing was measured: PX4 logs -1 A without a sensor, and some boards log 0."""
    power = Series.of(time_s, np.where(power_w >= 0.0, power_w, np.nan))
    return power if np.count_nonzero(power.values > 0.0) > 1 else None
