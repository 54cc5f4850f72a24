import pytest

from esc_onboard.flight_log import FlightLog, read_flight_log
from esc_onboard.mission import Phase, Status
from onboard import test_flight_log
from onboard.test_flight_log import write
from onboard_bench import HOVERING, Bench

writer = test_flight_log.writer


# First, because its disk is small: a writer that never stops must not fill the real one.
def test_the_name_and_header_are_synced_at_once_and_the_rows_each_second(writer, tmp_path):
    path = tmp_path / "log.csv"
    log = write(path, 0)
    assert 0.2 <= writer.pause_s() <= 1.0
    assert writer.synced == [path.stat().st_size, "folder"]
    assert read_flight_log(path).notes["version"] == "1"
    for rows in (1, 2):
        log.record(HOVERING, Bench().mission.status)
        writer.write_again()
        assert len(read_flight_log(path).columns["time_s"]) == rows
        assert writer.synced[-1] == path.stat().st_size
    log.note({"outcome": "completed"})
    log.close()
    assert read_flight_log(path).notes["outcome"] == "completed"
    assert writer.synced[-1] == path.stat().st_size


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n1,2\n", "not an esc-onboard"),
        ('a\n# {"esc_onboard_log": 1}\n', "not an"),
        ('# {"esc_onboard_log": 2}\n', "upgr"),
    ],
)
def test_another_file_or_a_newer_format_is_refused(text, cause, tmp_path):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_flight_log(tmp_path / "log.csv")


def test_every_value_is_read_back_under_its_own_name(tmp_path):
    numbers = {name: 1234.5678 + place for place, name in enumerate(HOVERING._fields[1:11])}
    sample = HOVERING._replace(time_s=7199.125, clearance_m=4.0, barometer_m=5.0, **numbers)
    status = Status(7199.125, Phase.SEEK, 11.5, 3.0, 40.0, 3.5, 45.0, False, True)
    log = FlightLog(tmp_path / "log.csv", {"version": "1"})
    log.record(sample, status)
    log.note({"outcome": "completed"})
    log.close()
    notes, columns, damaged_lines = read_flight_log(tmp_path / "log.csv")
    assert notes == {"esc_onboard_log": 1, "version": "1", "outcome": "completed"}
    expected = {k: float(v) for k, v in (sample._asdict() | status._asdict()).items()}
    assert {k: v for k, (v,) in columns.items()} == pytest.approx(expected, rel=1e-9, nan_ok=True)
    assert damaged_lines == 0
