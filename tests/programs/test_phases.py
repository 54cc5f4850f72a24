"""How a program's mission is told from outside."""

import math
from dataclasses import replace

import pytest
import yaml

import esc_harness as esc
from esc_harness.backends.onboard.program_phases import Observation, ProgramPhases
from esc_onboard.mission import Phase
from esc_onboard.telemetry import Mode, Request
from short_flights import PASSES

OFFBOARD = {"mode": Mode.OFFBOARD, "armed": True, "height_m": 2, "speed_mps": 8, "silent_s": 0}


def follow(changes, **keys):
    """Two minutes, with these changes by second. Gives the phases' starts, and the requests."""
    controller = {"command": ["node", "{port}"], "seek_delay_s": 5}
    data = yaml.safe_load(PASSES) | {"duration_s": 30, "controller": controller} | keys
    phases = ProgramPhases(esc.load(data)[0].scenario)
    now, began_s, requests = Observation(0, Mode.HOLD, False, 0, 0, silent_s=math.inf), {}, []
    for tick in range(1250):
        now = replace(now, time_s=tick / 10, **changes.get(tick / 10, {}))
        if request := phases.step(now):
            requests.append((now.time_s, request))
        began_s.setdefault(phases.phase, now.time_s)
    return phases, began_s, requests


def test_seeking_counts_from_offboard_after_the_delay_and_the_pilot_stops_before_landing():
    stopping = {"mode": Mode.HOLD, "exit_code": 143}
    changes = {10: OFFBOARD, 46: stopping, 50: {"speed_mps": 0.5}, 60: {"armed": False}}
    phases, began_s, requests = follow(changes)
    assert [began_s[phase] for phase in (Phase.JOIN, Phase.SEEK, Phase.DONE)] == [10, 15, 60]
    assert requests == [(45.1, Request.HOLD), (50, Request.LAND)]
    assert phases.outcome == "completed"


@pytest.mark.parametrize(
    ("changes", "outcome", "detail"),
    [
        ({3: {"exit_code": 1}}, "controller_fault", "exited with code 1 before the vehicle"),
        ({3: {"exit_code": 143, "terminated": True}}, "terminated", ""),
        ({}, "controller_fault", "had not sent a setpoint after 60 s"),
        ({5: {"silent_s": 0.9}}, "controller_fault", "not flowing"),
        ({5: {"silent_s": 0}}, "controller_fault", "launch: pilot"),
        ({10: OFFBOARD, 44.9: {"exit_code": 0}}, "controller_fault", "code 0 after 30 s of"),
        (
            {10: OFFBOARD, 24: {"exit_code": 0}, 25: {"mode": Mode.HOLD, "silent_s": 1}},
            "controller_fault",
            "code 0",
        ),
        ({10: OFFBOARD, 25: {"mode": Mode.HOLD, "exit_code": 0}}, "left_offboard", "hold mode"),
        ({10: OFFBOARD, 25: {"mode": Mode.HOLD, "silent_s": 1}}, "left_offboard", "no setpoint"),
        (
            {10: OFFBOARD, 25: {"mode": Mode.LAND, "since_request_s": 0.1, "exit_code": 0}},
            "left_offboard",
            "land mode after 10 s of seeking, at the program's request",
        ),
        ({10: OFFBOARD, 25: {"mode": Mode.HOLD, "terminated": True}}, "terminated", ""),
    ],
)
def test_an_early_end_is_told_with_its_cause(changes, outcome, detail):
    phases, _, requests = follow(changes)
    assert (phases.outcome, requests) == (outcome, [])
    assert detail in phases.detail


@pytest.mark.parametrize(
    ("changes", "launch"), [({0: {"px4_was_ready": False}}, "onboard"), ({}, "pilot")]
)
def test_a_program_is_not_blamed_for_a_vehicle_that_cannot_take_off(changes, launch):
    assert follow(changes, launch=launch)[0].phase is Phase.WAIT


@pytest.mark.parametrize(("stop_s", "outcome"), [(70, "completed"), (55, "left_offboard")])
def test_announced_phases_count_instead_but_cannot_cut_seeking_short(stop_s, outcome):
    changes = {1: {"announced": Phase.JOIN}, 10: OFFBOARD, 40: {"announced": Phase.SEEK}}
    changes |= {45: {"announced": 99}, 46: {"announced": Phase.JOIN}}
    changes |= {stop_s: {"announced": Phase.STOP}, 75: {"mode": Mode.LAND}, 90: {"armed": False}}
    phases, began_s, requests = follow(changes)
    assert began_s == {0: 0, Phase.JOIN: 10, Phase.SEEK: 40, Phase.STOP: stop_s, Phase.DONE: 90}
    assert (phases.outcome, requests) == (outcome, [])


MISSION = OFFBOARD | {"mode": Mode.OTHER, "in_mission_mode": True, "silent_s": math.inf}


def test_a_mission_is_timed_as_offboard_is_and_needs_its_program_no_more():
    phases, began_s, _ = follow({10: MISSION, 11: {"exit_code": 0}})
    assert (began_s[Phase.SEEK], began_s[Phase.STOP], phases.outcome) == (15, 45.1, "completed")


@pytest.mark.parametrize(
    ("last_m", "outcome"), [((40, 29), "completed"), ((40, 20), "left_offboard")]
)
def test_a_route_is_sought_from_setting_out_until_its_end(last_m, outcome):
    changes = {
        10: MISSION | {"height_m": 8, "speed_mps": 0},
        20: {"place_m": (1, 0), "speed_mps": 5},
        28: {"place_m": (39, 0)},
        33: {"place_m": (40, 19), "mode": Mode.HOLD, "in_mission_mode": False},
        35: {"place_m": last_m},
        36: {"speed_mps": 0},
    }
    path = {"type": "route", "points_m": [[0, 0, 8], [40, 0, 8], [40, 30, 8]]}
    phases, began_s, _ = follow(changes, path=path)
    ended_s = began_s.get(Phase.STOP, began_s.get(Phase.DONE))
    assert (began_s[Phase.SEEK], ended_s, phases.outcome) == (20, 36, outcome)
