import itertools
import logging
import math
import random

import pytest

from esc_onboard.mission import Phase
from esc_onboard.safety import Outcome
from esc_onboard.telemetry import Mode, Request
from onboard_bench import ON_THE_GROUND, STEP_S, Bench, paper_cost, requests, silent

# Near enough to be reached in a glide that is plainly no reset of the estimate.
LIMITS = {"max_height_m": 12, "max_speed_mps": 6}
BREACHES = [
    ({"north_m": 101.0}, Outcome.GEOFENCE, Request.HOLD),
    ({"down_m": -13.0}, Outcome.HEIGHT_LIMIT, Request.HOLD),
    ({"down_m": -0.5}, Outcome.HEIGHT_LIMIT, Request.HOLD),
    ({"v_north_mps": 7.0}, Outcome.SPEED_LIMIT, Request.HOLD),
    ({"battery_pct": 19.0}, Outcome.LOW_BATTERY, Request.LAND),
    ({"position_valid": False}, Outcome.POSITION_LOST, Request.LAND),
    ({"north_m": math.nan}, Outcome.POSITION_LOST, Request.LAND),
]


def test_unasked_it_never_arms_or_selects_offboard():
    draw, flag = random.Random(1), (True, False)
    names = ("mode", "armed", "landed", "position_valid")
    states = [
        dict(zip(names, values, strict=True))
        for values in itertools.product(Mode, flag, flag, flag)
    ]
    weights = [1 + state["position_valid"] for state in states]
    hovering = {"mode": Mode.HOLD, "armed": True, "landed": False, "position_valid": True}
    handover = [hovering, hovering | {"mode": Mode.OFFBOARD}]
    scripts = [[state] for state in states]
    scripts += [start + draw.choices(states, weights, k=6) for start in ([], handover) * 10]
    for script in scripts:
        bench = Bench()
        asked = [request for state in script for request in requests(bench.run(1.5, **state))]
        assert set(asked) <= {Request.HOLD, Request.LAND}, script


def test_on_the_ground_it_gives_the_pilot_no_offboard_to_select():
    assert silent(Bench(state=ON_THE_GROUND).run(5.0))


def test_it_streams_the_vehicles_own_state_until_the_pilot_selects_offboard():
    bench = Bench()
    assert bench.run(5.0)[-1].setpoint[:3] == (30.0, 0.0, -5.0)
    assert bench.mission.phase is Phase.WAIT
    bench.run(0.02, mode=Mode.OFFBOARD)
    assert bench.mission.phase is Phase.JOIN


@pytest.mark.parametrize("take_off", [False, True])
def test_a_restarted_process_does_not_pick_up_an_offboard_flight(take_off):
    assert silent(Bench(take_off).run(5.0, mode=Mode.OFFBOARD))


@pytest.mark.parametrize("take_off", [False, True])
@pytest.mark.parametrize("shown", [Mode.HOLD, Mode.OTHER, Mode.RETURN, Mode.LAND])
def test_a_restarted_process_offers_nothing_until_the_pilot_has_chosen_again(take_off, shown):
    bench = Bench(take_off)
    assert silent(bench.run(0.5, mode=Mode.OFFBOARD) + bench.run(20.0, mode=shown, failsafe=True))
    assert not requests(offered := bench.run(1.0, mode=Mode.HOLD, failsafe=False))
    assert not silent(offered)
    bench.run(0.02, mode=Mode.OFFBOARD)
    assert bench.mission.phase is Phase.JOIN


def test_a_choice_made_while_the_link_was_down_is_not_picked_up():
    bench = Bench()
    bench.run(1.0)
    bench.now = bench.now._replace(time_s=20.0)
    assert silent(bench.run(0.8, mode_time_s=1.0) + bench.run(5.0, failsafe=True))


def test_a_descent_is_not_kept_up_while_the_report_of_offboard_is_on_its_way():
    assert Bench(state={"v_down_mps": 1.5}).run(0.1)[-1].setpoint.v_down_mps <= 0.3


