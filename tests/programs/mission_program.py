"""mission_program.py PORT [return]: uploads a mission of two legs, starts it, and exits."""

import math
import os
import sys

os.environ["MAVLINK20"] = "1"
from pymavlink import mavutil
from pymavlink.dialects.v20 import common as mavlink

HEIGHT_M, POINTS_M = 8.0, [(40.0, 0.0), (40.0, 30.0)]
DEGREES_PER_M = 180.0 / (math.pi * 6_371_000.0)

link = mavutil.mavlink_connection(f"udpin:127.0.0.1:{sys.argv[1]}")
home = link.recv_match(type="HOME_POSITION", blocking=True)


def item(command, north_m=0.0, east_m=0.0):
    east_m /= math.cos(math.radians(1e-7 * home.latitude))
    place = (round(1e7 * DEGREES_PER_M * m) for m in (north_m, east_m))
    latitude, longitude = map(sum, zip((home.latitude, home.longitude), place, strict=True))
    frame = mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT
    return frame, command, 0, 1, 0, 0, 0, math.nan, latitude, longitude, HEIGHT_M


items = [
    item(mavlink.MAV_CMD_NAV_TAKEOFF),
    *(item(mavlink.MAV_CMD_NAV_WAYPOINT, *p) for p in POINTS_M),
]
if "return" in sys.argv:
    items.append((mavlink.MAV_FRAME_MISSION, mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH, 0, 1, *[0] * 7))
link.mav.mission_count_send(1, 1, len(items))
kinds = ["MISSION_REQUEST", "MISSION_REQUEST_INT", "MISSION_ACK"]
while (asked := link.recv_match(type=kinds, blocking=True)).get_type() != "MISSION_ACK":
    link.mav.mission_item_int_send(1, 1, asked.seq, *items[asked.seq])
if asked.type != mavlink.MAV_MISSION_ACCEPTED:
    sys.exit("the mission was refused")
while True:
    link.recv_match(type="HEARTBEAT", blocking=True)
    link.mav.command_long_send(1, 1, mavlink.MAV_CMD_MISSION_START, 0, *[0] * 7)
    if link.recv_match(type="COMMAND_ACK", blocking=True).result == mavlink.MAV_RESULT_ACCEPTED:
        break
