"""Writes a ground station's log of a steady flight, with fields that wrap as PX4's do."""

import struct

from pymavlink.dialects.v20 import common as mavlink

UNUSED_MV = 65535


def in_parts(voltage_v):
    """PX4's way with a pack whose cells it does not see."""
    whole, rest_mv = divmod(round(1000 * voltage_v), UNUSED_MV - 1)
    return [UNUSED_MV - 1] * whole + [rest_mv]


def as_one_cell(voltage_v):
    """The DroneCAN driver's way."""
    return [round(1000 * voltage_v) % 65536]


def centiamperes(current_a):
    return (round(100 * current_a) + 32768) % 65536 - 32768


def battery_status(number, cells_mv, current_a, consumed_mah=0):
    first, more = (cells_mv + [UNUSED_MV] * 10)[:10], (cells_mv[10:] + [0] * 4)[:4]
    return mavlink.MAVLink_battery_status_message(
        number, 1, 1, 0, first, centiamperes(current_a), consumed_mah, -1, 80, 0, 0, more
    )


def flight(
    voltage_v=16.0,
    current_a=6.25,
    cells=in_parts,
    number=0,
    uptime_s=60.0,
    station_s=1.7e9,
    more=lambda time_s: [],
):
    """36 s due east at 5 m/s, so 1 Wh at 100 W, as pairs of a time of arrival and a message.

    The voltage, the current and the station's clock may be functions of the time in the flight.
    """

    def at(value, time_s):
        return value(time_s) if callable(value) else value

    heard = []
    for step in range(181):
        time_s, ms = step / 5, round(1000 * uptime_s + 200 * step) % 2**32
        volts, amperes = at(voltage_v, time_s), at(current_a, time_s)
        messages = [
            mavlink.MAVLink_local_position_ned_message(ms, 0, step, -5, 0, 5, 0),
            mavlink.MAVLink_attitude_message(ms, 0, -0.1, 1, 0, 0, 0),
        ]
        if step % 5 == 0:
            summary = round(1000 * volts) % 65536, centiamperes(amperes), 80
            messages.append(mavlink.MAVLink_heartbeat_message(2, 12, 129, 6 << 16, 4, 3))
            messages.append(mavlink.MAVLink_sys_status_message(0, 0, 0, 0, *summary, *[0] * 6))
        if step % 10 == 0 and cells:
            messages.append(battery_status(number, cells(volts), amperes))
        heard += [(at(station_s, time_s) + time_s, each) for each in messages + more(time_s)]
    return heard


def tlog_bytes(heard):
    """All from system 1, and from its autopilot unless a message has a `component`."""
    sender, records = mavlink.MAVLink(None, 1, 1), []
    for arrived_s, message in heard:
        sender.srcComponent, sender.seq = getattr(message, "component", 1), (sender.seq + 1) % 256
        records.append(struct.pack(">Q", round(1e6 * arrived_s)) + message.pack(sender))
    return b"".join(records)