def test_asked_to_take_off_it_selects_offboard_then_arms_then_climbs():
    bench = Bench(take_off=True, state=ON_THE_GROUND)
    assert set(requests(bench.run(1.5))) == {Request.OFFBOARD}
    assert set(requests(bench.run(1.5, mode=Mode.OFFBOARD))) == {Request.ARM}
    assert bench.run(0.04, armed=True)[-1].setpoint.v_down_mps < 0.0


def test_a_take_off_begins_though_px4_stands_in_offboard_already():
    bench = Bench(take_off=True, state=ON_THE_GROUND)
    assert Request.ARM in requests(bench.run(2.0, mode=Mode.OFFBOARD))


def test_a_change_of_mode_before_arming_cancels_the_take_off():
    bench = Bench(take_off=True, state=ON_THE_GROUND)
    bench.run(1.5)
    bench.run(0.2, mode=Mode.OFFBOARD)
    assert silent(bench.run(5.0, mode=Mode.OTHER))
    assert bench.mission.outcome is Outcome.LEFT_OFFBOARD


def test_a_vehicle_that_the_pilot_has_flown_and_landed_is_not_launched():
    bench = Bench(take_off=True)
    assert not requests(bench.run(3.0) + bench.run(5.0, **ON_THE_GROUND))


def test_a_take_off_still_begins_after_the_autopilot_restarts():
    bench = Bench(take_off=True, state=ON_THE_GROUND | {"time_s": 900.0})
    bench.run(2.0)
    bench.now = bench.now._replace(time_s=0.0)
    assert Request.OFFBOARD in requests(bench.run(2.0))


@pytest.mark.parametrize("state", [breach[0] for breach in BREACHES])
def test_a_mission_that_would_end_at_once_cannot_be_started(state):
    assert silent(Bench(state=state, safety=LIMITS).run(2.0))


@pytest.mark.parametrize(("state", "outcome", "safe_state"), BREACHES)
def test_a_breach_brakes_and_asks_for_its_safe_state(state, outcome, safe_state):
    bench = Bench(safety=LIMITS).seeking()
    commands = bench.glide(**state) + bench.run(6.0, **state)
    assert bench.mission.outcome is outcome
    assert set(requests(commands)) == {safe_state}
    assert all(map(math.isfinite, commands[-1].setpoint))
    assert commands[-1].setpoint[3:6] == (0.0, 0.0, 0.0)
    assert silent(bench.run(2.0, mode=Mode[safe_state.name]))


@pytest.mark.parametrize("jump_s", [1.05, -1.1, -15.0])
def test_a_gap_in_telemetry_or_a_restart_ends_in_silence(jump_s):
    bench = Bench().seeking()
    bench.now = bench.now._replace(time_s=bench.now.time_s + jump_s)
    assert silent(bench.run(2.0))
    assert bench.mission.outcome is Outcome.LINK_LOST


def handed_over(bench):
    bench.run(0.1)
    return [command.setpoint for command in bench.run(15.0, mode=Mode.OFFBOARD)]


@pytest.mark.parametrize(("north_m", "v_north_mps"), [(0.0, 0.0), (30.0, 10.0)])
def test_a_sinking_handover_is_arrested_however_long_the_join(north_m, v_north_mps):
    state = {"north_m": north_m, "v_north_mps": v_north_mps, "v_down_mps": 2.0}
    setpoints = handed_over(Bench(state=state, path={"radius_m": 80}))
    assert min(-setpoint.down_m for setpoint in setpoints) > 3.5


def test_the_height_floor_holds_while_joining():
    bench = Bench()
    bench.run(0.1)
    bench.run(1.0, mode=Mode.OFFBOARD)
    assert requests(bench.glide(down_m=-0.5)) == [Request.HOLD]


@pytest.mark.parametrize("battery_pct", [90.0, 10.0])
def test_it_stops_on_the_path_to_land(battery_pct):
    fast = {"speed_mps": 14, "sideslip_deg": 0}
    bench = Bench(start=fast, duration_s=3, hold_s=0).seeking()
    assert Request.LAND in requests(bench.run(14.0, battery_pct=battery_pct))
    assert math.hypot(bench.now.north_m, bench.now.east_m) == pytest.approx(30.0, abs=0.1)


