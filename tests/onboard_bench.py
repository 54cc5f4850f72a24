"""An ideal vehicle for the mission, and a scripted autopilot for the link. Neither is PX4.

It also runs on Python 3.8, to step the onboard wheel there.
"""

import cmath
import math
import os
import select
import socket
import struct
import threading
import tty

from pymavlink.dialects.v20 import development as mavlink

from esc_onboard.bundle import seal
from esc_onboard.digest import code_digest, settings_digest
from esc_onboard.link import Px4Link
from esc_onboard.mission import Mission, Phase
from esc_onboard.settings import Settings
from esc_onboard.settings_file import dump_settings
from esc_onboard.telemetry import Mode, Request, Telemetry

STEP_S = 0.02
HOVERING = Telemetry(
    *(0.0, 30.0, 0.0, -5.0, 0.0, 0.0, 0.0, 0.0, 110.0, 0.0, 90.0, Mode.HOLD, 0.0, True, False, True)
)
ON_THE_GROUND = {"north_m": 0.0, "down_m": 0.0, "armed": False, "landed": True}
CUSTOM_MODES = {
    "hold": 0x03040000,
    "offboard": 0x00060000,
    "position": 0x00030000,
    "land": 0x06040000,
    "return": 0x05040000,
}
SAFE_PARAMETERS = {
    "COM_OBL_RC_ACT": 5,
    "COM_OF_LOSS_T": 1.0,
    "COM_RC_OVERRIDE": 3,
    "EKF2_HGT_REF": 1,
    "EKF2_GPS_CTRL": 7,
    "BAT1_SOURCE": 0,
    "MPC_XY_P": 0.95,
    **{"MPC_XY_CRUISE": 5.0, "RTL_RETURN_ALT": 30.0, "RTL_TYPE": 0, "RTL_LAND_DELAY": 0.0},
    **{"MPC_XY_VEL_MAX": 20.0, "MPC_TILTMAX_AIR": 50.0},
    **{"CBRK_FLIGHTTERM": 121212, "FD_FAIL_P": 60, "FD_FAIL_R": 60},
    **{"COM_LOW_BAT_ACT": 2, "BAT_CRIT_THR": 0.07, "COM_FLT_TIME_MAX": -1},
    **{"GF_ACTION": 2, "GF_MAX_HOR_DIST": 0.0, "GF_MAX_VER_DIST": 0.0},
}

# The tests' figures follow from these values, so a lab is free to change the package's defaults.
_SETTINGS = {
    "objective": "range",
    "start": {"speed_mps": 3, "sideslip_deg": 0},
    "path": {"type": "circle", "radius_m": 30, "height_m": 5, "waypoints_m": []},
    "duration_s": 400,
    "hold_s": 65,
    "controller": {
        **{"method": "adaptive", "moment_cutoff_rad_s": 0.5, "epsilon": 1e-6},
        "speed": {"amplitude_mps": 0.5, "frequency_rad_s": 1.0, "gain": 0.11},
        "sideslip": {"amplitude_deg": 10, "frequency_rad_s": 0.5, "gain": 0.04},
        **{"min_speed_mps": 0, "max_speed_mps": 15, "range_speed_floor_mps": 0.5},
        **{"power_filter_s": 0.5, "speed_smoothing_s": 0.25, "rest": None},
    },
    "safety": {
        **{"geofence_radius_m": 100, "min_height_m": 1, "max_height_m": 30},
        **{"max_speed_mps": 18, "max_turn_acceleration_mps2": 8, "min_battery_pct": 20},
        **{"link_timeout_s": 1, "power_timeout_s": 0.5, "power_frozen_s": 1},
    },
}
_BY_METHOD = {
    "standard": {"speed": {"gain": 0.05}},
    "regression": {
        "speed": {"amplitude_mps": 1.0, "frequency_rad_s": 0.6, "gain": 0.9},
        "sideslip": {"amplitude_deg": 22, "frequency_rad_s": 1.2, "gain": 0.17},
    },
}
_REST = {
    **{"settled_s": 50, "speed_spread_mps": 0.5, "sideslip_spread_deg": 6},
    **{"cost_shift_pct": 5, "cost_window_s": 20},
}


