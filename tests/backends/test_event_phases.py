"""Any event may fall in any phase of the mission."""

import pytest

import esc_harness as esc
from esc_onboard.mission import Phase

FLIGHT = """\
objective: range
start: {speed_mps: 3, sideslip_deg: 0}
path: {radius_m: 8, height_m: 4}
duration_s: 4
hold_s: 4
expect: {outcome: completed}
"""
PHASES = ("wait", "takeoff", "join", "seek", "hold_dither", "hold_steady", "stop", "land")


def fly(folder, *events, **overrides):
    (file := folder / "a.yaml").write_text(FLIGHT)
    return esc.run(file, overrides={"events": list(events), **overrides}, out=folder / "out")[0]


@pytest.mark.parametrize("phase", PHASES)
def test_its_time_counts_from_the_start_of_its_phase(phase, tmp_path):
    event = {"type": "low_battery", "phase": phase, "at_s": 0.3, "remaining_pct": 60}
    run = fly(tmp_path, event)
    time_s = run.trace["time_s"]
    began_s = time_s[run.trace["phase"] == Phase[phase.upper()]][0]
    assert run.verdict == "pass"
    assert time_s[run.trace["battery_pct"] <= 60][0] - began_s == pytest.approx(0.3, abs=0.07)


def test_it_lasts_into_later_phases(tmp_path):
    event = {"type": "power_sensor", "fault": "frozen", "at_s": 3, "duration_s": 3}
    trace = fly(tmp_path, event).trace
    assert set(trace["phase"][trace["power_unusable"] > 0]) == {Phase.SEEK, Phase.HOLD_DITHER}


def test_a_phase_that_ends_before_its_event_fails_the_run(tmp_path):
    run = fly(tmp_path, {"type": "gps_loss", "phase": "takeoff", "at_s": 500})
    assert run.verdict == "fail"
    assert any("before the gps_loss event at 500 s of takeoff" in c.message for c in run.checks)


def test_a_takeover_in_the_climb_ends_the_mission(tmp_path):
    run = fly(tmp_path, {"type": "pilot_takeover", "phase": "join", "at_s": 0.5})
    assert run.outcome == "left_offboard"
    assert Phase.SEEK not in run.trace["phase"]


def test_a_payload_dropped_before_seeking_sets_the_optimum_and_one_after_it_does_not(tmp_path):
    drop = {"type": "payload", "payload": "none", "at_s": 0.5}
    early, late = (
        fly(tmp_path, {**drop, "phase": phase}, payload="box").optimum
        for phase in ("join", "hold_steady")
    )
    assert early == fly(tmp_path).optimum
    assert late == fly(tmp_path, payload="box").optimum != early


@pytest.mark.parametrize(
    ("event", "problem"),
    [
        ({"phase": "hold_steady", "at_s": 5}, "after that hold ends at 4 s"),
        ({"phase": "landing", "at_s": 1}, "did you mean 'land'"),
    ],
)
def test_a_moment_that_cannot_come_is_refused(event, problem, tmp_path):
    with pytest.raises(esc.InputError, match=problem):
        fly(tmp_path, {"type": "terminate", **event})


@pytest.mark.parametrize("at_s", [1.0, 1.02, 1.04, 1.06, 1.08])
def test_a_lost_sensor_is_seen_wherever_it_falls_between_two_readings(at_s, tmp_path):
    lost = {"type": "sensor", "fault": "lost", "at_s": at_s}
    run = fly(tmp_path, {**lost, "sensor": "compass"}, {**lost, "sensor": "barometer"})
    assert run.verdict == "pass"
