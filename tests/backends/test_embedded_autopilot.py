"""The embedded autopilot as a MAVLink peer sees it, against what PX4's source does."""

import math
from collections import Counter

import pytest
from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.embedded.autopilot import Autopilot
from esc_harness.backends.embedded.wire import SYSTEM, Wire
from esc_harness.backends.link.frames import MavlinkEncoder
from esc_harness.backends.world.flight_state import FlightState
from esc_harness.scenario.loading import run_from_data
from esc_onboard.decoder import TelemetryDecoder
from esc_onboard.link import STREAMS_HZ
from esc_onboard.telemetry import Mode, Request

# HEARTBEAT.custom_mode, as recorded from real PX4.
HOLD, OFFBOARD = 50593792, 393216
POSITION_ONLY, VELOCITY_ONLY, ACCELERATION_ONLY = 0xDF8, 0xDC7, 0xC3F
STEADY = {"gps": {"horizontal_wander_m": 0, "vertical_wander_m": 0}}


class Peer:
    """Stands where the onboard process does, beside a vehicle that hovers at 5 m."""

    def __init__(self, **keys):
        data = {"objective": "range", "start": {"speed_mps": 2, "sideslip_deg": 0}}
        self.state = FlightState(
            run_from_data(data | {"expect": {"outcome": "completed"}} | keys).scenario
        )
        self.autopilot = Autopilot(self.state)
        self._wire = Wire(self.state, self.autopilot, self)
        self._encoder = MavlinkEncoder(SYSTEM, mavlink.MAV_COMP_ID_ONBOARD_COMPUTER)
        self._outbox, self.heard = [], []
        self.autopilot.request(Request.TAKEOFF)
        self.autopilot.request(Request.ARM)
        self.fly(10)

    def exchange(self, frames, time_s):
        self.heard += map(self._encoder.decode, frames)
        answers, self._outbox = self._outbox, []
        return answers

    def fly(self, seconds, message=None):
        """Returns the autopilot's own messages."""
        self.heard = []
        for _ in range(round(50 * seconds)):
            self._outbox += [self._encoder.encode(message)] if message else []
            self._wire.serve(self.autopilot.tick())
        return [
            m
            for m in self.heard
            if (m.get_srcSystem(), m.get_srcComponent()) == (SYSTEM, 1) and getattr(m, "id", 0) != 1
        ]

    def command(self, command, *values, system=SYSTEM):
        message = mavlink.MAVLink_command_long_message(
            system, 1, command, 0, *(*values, *[0] * 7)[:7]
        )
        self._outbox.append(self._encoder.encode(message))
        return [m.result for m in self.fly(0.04) if m.get_type() == "COMMAND_ACK"]

    def ask_for(self, name, rate_hz):
        kind = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
        return self.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, kind, 1e6 / rate_hz)

    def offboard(self, message):
        self.fly(0.1, message)
        return self.command(mavlink.MAV_CMD_DO_SET_MODE, 1, 6) == [mavlink.MAV_RESULT_ACCEPTED]

    @property
    def position_m(self):
        return self.state.truth.position_m.tolist()

    @property
    def velocity_mps(self):
        return self.state.truth.velocity_mps.tolist()


def setpoint(
    mask=POSITION_ONLY, at=(0, 0, -5), v=(0, 0, 0), a=(0, 0, 0), yaw=0, frame=1, to=SYSTEM
):
    return mavlink.MAVLink_set_position_target_local_ned_message(
        0, to, 1, frame, mask, *at, *v, *a, yaw, 0
    )


def last(messages, name):
    return [m for m in messages if m.get_type() == name][-1]


def test_masked_values_are_ignored():
    peer = Peer()
    message = setpoint(POSITION_ONLY, at=(2, 0, -6), v=(0, 9, 0), a=(5, 5, 5), yaw=2)
    assert peer.offboard(message)
    peer.fly(10, message)
    assert peer.position_m == pytest.approx([2, 0, -6], abs=0.25)
    assert peer.autopilot.telemetry.yaw_rad == pytest.approx(0, abs=0.1)
    peer.fly(15, setpoint(VELOCITY_ONLY, at=(99, 99, -99), v=(0, 2, 0)))
    assert peer.velocity_mps == pytest.approx([0, 2, 0], abs=0.1)


