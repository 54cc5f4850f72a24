"""Files that are padded, too large, joined, or hold a restart of their clock."""

import os
import tracemalloc

import numpy as np
import pytest

from esc_harness.errors import InputError
from esc_harness.logs.analysis import analyze_flight
from esc_harness.logs.calibration.samples import samples_of
from esc_harness.logs.csv.mapping import CsvMapping
from esc_harness.logs.reading import read_log, read_logs
from esc_onboard.flight_log import FlightLog
from ideal_flight import SETTINGS, IdealFlight
from logs.tlog_writer import flight, tlog_bytes
from ulog_writer import message, write_ulog

TIME_S = np.arange(361) / 10
MAPPED = {"time": "t", "velocity": {"columns": ["n", "e"], "frame": "ned"}}
MAPPED |= {"voltage": "u", "current": "i", "attitude": {"yaw": "n0", "unit": "deg", "frame": "ned"}}
MAPPING = CsvMapping(**MAPPED)


def csv_text(times=TIME_S, speed=5, volts=16, amperes=6.25):
    """36 s at 5 m/s and 100 W, so 1 Wh."""
    rows = (
        f"{time},0,{speed},0,0,{row / 2},{volts},{amperes + row % 2 * 1e-5}\n"
        for row, time in enumerate(times)
    )
    return "t,n,e,n0,x,y,u,i\n" + "".join(rows)


def ulog(path, time_s=TIME_S):
    ones, time_s = np.ones(len(time_s)), time_s + 100
    battery = {"time_s": time_s, "voltage_v": 16 * ones, "current_a": 6.25 * ones, "id": 0 * ones}
    position = {"time_s": time_s, "vx": 0 * ones, "vy": 5 * ones}
    return write_ulog(path, {"vehicle_local_position": position, "battery_status": battery})


def short_mission():
    return IdealFlight(takeover_s=30.0)


WRITERS = {
    "ulog": ulog,
    "tlog": lambda path: path.write_bytes(tlog_bytes(flight())),
    "csv": lambda path: path.write_text(csv_text()),
    "utf-16": lambda path: path.write_text(csv_text(), "utf-16"),
    "onboard": lambda path: short_mission().write_onboard_log(path),
}


def analyzed(path, mapping=MAPPING):
    return analyze_flight(read_log(path, mapping))[0]


@pytest.mark.parametrize("padded_bytes", [3_000_000, 5_000_000_000])
@pytest.mark.parametrize("kind", WRITERS)
def test_a_tail_of_zeros_changes_nothing_and_takes_no_memory(tmp_path, kind, padded_bytes):
    WRITERS[kind](path := tmp_path / "a")
    unpadded = analyzed(path)
    os.truncate(path, padded_bytes)
    tracemalloc.start()
    try:
        assert analyzed(path) == unpadded
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_zeros_in_the_middle_do_not_end_a_padded_log(tmp_path):
    data = tlog_bytes(flight())
    (path := tmp_path / "a").write_bytes(data[:9000] + bytes(3_000_000) + data[9000:])
    os.truncate(path, 5_000_000_000)
    assert analyzed(path).energy_wh == pytest.approx(1.0, rel=0.003)


@pytest.mark.parametrize(
    ("kind", "limit_mb"), [("ulog", 2000), ("tlog", 1000), ("csv", 500), ("onboard", 500)]
)
def test_a_log_beyond_its_limit_is_refused_with_the_limit(tmp_path, kind, limit_mb):
    WRITERS[kind](path := tmp_path / "a")
    with path.open("r+b") as file:
        file.seek(1_000_000 * (limit_mb + 1))
        file.write(b"\n")
    with pytest.raises(InputError, match=f"holds {limit_mb + 1:,} MB.* up to {limit_mb:,} MB; "):
        read_log(path, MAPPING)


def test_csv_of_too_many_short_lines_is_refused_with_the_limit(tmp_path):
    (tmp_path / "a").write_text(csv_text() + "1\n" * 4_000_000)
    with pytest.raises(InputError, match="CSV is read up to 4,000,000; give each flight"):
        read_log(tmp_path / "a", MAPPING)