def bench_settings(**changes):
    """The bench's own settings with these changes, which are nested as in a settings file."""
    controller = changes.get("controller", {})
    implied = dict(_BY_METHOD.get(controller.get("method"), {}))
    if controller.get("rest") is not None:
        implied["rest"] = _REST
    is_route = changes.get("path", {}).get("type") == "route"  # which takes no key of a circle
    usual = {**_SETTINGS, "path": {}} if is_route else _SETTINGS
    return Settings.from_dict(_merged(_merged(usual, {"controller": implied}), changes))


def route_settings(points_m, path=(), **changes):
    """The bench's settings for a route, with limits that leave room for it."""
    route = {"type": "route", "points_m": points_m, "corner_m": 1.5, "may_exceed_speeds": False}
    roomy = {"geofence_radius_m": 5000, "max_height_m": 120}
    usual = {"path": {**route, **dict(path)}, "start": {"speed_mps": 5}, "safety": roomy}
    return bench_settings(**_merged(usual, changes))


def _merged(base, changes):
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return {**base, **{key: _merged(base.get(key), value) for key, value in changes.items()}}


def paper_cost(speed_mps, sideslip_rad):
    off_rad = sideslip_rad - math.radians(100)
    return 110 + 0.8 * (speed_mps - 7) ** 2 + 12 * math.sin(off_rad) ** 2


class Bench:
    """In offboard the vehicle is wherever the last setpoint says. Requests are only noted."""

    def __init__(self, take_off=False, state=(), **settings):
        self.mission = Mission(bench_settings(**{"objective": "endurance", **settings}), take_off)
        self.now = HOVERING._replace(**dict(state))
        self.power_scale = 1.0

    def run(self, seconds, **forced):
        """The commands of that time, with these telemetry fields held."""
        commands = []
        for _ in range(round(seconds / STEP_S)):
            time_s, status = self.now.time_s + STEP_S, self.mission.status
            power_w = self.power_scale * paper_cost(
                status.speed_reference_mps, math.radians(status.sideslip_reference_deg)
            )
            self.now = self.now._replace(
                time_s=time_s,
                power_time_s=time_s,
                mode_time_s=time_s,
                power_w=power_w + 0.01 * math.sin(977.0 * time_s),
            )._replace(**forced)
            commands.append(self.mission.step(self.now))
            if (setpoint := commands[-1].setpoint) and self.now.mode is Mode.OFFBOARD:
                motion = {name: getattr(setpoint, name) for name in Telemetry._fields[1:7]}
                self.now = self.now._replace(**motion, yaw_rad=setpoint.yaw_rad)
        return commands

    def glide(self, **state):
        """Reach that state over two seconds, too smoothly for a reset, whatever is commanded."""
        commands, start = [], self.now
        for step in range(1, 101):
            between = {
                name: getattr(start, name) + (value - getattr(start, name)) * step / 100
                for name, value in state.items()
                if name in Telemetry._fields[1:7]
            }
            commands += self.run(STEP_S, **{**state, **between})
        return commands

    def seeking(self):
        """Handed over, and a second into the search."""
        self.run(0.1)
        deadline_s = self.now.time_s + 30.0
        while self.mission.phase < Phase.SEEK and self.now.time_s < deadline_s:
            self.run(STEP_S, mode=Mode.OFFBOARD)
        self.run(1.0)
        assert self.mission.phase is Phase.SEEK
        return self


def drag_mps2(air_mps, yaw_rad):
    """Of the route's vehicle, which is slimmest nose first. Vectors are north + j·east."""
    body = 0.02 - 0.008 * math.cos(2.0 * (cmath.phase(air_mps) - yaw_rad))
    return (0.25 + body * abs(air_mps)) * air_mps


