"""The loop between the link and the mission, on a scripted wall clock."""

import itertools
import math

import pytest

from esc_onboard.flight import fly
from esc_onboard.link import Px4Link
from esc_onboard.mission import Mission, Phase
from esc_onboard.safety import Outcome
from onboard_bench import Autopilot, Bench, Cable, bench_settings, of_kind

IN_THE_AIR = {"airborne": True, "down_m": -5.0, "clearance_m": 5.0}


class Flight:
    """Also the log. The pilot selects Offboard after half a second."""

    def __init__(self, script=(), **autopilot):
        self.far = Autopilot(**IN_THE_AIR | autopilot)
        self.far.script = {0.5: {"mode": "offboard"}, **dict(script)}
        self.mission, self.rows, self.notes = Mission(bench_settings()), [], {}

    def record(self, telemetry, status):
        self.rows.append((telemetry, status))

    def note(self, facts):
        self.notes |= facts

    def fly(self, silence_timeout_s=30.0):
        def clock():
            return 5000.0 + self.far.monotonic()

        return fly(self.mission, Px4Link(self.far), self, silence_timeout_s, clock)


def test_each_sample_is_answered_and_logged_and_the_log_ends_with_the_outcome():
    flight = Flight({3.5: {"mode": "position"}})
    assert flight.fly() is Outcome.LEFT_OFFBOARD
    assert (flight.notes["outcome"], flight.notes["detail"]) == (
        "left_offboard",
        flight.mission.detail,
    )
    times_ms = [round(1000 * telemetry.time_s) for telemetry, _ in flight.rows]
    assert times_ms == list(range(0, 3601, 20))
    assert all(status.time_s == telemetry.time_s for telemetry, status in flight.rows)
    setpoints = of_kind("SET_POSITION_TARGET_LOCAL_NED", flight.far.heard)
    assert [m.time_boot_ms for m in setpoints] == times_ms[1:-1]


def test_the_phase_is_announced_at_each_change_and_regularly_between():
    flight = Flight({3.3: {"mode": "position"}})
    flight.fly()
    told = of_kind("NAMED_VALUE_INT", flight.far.heard)
    changes = [next(same) for _, same in itertools.groupby(told, lambda m: m.value)]
    assert [m.value for m in changes] == [Phase.WAIT, Phase.JOIN, Phase.DONE]
    assert [m.time_boot_ms for m in changes] == pytest.approx([0, 600, 3400], abs=45)
    assert 2 <= sum(m.value == Phase.JOIN for m in told) <= 15


@pytest.mark.parametrize(
    ("pause_s", "outcome"), [(0.9, Outcome.LEFT_OFFBOARD), (1.1, Outcome.LINK_LOST)]
)
def test_a_pause_in_flight_of_over_a_second_ends_the_mission(pause_s, outcome):
    flight = Flight({1.0: {"pause_s": pause_s}, 3.0: {"mode": "position"}})
    assert flight.fly() is outcome


def test_a_pause_before_the_handover_or_while_px4_lands_does_no_harm():
    flight = Flight({0.1: {"pause_s": 5.0}, 0.5: {}, 5.5: {"mode": "offboard"}})
    flight.far.script |= {
        6.0: {"battery_pct": 5},
        12.0: {"pause_s": 5.0},
        18.0: {"airborne": False},
    }
    assert flight.fly() is Outcome.LOW_BATTERY
    assert flight.far.mode == "land"
    assert flight.far.monotonic() > 18.0


@pytest.mark.parametrize("last_tick", [-1, 10, 50], ids=["at once", "waiting", "flying"])
def test_it_gives_up_after_the_silence_timeout(last_tick):
    flight = Flight(last_tick=last_tick)
    assert flight.fly(silence_timeout_s=8.0) is Outcome.LINK_LOST
    assert 8.0 <= flight.far.monotonic() - 0.02 * last_tick < 9.6
    assert "8" in flight.notes["detail"]


def test_it_keeps_calling_until_px4_answers():
    flight = Flight(last_tick=-1)
    flight.fly(silence_timeout_s=8.0)
    assert len(of_kind("HEARTBEAT", flight.far.heard)) >= 6


def test_heartbeats_alone_keep_it_waiting_until_it_is_asked_to_stop():
    cable, mission, seconds = Cable(), Mission(bench_settings()), itertools.count()

    def clock():
        cable.lay(Autopilot().tick_messages(0)[0])
        if (now_s := next(seconds)) == 100:
            mission.terminate()
        assert now_s < 110
        return now_s

    assert fly(mission, cable.link, None, 30.0, clock) is Outcome.TERMINATED


def test_heartbeats_without_positions_do_not_keep_a_flight_alive():
    cable, seconds = Cable(), iter(range(200))

    def clock():
        cable.lay(Autopilot().tick_messages(0)[0])
        return next(seconds)

    assert fly(Bench().seeking().mission, cable.link, None, 30.0, clock) is Outcome.LINK_LOST


@pytest.mark.parametrize(("silence_timeout_s", "hold"), [(30.0, False), (math.inf, True)])
def test_no_mode_is_asked_for_on_telemetry_that_waited_through_a_pause(silence_timeout_s, hold):
    flight = Flight()
    flight.far.script |= {1.19: {"pause_s": 5.0}, 1.191: flight.mission.terminate}
    flight.fly(silence_timeout_s)
    assert (flight.far.mode == "hold") is hold