def test_damage_that_ends_the_reading_of_a_ulog_is_noted(tmp_path):
    data = ulog(path := tmp_path / "a").read_bytes()
    middle = data.index(b"\x12\0D\0\0", len(data) // 2)
    path.write_bytes(data[:middle] + message("D", b"\1") + data[middle:])
    assert "nothing after that could be read" in " ".join(analyzed(path).notes)


def test_a_ulog_whose_clock_starts_again_is_noted(tmp_path):
    path = ulog(tmp_path / "a", np.append(TIME_S, TIME_S))
    assert "the clock starts again" in " ".join(analyzed(path).notes)


def onboard_log(path, rows):
    log = FlightLog(path, {"settings": SETTINGS.to_dict()})
    for row in rows:
        log.record(*row)
    log.note({"outcome": "completed"})
    log.close()
    return path


def test_a_mission_after_a_restart_of_the_autopilot_is_read_whole(tmp_path):
    rows = short_mission().rows
    telemetry, status = rows[0]
    waiting = [(telemetry._replace(time_s=time_s), status) for time_s in 80 + TIME_S]
    alone = analyzed(onboard_log(tmp_path / "a", rows))
    result = analyzed(onboard_log(tmp_path / "b", waiting + rows))
    assert (result.energy_wh, result.seek_start_s) == (alone.energy_wh, alone.seek_start_s)
    assert result.outcome == "completed"
    assert "restarts of the autopilot: 1" in " ".join(result.notes)


def test_flying_after_a_restart_is_another_flight_without_the_missions_outcome(tmp_path):
    rows = short_mission().rows
    recordings, _ = read_logs([onboard_log(tmp_path / "a", rows + rows)])
    assert [(r.name, r.outcome, len(r.time_s)) for r in recordings] == [
        ("a (start 1)", "completed", len(rows)),
        ("a (start 2)", None, len(rows)),
    ]


def test_joined_onboard_logs_are_refused_at_the_second(tmp_path):
    text = (path := short_mission().write_onboard_log(tmp_path / "a")).read_text()
    path.write_text(text + text)
    with pytest.raises(InputError, match=f"a:{len(text.splitlines()) + 1}: another mission"):
        read_log(path)


@pytest.mark.parametrize(("unit", "per_s"), [("ms", 1e3), ("us", 1e6)])
def test_a_32_bit_counter_that_wraps_in_csv_is_followed(tmp_path, unit, per_s):
    (tmp_path / "a").write_text(csv_text(np.rint(per_s * (TIME_S - 10)) % 2**32))
    mapping = CsvMapping(**MAPPED | {"time": {"column": "t", "unit": unit}})
    assert analyzed(tmp_path / "a", mapping).energy_wh == pytest.approx(1.0)


def test_a_clock_that_is_set_forward_by_years_is_only_a_gap(tmp_path):
    (tmp_path / "a").write_text(csv_text(TIME_S + 1.7e9 * (TIME_S > 18)))
    result, trace = analyze_flight(read_log(tmp_path / "a", MAPPING))
    assert result.energy_wh == pytest.approx(1.0, rel=0.005)
    assert samples_of("a", trace).time_s == 20.0


@pytest.mark.parametrize(
    ("reading", "key"), [({"volts": 12_000}, "voltage"), ({"amperes": 5000}, "current")]
)
def test_millivolts_or_milliamperes_in_csv_are_refused(tmp_path, reading, key):
    (tmp_path / "a").write_text(csv_text(**reading))
    with pytest.raises(InputError, match=f"set {key}.scale"):
        read_log(tmp_path / "a", MAPPING)


@pytest.mark.parametrize(("speed", "doubted"), [(5, False), (18, True)])
def test_a_velocity_in_another_unit_than_the_position_is_doubted(tmp_path, speed, doubted):
    (tmp_path / "a").write_text(csv_text(speed=speed))
    mapping = CsvMapping(**MAPPED, position={"columns": ["x", "y"], "frame": "ned"})
    assert ("is 3.6 times" in str(read_log(tmp_path / "a", mapping).wrong_frame)) == doubted
