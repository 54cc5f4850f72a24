"""What a log holds, whatever its format, and the trace that scoring needs from it."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from esc_harness.logs.airborne import airborne_rows
from esc_harness.logs.series import BRIDGED_S, Flags, Series
from esc_harness.trace import Floats, Trace, signal_columns
from esc_onboard.mission import Phase
from esc_onboard.settings import Settings

ONBOARD_STATUS = (
    *("phase", "cost", "speed_reference_mps", "sideslip_reference_deg"),
    *("speed_estimate_mps", "sideslip_estimate_deg", "adapting", "dithering"),
)
_STATES = ("mode", "armed", *ONBOARD_STATUS)
_CONTINUOUS = (
    *("north_m", "east_m", "height_m", "v_north_mps", "v_east_mps", "v_up_mps"),
    *("yaw_deg", "tilt_deg", "power_w", "voltage_v", "measured_battery_pct", "height_reference_m"),
)


@dataclass(frozen=True)
class Anchors:
    """Places that a log gives both in its local frame and on the earth. Each holds to the next."""

    time_s: Floats
    local_m: Floats
    """Rows of north and east."""
    place_deg: Floats
    """Rows of latitude and longitude."""

    @classmethod
    def of(cls, time_s: Floats, local_m: Floats, place_deg: Floats) -> Anchors | None:
        """None if no row is known. PX4 logs a place that it does not know as zeros, or as NaN."""
        both = np.column_stack([local_m, place_deg])
        rows = np.flatnonzero(np.isfinite(both).all(axis=1) & place_deg.any(axis=1))
        rows = rows[np.diff(both[rows], axis=0, prepend=np.inf).any(axis=1)]
        return cls(time_s[rows], local_m[rows], place_deg[rows]) if len(rows) else None

    @classmethod
    def of_origin(cls, time_s: Floats, *origin_deg: Floats) -> Anchors | None:
        """From the latitude and the longitude of the local origin."""
        return cls.of(time_s, np.zeros((len(time_s), 2)), np.column_stack(origin_deg))


@dataclass
class Recording:
    """Signals by the names of a trace's columns, on the log's own clock.

    Besides those there may be `landed`, `speed_setpoint_mps`, `sideslip_setpoint_deg`, and
    `lean_north` and `lean_east`, which are the level parts of the thrust's unit vector.
    """

    files: list[Path]
    kind: str
    """`ulog`, `ulog2csv`, `tlog`, `onboard` or `csv`."""
    signals: dict[str, Series]
    notes: list[str] = field(default_factory=list)
    """What the log cannot tell, and what was left out of it."""
    facts: dict[str, str] = field(default_factory=dict)
    battery_energy_wh: dict[int, float | None] = field(default_factory=dict)
    phase_source: str | None = None
    settings: Settings | None = None
    outcome: str | None = None
    detail: str = ""
    part: str = ""
    """Which one this is, where a file holds several recordings."""
    other_vehicle: str | None = None
    """What the autopilot says that it flew, if that is not a multicopter."""
    wrong_frame: str | None = None
    """Why the motion cannot be as the mapping says, and what would fit."""
    parameters: dict[str, float] = field(default_factory=dict)
    """PX4's."""
    px4_release: tuple[int, int] | None = None
    cells: int | None = None
    capacity_ah: float | None = None
    power_rate_hz: float | None = None
    """How often a new power reading came, where the log holds every one."""
    capacity_wh: float | None = None
    """Where the power module gives the capacity so, and not as a charge."""
    px4_filter_s: float | None = None
    """The time constant of PX4's filter on the current, where the log shows both sides of it."""
    is_dronecan: bool = False
    """Whether the power module is known to be on DroneCAN, where that filter is not the usual."""
    mav_type: float | None = None
    air_pressure_pa: float | None = None
    air_temperature_c: float | None = None
    """Only from a sensor outside the autopilot, whose own barometer is warmer than the air."""
    anchors: Anchors | None = None
    """None where the log does not say where on Earth it was flown."""

    @property
    def name(self) -> str:
        return self.files[0].name + (f" ({self.part})" if self.part else "")

    @property
    def time_s(self) -> Floats:
        """The rows of the trace: those of the velocity or, without one, of the power."""
        for name in ("v_north_mps", "power_w"):
            if len(self.signals.get(name, ())) > 1:
                return self.signals[name].time_s
        return np.empty(0)

    @property
    def from_the_mission(self) -> list[str]:
        """The signals that come from the onboard code, and not from the autopilot."""
        usual = [name for name in (*ONBOARD_STATUS, "height_reference_m") if name in self.signals]
        return [*usual, *signal_columns(self.signals)]

    @property
    def has_mission(self) -> bool:
        """Whether its phases show that the onboard code flew, and did not only wait."""
        phase = self.signals.get("phase")
        return phase is not None and not np.isin(phase.values, (Phase.WAIT, Phase.DONE)).all()

    def trace(self) -> Trace:
        """With time from the log's first row, and a column `airborne`. NaN is unknown."""
        time_s, signals = self.time_s, self.signals
        columns = {name: signals[name].at(time_s) for name in _CONTINUOUS if name in signals}
        states = (*_STATES, *signal_columns(signals))
        columns |= {n: signals[n].held_at(time_s) for n in states if len(signals.get(n, ()))}
        columns = {name: values for name, values in columns.items() if np.isfinite(values).any()}
        unknown = np.full(len(time_s), np.nan)
        north, east, yaw_deg = (
            columns.get(name, unknown) for name in ("v_north_mps", "v_east_mps", "yaw_deg")
        )
        columns["speed_mps"] = np.hypot(north, east)
        columns["sideslip_deg"] = (np.degrees(np.arctan2(east, north)) - yaw_deg) % 360.0
        if "yaw_deg" in columns:
            columns["yaw_deg"] = (yaw_deg + 180.0) % 360.0 - 180.0
        if "lean_north" in signals:
            lean_rad = np.arctan2(*(signals[f"lean_{to}"].at(time_s) for to in ("east", "north")))
            columns["lean_deg"] = np.degrees(lean_rad)
        columns.setdefault("phase", np.full(len(time_s), float(Phase.WAIT)))
        airborne = airborne_rows(signals, time_s)
        return Trace({"time_s": time_s - time_s[0], **columns, "airborne": airborne})

    def airborne_at(self, time_s: Floats) -> Flags:
        """False before and after the recording, where nothing shows that it flew."""
        own_s = self.time_s if len(self.time_s) else time_s
        flying = airborne_rows(self.signals, own_s)
        return np.asarray(np.interp(time_s, own_s, flying, left=0.0, right=0.0) == 1.0)


def thrust_signals(time_s: Floats, down: Floats) -> dict[str, Series]:
    """From rows of the body's down axis, in north-east-down."""
    return {
        "tilt_deg": Series.of(time_s, np.degrees(np.arccos(np.clip(down[:, 2], -1.0, 1.0)))),
        "lean_north": Series.of(time_s, -down[:, 0]),
        "lean_east": Series.of(time_s, -down[:, 1]),
    }


def seconds_per_row(trace: Trace) -> Floats:
    """The time that each row stands for. A long gap counts for nothing."""
    steps_s = np.diff(trace["time_s"], append=trace["time_s"][-1])
    return np.where(steps_s <= BRIDGED_S, steps_s, 0.0)


def usable_power(time_s: Floats, power_w: Floats) -> Series | None:
    """None where nothing was measured: PX4 logs -1 A without a sensor, and some boards log 0."""
    power = Series.of(time_s, np.where(power_w >= 0.0, power_w, np.nan))
    return power if np.count_nonzero(power.values > 0.0) > 1 else None
