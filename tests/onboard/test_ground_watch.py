"""What `check` asks of PX4, and when it has heard enough, on a scripted wall clock."""

import pytest
from pymavlink.dialects.v20 import development as mavlink

from esc_onboard import ground_watch
from esc_onboard.link import Px4Link
from esc_onboard.transport import LinkError
from onboard_bench import Autopilot, of_kind


@pytest.fixture
def watched(monkeypatch):
    def watch(timeout_s=30.0, **vehicle):
        far = Autopilot(**{"stride": 5, "tick": 3000} | vehicle)
        monkeypatch.setattr(ground_watch, "time", far)
        watch = ground_watch.GroundWatch(Px4Link(far), ["COM_OBL_RC_ACT", "MPC_XY_P", "ABSENT"])
        watch.watch(timeout_s)
        return watch, far

    return watch


def span_s(watch):
    return watch.samples[-1].time_s - watch.samples[0].time_s


def test_it_keeps_a_window_of_some_seconds_from_after_the_streams_have_settled(watched):
    watch, far = watched()
    assert watch.heard_enough
    assert span_s(watch) == pytest.approx(ground_watch.WINDOW_S, abs=0.11)
    assert 3.0 <= ground_watch.WINDOW_S <= 10.0
    assert watch.samples[0].time_s >= 61.0
    assert far.monotonic() < ground_watch.WINDOW_S + 5.0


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
    assert 3 <= names.count("ABSENT") <= 20
    assert {m.command for m in far.commands()} == {511, 512}


@pytest.mark.parametrize(
    ("number", "version"),
    [
        (0x010F04FF, "1.15.4"),
        (0x01120000, "1.18.0-dev"),
        (0x01120040, "1.18.0-alpha"),
        (0x01120080, "1.18.0-beta"),
        (0x011200C0, "1.18.0-rc"),
    ],
)
def test_the_version_is_read_as_px4_packs_it(watched, number, version):
    assert watched(4.0, version=number)[0].version == (version, "0123456789")


def test_only_this_vehicles_own_parameters_and_downward_range_finder_count(watched):
    def range_finder(orientation):
        return mavlink.MAVLink_distance_sensor_message(0, 10, 4000, 10, 0, 0, orientation, 0)

    unasked = mavlink.MAVLink_param_value_message(b"UNASKED", 1.0, 9, 1, 0)
    others = range_finder(25).pack(mavlink.MAVLink(None, 2, 1))
    watch, _ = watched(1.0, extra_messages=[range_finder(0), unasked], other_bytes=others)
    assert watch.range_finder_reach_m == 12.0
    assert "UNASKED" not in watch.parameters


def test_it_waits_until_the_position_has_been_valid_for_a_whole_window(watched):
    watch, far = watched(position_valid=False, script={9.0: {"position_valid": True}})
    assert all(sample.position_valid for sample in watch.samples)
    assert far.monotonic() == pytest.approx(9.0 + ground_watch.WINDOW_S, abs=0.5)


def test_it_starts_afresh_when_px4_restarts(watched):
    watch, _ = watched(script={3.0: {"tick": 0}})
    assert watch.heard_enough
    assert span_s(watch) == pytest.approx(ground_watch.WINDOW_S, abs=0.11)
    assert 1.0 <= watch.samples[0].time_s < 5.0


@pytest.mark.parametrize(
    ("timeout_s", "last_tick", "enough"),
    [(16.0, 9999, True), (16.0, 3785, True), (16.0, 3650, False), (4.0, 9999, False)],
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
    assert 10 + 7 <= len(of_kind("HEARTBEAT", far.heard)) < 100


def test_a_silent_link_is_an_error_that_says_what_to_check(watched):
    with pytest.raises(LinkError, match="--baud"):
        watched(last_tick=-1)
