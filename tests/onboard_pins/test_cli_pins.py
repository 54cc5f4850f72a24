import errno
import logging
import time

import pytest
from pymavlink.dialects.v20 import development as mavlink

import esc_onboard
from esc_onboard import Settings, cli
from esc_onboard.digest import code_digest, settings_digest
from esc_onboard.flight_log import read_flight_log
from onboard import test_cli
from onboard.test_cli import HANDED_OVER, SILENT
from onboard_bench import Autopilot, bench_settings

run = test_cli.run


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "required: command"),
        ("check --settings s.json", "required: --link"),
        ("fly --link x", "--bundle --settings is required"),
        ("fly --link x --bundle b --settings s", "not allowed with"),
        *((f"check --link x --bundle b --system {id}", "from 1 to 255") for id in (0, 256, "one")),
        *((f"check --link x --bundle b --timeout {s}", "above zero") for s in (0, "nan", "soon")),
        ("fly --link x --bundle b --silence-timeout -1", "above zero"),
    ],
)
def test_a_bad_command_line_exits_with_2_and_says_why(line, cause, capsys):
    with pytest.raises(SystemExit, match="2"):
        cli.main(line.split())
    assert cause in capsys.readouterr().err


def test_it_says_its_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        cli.main(["--version"])
    assert capsys.readouterr().out.strip() == esc_onboard.__version__


@pytest.mark.parametrize(
    ("line", "seconds"),
    [("check", 30), ("check --timeout 0.7", 0.7), ("fly", 30), ("fly --silence-timeout 5", 5)],
)
def test_no_link_exits_with_3_after_the_timeout(run, line, seconds, capsys):
    assert run(f"{line} --settings s.json", **SILENT) == 3
    assert seconds <= run.far.monotonic() <= seconds + 1.0
    assert run.far.closed
    if line.startswith("check"):
        output = capsys.readouterr()
        assert output.out.endswith("NOT READY\n")
        assert "no heartbeat" in output.err


@pytest.mark.parametrize(
    ("options", "baud", "systems"),
    [
        ("", 921600, [1, 255]),
        ("--baud 57600 --system 255", 57600, [255]),
        ("--system 1", 921600, [1]),
    ],
)
def test_the_link_is_opened_as_asked(run, options, baud, systems):
    run(f"check --settings s.json {options}", **SILENT)
    *opened, is_ours = run.opened
    assert opened == ["the-link", baud]
    heartbeat = Autopilot().tick_messages(0)[0]
    assert [s for s in (1, 255) if is_ours(heartbeat.pack(mavlink.MAVLink(None, s, 1)))] == systems


@pytest.mark.parametrize(
    ("source", "vehicle", "verdict", "not_ok"),
    [
        ("--bundle bundle", {}, "READY", []),
        ("--settings s.json", {}, "READY", ["warn  bundle", "warn  PX4", "warn  tilt limit"]),
        ("--bundle bundle", {"parameters": {"COM_RC_OVERRIDE": 1}}, "NOT READY", ["FAIL  sticks"]),
        ("--bundle bundle --system 1", {"other_bytes": True}, "READY", []),
        ("--bundle bundle", {"other_bytes": True}, "NOT READY", ["FAIL  link"]),
    ],
)
def test_check_shows_every_finding_and_only_a_failure_makes_it_not_ready(
    run, source, vehicle, verdict, not_ok, capsys
):
    if "other_bytes" in vehicle:
        vehicle = {"other_bytes": Autopilot().tick_messages(0)[0].pack(mavlink.MAVLink(None, 2, 1))}
    assert run(f"check {source}", stride=2, **vehicle) == (verdict != "READY")
    *findings, last = capsys.readouterr().out.splitlines()
    assert ([line[:19].strip() for line in findings if line[:2] != "ok"], last) == (not_ok, verdict)
    assert findings[0][6:12] == "bundle"
    assert {m.command for m in run.far.commands()} == {511, 512}  # both only ask for reports


def test_a_completed_flight_exits_with_0_and_leaves_a_whole_log(run, tmp_path, caplog):
    caplog.set_level(logging.INFO)
    script = {1.0: {"mode": "offboard"}, 40.0: {"airborne": False}}
    assert run("fly --bundle bundle --log flown.csv", **HANDED_OVER, script=script) == 0
    assert (run.far.mode, run.far.closed) == ("land", True)
    assert "ended: completed" in caplog.text
    log, settings = read_flight_log(tmp_path / "flown.csv"), bench_settings(duration_s=1, hold_s=0)
    assert log.columns["time_s"][-1] == pytest.approx(40.0, abs=0.5)
    assert Settings.from_dict(log.notes["settings"]) == settings
    assert [log.notes[key] for key in ("version", "code_digest", "settings_digest", "outcome")] == [
        *(esc_onboard.__version__, code_digest(), settings_digest(settings), "completed")
    ]


def test_flights_in_the_same_second_get_logs_of_their_own(run, tmp_path, monkeypatch):
    monkeypatch.setattr(time, "strftime", lambda *_: "19700101-000000")
    for _ in range(2):
        assert run("fly --settings s.json", **SILENT) == 3
    assert sorted(path.name for path in tmp_path.glob("*.csv")) == [
        *("esc-19700101-000000-1.csv", "esc-19700101-000000-2.csv")
    ]


@pytest.mark.parametrize("log", ["s.json", "absent/log.csv", "s.json/log.csv"])
def test_a_mistaken_log_is_refused_on_the_ground(run, log, capsys):
    assert run(f"fly --settings s.json --log {log}", **SILENT) == 2
    assert "--log: cannot create" in capsys.readouterr().err


def test_a_disk_too_full_for_a_log_does_not_stop_the_flight(run, monkeypatch, caplog):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(cli, "FlightLog", full)
    script = {1.0: {"mode": "offboard"}, 2.0: {"mode": "position"}}
    assert run("fly --settings s.json", **HANDED_OVER, script=script) == 1
    assert "flying without a log" in caplog.text