def route_power_w(air_mps, yaw_rad, climb_mps=0.0, acceleration_mps2=0j):
    """By momentum theory, for 1 kg at 60 % efficiency. A hover takes 138 W."""
    thrust_n = drag_mps2(air_mps, yaw_rad) + acceleration_mps2
    half_square, hover_square = 0.5 * abs(air_mps) ** 2, 36.0 * math.hypot(1, abs(thrust_n) / 9.81)
    induced_mps = math.sqrt(math.hypot(half_square, hover_square) - half_square)
    work_w = (thrust_n * air_mps.conjugate()).real + 9.81 * climb_mps
    return 40.0 + (math.hypot(9.81, abs(thrust_n)) * induced_mps + work_w) / 0.6


class RouteBench:
    """The same ideal vehicle from the ground up, with a lean, a power and a battery, in a wind.

    It arms and goes to offboard when asked. Other requests are only noted.
    """

    STEP_S = 0.1

    def __init__(self, settings, wind_mps=0j, battery_wh=1000.0, **state):
        self.mission = Mission(settings, take_off=True)
        self.now = HOVERING._replace(**{**ON_THE_GROUND, **state})
        self.wind_mps, self.battery_wh, self.charge_pct = wind_mps, battery_wh, 100.0
        self.commands, self.route = [], []
        """`route` has the telemetry and the status of each step from its start to its end."""

    def fly(self, seconds=1000.0, **forced):
        """For that time, or until an ending asks for a mode, with these telemetry fields held."""
        for _ in range(round(seconds / self.STEP_S)):
            if self.step(**forced).request in (Request.HOLD, Request.LAND, Request.RETURN):
                break
        return self

    def step(self, **forced):
        time_s = self.now.time_s + self.STEP_S
        times = {"time_s": time_s, "power_time_s": time_s, "mode_time_s": time_s}
        self.now = self.now._replace(**{**times, "battery_pct": round(self.charge_pct), **forced})
        setpoint, request = command = self.mission.step(self.now)
        self.commands.append(command)
        if self.mission.phase is Phase.SEEK:
            self.route.append((self.now, self.mission.status))
        if setpoint and self.now.armed and self.now.mode is Mode.OFFBOARD:
            self._obey(setpoint)
        if request is Request.ARM:
            self.now = self.now._replace(armed=True)
        elif request is Request.OFFBOARD:
            self.now = self.now._replace(mode=Mode.OFFBOARD)
        return command

    def _obey(self, s):
        air_mps, acceleration_mps2 = complex(*s[3:5]) - self.wind_mps, complex(*s[6:8])
        lean = (drag_mps2(air_mps, s.yaw_rad) + acceleration_mps2) / cmath.rect(9.81, s.yaw_rad)
        pitch_rad = -math.atan(lean.real)
        power_w = route_power_w(air_mps, s.yaw_rad, -s.v_down_mps, acceleration_mps2)
        self.charge_pct -= power_w * self.STEP_S / (36.0 * self.battery_wh)
        self.now = Telemetry(self.now.time_s, *s[:6], s.yaw_rad, *self.now[8:])._replace(
            power_w=power_w + 0.01 * math.sin(977.0 * self.now.time_s),
            roll_rad=math.atan(lean.imag * math.cos(pitch_rad)),
            pitch_rad=pitch_rad,
            landed=s.down_m > -0.1,
        )

    @property
    def ending(self):
        """The outcome, and the mode last asked for."""
        return self.mission.outcome, (requests(self.commands) or [None])[-1]


def requests(commands):
    return [command.request for command in commands if command.request]


def silent(commands):
    return not any(command.setpoint or command.request for command in commands)


def assert_smooth(setpoints):
    """Each feed-forward term is the rate of what it feeds, over the step that it ends."""
    for before, after in zip(setpoints, setpoints[1:]):  # noqa: B905, RUF007 - Python 3.8
        for value, rate, tolerance in ((0, 3, 0.12), (1, 4, 0.12), (2, 5, 0.05)):
            assert abs((after[value] - before[value]) / STEP_S - after[rate]) < tolerance
        for value, rate, tolerance in ((3, 6, 0.15), (4, 7, 0.15), (8, 9, 0.02)):
            change = math.remainder(after[value] - before[value], math.tau)
            assert abs(change / STEP_S - after[rate]) < tolerance, (before, after)


