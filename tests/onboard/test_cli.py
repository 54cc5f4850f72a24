"""The two commands, with a scripted autopilot in the place of the link and of the wall clock."""

import errno
import functools
import json
import logging
import signal
import time

import pytest
from pymavlink.dialects.v20 import development as mavlink

import esc_onboard
from esc_onboard import Settings, cli, flight, ground_watch
from esc_onboard.digest import code_digest, settings_digest
from esc_onboard.flight_log import read_flight_log
from esc_onboard.settings_file import dump_settings
from onboard_bench import Autopilot, bench_settings, make_bundle, of_kind, route_settings

HANDED_OVER = {"airborne": True, "down_m": -5.0, "clearance_m": 5.0, "stride": 10}
SILENT = {"last_tick": -1}


class Command:
    def __init__(self, monkeypatch):
        self.monkeypatch, self.handlers = monkeypatch, {}
        monkeypatch.setattr(signal, "signal", self.handlers.__setitem__)

    def __call__(self, line, **vehicle):
        def open_transport(*arguments):
            self.opened = arguments
            return far

        far = self.far = Autopilot(**vehicle)
        self.monkeypatch.setattr(cli, "open_transport", open_transport)
        self.monkeypatch.setattr(ground_watch, "time", far)
        self.monkeypatch.setattr(
            cli, "fly", functools.partial(flight.fly, wall_clock=far.monotonic)
        )
        return cli.main([*line.split(), "--link", "the-link"])


@pytest.fixture
def run(tmp_path):
    make_bundle(tmp_path / "bundle", {"duration_s": 1, "hold_s": 0})
    (tmp_path / "s.json").write_text(dump_settings(bench_settings()))
    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.chdir(tmp_path)
        yield Command(monkeypatch)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "command"),
        ("check --settings s.json", "--link"),
        ("fly --link x", "--bundle"),
        ("fly --link x --bundle b --settings s", "--bundle"),
        *((f"check --link x --bundle b --system {id}", "--system") for id in (0, 256, "one")),
        *((f"check --link x --bundle b --timeout {s}", "--timeout") for s in (0, "nan", "soon")),
        ("fly --link x --bundle b --silence-timeout -1", "--silence-timeout"),
    ],
)
def test_a_bad_command_line_exits_with_2_and_says_why(line, cause, capsys):
    with pytest.raises(SystemExit, match="2"):
        cli.main(line.split())
    assert cause in capsys.readouterr().err.splitlines()[-1]


def test_it_says_its_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        cli.main(["--version"])
    assert esc_onboard.__version__ in capsys.readouterr().out


@pytest.mark.parametrize("command", ["check", "fly"])
@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("--bundle .", "manifest.json"),
        ("--settings no.json", "no.json"),
        ("--settings own.json", "own.py"),
    ],
)
def test_bad_input_exits_with_2_before_px4_is_called(run, command, source, cause, capsys, tmp_path):
    own = {"objective": "range", "controller": {"class": "own.py:Mine"}}
    (tmp_path / "own.json").write_text(json.dumps(own))
    assert run(f"{command} {source}") == 2
    assert cause in capsys.readouterr().err
    assert not run.far.heard


@pytest.mark.parametrize(
    ("line", "least_s", "most_s"),
    [
        ("check", 10, 301),
        ("check --timeout 0.7", 0.7, 1.7),
        ("fly", 5, 301),
        ("fly --silence-timeout 5", 5, 6),
    ],
)
def test_no_link_exits_with_3_after_the_timeout(run, line, least_s, most_s, capsys):
    assert run(f"{line} --settings s.json", **SILENT) == 3
    assert least_s <= run.far.monotonic() <= most_s
    assert run.far.closed
    if line.startswith("check"):
        output = capsys.readouterr()
        assert output.out.endswith("NOT READY\n")
        assert "--baud" in output.err


