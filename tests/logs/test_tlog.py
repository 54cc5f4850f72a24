"""Every flight here lasts 36 s, so its energy in Wh is a hundredth of its power in W."""

import io
import tarfile

import numpy as np
import pytest
from pymavlink.dialects.v20 import common as mavlink

from esc_harness.errors import InputError
from esc_harness.logs.analysis import analyze_flight
from esc_harness.logs.px4.tlog_topics import Session
from esc_harness.logs.reading import read_log, read_logs
from esc_onboard.mission import Phase
from logs.tlog_writer import as_one_cell, battery_status, flight, tlog_bytes


@pytest.fixture
def analyzed(tmp_path):
    def analyze(heard, battery=None):
        (tmp_path / "a").write_bytes(heard if isinstance(heard, bytes) else tlog_bytes(heard))
        recordings, problems = read_logs([tmp_path / "a"], battery=battery)
        assert not problems
        return [analyze_flight(recording)[0] for recording in recordings]

    return analyze


def energies_wh(results):
    return pytest.approx([result.energy_wh for result in results], rel=0.003)


def noted(result, words):
    return any(words in note for note in result.notes)


@pytest.mark.parametrize(
    "steps_s",
    [{15: 3600}, {15: -3600}, {15: -8}, {5: 60, 12: -7200, 30: 1e8}, {10: 3600, 12: -3600}],
    ids=str,
)
def test_setting_the_stations_clock_changes_nothing(analyzed, steps_s):
    def station_s(time_s):
        return 1.7e9 + sum(step_s for at_s, step_s in steps_s.items() if time_s >= at_s)

    (result,) = analyzed(flight(current_a=lambda time_s: 5 + time_s / 3.6, station_s=station_s))
    assert (result.energy_wh, result.duration_s) == pytest.approx((1.6, 36.0), rel=0.003)
    assert noted(result, f"jumps of the ground station's clock: {len(steps_s)}")


@pytest.mark.parametrize(
    ("first_uptime_s", "uptime_s", "later_s"),
    [(60, 120, 900), (60, 94, 900), (60, 500, -900), (30 * 86_400, 20, 900)],
)
def test_a_second_start_is_a_second_flight(analyzed, first_uptime_s, uptime_s, later_s):
    second = flight(current_a=12.5, uptime_s=uptime_s, station_s=1.7e9 + later_s)
    assert energies_wh(analyzed(flight(uptime_s=first_uptime_s) + second)) == [1.0, 2.0]


def test_what_is_heard_before_the_first_attitude_belongs_to_the_new_start(tmp_path):
    early = 1.7e9 + 899, mavlink.MAVLink_param_value_message(b"MPC_XY_P", 0.5, 9, 1, 0)
    (tmp_path / "a").write_bytes(tlog_bytes([*flight(), early, *flight(station_s=1.7e9 + 900)]))
    assert [r.parameters for r in read_logs([tmp_path])[0]] == [{}, {"MPC_XY_P": 0.5}]


def test_a_program_can_still_feed_one_start_to_a_session():
    session, heard = Session(), flight()
    tlog_bytes(heard)  # packing gives each message its sender
    for arrived_s, message in heard:
        assert not session.ended_before(message)
        session.add(arrived_s, message)
    assert session.ended_before(heard[0][1])
    assert (session.parameters, session.topics()["battery_status", 0]["voltage_v"][0]) == ({}, 16)


def test_a_lost_link_is_a_gap_in_one_flight(analyzed):
    (result,) = analyzed(flight() + flight(uptime_s=960, station_s=1.7e9 + 900))
    assert result.energy_wh == pytest.approx(2.0)
    assert noted(result, "power is missing for 864 s")


def test_a_link_that_stalls_and_catches_up_loses_nothing(analyzed):
    heard = [(1.7e9 + 18 if 10 < at_s - 1.7e9 < 18 else at_s, each) for at_s, each in flight()]
    assert energies_wh(analyzed(heard)) == [1.0]


def test_an_uptime_that_wraps_is_no_restart(analyzed):
    assert energies_wh(analyzed(flight(uptime_s=2**32 / 1000 - 10))) == [1.0]


def test_two_vehicles_with_one_system_id_are_refused(tmp_path):
    both = sorted(flight() + flight(uptime_s=300), key=lambda pair: pair[0])
    (tmp_path / "a").write_bytes(tlog_bytes(both))
    with pytest.raises(InputError, match=r"two vehicles send as system 1.*MAV_SYS_ID"):
        read_log(tmp_path / "a")


def test_a_script_that_borrows_the_autopilots_ids_does_not_change_the_vehicle(tmp_path):
    script = mavlink.MAVLink_heartbeat_message(6, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0, 3)
    (tmp_path / "a").write_bytes(tlog_bytes(flight(more=lambda _: [script])))
    assert read_log(tmp_path / "a").other_vehicle is None


