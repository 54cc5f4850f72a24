import pytest

from esc_onboard.transport import LinkError
from onboard import test_ground_watch
from onboard.test_ground_watch import span_s
from onboard_bench import of_kind

watched = test_ground_watch.watched


def test_it_keeps_five_seconds_from_after_the_streams_have_settled(watched):
    watch, far = watched()
    assert watch.heard_enough
    assert span_s(watch) == pytest.approx(5.0, abs=0.11)
    assert watch.samples[0].time_s >= 61.0
    assert far.monotonic() < 10.0


def test_it_asks_about_once_a_second_for_what_is_still_missing_and_for_nothing_else(watched):
    watch, far = watched(range_cm=0, parameters={"COM_OBL_RC_ACT": -3})
    assert watch.parameters == {
        "COM_OBL_RC_ACT": -3,
        "MPC_XY_P": pytest.approx(0.95),
        "ABSENT": None,
    }
    reads = of_kind("PARAM_REQUEST_READ", far.heard)
    assert {(m.target_system, m.target_component, m.param_index) for m in reads} == {(1, 1, -1)}
    names = [m.param_id for m in reads]
    reports = [m.param1 for m in far.commands() if m.command == 512]
    assert (names.count("MPC_XY_P"), reports.count(148)) == (1, 1)  # AUTOPILOT_VERSION
    assert 3 <= names.count("ABSENT") <= 14
    assert {m.command for m in far.commands()} == {511, 512}


def test_it_waits_until_the_position_has_been_valid_for_five_seconds(watched):
    watch, far = watched(position_valid=False, script={9.0: {"position_valid": True}})
    assert all(sample.position_valid for sample in watch.samples)
    assert far.monotonic() == pytest.approx(14.0, abs=0.5)


def test_it_starts_afresh_when_px4_restarts(watched):
    watch, _ = watched(script={3.0: {"tick": 0}})
    assert watch.heard_enough
    assert span_s(watch) == pytest.approx(5.0, abs=0.11)
    assert 1.0 <= watch.samples[0].time_s < 5.0


@pytest.mark.parametrize(
    ("timeout_s", "last_tick", "enough"),
    [(12.0, 9999, True), (12.0, 3580, True), (12.0, 3450, False), (4.0, 9999, False)],
)
def test_at_the_timeout_it_says_whether_a_whole_window_was_still_arriving(
    watched, timeout_s, last_tick, enough
):
    watch, far = watched(timeout_s, position_valid=False, last_tick=last_tick)
    assert watch.heard_enough is enough
    assert far.monotonic() == pytest.approx(timeout_s, abs=0.6)


def test_it_keeps_calling_a_px4_that_is_switched_on_late_but_does_not_flood_it(watched):
    watch, far = watched(last_tick=-1, script={10.0: {"last_tick": 9999}})
    assert watch.heard_enough
    assert 10 + 7 <= len(of_kind("HEARTBEAT", far.heard)) < 70


def test_a_silent_link_is_an_error_that_says_what_to_check(watched):
    with pytest.raises(LinkError, match="no heartbeat from PX4 in 30 s; check the cable"):
        watched(last_tick=-1)