def reach(phase, **settings):
    """A short mission, early in that phase. In the take-off it has climbed half a metre."""
    if phase is Phase.TAKEOFF:
        bench = Bench(True, ON_THE_GROUND, **settings)
        bench.run(0.1)
        bench.run(STEP_S, mode=Mode.OFFBOARD, armed=True)
        climb(bench, 0.0, 0.5, landed=False)
        return bench
    bench = Bench(duration_s=1, hold_s=1, **settings)
    bench.run(0.1)
    commands = bench.run(1.0, mode=Mode.OFFBOARD)
    while bench.mission.phase < phase and bench.now.time_s < 60.0:
        commands = bench.run(0.5, mode=Mode.LAND if requests(commands) else Mode.OFFBOARD)
    assert bench.mission.phase is phase
    return bench


def climb(bench, from_m, to_m, **state):
    for step in range(1, 51):
        height_m = from_m + (to_m - from_m) * step / 50
        bench.run(STEP_S, down_m=-height_m, v_down_mps=0.0, **state)
    bench.now = bench.now._replace(down_m=-to_m, v_down_mps=0.0)


def request_times_s(commands):
    return [STEP_S * step for step, command in enumerate(commands) if command.request]


@pytest.mark.parametrize("phase", [Phase(number) for number in range(1, 8)])
@pytest.mark.parametrize("change", [{"mode": Mode.OTHER}, {"armed": False}], ids=["mode", "kill"])
def test_after_a_takeover_in_any_phase_it_sends_nothing_ever_again(phase, change):
    bench = reach(phase)
    assert silent(bench.run(STEP_S, **change))
    outcome = Outcome.LEFT_OFFBOARD if phase < Phase.STOP else Outcome.COMPLETED
    assert (bench.mission.phase, bench.mission.outcome) == (Phase.DONE, outcome)
    assert not bench.mission.status.dithering
    bench.mission.terminate()
    assert silent(bench.run(1.2, mode=Mode.OFFBOARD, armed=True) + bench.run(1.2, battery_pct=5))
    assert bench.mission.outcome is outcome


@pytest.mark.parametrize(
    ("state", "outcome"),
    [
        ({"mode": Mode.DESCEND}, Outcome.POSITION_LOST),
        ({"mode": Mode.OTHER, "position_valid": False}, Outcome.POSITION_LOST),
        ({"mode": Mode.LAND, "landed": True}, Outcome.LEFT_OFFBOARD),
        ({"armed": False}, Outcome.LEFT_OFFBOARD),
    ],
)
def test_when_px4_leaves_offboard_the_outcome_names_the_cause(state, outcome):
    bench = reach(Phase.JOIN)
    assert silent(bench.run(0.1, **state))
    assert bench.mission.outcome is outcome
    assert bench.mission.detail


def test_a_whole_mission_settles_seeks_holds_twice_and_lands():
    bench = Bench(duration_s=5, hold_s=2, start={"speed_mps": 6, "sideslip_deg": 40})
    bench.run(0.1)
    steps = [(*bench.run(STEP_S, mode=Mode.OFFBOARD), bench.mission.status) for _ in range(2100)]
    phases = {p: list(group) for p, group in itertools.groupby(steps, lambda step: step[1].phase)}
    assert list(phases) == [2, 3, 4, 5, 6]  # as logs and ground stations know them
    join, seek, dither, steady, stop = phases.values()
    assert [len(p) * STEP_S for p in (seek, dither, steady)] == pytest.approx([5, 2, 2], abs=0.03)
    assert [{s[7:9] for _, s in p[1:]} for p in phases.values()] == [
        {(False, False)},
        {(True, True)},
        {(False, True)},
        {(False, False)},
        {(False, False)},
    ]
    for command, status in join[-150:]:
        assert status[3:5] == pytest.approx((6.0, 40.0))
        assert math.hypot(*command.setpoint[3:5]) == pytest.approx(6.0, abs=0.01)
    status = seek[1][1]
    assert status[5:7] == pytest.approx((6.0, 40.0), abs=0.2)
    assert status.cost == pytest.approx(paper_cost(6.0, math.radians(40.0)), abs=0.1)
    found = seek[-1][1][5:7]
    assert dither[-1][1][3:5] != pytest.approx(found, abs=0.1)
    assert steady[-1][1][3:7] == pytest.approx(2 * found, abs=0.1)
    assert set(requests(command for command, _ in stop)) == {Request.LAND}
    assert silent(bench.run(1.0, mode=Mode.LAND) + bench.run(1.0, mode=Mode.DESCEND))
    assert (bench.mission.phase, bench.mission.outcome) == (7, Outcome.COMPLETED)
    bench.run(0.1, armed=False)
    assert (bench.mission.phase, bench.mission.outcome) == (8, Outcome.COMPLETED)


