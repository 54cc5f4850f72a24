"""PX4's flight modes as they appear in MAVLink's `custom_mode`."""

from __future__ import annotations

from esc_onboard.telemetry import Mode

_AUTO, _OFFBOARD = 4, 6

MAIN_AND_SUB = {
    Mode.OFFBOARD: (_OFFBOARD, 0),
    Mode.TAKEOFF: (_AUTO, 2),
    Mode.HOLD: (_AUTO, 3),
    Mode.RETURN: (_AUTO, 5),
    Mode.LAND: (_AUTO, 6),
    Mode.DESCEND: (_AUTO, 20),
}
_MODES = {numbers: mode for mode, numbers in MAIN_AND_SUB.items()}


def mode_of(main: int, sub: int) -> Mode:
    return _MODES.get((main, sub if main == _AUTO else 0), Mode.OTHER)


def decode_mode(custom_mode: int) -> Mode:
    return mode_of((custom_mode >> 16) & 0xFF, (custom_mode >> 24) & 0xFF)


def encode_mode(mode: Mode) -> int:
    main, sub = MAIN_AND_SUB[mode]
    return main << 16 | sub << 24
