"""PX4's numbers for its modes, from its px4_custom_mode.h.

The onboard package has its own table. A wrong number there must not be matched by one here.
"""

from __future__ import annotations

from esc_onboard.telemetry import Mode

_AUTO = 4
MAIN_AND_SUB_MODES = {
    Mode.TAKEOFF: (_AUTO, 2),
    Mode.HOLD: (_AUTO, 3),
    Mode.RETURN: (_AUTO, 5),
    Mode.LAND: (_AUTO, 6),
    Mode.DESCEND: (_AUTO, 20),
    Mode.OFFBOARD: (6, 0),
}
MISSION = (_AUTO, 4)
_OTHER_NAMES = {
    **{(1, 0): "Manual", (2, 0): "Altitude", (3, 0): "Position", (5, 0): "Acro"},
    **{(7, 0): "Stabilized", MISSION: "Mission", (_AUTO, 8): "Follow Me"},
}


def custom_mode_of(mode: Mode) -> int:
    """As HEARTBEAT and CURRENT_MODE carry it."""
    return int.from_bytes(bytes((0, 0, *MAIN_AND_SUB_MODES[mode])), "little")


def mode_numbered(main: int, sub: int) -> Mode:
    numbers = (main, sub if main == _AUTO else 0)
    return next((mode for mode, its in MAIN_AND_SUB_MODES.items() if its == numbers), Mode.OTHER)


def mode_name(main: int, sub: int) -> str:
    """As a ground station shows it, also for a mode that the harness never flies in."""
    if (mode := mode_numbered(main, sub)) is not Mode.OTHER:
        return f"{mode.name.capitalize()} mode"
    name = _OTHER_NAMES.get((main, sub if main == _AUTO else 0))
    return f"{name} mode" if name else f"mode {main}.{sub}"
