"""Writes ULog files from arrays, following PX4's description of the format."""

import struct

import numpy as np

_TYPES = {"f": ("float", "<f4"), "i": ("int32_t", "<i4"), "b": ("bool", "u1"), "S": ("char", "S10")}
_SLICE_S = 5.0


def message(kind, payload):
    return struct.pack("<HB", len(payload), ord(kind)) + payload


def write_ulog(path, topics, parameters=None):
    """`topics` maps a name, or a name and an instance, to its fields; `time_s` is one of them."""
    named = [(key if isinstance(key, tuple) else (key, 0), v) for key, v in topics.items()]
    with open(path, "wb") as file:
        file.write(b"ULog\x01\x12\x35\x01" + struct.pack("<Q", 0))
        for name, fields in {name: fields for (name, _), fields in named}.items():
            declared = "".join(
                _declaration(*item) for item in fields.items() if item[0] != "time_s"
            )
            file.write(message("F", f"{name}:uint64_t timestamp;{declared}".encode()))
        for name, value in (parameters or {}).items():
            kind, code = ("int32_t", "<i") if isinstance(value, int) else ("float", "<f")
            key = f"{kind} {name}".encode()
            file.write(message("P", bytes([len(key)]) + key + struct.pack(code, value)))
        for number, ((name, instance), _) in enumerate(named):
            file.write(message("A", struct.pack("<BH", instance, number) + name.encode()))
        records = [_records(number, fields) for number, (_, fields) in enumerate(named)]
        # Topics take turns, so that a file cut short loses the end of each.
        end_s = max(np.median(fields["time_s"][-3:]) for _, fields in named)
        edges_us = 1e6 * np.arange(_SLICE_S, end_s, _SLICE_S)
        parts = [np.split(r, np.searchsorted(np.sort(r["timestamp"]), edges_us)) for r in records]
        for turn in zip(*parts, strict=True):
            file.writelines(part.tobytes() for part in turn)
    return path


def _declaration(name, values):
    length = "[10]" if values.dtype.kind == "S" else "".join(f"[{n}]" for n in values.shape[1:])
    return f"{_TYPES[values.dtype.kind][0]}{length} {name};"


def _records(number, fields):
    data = {name: values for name, values in fields.items() if name != "time_s"}
    layout = [("size", "<u2"), ("kind", "u1"), ("msg_id", "<u2"), ("timestamp", "<u8")]
    layout += [(name, _TYPES[v.dtype.kind][1], v.shape[1:]) for name, v in data.items()]
    records = np.zeros(len(fields["time_s"]), layout)
    records["size"], records["kind"], records["msg_id"] = records.itemsize - 3, ord("D"), number
    records["timestamp"] = np.rint(1e6 * fields["time_s"])
    for name, values in data.items():
        records[name] = values
    return records
