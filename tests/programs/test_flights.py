"""Programs on real PX4."""

import json
import os
import sys
from pathlib import Path

import pytest
import yaml

import esc_harness as esc
from short_flights import PASSES

pytestmark = pytest.mark.px4

EXAMPLE = Path(__file__).parents[2] / "examples/mavsdk_seeker.yaml"


def fly(scenario, folder, **overrides):
    (run,) = esc.run(scenario, backend="px4", overrides=overrides, jobs=1, out=folder / "out")
    if "cannot keep real time" in (run.error or ""):
        pytest.skip(run.error)
    return run


def test_a_program_that_exits_fails_with_the_end_of_its_output(tmp_path):
    command = [sys.executable, "-c", "import not_installed", "{port}"]
    run = fly(yaml.safe_load(PASSES) | {"controller": {"command": command}}, tmp_path)
    assert (run.verdict, run.outcome) == ("fail", "controller_fault")
    assert "No module named 'not_installed'" in run.diagnosis[-1]


def test_a_program_that_announces_its_phases_flies_in_lockstep(tmp_path):
    mission = {k: v for k, v in yaml.safe_load(PASSES).items() if k != "expect"} | {"hold_s": 1}
    (tmp_path / "settings.json").write_text(json.dumps(mission))
    command = [sys.executable, "-m", "esc_onboard", "fly", "--settings", "settings.json"]
    command += ["--link", "udpin:127.0.0.1:{port}", "--takeoff"]
    controller = {"command": command, "clock": "autopilot", "folder": tmp_path}
    run = fly(mission | {"controller": controller, "expect": {"final_mode": "land"}}, tmp_path)
    assert run.verdict == "pass", run
    assert run.trace.during(esc.Phase.HOLD_DITHER).duration_s == pytest.approx(1, abs=0.15)
    assert set(run.unmeasured) == {name for name, value in run.metrics.items() if value is None}
    assert {"cost_error_pct", "speed_bias_pct"} < set(run.unmeasured)


def test_the_mavsdk_example_is_launched_flown_in_real_time_and_landed(tmp_path, monkeypatch):
    pytest.importorskip("mavsdk")
    # The example runs `python`, and Gazebo's environment brings one that has no MAVSDK.
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    brief = {"duration_s": 5, "expect.convergence_time_s": None, "expect.final_mode": "land"}
    run = fly(EXAMPLE, tmp_path, **brief, **{"expect.final_cost_excess_pct": None})
    assert run.verdict == "pass", run
    seek = run.trace.during(esc.Phase.SEEK)
    assert (seek.duration_s, seek["speed_mps"].mean()) == pytest.approx((5, 6), abs=0.6)
    assert run.trace["armed"][-1] == 0
