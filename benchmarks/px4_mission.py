"""How near is a route "as planned" to real PX4 flying the same plan in its own Mission mode?

    python benchmarks/px4_mission.py PLAN [PLAN ...] [--px4 FOLDER] [--winds-mps 0 5]
        [--parameter NAV_ACC_RAD=2]

The paper's vehicle carries the box. A ground station uploads the plan's own MAVLink items, not
the points that the harness reads from them, selects Mission mode and arms. A plan with no ending
is sent Land when its mission finishes. The onboard process only waits. The true power is summed
from arming to touch-down, and compared with `RouteModel.planned`, which knows the mean wind but
not the turbulence. That is a fifth of the mean.
"""

import argparse
import json
import math
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.backends.px4.install import find_px4
from esc_harness.backends.px4.rig import Px4Rig
from esc_harness.backends.world.flight_state import FlightState
from esc_harness.errors import SimulatorError
from esc_harness.physics.state import TICK_S
from esc_harness.scenario.loading import run_from_data
from esc_harness.scoring.target import target_of
from esc_onboard.telemetry import Mode, Request

MISSION_MODE = (4, 4)  # PX4's main mode and sub-mode
HEARTBEAT_US = 40_000  # it tells of arming, and of the mission's end
ENDINGS = (mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH, mavlink.MAV_CMD_NAV_LAND)
NOT_SET = 2**31 - 1  # for a latitude or a longitude
ON_THE_GROUND_M, CLEAR_OF_IT_M = 0.02, 1.0
TICKS_PER_S = round(1.0 / TICK_S)


def items_of(plan):
    """As QGroundControl sends them to PX4: a pattern as the items that it stores."""
    for entry in json.loads(plan.read_bytes())["mission"]["items"]:
        is_simple = entry["type"] == "SimpleItem"
        yield from [entry] if is_simple else entry["TransectStyleComplexItem"]["Items"]


def item_message(item, number, address):
    values = [*item["params"], *item.get("coordinate", ())]
    *parameters, x, y, z = (math.nan if value is None else value for value in values)
    scale = 1.0 if item["frame"] == mavlink.MAV_FRAME_MISSION else 1e7
    place = (NOT_SET if math.isnan(value) else round(scale * value) for value in (x, y))
    head = number, item["frame"], item["command"], number == 0, item.get("autoContinue", True)
    return mavlink.MAVLink_mission_item_int_message(*address, *head, *parameters, *place, z)


class GroundStation(Px4Rig):
    """The rig, with a pilot who also speaks MAVLink's mission protocol."""

    def upload(self, items):
        relay, answers = self._relay, []
        address = relay._system, mavlink.MAV_COMP_ID_AUTOPILOT1

        def send(asked):
            relay._say(item_message(items[asked.seq], asked.seq, address))

        relay._observers |= {
            mavlink.MAVLINK_MSG_ID_MISSION_ACK: answers.append,
            mavlink.MAVLINK_MSG_ID_MISSION_REQUEST: send,  # until PX4 has been sent one integer
            mavlink.MAVLINK_MSG_ID_MISSION_REQUEST_INT: send,
        }
        relay._say(mavlink.MAVLink_mission_count_message(*address, len(items)))
        self.until(lambda: answers, "answer the upload")
        if answers[0].type != mavlink.MAV_MISSION_ACCEPTED:
            reason = mavlink.enums["MAV_MISSION_RESULT"][answers[0].type].name
            raise SimulatorError(f"PX4 refused the plan: {reason}")

    def start_mission(self):
        command, state = self._relay._command, self._state

        def ask():
            if state.mode == Mode.OTHER:  # the harness has no name for Mission mode
                self.pilot(Request.ARM)
            else:
                custom = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
                command(mavlink.MAV_CMD_DO_SET_MODE, custom, *MISSION_MODE)

        heartbeat = mavlink.MAVLINK_MSG_ID_HEARTBEAT
        command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, heartbeat, HEARTBEAT_US)
        self.until(lambda: state.armed, "arm in Mission mode", each_second=ask)

    def until(self, is_done, what, each_second=lambda: None):
        state = self._state
        while not is_done():
            if state.crashed or state.truth.charge <= 0.0 or state.tick >= state.max_ticks:
                raise SimulatorError(f"PX4 did not {what}; it is {state.tick * TICK_S:.0f} s in")
            self.tick()
            if state.tick % TICKS_PER_S == 0:
                self.check()
                each_second()


def flown_by_px4(scenario, plan, px4):
    """PX4's version, and the truth from arming to touch-down."""
    state, options = FlightState(scenario), BackendOptions(Backend.PX4, px4=px4)

    def height_m():
        return -state.truth.position_m[2]

    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        rig = GroundStation(state, find_px4(px4), None, options, Path(folder), stack)
        rig.until(lambda: rig.onboard.is_ready and state.mode == Mode.HOLD, "get a position")
        rig.upload(items := list(items_of(plan)))
        rig.start_mission()
        armed_tick = state.tick
        state.begin_seeking()  # the turbulence begins
        rig.until(lambda: height_m() > CLEAR_OF_IT_M, "take off")
        if not any(item["command"] in ENDINGS for item in items):
            rig.until(lambda: state.mode == Mode.HOLD, "finish")
            rig.pilot(Request.LAND)
        rig.until(lambda: height_m() < ON_THE_GROUND_M, "land")
    return rig.versions["px4"], {k: rows[armed_tick:] for k, rows in state.columns(0.0).items()}


def scenario_for(plan, wind_mps, parameters):
    keys = {
        "name": "mission",
        "objective": "range",
        "payload": "box",
        "launch": "pilot",
        "expect": {"max_path_error_m": {"max": 10}},  # required, and never judged
        "path": {"type": "route", "plan": str(plan)},
        "wind": {"mean_mps": wind_mps, "turbulence_mps": wind_mps / 5.0},
    }
    overrides = {f"vehicle.px4_parameters.{name}": float(value) for name, value in parameters}
    return run_from_data(keys, overrides).scenario


def compared(flown, predicted, digits):
    return f"{flown:9.{digits}f}{predicted:9.{digits}f}{100.0 * (predicted / flown - 1.0):+7.1f} %"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plans", type=Path, nargs="+")
    parser.add_argument("--px4", type=Path, help="its binary, build folder or source tree")
    parser.add_argument("--winds-mps", type=float, nargs="+", default=[0.0, 5.0])
    parser.add_argument("--parameter", action="append", default=[], help="of PX4, as NAME=VALUE")
    given = parser.parse_args()
    parameters = [assignment.split("=") for assignment in given.parameter]
    columns = "".join(f"{f'PX4 {unit}':>9}{'model':>9}{'error':>9}" for unit in ("Wh", "s"))
    print(f"{'plan':24}{'version':>14}{'wind m/s':>10}{columns}")
    for plan in given.plans:
        for wind_mps in given.winds_mps:
            scenario = scenario_for(plan, wind_mps, parameters)
            planned = target_of(scenario).routes[0][1].planned
            version, truth = flown_by_px4(scenario, plan, given.px4)
            energy_wh = TICK_S * np.sum(truth["power_w"], dtype=float) / 3600.0
            energies = compared(energy_wh, planned.whole_energy_wh, 3)
            times = compared(TICK_S * len(truth["power_w"]), planned.whole_time_s, 1)
            print(f"{plan.name:24}{version:>14}{wind_mps:10g}{energies}{times}", flush=True)


if __name__ == "__main__":
    main()
