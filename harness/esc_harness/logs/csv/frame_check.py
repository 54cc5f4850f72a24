"""Finds a wrong frame, sign or unit in a mapping from the motion itself, and the change that fits.

A multicopter accelerates the way it leans, moves as its velocity says, and takes off upwards.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from esc_harness.logs.csv.mapping import CsvMapping
from esc_harness.logs.csv.motion import Columns, motion_signals
from esc_harness.logs.recording import Recording
from esc_harness.logs.series import Series
from esc_harness.physics.vehicle import GRAVITY_MPS2
from esc_harness.trace import Floats

_STEP_S = 0.2
_SMOOTHED_ROWS = 5
_LOOKED_AT_S = 200.0
_LEAST_S = 10.0
_MOST_EDITS = 3
# Misfits are in units of what gusts and noise give under the right mapping.
_USUAL_ACCELERATION_MPS2 = 0.3
_USUAL_VELOCITY_MPS = 0.4
_UPSIDE_DOWN = 10.0
_SUSPECT = 2.0
_CLEARLY_BETTER = 0.5
_AS_GOOD = 1.1
_MOST_DRAG_PER_S = 1.0
_CLIMBED_M = 1.5
_MOVING_MPS = 2.0
# Knots, miles or kilometres an hour and feet all differ from metric units by more.
_SAME_SCALE = 1.5


class _Edit(NamedTuple):
    key: str
    value: Any


def wrong_frame(recording: Recording, columns: Columns, mapping: CsvMapping) -> str | None:
    """None unless a few changes to the mapping make the motion far more like a multicopter's."""
    moving_s = recording.time_s[recording.airborne_at(recording.time_s)]
    if not len(moving_s) or moving_s[-1] - moving_s[0] < _LEAST_S:
        return None
    from_ground = _starts_idle(recording)
    time_s = np.arange(moving_s[0], min(moving_s[-1], moving_s[0] + _LOOKED_AT_S), _STEP_S)
    # Rows are picked, not interpolated: an angle's unit and turns are not known yet.
    few = {name: _picked(columns[name], time_s) for name in mapping.motion_columns}

    def misfits(edits: Sequence[_Edit]) -> dict[str, float]:
        return _misfits(motion_signals(few, _edited(mapping, edits)), time_s, from_ground)

    faults = misfits(())
    if max(faults.values(), default=0.0) < _SUSPECT:
        return None
    best, fixes = _CLEARLY_BETTER * sum(faults.values()), []
    for count in range(1, _MOST_EDITS + 1):
        tried = [(sum(misfits(edits).values()), edits) for edits in _changes(mapping, count)]
        if (least := min((misfit for misfit, _ in tried), default=np.inf)) < best:
            fixes = [edits for misfit, edits in tried if misfit <= _AS_GOOD * least]
            best = _CLEARLY_BETTER * least  # one more edit must be clearly better again
            if max(misfits(fixes[0]).values()) < _SUSPECT:
                break
    if not fixes:
        return None
    advice = ", or with ".join(_in_words(mapping, edits) for edits in fixes[:3])
    if len(fixes) > 1:
        advice += "; the log cannot tell which, so look it up in the logger's manual"
    fault = max(faults, key=faults.__getitem__)
    return f"a frame or sign in the mapping is wrong: {fault}. The motion fits with {advice}"


def wrong_scale(recording: Recording) -> str | None:
    """None unless the position moves much faster or slower than the velocity says."""
    signals, time_s = recording.signals, recording.time_s
    if "north_m" not in signals:
        return None
    half_s = 0.5 * _SMOOTHED_ROWS * _STEP_S
    moved_m = [
        signals[name].at(time_s + half_s) - signals[name].at(time_s - half_s)
        for name in ("north_m", "east_m")
    ]
    moved_mps = np.hypot(*moved_m) / (2.0 * half_s)
    said_mps = np.hypot(signals["v_north_mps"].at(time_s), signals["v_east_mps"].at(time_s))
    rows = np.maximum(moved_mps, said_mps) > _MOVING_MPS
    if not rows.any() or np.count_nonzero(rows) * np.median(np.diff(time_s)) < _LEAST_S:
        return None
    if not (moved_mps[rows].any() and said_mps[rows].any()):  # zeros stand for no reading
        return None
    ratio = float(said_mps[rows].mean() / moved_mps[rows].mean())
    if 1.0 / _SAME_SCALE < ratio < _SAME_SCALE:
        return None
    return (
        f"a unit in the mapping is wrong: the velocity is {ratio:.2g} times the position's rate of "
        "change. Set velocity.scale, position.scale or time.unit"
    )


def _starts_idle(recording: Recording) -> bool:
    """Only the power tells standing on the ground from a hover that a descent may follow."""
    if "power_w" not in recording.signals:
        return False
    power = recording.signals["power_w"].known()
    return bool(power.values[0] < 0.2 * np.percentile(power.values, 90))


def _picked(column: Series, time_s: Floats) -> Series:
    rows = np.unique(np.searchsorted(column.time_s, time_s))
    rows = rows[rows < len(column)]
    return Series(column.time_s[rows], column.values[rows])