def test_the_search_begins_only_on_the_path_however_long_the_join():
    bench = Bench(state={"north_m": 0.0}, path={"radius_m": 80})
    bench.run(0.1)
    bench.run(26.0, mode=Mode.OFFBOARD)
    assert bench.mission.phase is Phase.JOIN


def test_a_repeated_or_late_sample_is_ignored_and_a_gap_under_a_second_is_flown_through():
    bench = reach(Phase.JOIN)
    now = bench.now
    assert silent([bench.mission.step(now._replace(time_s=now.time_s - s)) for s in (0.0, 0.95)])
    assert bench.run(STEP_S, time_s=now.time_s + 0.95)[0].setpoint
    assert bench.mission.phase is Phase.JOIN


@pytest.mark.parametrize(("age_s", "offered"), [(2.1, True), (4.0, False)])
def test_one_lost_heartbeat_does_not_withdraw_the_offer_but_three_do(age_s, offered):
    bench = Bench(state={"time_s": 50.0})
    bench.run(0.1)
    assert silent(bench.run(0.1, mode_time_s=50.1 - age_s)) is not offered


def test_the_output_tells_once_why_it_is_not_ready_and_how_it_ended(caplog):
    caplog.set_level(logging.INFO, "esc_onboard.mission")
    bench = Bench()
    bench.run(0.1, battery_pct=13)
    assert sum("13" in line for line in caplog.messages) == 1
    for state in ({"battery_pct": 90}, {"mode": Mode.OFFBOARD}, {"armed": False}):
        bench.run(0.1, **state)
    assert Outcome.LEFT_OFFBOARD.value in caplog.text


def test_a_take_off_offers_setpoints_first_and_then_keeps_asking_about_once_a_second():
    bench = Bench(take_off=True, state=ON_THE_GROUND | {"time_s": 50.0})
    assert silent(bench.run(3.0, position_valid=False))
    commands = bench.run(5.5, position_valid=True)
    assert all(command.setpoint for command in commands)
    first_s, *later_s = request_times_s(commands)
    assert 0.65 < first_s < 2.1
    assert 2 <= len(later_s) <= 9


def test_a_vehicle_that_is_not_on_the_ground_is_not_armed():
    assert not requests(Bench(take_off=True, state={"armed": False}).run(3.0))


def test_a_vehicle_that_was_armed_already_takes_off_only_in_offboard():
    bench = Bench(take_off=True, state=ON_THE_GROUND | {"armed": True})
    assert set(requests(bench.run(3.0))) == {Request.OFFBOARD}
    bench.run(0.1, mode=Mode.OFFBOARD)
    assert bench.mission.phase is Phase.TAKEOFF


def test_a_take_off_that_px4_interrupts_for_a_bad_position_is_tried_again():
    bench = Bench(take_off=True, state=ON_THE_GROUND)
    bench.run(1.5)
    bench.run(0.2, mode=Mode.OFFBOARD)
    bench.run(0.2, mode=Mode.HOLD, position_valid=False)
    assert Request.OFFBOARD in requests(bench.run(3.0, position_valid=True))