def test_an_acceleration_alone_is_not_held_back_by_the_velocity_loop():
    peer = Peer()
    assert peer.offboard(setpoint())
    peer.fly(3, setpoint(ACCELERATION_ONLY, a=(0, 0, -2)))
    assert -6 < peer.velocity_mps[2] < -4  # PX4's limit on a commanded climb is 3 m/s


def test_a_body_frame_velocity_turns_with_the_nose():
    peer = Peer()
    assert peer.offboard(setpoint())
    peer.fly(15, setpoint(0x9C7, v=(2, 0, 0), yaw=math.pi / 2, frame=mavlink.MAV_FRAME_BODY_NED))
    assert peer.velocity_mps == pytest.approx([0, 2, 0], abs=0.1)


def test_north_without_east_stops_the_vehicle():
    peer = Peer()
    assert peer.offboard(setpoint())
    peer.fly(3, setpoint(POSITION_ONLY | 2, at=(50, 0, -20)))
    assert peer.position_m == pytest.approx([0, 0, -5], abs=0.4)


@pytest.mark.parametrize(
    "message",
    [
        setpoint(to=2),
        setpoint(frame=mavlink.MAV_FRAME_LOCAL_ENU),
        setpoint(mask=0x1FF),
        setpoint(mask=mavlink.POSITION_TARGET_TYPEMASK_FORCE_SET),
    ],
    ids=["another vehicle", "another frame", "yaw alone", "a force"],
)
def test_a_setpoint_that_px4_drops_does_not_allow_offboard(message):
    assert not Peer().offboard(message)


def test_a_command_for_another_vehicle_is_not_answered():
    peer = Peer()
    assert peer.command(mavlink.MAV_CMD_DO_SET_MODE, 1, 4, 6, system=2) == []
    assert peer.autopilot.telemetry.mode is Mode.HOLD


def test_streams_come_at_the_rates_asked_for():
    peer = Peer()
    counts = Counter(m.get_type() for m in peer.fly(10))
    assert [counts[n] for n in ("LOCAL_POSITION_NED", "BATTERY_STATUS", "ODOMETRY")] == [10, 5, 0]
    rates_hz = {"LOCAL_POSITION_NED": 30, "BATTERY_STATUS": 100, "ATTITUDE": -1, "CURRENT_MODE": 50}
    for name, rate_hz in rates_hz.items():
        assert peer.ask_for(name, rate_hz) == [mavlink.MAV_RESULT_ACCEPTED]
    assert peer.ask_for("HEARTBEAT", 5) == [mavlink.MAV_RESULT_FAILED]
    counts = Counter(m.get_type() for m in peer.fly(10))
    assert [counts[name] for name in rates_hz] == pytest.approx([300, 500, 0, 20], abs=1)


def test_offboard_returns_with_the_setpoints_unless_the_pilot_chose_hold():
    peer = Peer()
    assert peer.offboard(setpoint())
    heard = peer.fly(4)
    beat, mode = last(heard, "HEARTBEAT"), last(heard, "CURRENT_MODE")
    assert (beat.custom_mode, beat.system_status) == (HOLD, mavlink.MAV_STATE_CRITICAL)
    assert (mode.custom_mode, mode.intended_custom_mode) == (HOLD, OFFBOARD)
    assert last(peer.fly(2, setpoint()), "HEARTBEAT").custom_mode == OFFBOARD
    peer.fly(2)
    peer.autopilot.request(Request.HOLD)
    beat = last(peer.fly(2, setpoint()), "HEARTBEAT")
    assert (beat.custom_mode, beat.system_status) == (HOLD, mavlink.MAV_STATE_ACTIVE)


