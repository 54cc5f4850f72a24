"""What pyulog's `ulog2csv` writes: a file `LOG_TOPIC_INSTANCE.csv` for each topic of a ULog."""

from __future__ import annotations

import os
import re
from functools import lru_cache
from pathlib import Path

import numpy as np

from esc_harness.logs.csv import cells
from esc_harness.logs.csv.table import read_header, read_table
from esc_harness.logs.px4.topic import Fields
from esc_harness.logs.px4.topics import TOPICS, add_topics
from esc_harness.logs.recording import Recording

_ANY_TOPIC_FILE = re.compile(r".+_\d+\.csv")
_READ_TOPIC_FILE = re.compile(rf"(.+)_({'|'.join(TOPICS)})_(\d+)\.csv")
_READ_FIELD = re.compile(
    r"timestamp|v?[xyz]|(v_)?(xy|z)_valid|heading|yaw|(q|velocity|key)\[\d+\]|key|value|landed"
    r"|nav_state|arming_state|system_type|(voltage|current)(_filtered)?_[va]|connected"
    r"|cell_count|capacity|full_charge_capacity_wh|id|ref_lat|ref_lon|xy_global"
)


def exported_log(path: Path) -> Path | None:
    """The folder and `LOG` of the export that this file belongs to, if it belongs to one."""
    if not _ANY_TOPIC_FILE.fullmatch(path.name):
        return None
    logs = _logs_in(path.parent.resolve(), path.parent.stat().st_mtime_ns)
    own = [log for log in logs if path.name.startswith(f"{log}_")]
    return path.with_name(max(own, key=len)) if own else None


def read_export(log: Path, battery: str | None = None) -> Recording:
    """`log` is as `exported_log` gives it. Every topic's file is read, whichever was named."""
    topics = {}
    for name in sorted(os.listdir(log.parent)):
        if (match := _READ_TOPIC_FILE.fullmatch(name)) and match[1] == log.name:
            topics[match[2], int(match[3])] = _fields(log.with_name(name))
    recording = Recording([log.with_name(f"{log.name}_*.csv")], "ulog2csv", {})
    add_topics(recording, topics, battery)
    return recording


@lru_cache(maxsize=8)
def _logs_in(folder: Path, changed_ns: int) -> frozenset[str]:
    """An export has about a hundred files, and each asks."""
    matches = map(_READ_TOPIC_FILE.fullmatch, os.listdir(folder))
    return frozenset(match[1] for match in matches if match)


def _fields(path: Path) -> Fields:
    header = map(str.lower, read_header(path, ["timestamp"]))
    names = [name for name in header if _READ_FIELD.fullmatch(name)]
    table = read_table(path, names)
    numeric = [name for name in names if name != "key"]
    decimal = cells.decimal_mark(table, numeric)
    fields = {name: cells.numbers(table, name, decimal) for name in numeric}
    if "key" in names:
        fields["key"] = np.array(table.cells["key"])
    timed = np.isfinite(fields.get("timestamp", np.full(len(table.lines), np.nan)))
    return {name: values[timed] for name, values in fields.items()}
