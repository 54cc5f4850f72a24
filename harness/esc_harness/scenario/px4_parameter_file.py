"""Every parameter in a file that QGroundControl saved, or in a ULog."""

from __future__ import annotations

import contextlib
import io
import math
import re
from pathlib import Path

import numpy as np

from esc_harness.errors import InputError
from esc_harness.scenario.text_source import read_text

_ULOG_MAGIC = b"ULog"
_ULOG_HEAD_BYTES = 2 * 1024 * 1024  # the parameters come first, in about a tenth of this
_AUTOPILOT = "1"
_FLOAT_TYPES = ("9", "10")
_MAX_PROBLEMS = 5
_EXPORT = "save it again in QGroundControl, with Parameters > Tools > Save to file"


def is_parameter_file(path: Path) -> bool:
    return path.suffix.lower() in (".params", ".param", ".ulg")


def read_parameters(path: Path) -> dict[str, float]:
    """The autopilot's parameters by name. Raises InputError."""
    try:
        with path.open("rb") as file:
            head = file.read(_ULOG_HEAD_BYTES)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    if head.startswith(_ULOG_MAGIC):
        values = _from_ulog(path, head)
    elif path.suffix.lower() == ".ulg":
        raise InputError(f"{path}: does not begin like a ULog; download it again")
    else:
        values = _from_text(path)
    return {name: _as_typed(value) for name, value in values.items()}


def _as_typed(value: float) -> float:
    """PX4 holds 0.15 in single precision, which both kinds of file give as 0.15000000596."""
    return float(value if value % 1.0 == 0.0 else str(np.float32(value)))


def _from_ulog(path: Path, head: bytes) -> dict[str, float]:
    from pyulog import ULog

    try:
        with contextlib.redirect_stdout(io.StringIO()):
            log = ULog(io.BytesIO(head))
    except Exception as error:  # pyulog raises whatever a damaged header leads it to
        raise InputError(f"{path}: a damaged ULog ({error}); download it again") from None
    if not log.data_list:
        raise InputError(f"{path}: ends before its parameters do; download it again")
    return dict(log.initial_parameters)


def _from_text(path: Path) -> dict[str, float]:
    values: dict[str, float] = {}
    lines: dict[str, int] = {}
    problems: list[str] = []
    vehicles: list[str] = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        try:
            if not (row := _read_row(line)):
                continue
            vehicle, name, value = row
            if vehicle not in vehicles:
                vehicles.append(vehicle)
                if len(vehicles) > 1:
                    raise ValueError(f"vehicle {vehicle} follows vehicle {vehicles[0]}; keep one")
            if name in lines and values[name] != value:
                raise ValueError(f"{name} has another value on line {lines[name]}; keep one")
            values[name], lines[name] = value, number
        except ValueError as error:
            problems.append(f"{path}:{number}: {error}")
    if len(problems) > _MAX_PROBLEMS:
        more = f"{path}: and {len(problems) - _MAX_PROBLEMS} more lines like these"
        problems[_MAX_PROBLEMS:] = [more]
    if problems:
        raise InputError(*problems)
    return values


def _read_row(line: str) -> tuple[str, str, float] | None:
    """The vehicle, name and value. None for a comment, or another component's parameter."""
    if re.match(r"\W*#\s*Stack:\s*Ardu", line, re.IGNORECASE):
        raise ValueError("these are ArduPilot's parameters; give PX4's")
    text = line.partition("#")[0]
    # A comma parts the columns only where nothing else does: elsewhere it is a decimal comma.
    cells = [cell for cell in re.split(r"[\s;\"]+", text) if cell]
    if len(cells) == 1 or any(cell[0] == "," or cell[-1] == "," for cell in cells):
        cells = [cell for cell in re.split(r"[\s,\"]+", text) if cell]
    if not cells:
        return None
    if len(cells) != 5 or not (cells[0] + cells[1] + cells[4]).isdecimal():
        shown = " ".join(line.split())[:60]
        raise ValueError(
            f"expected vehicle, component, name, value and type, got '{shown}'; {_EXPORT}"
        )
    vehicle, component, name, written, kind = cells
    if component != _AUTOPILOT:
        return None
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_.-]{0,15}", name):
        raise ValueError(f"'{name}' is not a PX4 name: up to 16 letters, digits and '_'")
    if re.fullmatch(r"[-+]?\d*,\d+", written):
        raise ValueError(
            f"{name}: '{written}' has a decimal comma; write {written.replace(',', '.')}"
        )
    try:
        value = float(written)
    except ValueError:
        raise ValueError(f"{name}: expected a number, got '{written}'") from None
    if kind not in _FLOAT_TYPES and not (math.isfinite(value) and value.is_integer()):
        raise ValueError(f"{name}: its type, {kind}, is a whole number, but its value is {written}")
    return vehicle, name.upper(), value
