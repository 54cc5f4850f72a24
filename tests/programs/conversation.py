"""conversation.py PORT: asks the autopilot many things, and writes what it saw to answers.json."""

import json
import math
import os
import sys
from collections import Counter
from pathlib import Path

os.environ["MAVLINK20"] = "1"
from pymavlink import mavutil

link = mavutil.mavlink_connection(f"udpin:127.0.0.1:{sys.argv[1]}", source_system=245)
mav, seen, NAN = link.mav, {}, math.nan
VELOCITY, POSITION, ABOVE_THE_SEA = 0xDC7, 0xDF8, 5


def wait(seconds, setpoint=lambda: None, until=lambda: False):
    """By the autopilot's clock. Gives all that was heard."""
    heard, end_ms = [], None
    while True:
        heard.append(message := link.recv_match(blocking=True))
        if message.get_type() == "LOCAL_POSITION_NED":
            end_ms = end_ms or message.time_boot_ms + 1e3 * seconds
            setpoint()
            if message.time_boot_ms >= end_ms or until():
                return heard


def seconds_until(condition, setpoint):
    began_ms = last("LOCAL_POSITION_NED").time_boot_ms
    wait(20, setpoint, condition)
    return (last("LOCAL_POSITION_NED").time_boot_ms - began_ms) / 1e3


def last(kind):
    return link.messages[kind]


def answers(kind, field, *setpoint):
    return [getattr(m, field) for m in wait(0.3, *setpoint) if m.get_type() == kind]


def command(number, *values, setpoint=lambda: None):
    mav.command_long_send(1, 1, number, 0, *values, *[0] * (7 - len(values)))
    return answers("COMMAND_ACK", "result", setpoint)[0]


def velocity(*mps):
    return lambda: mav.set_position_target_local_ned_send(
        0, 1, 1, 1, VELOCITY, 0, 0, 0, *mps, *[0] * 5
    )


def height_m():
    return last("GLOBAL_POSITION_INT").relative_alt / 1e3


def on_the_ground():
    link.wait_heartbeat()
    seen["rates_hz"] = {k: n / 2 for k, n in Counter(m.get_type() for m in wait(2)).items()}
    seen["ready"] = bool(last("SYS_STATUS").onboard_control_sensors_health & 1 << 28)
    seen["version"], seen["camera"] = command(512, 148), command(512, 259)
    seen["no such stream"], seen["no such command"] = command(511, 9999, 1e5), command(31010)
    mav.timesync_send(0, 1234)
    seen["time sync"] = 1234 in answers("TIMESYNC", "ts1")
    mav.param_set_send(1, 1, b"MIS_TAKEOFF_ALT", 3.0, 9)
    seen["parameter"] = answers("PARAM_VALUE", "param_value")[0]
    mav.param_request_read_send(1, 1, b"NO_SUCH", -1)
    seen["no such parameter"] = answers("PARAM_VALUE", "param_value")
    command(176, 1, 6)
    seen["arm in Offboard with no setpoints"] = command(400, 1)
    command(176, 1, 4, 3)
    wait(1)
    seen["arm"], seen["Offboard with no setpoints"] = command(400, 1), command(176, 1, 6)
    wait(1)
    seen["idle_s"] = seconds_until(lambda: not link.motors_armed(), lambda: None)


def in_the_air():
    command(400, 1)
    command(22, *[NAN] * 7)
    wait(12)
    seen["take-off_m"], seen["then"], seen["disarm aloft"] = (
        height_m(),
        link.flightmode,
        command(400, 0),
    )
    home = last("HOME_POSITION")
    place = (home.latitude + 500, home.longitude, home.altitude / 1e3 + 5)

    def go_there():
        mav.set_position_target_global_int_send(0, 1, 1, ABOVE_THE_SEA, POSITION, *place, *[0] * 8)

    wait(1.5, go_there)
    mav.set_mode_send(1, 1, 6 << 16)
    wait(6, go_there)
    seen["north_m"], seen["height_m"] = last("LOCAL_POSITION_NED").x - home.x, height_m()
    rolled = [math.cos(0.1), math.sin(0.1), 0, 0]
    wait(1, lambda: mav.set_attitude_target_send(0, 1, 1, 7, rolled, 0, 0, 0, 0.3))
    seen["roll_rad"] = last("ATTITUDE").roll
    down = velocity(0, 0, 1)
    seconds_until(lambda: height_m() < 0.3, down)
    seen["landed_s"] = seconds_until(lambda: last("EXTENDED_SYS_STATE").landed_state == 1, down)
    seen["disarmed_s"] = seconds_until(lambda: not link.motors_armed(), down)
    up = velocity(0, 0, -2)
    command(400, 1, setpoint=up)
    seen["two metres up_s"] = seconds_until(lambda: height_m() > 2, up)


on_the_ground()
in_the_air()
Path("answers.json").write_text(json.dumps(seen))
