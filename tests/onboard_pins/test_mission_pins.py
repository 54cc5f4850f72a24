import logging
import math

import pytest

from esc_onboard.mission import Phase
from esc_onboard.safety import Outcome
from esc_onboard.telemetry import Mode, Request
from onboard.test_mission import handed_over, reach, request_times_s
from onboard_bench import ON_THE_GROUND, Bench, requests, silent


def test_a_descent_is_not_kept_up_while_the_report_of_offboard_is_on_its_way():
    assert Bench(state={"v_down_mps": 1.5}).run(0.1)[-1].setpoint.v_down_mps <= 0.2


def test_asked_to_take_off_it_selects_offboard_then_arms_then_climbs():
    bench = Bench(take_off=True, state=ON_THE_GROUND)
    assert requests(bench.run(1.5)) == [Request.OFFBOARD]
    assert requests(bench.run(1.0, mode=Mode.OFFBOARD)) == [Request.ARM]
    assert bench.run(0.04, armed=True)[-1].setpoint.v_down_mps < 0.0


@pytest.mark.parametrize(("north_m", "v_north_mps"), [(0.0, 0.0), (30.0, 10.0)])
def test_a_sinking_handover_is_arrested_however_long_the_join(north_m, v_north_mps):
    state = {"north_m": north_m, "v_north_mps": v_north_mps, "v_down_mps": 2.0}
    setpoints = handed_over(Bench(state=state, path={"radius_m": 80}))
    assert min(-setpoint.down_m for setpoint in setpoints) > 3.8


@pytest.mark.parametrize(
    ("state", "outcome", "detail"),
    [
        ({"mode": Mode.DESCEND}, Outcome.POSITION_LOST, "mode descend"),
        ({"mode": Mode.OTHER, "position_valid": False}, Outcome.POSITION_LOST, "mode other"),
        ({"mode": Mode.LAND, "landed": True}, Outcome.LEFT_OFFBOARD, "mode land"),
        ({"armed": False}, Outcome.LEFT_OFFBOARD, "disarmed"),
    ],
)
def test_when_px4_leaves_offboard_the_outcome_names_the_cause(state, outcome, detail):
    bench = reach(Phase.JOIN)
    assert silent(bench.run(0.1, **state))
    assert (bench.mission.outcome, bench.mission.detail) == (outcome, detail)


def test_the_output_tells_each_change_of_readiness_power_reading_and_phase_once(caplog):
    caplog.set_level(logging.INFO, "esc_onboard.mission")
    bench = Bench()
    for state in (
        {"mode": Mode.OFFBOARD},
        {"battery_pct": 9},
        {"battery_pct": 90, "mode": Mode.HOLD},
    ):
        bench.run(0.1, **state)
    bench.run(0.1, power_w=math.nan)
    bench.run(0.1, power_w=math.nan, mode=Mode.OFFBOARD)
    bench.run(0.1, power_w=math.nan, armed=False)
    assert [line.partition(" s: ")[2] for line in caplog.messages] == [
        "not ready: select Position or Hold first, and then Offboard",
        "not ready: battery at 9 %",
        "ready",
        "power reading missing",
        "join",
        "done (left_offboard disarmed)",
    ]


def test_a_take_off_offers_setpoints_for_a_second_and_then_keeps_asking_about_once_a_second():
    bench = Bench(take_off=True, state=ON_THE_GROUND | {"time_s": 50.0})
    assert silent(bench.run(3.0, position_valid=False))
    commands = bench.run(5.5, position_valid=True)
    assert all(command.setpoint for command in commands)
    first_s, *later_s = request_times_s(commands)
    assert 0.95 < first_s < 2.1
    assert 2 <= len(later_s) <= 9


@pytest.mark.parametrize("phase", [Phase.TAKEOFF, Phase.JOIN, Phase.SEEK])
def test_asked_to_stop_it_brakes_straight_and_asks_for_hold_at_once_and_until_it_is_given(phase):
    bench = reach(phase)
    bench.mission.terminate()
    commands = bench.run(4.5)
    first_s, *later_s = request_times_s(commands)
    assert (first_s, set(requests(commands))) == (0.0, {Request.HOLD})
    assert 2 <= len(later_s) <= 9
    assert len({command.setpoint.yaw_rad for command in commands}) == 1
    assert bench.mission.status[7:9] == (False, False)
    assert (bench.mission.outcome, bench.mission.detail) == (Outcome.TERMINATED, "asked to stop")
    assert silent(bench.run(0.1, mode=Mode.LAND))
    assert bench.mission.phase is Phase.DONE


@pytest.mark.parametrize("completed", [False, True])
def test_no_mode_is_asked_for_on_an_old_report_and_after_30_s_silence_follows(completed):
    bench = reach(Phase.STOP if completed else Phase.JOIN)
    bench.mission.terminate()
    commands = bench.run(29.4, mode_time_s=bench.now.time_s - 0.1)
    assert commands[-1].setpoint
    assert not requests(commands + bench.run(0.7, mode_time_s=1.0))
    assert silent(bench.run(1.0))
    assert bench.mission.outcome is (Outcome.LINK_LOST if completed else Outcome.TERMINATED)


def test_the_search_learns_nothing_until_5_s_after_the_compass_last_repeated_itself():
    bench = Bench().seeking()
    bench.run(10.0)
    before = bench.mission.status
    bench.run(4.9, compass_repeat_time_s=bench.now.time_s)
    during = bench.mission.status
    assert (before.adapting, during.adapting, during.dithering) == (True, False, True)
    assert during.sideslip_estimate_deg == before.sideslip_estimate_deg
    bench.run(0.2)
    assert bench.mission.status.adapting