@pytest.mark.parametrize(("floor_m", "low_m", "high_m"), [(1.0, 4.0, 4.7), (4.6, 4.65, 4.9)])
def test_the_climb_gives_way_to_the_join_just_below_the_path_and_above_the_floor(
    floor_m, low_m, high_m
):
    bench = reach(Phase.TAKEOFF, safety={"min_height_m": floor_m})
    climb(bench, 0.5, low_m)
    climb(bench, low_m, high_m, landed=True)
    assert bench.mission.phase is Phase.TAKEOFF
    bench.run(STEP_S, down_m=-high_m, landed=False)
    assert bench.mission.phase is Phase.JOIN


def test_asked_to_stop_before_the_start_it_ends_in_silence():
    bench = Bench()
    bench.run(0.1)
    bench.mission.terminate()
    assert silent(bench.run(0.1, mode=Mode.OFFBOARD))
    assert (bench.mission.phase, bench.mission.outcome) == (Phase.DONE, Outcome.TERMINATED)


@pytest.mark.parametrize("phase", [Phase(number) for number in range(1, 6)])
def test_asked_to_stop_it_brakes_straight_and_asks_for_hold_at_once_and_until_it_is_given(phase):
    bench = reach(phase)
    bench.mission.terminate()
    commands = bench.run(4.5)
    first_s, *later_s = request_times_s(commands)
    assert (first_s, set(requests(commands))) == (0.0, {Request.HOLD})
    assert 2 <= len(later_s) <= 9
    assert len({command.setpoint.yaw_rad for command in commands}) == 1
    assert bench.mission.status[7:9] == (False, False)
    assert bench.mission.outcome is Outcome.TERMINATED
    assert silent(bench.run(0.1, mode=Mode.LAND))
    assert bench.mission.phase is Phase.DONE


def test_asked_to_stop_while_px4_lands_it_ends_and_leaves_the_landing_alone():
    bench = reach(Phase.LAND)
    bench.mission.terminate()
    assert silent(bench.run(0.1))
    assert (bench.mission.phase, bench.mission.outcome) == (Phase.DONE, Outcome.COMPLETED)


@pytest.mark.parametrize("phase", [Phase.TAKEOFF, Phase.JOIN, Phase.SEEK])
def test_land_is_asked_for_once_the_vehicle_has_had_time_to_stand_still(phase):
    bench = reach(phase)
    commands = bench.run(8.0, battery_pct=5.0)
    moving = [step for step, command in enumerate(commands) if any(command.setpoint[3:5])]
    assert 1.0 < request_times_s(commands)[0] - STEP_S * max(moving, default=0) < 5.0
    assert set(requests(commands)) == {Request.LAND}


@pytest.mark.parametrize("completed", [False, True])
def test_no_mode_is_asked_for_on_an_old_report_and_within_45_s_silence_follows(completed):
    bench = reach(Phase.STOP if completed else Phase.JOIN)
    bench.mission.terminate()
    commands = bench.run(15.0, mode_time_s=bench.now.time_s - 0.1)
    assert commands[-1].setpoint
    assert not requests(commands + bench.run(30.0, mode_time_s=1.0))
    assert silent(bench.run(1.0))
    assert bench.mission.outcome is (Outcome.LINK_LOST if completed else Outcome.TERMINATED)


def test_a_report_of_the_mode_that_came_with_the_last_sample_is_fresh():
    bench = reach(Phase.JOIN)
    bench.mission.terminate()
    assert requests(bench.run(STEP_S, mode_time_s=bench.now.time_s + 1e-9)) == [Request.HOLD]


def test_the_search_learns_nothing_until_some_seconds_after_the_compass_last_repeated_itself():
    bench = Bench().seeking()
    bench.run(10.0)
    before = bench.mission.status
    bench.run(3.0, compass_repeat_time_s=bench.now.time_s)
    during = bench.mission.status
    assert (before.adapting, during.adapting, during.dithering) == (True, False, True)
    assert during.sideslip_estimate_deg == before.sideslip_estimate_deg
    bench.run(5.0)
    assert bench.mission.status.adapting