def make_bundle(folder, flight=(), **changes):
    folder.mkdir(exist_ok=True)
    settings = bench_settings(**dict(flight))
    (folder / "settings.json").write_text(dump_settings(settings))
    facts = {
        "backend": "gazebo",
        "versions": {"px4": "1.16.2", "px4_git": "0123456789"},
        "px4_parameters": {"COM_OBL_RC_ACT": 5.0, "MPC_XY_P": 0.95},
        "max_tilt_deg": 40.0,
        "onboard_digest": code_digest(),
        "settings_digest": settings_digest(settings),
    }
    seal(folder, ["settings.json"], facts | changes)
    return str(folder)


class Cable:
    """Gives the link what a test lays on it, and keeps what the link sends."""

    def __init__(self, system=None):
        self.waiting, self.sent = b"", []
        self.link = Px4Link(self, system)

    def read(self, _timeout_s):
        data, self.waiting = self.waiting, b""
        return data

    def write(self, data):
        self.sent += mavlink.MAVLink(None).parse_buffer(data)

    def lay(self, *messages, system=1, component=1):
        sender = mavlink.MAVLink(None, system, component)
        self.waiting += b"".join(message.pack(sender) for message in messages)

    def deliver(self, *messages, **sender):
        self.lay(*messages, **sender)
        return list(self.link.receive(0.0))


def of_kind(kind, messages):
    return [message for message in messages if message.get_type() == kind]


