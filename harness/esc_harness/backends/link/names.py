"""MAVLink's numbers in words."""

from __future__ import annotations

from pymavlink.dialects.v20 import development as mavlink


def message_name(kind: int) -> str:
    return (
        str(mavlink.mavlink_map[kind].msgname) if kind in mavlink.mavlink_map else f"message {kind}"
    )


def command_name(command: int) -> str:
    entry = mavlink.enums["MAV_CMD"].get(command)
    return str(entry.name) if entry else f"command {command}"


def result_words(enum: str, number: int) -> str:
    """Like 'temporarily rejected', for an entry of MAV_RESULT or MAV_MISSION_RESULT."""
    if not (entry := mavlink.enums[enum].get(number)):
        return f"result {number}"
    return " ".join(entry.name.lower().split("_")[2:])
