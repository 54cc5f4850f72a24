"""`preflight` of a program. Its flights are stood in for, since they take real time."""

import hashlib
import json
import subprocess

import pytest

from esc_harness import InputError
from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.preflight.gate import run_gate
from esc_harness.preflight.plan import plan_gate
from esc_harness.runs import runner, store
from esc_onboard.bundle import open_bundle
from esc_onboard.digest import settings_digest
from esc_onboard.validation import SettingError
from short_flights import PASSES

PROGRAM = "controller: {command: [sh, node.sh, '{port}'], files: [node.sh, config/gains.txt]}\n"


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "config").mkdir()
    (tmp_path / "config/gains.txt").write_text("0.1")
    (tmp_path / "node.sh").write_text("true")
    (tmp_path / "a.yaml").write_text(PASSES + PROGRAM)
    return tmp_path / "a.yaml"


def gate(scenario, monkeypatch, after_flight=lambda: None):
    def fly_run(run, options, out, progress=None):
        findings = {
            "onboard_digest": run.scenario.controller.form.digest(),
            "settings_digest": settings_digest(run.scenario.settings),
            "folder": store.make_run_folder(out, run.name).name,
            "versions": {"px4": "1.15.4"},
        }
        after_flight()
        return runner.describe_run(run, options, verdict="pass", **findings)

    monkeypatch.setattr(runner, "fly_run", fly_run)
    monkeypatch.setattr("esc_harness.batches.driver.require_local_backend", lambda _: None)
    plan = plan_gate([], scenario, {}, {})
    return run_gate(plan, BackendOptions(Backend.GAZEBO), scenario.parent / "out")


def test_every_flight_of_the_gate_is_the_programs_and_none_may_take_offboard_back(scenario):
    plan = plan_gate([], scenario, {}, {})
    assert all(run.scenario.controller.command for run in (*plan.runs, *plan.forecasts))
    assert ([run.name for run in plan.code], plan.bench) == (["a"], False)
    assert [run.scenario.expect.offboard_returns.max for run in plan.endings] == [0] * 5
    assert not any(run.warnings for run in plan.endings)


def test_a_go_bundles_the_named_files_with_their_hashes(scenario, monkeypatch):
    decision = gate(scenario, monkeypatch)
    assert {run.backend for run in decision.results if "forecast" in run.name} == {"px4"}
    manifest = json.loads((decision.bundle / "manifest.json").read_text())
    assert manifest["files"]["program/config/gains.txt"] == hashlib.sha256(b"0.1").hexdigest()
    assert manifest["command"] == ["sh", "node.sh", "{port}"]
    assert not list(decision.bundle.glob("*.whl"))
    subprocess.run(["sha256sum", "--quiet", "-c", "SHA256SUMS"], cwd=decision.bundle, check=True)
    with pytest.raises(SettingError, match="a program of your own"):
        open_bundle(decision.bundle)


def test_a_file_that_is_edited_during_the_gate_gives_no_go(scenario, monkeypatch):
    decision = gate(scenario, monkeypatch, lambda: (scenario.parent / "node.sh").write_text("no"))
    assert (decision.bundle, decision.exit_code) == (None, 3)


def test_the_gate_wants_the_files_named_and_one_program_throughout(scenario):
    (other := scenario.with_name("b.yaml")).write_text(PASSES)
    with pytest.raises(InputError, match=r"b\.yaml: .*one gate flies one program"):
        plan_gate([other], scenario, {}, {})
    with pytest.raises(InputError, match=r"list the files"):
        plan_gate([scenario], None, {"controller.files": []}, {})
