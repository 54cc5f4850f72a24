"""MAVLink frames, told apart by their headers alone. Most are passed on without being decoded."""

from __future__ import annotations

from typing import Any

from pymavlink.dialects.v20 import development as mavlink

_V1, _V2 = 0xFE, 0xFD
_SIGNATURE_BYTES = 13


class FrameSplitter:
    """Cuts a stream of whole, undamaged frames into frames."""

    def __init__(self) -> None:
        self._rest = b""

    def split(self, data: bytes) -> list[bytes]:
        data, start, frames = self._rest + data, 0, []
        while start + 3 <= len(data):
            if data[start] == _V2:
                end = start + 12 + data[start + 1] + _SIGNATURE_BYTES * (data[start + 2] & 1)
            elif data[start] == _V1:
                end = start + 8 + data[start + 1]
            else:
                start += 1
                continue
            if end > len(data):
                break
            frames.append(data[start:end])
            start = end
        self._rest = data[start:]
        return frames


def message_id(frame: bytes) -> int:
    return frame[7] | frame[8] << 8 | frame[9] << 16 if frame[0] == _V2 else frame[5]


class Speaker:
    """Encodes messages as one MAVLink component, and decodes anyone's."""

    def __init__(self, system: int, component: int) -> None:
        self._mav = mavlink.MAVLink(None, system, component)

    def encode(self, message: Any) -> bytes:
        frame = bytes(message.pack(self._mav))
        self._mav.seq = (self._mav.seq + 1) % 256
        return frame

    def decode(self, frame: bytes) -> Any:
        return self._mav.decode(bytearray(frame))
