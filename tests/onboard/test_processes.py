"""The installed command, over a real socket and a real terminal."""

import signal
import subprocess
import sys
import time

import pytest
from pymavlink.dialects.v20 import development as mavlink

from esc_onboard.flight_log import read_flight_log
from esc_onboard.settings_file import dump_settings
from onboard_bench import ScriptedAutopilot, bench_settings


@pytest.mark.parametrize("serial", [False, True], ids=["udp", "serial"])
def test_sigterm_in_flight_asks_for_hold_and_closes_the_log(serial, tmp_path, capfd):
    def wait_for(condition):
        deadline_s = time.monotonic() + 120
        while not any(map(condition, far.heard[:])):
            assert process.poll() is None
            assert time.monotonic() < deadline_s
            time.sleep(0.01)

    (tmp_path / "s.json").write_text(dump_settings(bench_settings(duration_s=3600)))
    with ScriptedAutopilot(serial, airborne=True, down_m=-5.0, clearance_m=5.0) as far:
        arguments = ["fly", "--link", far.address, "--settings", "s.json", "--log", "log.csv"]
        arguments += ["--silence-timeout", "inf"]  # the scripted autopilot is in lockstep
        process = subprocess.Popen([sys.executable, "-m", "esc_onboard", *arguments], cwd=tmp_path)
        try:
            wait_for(lambda m: m.get_type() == "SET_POSITION_TARGET_LOCAL_NED")
            far.mode = "offboard"
            wait_for(lambda m: m.get_type() == "NAMED_VALUE_INT" and m.value >= 2)
            process.send_signal(signal.SIGTERM)
            assert process.wait(120) == 1
        finally:
            process.kill()
    assert far.mode == "hold"
    assert mavlink.MAV_CMD_COMPONENT_ARM_DISARM not in {m.command for m in far.commands()}
    assert read_flight_log(tmp_path / "log.csv").notes["outcome"] == "terminated"
    assert "terminated" in capfd.readouterr().err