class Autopilot:
    """A transport with a scripted PX4 at its far end, which gives a tick for each read.

    It is silent until it is called. `monotonic` is a wall clock that only its reads advance.
    """

    def __init__(self, **changes):
        self.version = 0x011002FF  # 1.16.2
        self.clearance_m, self.range_cm, self.fix_type = 0.1, 1200, 6
        self.status, self.extra_messages, self.other_bytes = 4, [], b""
        self.current_ca, self.battery_every, self.battery_pct = 60, 1, 90
        self.position_valid, self.airborne, self.down_m, self.mode = True, False, 0.0, "hold"
        self.tick, self.stride, self.last_tick, self.system = 0, 1, math.inf, 1
        self.pause_s = 0.0  # the next read takes this much longer
        self.origin_deg = None  # latitude and longitude, which it gives only when asked
        self.script = {}  # by the wall clock's second, the changes that come then
        vars(self).update(changes)
        parameters = {**SAFE_PARAMETERS, **changes.get("parameters", {})}
        self.parameters = {name: value for name, value in parameters.items() if value is not None}
        self.heard, self.closed, self._wall_s = [], False, 0.0
        self._mav, self._replies = mavlink.MAVLink(None, self.system, 1), []

    def monotonic(self):
        return self._wall_s

    def read(self, timeout_s, *more):
        for second in sorted(second for second in self.script if second <= self._wall_s):
            change = self.script.pop(second)
            change() if callable(change) else vars(self).update(change)
        if not self.heard or self.tick > self.last_tick:
            self._wall_s += timeout_s
            return b""
        batch, self._replies = [*self.tick_messages(self.tick), *self._replies, *more], []
        self.tick += self.stride
        self._wall_s, self.pause_s = self._wall_s + self.stride * STEP_S + self.pause_s, 0.0
        return b"".join(message.pack(self._mav) for message in batch) + self.other_bytes

    def write(self, data):
        for message in self._mav.parse_buffer(data) or []:
            self._answer(message)

    def close(self):
        self.closed = True

    def commands(self):
        return of_kind("COMMAND_LONG", self.heard)

    def tick_messages(self, tick):
        m, time_ms, messages = mavlink, 20 * tick, []
        if tick % 10 == 0:
            mode = CUSTOM_MODES[self.mode]
            messages += [
                m.MAVLink_heartbeat_message(2, 12, 128 * self.airborne, mode, self.status, 3),
                m.MAVLink_estimator_status_message(0, 8 * self.position_valid, *[0.0] * 8),
                m.MAVLink_extended_sys_state_message(0, 2 if self.airborne else 1),
                m.MAVLink_attitude_message(time_ms, *[0.0] * 6),
                m.MAVLink_altitude_message(1000 * time_ms, *[0.0] * 5, self.clearance_m),
                m.MAVLink_gps_raw_int_message(0, self.fix_type, *[0] * 8),
            ]
            if self.range_cm:
                noisy_cm = round(100.0 * self.clearance_m) + tick // 10 % 2
                reading = (time_ms, 10, self.range_cm, noisy_cm, 0, 0, 25, 0)
                messages.append(m.MAVLink_distance_sensor_message(*reading))
        if tick % self.battery_every == 0:
            cells = [4000 + tick % 7] * 4 + [65535] * 6
            rest = (self.current_ca, 0, -1, self.battery_pct)
            messages.append(m.MAVLink_battery_status_message(0, 0, 0, 0, cells, *rest))
        position = m.MAVLink_local_position_ned_message(time_ms, 0, 0, self.down_m, 0, 0, 0)
        return [*messages, *self.extra_messages, position]

    def _answer(self, message):
        m, kind = mavlink, message.get_type()
        self.heard.append(message)
        if kind == "PARAM_REQUEST_READ" and message.param_id in self.parameters:
            value, form = self.parameters[message.param_id], m.MAV_PARAM_TYPE_REAL32
            if isinstance(value, int):
                (value,), form = struct.unpack("f", struct.pack("i", value)), m.MAV_PARAM_TYPE_INT32
            name = message.param_id.encode()
            self._replies.append(m.MAVLink_param_value_message(name, value, form, 1, 0))
        elif kind == "COMMAND_LONG":
            self._replies.append(m.MAVLink_command_ack_message(message.command, 0, 0, 0, 1, 191))
            if (message.command, message.param1) == (512, m.MAVLINK_MSG_ID_AUTOPILOT_VERSION):
                git = list(bytes.fromhex("0123456789000000")[::-1])
                fields = (0, self.version, 0, 0, 0, git, git, git, 0, 0, 0)
                self._replies.append(m.MAVLink_autopilot_version_message(*fields))
            elif (message.command, message.param1) == (512, 49) and self.origin_deg:
                degrees_e7 = (round(1e7 * degrees) for degrees in self.origin_deg)
                self._replies.append(m.MAVLink_gps_global_origin_message(*degrees_e7, 0))
            elif message.command == m.MAV_CMD_DO_SET_MODE:
                number = int(message.param2) << 16 | int(message.param3) << 24
                self.mode = {v: k for k, v in CUSTOM_MODES.items()}[number]


class ScriptedAutopilot(Autopilot):
    """The same on loopback or a pseudo-terminal, with a tick for each answered ping."""

    def __init__(self, serial=False, wakes=False, **changes):
        super().__init__(**changes)
        self._callers = {"PING", "HEARTBEAT"} if wakes else {"PING"}
        self._done = threading.Event()
        if serial:
            self._fd, self._far_fd = os.openpty()
            tty.setraw(self._far_fd)
            self.address, self._socket = os.ttyname(self._far_fd), None
        else:
            self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            self._socket.bind(("127.0.0.1", 0))
            self._fd = self._socket.fileno()
            self.address = f"udpout:127.0.0.1:{self._socket.getsockname()[1]}"
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()
        if self._socket:
            self._socket.close()
        else:
            os.close(self._fd)
            os.close(self._far_fd)

    def _serve(self):
        peer = None
        while not self._done.is_set():
            if not select.select([self._fd], [], [], 0.02)[0]:
                continue
            if self._socket:
                data, sender = self._socket.recvfrom(65535)
                peer = peer or sender  # as PX4 does
            else:
                data = os.read(self._fd, 65535)
            known = len(self.heard)
            self.write(data)
            if self.tick == 0 or self._callers & {m.get_type() for m in self.heard[known:]}:
                data = self.read(0.0, mavlink.MAVLink_ping_message(0, self.tick, 0, 0))
                self._socket.sendto(data, peer) if self._socket else os.write(self._fd, data)
