"""`esc-onboard fly` by itself, with no harness to ask it where it stands."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from own_code_samples import DEATHS, HANGS, misbehaving

# The command, with the bench's autopilot in place of a serial port.
COMMAND = """\
import sys
from esc_onboard import cli
from onboard_bench import Autopilot

vehicle = Autopilot(script={1.0: {"mode": "offboard"}}, airborne=True, down_m=-5.0, clearance_m=5.0)
cli.open_transport = lambda *_: vehicle
sys.exit(cli.main("fly --link x --settings s.json".split()))
"""


@pytest.mark.parametrize(
    ("statement", "exit_code"),
    [(HANGS["regular expression"], None), (DEATHS["os._exit"], 1)],
    ids=["hang", "exit"],
)
def test_it_prints_the_controllers_line(statement, exit_code, tmp_path, monkeypatch):
    misbehaving(tmp_path, statement)
    controller = {"class": "mine.py:Mine", "options": {"bad": "update"}}
    (tmp_path / "s.json").write_text(json.dumps({"objective": "range", "controller": controller}))
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1]))
    command = [sys.executable, "-c", COMMAND]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any('mine.py", line 20 in update' in line for line in process.stderr)
            assert (process.wait() if exit_code else process.poll()) == exit_code
        finally:
            process.kill()
