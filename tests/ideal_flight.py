"""The real mission on a vehicle that obeys every setpoint at once, and the logs of that flight."""

import math
from functools import cache

import numpy as np

from esc_onboard.flight_log import FlightLog
from esc_onboard.mission import Mission, Phase
from esc_onboard.settings import Settings, Start
from esc_onboard.telemetry import Mode, Request, Setpoint, Telemetry

STEP_S = 0.02
BOOT_S = 100.0
SETTINGS = Settings("endurance", Start(4.0, 70.0), duration_s=80.0, hold_s=32.0)
_NAV_STATES = {Mode.HOLD: 4, Mode.OFFBOARD: 14, Mode.LAND: 18}


class IdealFlight:
    def __init__(self, settings=SETTINGS, takeover_s=math.inf):
        self.settings, self.rows = settings, []
        mission, mode, armed = Mission(settings, take_off=True), Mode.HOLD, False
        state, time_s, end_s = Setpoint(*[0.0] * 10), BOOT_S, math.inf
        while time_s < end_s:
            time_s = BOOT_S + STEP_S * len(self.rows)
            mode = Mode.HOLD if time_s - BOOT_S > takeover_s else mode
            speed_mps = math.hypot(state.v_north_mps, state.v_east_mps)
            power_w = 110.0 + 0.8 * (speed_mps - 6.0) ** 2 + 1e-3 * (len(self.rows) % 2)
            landed = state.down_m > -0.1
            reported = (power_w, time_s, 90.0, mode, time_s, armed, landed, True)
            telemetry = Telemetry(time_s, *state[:6], state.yaw_rad, *reported)
            setpoint, request = mission.step(telemetry)
            self.rows.append((telemetry, mission.status))
            state = setpoint or state
            if request is Request.ARM:
                armed = True
            elif request:
                mode = Mode[request.name]
            if mission.phase >= Phase.LAND:
                end_s = min(end_s, time_s + 3.0)
        self.outcome = mission.outcome.value
        self.columns = dict(
            zip(Telemetry._fields, np.array([r[0] for r in self.rows]).T, strict=True)
        )
        self.phase = np.array([status.phase for _, status in self.rows])

    def start_s(self, phase):
        """From the first row."""
        return STEP_S * np.argmax(self.phase == phase)

    def write_onboard_log(self, path):
        log = FlightLog(path, {"settings": self.settings.to_dict()})
        for row in self.rows:
            log.record(*row)
        log.note({"outcome": self.outcome, "detail": ""})
        log.close()
        return path

    def topics(self, announced=False):
        """What PX4 logs, at its default rates. With `announced`, its debug topics too."""
        c = self.columns
        zero, half_rad = np.zeros(len(self.phase)), 0.5 * c["yaw_rad"]
        velocity = np.column_stack([c["v_north_mps"], c["v_east_mps"], c["v_down_mps"]])

        def every(rows, **fields):
            return {name: v[rows] for name, v in {"time_s": c["time_s"], **fields}.items()}

        def on_change(values):
            return (np.diff(values, prepend=-1) != 0) | (np.arange(len(values)) % 50 == 0)

        motion = dict(zip(("vx", "vy", "vz"), velocity.T, strict=True))
        quaternion = np.column_stack([np.cos(half_rad), zero, zero, np.sin(half_rad)])
        topics = {
            "vehicle_local_position": every(
                np.s_[::5], x=c["north_m"], y=c["east_m"], z=c["down_m"], **motion
            ),
            "vehicle_attitude": every(np.s_[::3], q=quaternion),
            "trajectory_setpoint": every(np.s_[3::10], velocity=velocity, yaw=c["yaw_rad"]),
            "battery_status": every(np.s_[::10], voltage_v=zero + 16, current_a=c["power_w"] / 16),
            "vehicle_land_detected": every(on_change(c["landed"]), landed=c["landed"] > 0),
            "vehicle_status": every(
                on_change(c["mode"]),
                nav_state=np.array([_NAV_STATES[mode] for mode in c["mode"]]),
                arming_state=1 + c["armed"].astype(int),
            ),
        }
        if announced:
            keys = np.full(len(zero), b"ESC_PHASE")
            keys[50::100] = b"OTHER"
            values = np.where(keys == b"OTHER", 7.0, self.phase)
            topics["debug_key_value"] = every(on_change(self.phase), key=keys, value=values)
        return topics


@cache
def usual_flight():
    return IdealFlight()