def test_a_small_gps_step_drags_the_vehicle_with_no_reset():
    peer = Peer()
    peer.state.instruments.gps_jump_m[2] = -3
    peer.fly(4)
    # Real PX4, 4 s after a step of 5 m: 2.5 m of it is in the height, and 0.24 m/s in the climb.
    believed = peer.autopilot.telemetry
    assert peer.position_m[2] - believed.down_m == pytest.approx(2.5 * 3 / 5, rel=0.2)
    assert peer.velocity_mps[2] - believed.v_down_mps == pytest.approx(0.24 * 3 / 5, rel=0.2)
    peer.fly(26)
    assert (peer.autopilot.reset_count, peer.position_m[2]) == pytest.approx((0, -2), abs=0.3)


@pytest.mark.parametrize(("axis", "jump_m", "timeout_s"), [(0, 20, 7), (2, 12, 5)])
def test_a_large_gps_step_is_rejected_and_then_reset_to(axis, jump_m, timeout_s):
    peer = Peer()
    peer.ask_for("ODOMETRY", 10)
    before_m = peer.position_m
    peer.state.instruments.gps_jump_m[axis] = jump_m
    for seconds, resets in ((timeout_s - 0.3, 0), (0.7, 1), (5, 1)):
        odometry = last(peer.fly(seconds), "ODOMETRY")
        assert odometry.reset_counter == resets
        reported_m = (odometry.x, odometry.y, odometry.z)[axis]
        assert reported_m == pytest.approx(before_m[axis] + resets * jump_m, abs=0.4)
        assert peer.position_m == pytest.approx(before_m, abs=0.4)  # its own setpoint moved too
    stale = setpoint(at=before_m)
    assert peer.offboard(stale)
    peer.fly(25, stale)
    assert peer.position_m[axis] == pytest.approx(before_m[axis] - jump_m, abs=0.4)


def test_the_clearance_outlasts_the_range_finder_by_five_seconds():
    peer = Peer(sensors=STEADY)
    assert peer.autopilot.telemetry.clearance_m == pytest.approx(-peer.position_m[2], abs=0.05)
    peer.state.instruments.max_range_m = 1
    peer.fly(4.8)
    assert peer.autopilot.telemetry.clearance_m == pytest.approx(-peer.position_m[2], abs=0.15)
    peer.fly(0.4)
    assert math.isnan(peer.autopilot.telemetry.clearance_m)
    assert math.isnan(Peer().autopilot.telemetry.clearance_m)


def test_the_wire_and_the_process_agree_although_others_share_the_link():
    peer, decoder = Peer(sensors="field"), TelemetryDecoder()
    for name, rate_hz in STREAMS_HZ.items():
        peer.ask_for(name, rate_hz)
    assert peer.offboard(setpoint())
    origin = mavlink.MAV_CMD_REQUEST_MESSAGE, 0, mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN
    peer.fly(3, mavlink.MAVLink_command_long_message(SYSTEM, 1, *origin, *[0] * 6))
    assert {m.get_srcSystem() for m in peer.heard} == {SYSTEM, 2, 255}
    decoded = [sample for m in peer.heard if (sample := decoder.feed(m))][-1]
    direct = peer.autopilot.telemetry
    assert direct.failsafe
    assert decoded.barometer_m == pytest.approx(direct.barometer_m, abs=0.6)  # another sample
    decoded = decoded._replace(mode_time_s=direct.mode_time_s, barometer_m=direct.barometer_m)
    assert decoded._asdict() == pytest.approx(direct._asdict(), abs=0.1, nan_ok=True)


def test_setpoint_noise_launches_an_armed_vehicle():
    peer = Peer()
    peer.autopilot.request(Request.LAND)
    peer.fly(12)
    echo = setpoint(VELOCITY_ONLY, v=(0, 0, -0.01))
    assert peer.offboard(echo)
    assert peer.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1) == [mavlink.MAV_RESULT_ACCEPTED]
    peer.fly(0.5, echo)
    assert peer.autopilot.telemetry.landed
    peer.fly(1, echo)
    assert not peer.autopilot.telemetry.landed
