"""Files that people take for logs, and that are not read: what each is, and what to do instead."""

from __future__ import annotations

import codecs
import re
from typing import NamedTuple

_AS_CSV = "export it as CSV, and give --mapping FILE"
_NO_FLIGHT = "it records no flight; give the flight's ULog or .tlog"
_UNPACK = "unpack it first"
_CONTROL_BYTES = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")


class OtherFormat(NamedTuple):
    start: bytes
    """A pattern that the file's first bytes match."""
    name: str
    remedy: str
    is_log: bool = True
    """Whether it may record a flight, and so must not be passed over in a folder."""


_FORMATS = (
    OtherFormat(
        rb"\xa3\x95\x80",
        "an ArduPilot DataFlash log (.bin), or a .px4log from before ULog",
        f"give the ground station's .tlog, or {_AS_CSV}",
    ),
    OtherFormat(rb"FMT, ?128,", "an ArduPilot text log", "give the ground station's .tlog"),
    OtherFormat(rb"ULogEnc", "an encrypted ULog", "decrypt it with PX4's decrypt_ulog.py"),
    OtherFormat(rb"#ROSBAG", "a ROS bag", _AS_CSV),
    OtherFormat(rb"\x89MCAP", "an MCAP recording", _AS_CSV),
    OtherFormat(rb"SQLite format 3", "an SQLite database, such as a ROS 2 bag", _AS_CSV),
    OtherFormat(rb"H Product:Blackbox", "a Betaflight or INAV blackbox log", _AS_CSV),
    OtherFormat(rb"MATLAB |\x89HDF", "a MATLAB or HDF5 file", _AS_CSV, False),
    OtherFormat(rb"PAR1", "a Parquet file, such as a trace", "give the flight's own log", False),
    OtherFormat(
        rb"PK\x03\x04.*(\[Content_Types\]|xl/|docProps/|opendocument)|\xd0\xcf\x11\xe0",
        "a spreadsheet or other office document",
        _AS_CSV,
        False,
    ),
    OtherFormat(rb"PK\x03\x04|7z\xbc\xaf|.{257}ustar", "an archive", _UNPACK),
    OtherFormat(rb"\x1f\x8b|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd", "a compressed file", _UNPACK),
    OtherFormat(
        rb'\s*\{.*"(fileType": *"Plan|geoFence|rallyPoints)"',
        "a QGroundControl mission plan (.plan)",
        _NO_FLIGHT,
        False,
    ),
    OtherFormat(rb"QGC WPL", "a list of waypoints", _NO_FLIGHT, False),
    OtherFormat(rb"# Onboard parameters", "a parameter file (.params)", _NO_FLIGHT, False),
    OtherFormat(rb"\s*<.*<(kml|gpx)\b", "a KML or GPX track", "give a log with power", False),
    OtherFormat(rb"\s*<(\?xml|!(?i:doctype)|html)", "an XML file or a web page", _NO_FLIGHT, False),
    OtherFormat(rb'\s*(\{\s*"|\[\s*\{)', "a JSON file", f"if it is a log, {_AS_CSV}", False),
    OtherFormat(rb"%PDF|\x89PNG|\xff\xd8\xff", "a document or picture", _NO_FLIGHT, False),
)
UNKNOWN_BINARY = OtherFormat(
    b"", "a binary file of an unknown kind", f"if it is a log, {_AS_CSV}", False
)


def other_format(start: bytes) -> OtherFormat | None:
    """What these first bytes of a file show it to be. None for text that may be CSV."""
    start = start.removeprefix(codecs.BOM_UTF8)
    for other in _FORMATS:
        if re.match(other.start, start, re.DOTALL):
            return other
    is_utf16 = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    is_binary = len(_CONTROL_BYTES.findall(start)) > 0.02 * len(start) and not is_utf16
    return UNKNOWN_BINARY if is_binary else None
