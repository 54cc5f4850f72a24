import sys

import pytest
from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.runs.runner import fly_run
from esc_harness.scenario.loading import run_from_data
from esc_onboard import SettingError, Settings
from esc_onboard.bundle import open_bundle, seal
from esc_onboard.cli import main
from esc_onboard.digest import code_digest, settings_digest
from esc_onboard.settings_file import dump_settings
from onboard_bench import ScriptedAutopilot


def make_bundle(folder, **changes):
    folder.mkdir(exist_ok=True)
    (folder / "settings.json").write_text(dump_settings(Settings()))
    facts = {
        "backend": "gazebo",
        "versions": {"px4": "1.16.2", "px4_git": "0123456789"},
        "px4_parameters": {"COM_OBL_RC_ACT": 5.0, "MPC_XY_P": 0.95},
        "onboard_digest": code_digest(),
        "settings_digest": settings_digest(Settings()),
    }
    seal(folder, ["settings.json"], facts | changes)
    return str(folder)


def check(bundle, timeout_s=120, **vehicle):
    with ScriptedAutopilot(**vehicle) as far:
        code = main(["check", "--bundle", bundle, "--link", far.address, f"--timeout={timeout_s}"])
    only_reports = {mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAV_CMD_REQUEST_MESSAGE}
    assert {message.command for message in far.commands()} <= only_reports
    return code


@pytest.mark.parametrize("serial", [False, True], ids=["udp", "serial"])
def test_the_tested_vehicle_is_ready(serial, tmp_path, capsys):
    assert check(make_bundle(tmp_path), serial=serial) == 0
    *findings, verdict = capsys.readouterr().out.splitlines()
    assert ({line.split()[0] for line in findings}, verdict) == ({"ok"}, "READY")


@pytest.mark.parametrize(
    ("vehicle", "cause"),
    [
        ({"version": 0x010F04FF}, "1.15.4 (0123456789), but the bundle passed on 1.16.2"),
        ({"version": 0x01100280}, "1.16.2-beta"),
        ({"parameters": {"COM_OBL_RC_ACT": 0}}, "COM_OBL_RC_ACT is 0, tested with 5"),
        ({"current_ca": -1}, "not measured"),
        ({"current_ca": -60}, "direction"),
        ({"battery_every": 10}, "5 Hz, the dither needs 10 Hz"),
        ({"battery_pct": 12}, "battery at 12 %"),
        ({"down_m": -4.0}, "the path is too low"),
        ({"position_valid": False, "timeout_s": 2}, "GPS fix"),
        ({"last_tick": 75, "timeout_s": 3}, "stopped arriving"),
    ],
)
def test_each_defect_makes_it_not_ready_and_is_named(vehicle, cause, tmp_path, capsys):
    assert check(make_bundle(tmp_path), **vehicle) == 1
    lines = capsys.readouterr().out.splitlines()
    assert any(line.startswith("FAIL") and cause in line for line in lines), lines
    assert lines[-1] == "NOT READY"


def test_another_gain_is_only_a_warning(tmp_path, capsys):
    assert check(make_bundle(tmp_path), parameters={"COM_OBL_RC_ACT": 5, "MPC_XY_P": 1.2}) == 0
    assert "MPC_XY_P is 1.2, tested with 0.95" in capsys.readouterr().out


def test_an_unknown_charge_is_a_warning(tmp_path, capsys):
    assert check(make_bundle(tmp_path), battery_pct=-1) == 0
    assert "charge is not reported" in capsys.readouterr().out


def test_a_bundle_that_met_no_px4_is_not_ready(tmp_path, capsys):
    assert check(make_bundle(tmp_path, backend="embedded", versions={})) == 1
    assert "without any PX4" in capsys.readouterr().out


def test_a_dead_link_is_not_ready(tmp_path, capsys):
    arguments = ["--bundle", make_bundle(tmp_path), "--link", "udpin:127.0.0.1:0"]
    assert main(["check", *arguments, "--timeout", "0.1"]) == 3
    assert capsys.readouterr().out.endswith("NOT READY\n")


def test_no_byte_of_a_bundle_can_change_unnoticed(tmp_path):
    make_bundle(tmp_path)
    for file in list(tmp_path.iterdir()):
        whole = file.read_bytes()
        for place in range(len(whole)):
            file.write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
            with pytest.raises(SettingError):
                open_bundle(tmp_path)
        file.write_bytes(whole)
    assert open_bundle(tmp_path).settings == Settings()


@pytest.mark.px4
def test_real_px4_answers_every_question_of_the_check(tmp_path):
    """The backend starts PX4 for an interpreter that runs `check` in place of `fly`."""
    parameters = {"COM_OBL_RC_ACT": 5.0, "COM_OF_LOSS_T": 1.0, "MPC_TILTMAX_AIR": 60.0}
    bundle = make_bundle(tmp_path / "bundle", px4_parameters=parameters)
    python = tmp_path / "python"
    python.write_text(
        '#!/bin/sh\nwhile [ "$1" != --link ]; do shift; done\n'
        f'exec "{sys.executable}" -m esc_onboard check --link "$2" --bundle "{bundle}" '
        "--timeout 300\n"
    )
    python.chmod(0o755)
    start = {"speed_mps": 3, "sideslip_deg": 0}
    run = run_from_data({"objective": "range", "start": start, "expect": {"outcome": "completed"}})
    result = fly_run(run, BackendOptions(Backend.PX4, onboard_python=python), tmp_path)
    output = (tmp_path / result.folder / "onboard.log").read_text()
    failures = [line for line in output.splitlines() if line.startswith("FAIL")]
    assert len(failures) == 1, output
    assert "but the bundle passed on 1.16.2 (0123456789)" in failures[0]
    assert "3 of 3 as tested" in output
