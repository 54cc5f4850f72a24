import pytest

from esc_onboard.mission import Phase
from esc_onboard.safety import Outcome
from onboard.test_flight import Flight
from onboard_bench import of_kind


def test_each_sample_is_answered_and_logged_and_the_log_ends_with_the_outcome():
    flight = Flight({3.5: {"mode": "position"}})
    assert flight.fly() is Outcome.LEFT_OFFBOARD
    assert flight.notes == {"outcome": "left_offboard", "detail": "mode other"}
    times_ms = [round(1000 * telemetry.time_s) for telemetry, _ in flight.rows]
    assert times_ms == list(range(0, 3601, 20))
    assert all(status.time_s == telemetry.time_s for telemetry, status in flight.rows)
    setpoints = of_kind("SET_POSITION_TARGET_LOCAL_NED", flight.far.heard)
    assert [m.time_boot_ms for m in setpoints] == times_ms[1:-1]


def test_the_phase_is_announced_at_each_change_and_each_second():
    flight = Flight({3.3: {"mode": "position"}})
    flight.fly()
    told = of_kind("NAMED_VALUE_INT", flight.far.heard)
    assert [m.value for m in told] == [Phase.WAIT, *[Phase.JOIN] * 3, Phase.DONE]
    assert [m.time_boot_ms for m in told] == pytest.approx([0, 600, 1600, 2600, 3400], abs=45)


@pytest.mark.parametrize("last_tick", [-1, 10, 50], ids=["at once", "waiting", "flying"])
def test_it_gives_up_after_the_silence_timeout(last_tick):
    flight = Flight(last_tick=last_tick)
    assert flight.fly(silence_timeout_s=8.0) is Outcome.LINK_LOST
    assert 8.0 <= flight.far.monotonic() - 0.02 * last_tick < 9.2
    assert "no telemetry" in flight.notes["detail"]


def test_it_keeps_calling_until_px4_answers():
    flight = Flight(last_tick=-1)
    flight.fly(silence_timeout_s=8.0)
    assert len(of_kind("HEARTBEAT", flight.far.heard)) >= 8