@pytest.mark.parametrize(
    ("options", "baud", "systems"),
    [
        ("--baud 921600", 921600, [1, 255]),
        ("--baud 57600 --system 255", 57600, [255]),
        ("--baud 115200 --system 1", 115200, [1]),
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
        ("--settings s.json", {}, "READY", ["warn bundle", "warn PX4", "warn tilt"]),
        ("--bundle bundle", {"parameters": {"COM_RC_OVERRIDE": 1}}, "NOT READY", ["FAIL sticks"]),
        ("--bundle bundle --system 1", {"other_bytes": True}, "READY", []),
        ("--bundle bundle", {"other_bytes": True}, "NOT READY", ["FAIL link"]),
    ],
)
def test_check_shows_every_finding_and_only_a_failure_makes_it_not_ready(
    run, source, vehicle, verdict, not_ok, capsys
):
    if "other_bytes" in vehicle:
        vehicle = {"other_bytes": Autopilot().tick_messages(0)[0].pack(mavlink.MAVLink(None, 2, 1))}
    assert run(f"check {source}", stride=2, **vehicle) == (verdict != "READY")
    *lines, last = capsys.readouterr().out.splitlines()
    findings = [" ".join(line.split()[:2]) for line in lines]
    assert last == verdict
    assert {*not_ok, "ok position", "ok battery"} <= set(findings)
    assert {"ok bundle", "warn bundle"} & set(findings)
    assert all(finding in not_ok for finding in findings if finding.startswith("FAIL"))
    assert {m.command for m in run.far.commands()} == {511, 512}  # both only ask for reports


def test_a_completed_flight_exits_with_0_and_leaves_a_whole_log(run, tmp_path, caplog):
    caplog.set_level(logging.INFO)
    script = {1.0: {"mode": "offboard"}, 40.0: {"airborne": False}}
    assert run("fly --bundle bundle --log flown.csv", **HANDED_OVER, script=script) == 0
    assert (run.far.mode, run.far.closed) == ("land", True)
    assert "completed" in caplog.text
    log, settings = read_flight_log(tmp_path / "flown.csv"), bench_settings(duration_s=1, hold_s=0)
    assert log.columns["time_s"][-1] == pytest.approx(40.0, abs=0.5)
    assert Settings.from_dict(log.notes["settings"]) == settings
    assert [log.notes[key] for key in ("version", "code_digest", "settings_digest", "outcome")] == [
        *(esc_onboard.__version__, code_digest(), settings_digest(settings), "completed")
    ]


@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT", "SIGHUP"])
def test_a_signal_ends_the_flight_in_hold_with_1(run, name):
    number = signal.Signals[name]
    script = {1.0: {"mode": "offboard"}, 2.0: lambda: run.handlers[number](number, None)}
    assert run("fly --settings s.json", **HANDED_OVER, script=script) == 1
    assert run.far.mode == "hold"


@pytest.mark.parametrize(("option", "arms"), [("", False), ("--takeoff", True)])
def test_only_takeoff_arms(run, option, arms):
    run(f"fly --settings s.json --system 4 {option}", system=4, stride=10, last_tick=300)
    assert (400 in {m.command for m in run.far.commands()}) is arms


def test_flights_in_the_same_second_get_logs_of_their_own(run, tmp_path, monkeypatch):
    monkeypatch.setattr(time, "strftime", lambda *_: "19700101-000000")
    for _ in range(2):
        assert run("fly --settings s.json", **SILENT) == 3
    assert len(list(tmp_path.glob("*.csv"))) == 2


@pytest.mark.parametrize("log", ["s.json", "absent/log.csv", "s.json/log.csv"])
def test_a_mistaken_log_is_refused_on_the_ground(run, log, capsys):
    assert run(f"fly --settings s.json --log {log}", **SILENT) == 2
    assert "--log" in capsys.readouterr().err


def test_a_disk_too_full_for_a_log_does_not_stop_the_flight(run, monkeypatch, caplog):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(cli, "FlightLog", full)
    script = {1.0: {"mode": "offboard"}, 2.0: {"mode": "position"}}
    assert run("fly --settings s.json", **HANDED_OVER, script=script) == 1
    assert "No space left" in caplog.text


def test_fly_commands_no_other_system_than_the_one_it_was_given(run):
    run("fly --settings s.json --system 4 --silence-timeout 2", system=1, stride=10, last_tick=300)
    assert not run.far.commands()


@pytest.mark.parametrize(
    ("origin_deg", "is_home"), [((-33.9, 151.2), True), ((-33.9, 151.3), False), (None, False)]
)
def test_both_commands_ask_px4_where_it_is_and_refuse_a_plan_from_elsewhere(
    run, origin_deg, is_home, tmp_path
):
    plan = route_settings([(50, 0, 5)], {"home_deg": (-33.9, 151.2)})
    make_bundle(tmp_path / "plan", plan.to_dict())
    assert run("check --bundle plan", origin_deg=origin_deg) == (0 if is_home else 1)
    run(
        "fly --bundle plan --silence-timeout 1", origin_deg=origin_deg, last_tick=200, **HANDED_OVER
    )
    assert bool(of_kind("SET_POSITION_TARGET_LOCAL_NED", run.far.heard)) is is_home
