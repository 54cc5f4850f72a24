"""What the embedded autopilot makes of a program's messages, with no process or socket."""

import math

import pytest
import yaml
from pymavlink.dialects.v20 import development as mavlink

import esc_harness as esc
from esc_harness.backends.embedded.endpoint import Endpoint
from esc_harness.backends.embedded.program_autopilot import ProgramAutopilot
from esc_harness.backends.embedded.streams import ONBOARD_RATES_HZ
from esc_harness.backends.link.frames import MavlinkEncoder
from esc_harness.backends.world.flight_state import FlightState
from esc_onboard.telemetry import Request
from short_flights import PASSES

FLOAT = mavlink.MAV_PARAM_TYPE_REAL32


class Link:
    def __init__(self):
        data = yaml.safe_load(PASSES) | {"controller": {"command": ["node", "{port}"]}}
        self.state = FlightState(esc.load(data)[0].scenario)
        self.autopilot, self.encoder = ProgramAutopilot(self.state), MavlinkEncoder(245, 190)
        self.endpoint = Endpoint(
            self.state, self.autopilot, 1, ONBOARD_RATES_HZ, self.state.unsupported
        )

    def say(self, message, seconds=0.04):
        """On every tick. Gives the last of each kind that was heard."""
        heard = {}
        for _ in range(round(50 * seconds)):
            self.autopilot.tick()
            heard |= {frame[7:10]: frame for frame in self.endpoint.receive()}
            self.endpoint.send([self.encoder.encode(message)])
        return {m.get_type(): m for m in map(self.encoder.decode, heard.values())}

    def take_off(self, setpoint, seconds):
        self.say(setpoint)
        assert self.autopilot.request(Request.OFFBOARD)
        assert self.autopilot.request(Request.ARM)
        return self.say(setpoint, seconds)


def command(number, *values):
    return mavlink.MAVLink_command_long_message(1, 1, number, 0, *values, *[0] * (7 - len(values)))


def position(*place_m):
    return mavlink.MAVLink_set_position_target_local_ned_message(
        0, 1, 1, 1, 0xDF8, *place_m, *[0] * 8
    )


def attitude(mask, thrust, quaternion=(1, 0, 0, 0)):
    return mavlink.MAVLink_set_attitude_target_message(0, 1, 1, mask, quaternion, 0, 0, 0, thrust)


def parameter(name, value):
    return mavlink.MAVLink_param_set_message(1, 1, name.encode(), value, FLOAT)


@pytest.mark.parametrize(
    ("message", "result", "name"),
    [
        (command(mavlink.MAV_CMD_DO_ORBIT), mavlink.MAV_RESULT_UNSUPPORTED, "MAV_CMD_DO_ORBIT"),
        (command(176, 1, 3), mavlink.MAV_RESULT_TEMPORARILY_REJECTED, "Position mode"),
        (command(511, 231, 1e5), mavlink.MAV_RESULT_FAILED, "the message WIND_COV"),
        (command(512, 231), mavlink.MAV_RESULT_DENIED, "the message WIND_COV"),
        (attitude(128, 0.5), None, "setpoints of body rates"),
        (parameter("MPC_JERK_AUTO", 2), None, "a change of MPC_JERK_AUTO"),
        (parameter("MPC_XY_VEL_P_ACC", 0), None, "MPC_XY_VEL_P_ACC at 0"),
        (mavlink.MAVLink_manual_control_message(1, 0, 0, 0, 0, 0), None, "MANUAL_CONTROL"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_it_lacks_is_refused_and_named(message, result, name):
    link = Link()
    assert getattr(link.say(message).get("COMMAND_ACK"), "result", None) == result
    assert name in link.state.unsupported.sentence
    assert link.state.unsupported.sentence.endswith("use `--backend px4`")


@pytest.mark.parametrize(
    "message",
    [
        command(512, mavlink.MAVLINK_MSG_ID_GIMBAL_MANAGER_INFORMATION),
        command(511, mavlink.MAVLINK_MSG_ID_WIND_COV, -1),
        mavlink.MAVLink_mission_request_list_message(1, 1),
        mavlink.MAVLink_request_data_stream_message(1, 1, 0, 4, 1),
        mavlink.MAVLink_named_value_float_message(0, b"slope", 1),
    ],
    ids=lambda message: message.get_type(),
)
def test_what_would_come_to_nothing_on_px4_too_is_not_named(message):
    link = Link()
    link.say(message)
    assert link.state.unsupported.sentence is None


def test_nonsense_leaves_a_hover_as_it_was():
    link = Link()
    link.take_off(hover := position(0, 0, -3), 10)
    numbers = (400, 176, 510, 511, 512)
    for value in (math.nan, math.inf, -3e38):
        for message in (
            *(command(number, *[value] * 7) for number in numbers),
            *(attitude(7, 0.3, [0] * 4), attitude(7, math.nan), parameter("MPC_Z_P", math.nan)),
        ):
            link.say(message)
            link.say(hover)
    link.endpoint.send([link.encoder.encode(command(400, 0, 21196))[:-1] + b"?"])  # damaged
    link.say(hover, 2)
    assert link.state.truth.position_m == pytest.approx([0, 0, -3], abs=0.3)


def test_every_parameter_is_listed_once_and_a_new_limit_acts_in_flight():
    link = Link()
    link.endpoint.send([link.encoder.encode(mavlink.MAVLink_param_request_list_message(1, 1))])
    heard = map(link.encoder.decode, link.endpoint.receive())
    listed = [m for m in heard if m.get_type() == "PARAM_VALUE"]
    assert [m.param_index for m in listed] == list(range(listed[0].param_count))
    link.take_off(position(0, 0, -3), 8)
    assert link.say(parameter("MPC_XY_VEL_MAX", 2))["PARAM_VALUE"].param_value == 2
    assert link.say(position(90, 0, -3), 10)["LOCAL_POSITION_NED"].vx == pytest.approx(2, abs=0.1)


def test_a_height_above_home_is_flown_and_reported():
    place = (379165880, -1223366670, 4)  # the paper's field
    goal = mavlink.MAVLink_set_position_target_global_int_message(
        0, 1, 1, 6, 0xDF8, *place, *[0] * 8
    )
    reported = Link().take_off(goal, 12)["GLOBAL_POSITION_INT"]
    assert (reported.lat, reported.lon) == pytest.approx(place[:2], abs=30)
    assert reported.relative_alt == pytest.approx(4000, abs=150)


def test_after_a_burst_of_thrust_it_sinks_no_faster_than_px4s_limit():
    link = Link()
    link.take_off(home := position(0, 0, -3), 8)
    link.say(attitude(7, 0.5), 1.5)
    sinks_mps = [link.say(home, 1)["LOCAL_POSITION_NED"].vz for _ in range(8)]
    assert max(sinks_mps) == pytest.approx(1.5, abs=0.4)  # MPC_Z_VEL_MAX_DN