def _misfits(signals: Mapping[str, Series], time_s: Floats, from_ground: bool) -> dict[str, float]:
    """By the fault that a large one shows."""

    def smoothed(*names: str) -> Floats:
        rows = np.array([signals[name].at(time_s) for name in names if name in signals])
        means = uniform_filter1d(np.nan_to_num(rows), _SMOOTHED_ROWS, axis=1)
        gaps = uniform_filter1d(np.isnan(rows).astype(float), _SMOOTHED_ROWS, axis=1)
        return np.where(gaps > 0.01, np.nan, means)

    velocity_mps, misfits = smoothed("v_north_mps", "v_east_mps", "v_up_mps"), {}
    if "lean_north" in signals and np.nanmax(signals["tilt_deg"].values, initial=0.0) > 0.0:
        upright = np.maximum(np.cos(np.radians(smoothed("tilt_deg"))), 0.1)
        thrust_mps2 = GRAVITY_MPS2 * smoothed("lean_north", "lean_east") / upright
        drag_mps2 = thrust_mps2 - np.gradient(velocity_mps[:2], _STEP_S, axis=1)
        misfit = _beyond_drag_mps2(drag_mps2, velocity_mps[:2]) / _USUAL_ACCELERATION_MPS2
        misfits["the vehicle does not accelerate the way it leans"] = misfit
    if "north_m" in signals:
        moved_mps = np.gradient(smoothed("north_m", "east_m", "height_m"), _STEP_S, axis=1)
        axes = min(len(moved_mps), len(velocity_mps))
        misfit = _rms(moved_mps[:axes] - velocity_mps[:axes]) / _USUAL_VELOCITY_MPS
        misfits["the position does not follow the velocity"] = misfit
    if from_ground and len(velocity_mps) == 3:
        height_m = _STEP_S * np.nancumsum(velocity_mps[2])
        first_m = height_m[np.abs(height_m) > _CLIMBED_M][:1]
        misfits["the vehicle takes off downwards"] = _UPSIDE_DOWN * float((first_m < 0.0).any())
    return misfits


def _beyond_drag_mps2(drag_mps2: Floats, velocity_mps: Floats) -> float:
    """What is left once a steady wind, and a drag in proportion to the speed, are taken off."""
    known = np.isfinite(drag_mps2 + velocity_mps).all(axis=0)
    if not known.any():
        return 0.0
    drag, velocity = (v[:, known] - v[:, known].mean(1)[:, None] for v in (drag_mps2, velocity_mps))
    per_s = np.sum(drag * velocity) / max(np.sum(velocity**2), 1e-9)
    return _rms(drag - np.clip(per_s, 0.0, _MOST_DRAG_PER_S) * velocity)


def _rms(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(known**2))) if len(known) else 0.0


def _changes(mapping: CsvMapping, count: int) -> Iterator[tuple[_Edit, ...]]:
    for edits in itertools.combinations(_edits(mapping), count):
        keys = [edit.key for edit in edits if edit.key != "negate"]
        if len(set(keys)) == len(keys):
            yield edits


def _edits(mapping: CsvMapping) -> Iterator[_Edit]:
    """The likelier mistakes come first."""
    velocity, attitude, position = mapping.velocity, mapping.attitude, mapping.position
    may_be_of_body = attitude and (len(velocity.columns) == 3 or not attitude.has_tilt)
    for frame in ("ned", "enu", "frd", "flu")[: 4 if may_be_of_body else 2]:
        if frame != velocity.frame:
            yield _Edit("velocity.frame", frame)
    for name, group in (("attitude", attitude), ("position", position)):
        if group:
            yield _Edit(f"{name}.frame", "enu" if group.frame == "ned" else "ned")
    signed = [*velocity.columns[::-1], *(position.columns[2:] if position else [])]
    if attitude and attitude.quaternion:
        yield _Edit("attitude.quaternion", [attitude.quaternion[3], *attitude.quaternion[:3]])
    elif attitude:
        yield _Edit("attitude.unit", "rad" if attitude.unit == "deg" else "deg")
        signed += attitude.columns
    yield from (_Edit("negate", name) for name in signed)


def _edited(mapping: CsvMapping, edits: Sequence[_Edit]) -> CsvMapping:
    for key, value in edits:
        if key == "negate":
            kept = [name for name in mapping.negate if name != value]
            value = kept if value in mapping.negate else [*kept, value]
        else:
            key, _, name = key.partition(".")
            value = getattr(mapping, key).model_copy(update={name: value})
        mapping = mapping.model_copy(update={key: value})
    return mapping


def _in_words(mapping: CsvMapping, edits: Sequence[_Edit]) -> str:
    negated = _edited(mapping, edits).negate
    values = {key: negated if key == "negate" else value for key, value in edits}
    return " and ".join(
        f"{key}: " + (value if isinstance(value, str) else f"[{', '.join(value)}]")
        for key, value in values.items()
    )
