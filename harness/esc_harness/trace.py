"""A flight as columns over time: the only thing that scoring and reports ever see."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from esc_harness.data_frames import data_frame
from esc_harness.errors import InputError
from esc_onboard.mission import Phase
from esc_onboard.signals import NAME, PREFIX

FORMAT = 1
_FORMAT_KEY = b"esc_trace_format"

Floats = NDArray[np.float64]


def signal_columns(names: Iterable[str]) -> list[str]:
    """Those that hold what a controller published."""
    return [
        name for name in names if name.startswith(PREFIX) and NAME.fullmatch(name[len(PREFIX) :])
    ]


class Trace:
    """Equal-length columns, with `time_s` rising. docs/results.md lists them.

    All but time are held in single precision, as on disk, so a stored trace scores the same as
    the one that was flown. A flight log fills only the columns that it can.
    """

    def __init__(self, columns: Mapping[str, NDArray[Any]]) -> None:
        self._columns: dict[str, NDArray[Any]] = {
            name: np.ascontiguousarray(values, np.float64 if name == "time_s" else np.float32)
            for name, values in columns.items()
        }
        if "time_s" not in columns or len({len(v) for v in self._columns.values()}) != 1:
            raise ValueError("a trace needs a time_s column, and columns of one length")
        self._phases: dict[tuple[Phase, Phase | None], Trace] = {}

    def __getitem__(self, name: str) -> Floats:
        if name not in self._columns:
            raise KeyError(f"no column '{name}'; this trace has {', '.join(self._columns)}")
        return self._columns[name].astype(np.float64)

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def __len__(self) -> int:
        return len(self._columns["time_s"])

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self._columns)

    @property
    def duration_s(self) -> float:
        time_s = self._columns["time_s"]
        return float(time_s[-1] - time_s[0]) if len(time_s) else 0.0

    def where(self, rows: NDArray[np.bool_] | slice) -> Trace:
        chosen = rows if isinstance(rows, slice) else np.arange(len(self))[rows]
        return Trace({name: values[chosen] for name, values in self._columns.items()})

    def during(self, first: Phase, last: Phase | None = None) -> Trace:
        """The rows of one phase of the mission, or from `first` through `last`."""
        if (first, last) not in self._phases:  # most metrics ask for the same few
            phase = self._columns["phase"]
            rows = np.flatnonzero((phase >= first) & (phase <= (first if last is None else last)))
            part = slice(rows[0], rows[-1] + 1) if len(rows) else slice(0)
            self._phases[first, last] = self.where(part)
        return self._phases[first, last]

    def between(self, start_s: float, end_s: float = np.inf) -> Trace:
        """The rows with `start_s <= time_s < end_s`."""
        return self.where(slice(*np.searchsorted(self._columns["time_s"], [start_s, end_s])))

    def to_pandas(self) -> Any:
        """A DataFrame with the same columns."""
        return data_frame({name: self[name] for name in self._columns})

    def write(self, path: Path) -> None:
        table = pa.table(self._columns, metadata={_FORMAT_KEY: str(FORMAT)})
        pq.write_table(
            table,
            path,
            compression="zstd",
            use_dictionary=False,
            use_byte_stream_split=True,
            write_statistics=False,
        )

    @classmethod
    def read(cls, path: Path) -> Trace:
        try:
            table = pq.ParquetFile(path).read()
        except (OSError, pa.ArrowException) as error:
            raise InputError(f"{path}: cannot read the trace: {error}") from error
        if (table.schema.metadata or {}).get(_FORMAT_KEY) != str(FORMAT).encode():
            raise InputError(f"{path}: not a trace of format {FORMAT}; is this version older?")
        return cls({name: table[name].to_numpy() for name in table.column_names})