@pytest.mark.parametrize(
    "spoil",
    [lambda data: data[5:], lambda data: data[11:], lambda data: bytes(70_000) + data[30:]],
)
def test_a_log_without_its_first_bytes_is_read_with_a_note(analyzed, spoil):
    (result,) = analyzed(spoil(tlog_bytes(flight())))
    assert result.energy_wh == pytest.approx(1.0, rel=0.003)
    assert noted(result, "start is cut off")


def test_an_archive_of_a_log_is_not_taken_for_a_damaged_one(tmp_path):
    data, member = tlog_bytes(flight()), tarfile.TarInfo("a.tlog")
    member.size = len(data)
    with tarfile.open(tmp_path / "a", "w") as archive:
        archive.addfile(member, io.BytesIO(data))
    with pytest.raises(InputError, match="unpack it first"):
        read_log(tmp_path / "a")


def first_cells(count, listed):
    return lambda voltage_v: [round(1000 * voltage_v / count)] * min(count, listed)


def falling_past_the_fields_end_v(time_s):
    return 67.0 - time_s / 9


@pytest.mark.parametrize(
    ("pack", "mean_v"),
    [
        ({"voltage_v": 74.0}, 74.0),
        ({"voltage_v": 140.0}, 140.0),
        ({"voltage_v": 48.0, "cells": first_cells(12, 10)}, 48.0),
        ({"voltage_v": 64.0, "cells": first_cells(16, 14)}, 64.0),
        ({"voltage_v": 96.0, "cells": first_cells(24, 14)}, 96.0),
        ({"voltage_v": falling_past_the_fields_end_v}, 65.0),
        ({"voltage_v": falling_past_the_fields_end_v, "cells": as_one_cell}, 65.0),
        ({"voltage_v": falling_past_the_fields_end_v, "cells": None}, 65.0),
    ],
)
def test_a_pack_too_large_for_the_fields_gives_its_whole_energy(analyzed, pack, mean_v):
    assert energies_wh(analyzed(flight(current_a=10.0, **pack))) == [mean_v / 10]


@pytest.mark.parametrize("pack", [{"cells": None}, {"cells": as_one_cell, "number": 124}])
def test_a_voltage_that_may_have_wrapped_unseen_is_noted(analyzed, pack):
    assert noted(analyzed(flight(voltage_v=74.0, **pack))[0], "if the pack really has 74 V")


def test_cells_that_may_be_missing_from_one_of_several_packs_are_noted(analyzed):
    second = battery_status(1, [4000] * 14, 10.0)
    assert noted(analyzed(flight(more=lambda _: [second]))[0], "battery 1 lists 14 cells")


def test_a_summary_of_another_battery_is_not_mixed_in(analyzed):
    assert energies_wh(analyzed(flight(voltage_v=48.0, cells=lambda _: [16_000]))) == [1.0]


def test_a_current_that_rises_past_the_fields_end_is_followed(analyzed):
    heard = flight(voltage_v=50.0, current_a=lambda time_s: 260 + 5 * time_s)
    assert energies_wh(analyzed(heard)) == [175.0]


@pytest.mark.parametrize("current_a", [400.0, 327.67])
def test_a_current_that_is_always_beyond_the_field_gives_no_energy(analyzed, current_a):
    (result,) = analyzed(flight(voltage_v=50.0, current_a=current_a))
    assert result.energy_wh is None
    assert noted(result, "beyond the 327 A")


def test_dronecan_batteries_go_by_their_ids(analyzed):
    heard = flight(number=124, more=lambda _: [battery_status(125, [16_000], 12.5)])
    (result,) = analyzed(heard, "all")
    assert result.battery_energy_wh == pytest.approx({124: 1.0, 125: 2.0})
    assert result.energy_wh == pytest.approx(3.0)


def test_two_batteries_with_one_id_give_no_energy(analyzed):
    def both(time_s):
        return [battery_status(255, [16_000], a, round(a * time_s / 3.6)) for a in (6.25, 12.5)]

    (result,) = analyzed(flight(cells=None, more=both))
    assert result.energy_wh is None
    assert noted(result, "several batteries send under the id 255")


@pytest.mark.parametrize("forwarded", [False, True])
def test_the_phase_that_px4_passes_on_marks_the_seeking(analyzed, forwarded):
    def announced(time_s):
        phase = Phase(np.select([time_s < 10, time_s < 30], [Phase.WAIT, Phase.SEEK], Phase.STOP))
        ms = round(60_000 + 1000 * time_s)
        direct = mavlink.MAVLink_named_value_int_message(7, b"ESC_PHASE", phase)
        direct.component = mavlink.MAV_COMP_ID_ONBOARD_COMPUTER
        return [
            mavlink.MAVLink_named_value_float_message(ms, b"ESC_PHASE", phase),
            mavlink.MAVLink_named_value_float_message(ms, b"OTHER", Phase.SEEK),
            *[direct] * forwarded,
        ]

    (result,) = analyzed(flight(more=announced))
    assert result.phase_source == "esc_phase"
    assert (result.seek_start_s, result.seek_duration_s) == pytest.approx((10, 20), abs=0.3)
