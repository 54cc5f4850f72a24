import hashlib
import json
import shutil
import subprocess

import pytest
from typer.testing import CliRunner

from esc_harness.cli import app
from esc_harness.errors import InputError, SimulatorError
from esc_harness.preflight.gate import Decision, find_doubts
from esc_harness.preflight.package import install_clean
from esc_harness.preflight.plan import plan_gate
from esc_harness.runs.store import read_results
from esc_onboard.cli import main as onboard

SCENARIO = """
objective: range
start: {speed_mps: 4, sideslip_deg: 60}
path: {radius_m: 10}
duration_s: 2
hold_s: 0
expect: {max_tilt_deg: {max: 60}}
"""
CONTROLLER = "from esc_onboard import ExtremumSeeker\nclass Mine(ExtremumSeeker): pass\n"
NO_AUTOPILOT = ("--link", "udpin:127.0.0.1:0", "--silence-timeout", "0.1")


def preflight(folder, *arguments):
    common = ["--backend", "embedded", "-j1", "--out", folder / "out"]
    return CliRunner().invoke(app, ["preflight", *map(str, [*common, *arguments])])


def write(path, extra=""):
    path.write_text(SCENARIO + extra)
    return path


@pytest.fixture(scope="module")
def passed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gate")
    (folder / "mine.py").write_text(CONTROLLER)
    field = write(folder / "mine.yaml", "controller: {class: mine.py:Mine}")
    day = ("--wind", 2, "--payload", "box")
    outcome = preflight(folder, write(folder / "gate.yaml"), "--settings", field, *day)
    assert outcome.exit_code == 0, outcome.output
    (folder / "mine.py").unlink()
    return folder / "out", outcome.output


def test_go_names_the_backend_and_bundles_what_every_run_flew(passed):
    out, output = passed
    assert output.splitlines()[-1].startswith("GO on the embedded backend")
    manifest = json.loads((out / "bundle" / "manifest.json").read_text())
    assert {"mine.py", "settings.json", "report.html", "results.json"} < set(manifest["files"])
    for name, digest in manifest["files"].items():
        assert hashlib.sha256((out / "bundle" / name).read_bytes()).hexdigest() == digest
    field, gate = read_results(out)
    assert field.settings_digest == manifest["settings_digest"]
    assert field.onboard_digest == gate.onboard_digest == manifest["onboard_digest"]
    assert manifest["field_flight"]["wind"]["mean_mps"] == 2
    assert manifest["field_flight"]["payload"]["mass_kg"] > 0
    assert manifest["px4_parameters"]["COM_OF_LOSS_T"] == 1


@pytest.mark.parametrize(
    "pattern", ["*.whl", "settings.json", "mine.py", "manifest.json", "report.html", "SHA256SUMS"]
)
def test_fly_refuses_a_bundle_with_one_byte_changed(pattern, passed, tmp_path, capsys):
    (file,) = shutil.copytree(passed[0] / "bundle", tmp_path / "copy").glob(pattern)
    file.write_bytes(file.read_bytes()[:-1] + b" ")
    assert onboard(["fly", "--bundle", str(file.parent), *NO_AUTOPILOT]) == 2
    assert file.name in capsys.readouterr().err


def test_a_moved_bundle_flies_its_wheel_until_a_byte_of_the_installed_code_changes(
    passed, tmp_path
):
    bundle = shutil.copytree(passed[0] / "bundle", tmp_path / "copy")
    python = install_clean(next(bundle.glob("*.whl")), tmp_path / "vehicle")
    command = [python, "-I", "-m", "esc_onboard", "fly", "--bundle", bundle, *NO_AUTOPILOT]
    assert subprocess.run(command, cwd=tmp_path).returncode == 3  # as far as the silent link
    (file,) = (tmp_path / "vehicle" / "lib").rglob("esc_onboard/seeker.py")
    file.write_text(file.read_text().replace("_MAX_STEP_S = 0.1", "_MAX_STEP_S = 0.2"))
    refusal = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert refusal.returncode == 2
    assert "not the code that passed" in refusal.stderr


def test_a_failed_run_is_no_go_and_takes_an_earlier_bundle_out_of_reach(passed, tmp_path):
    shutil.copytree(passed[0], tmp_path / "out")
    outcome = preflight(tmp_path, write(tmp_path / "a.yaml"), "--set", "expect.max_tilt_deg.max=1")
    assert (outcome.exit_code, outcome.output.splitlines()[-1][:5]) == (1, "NO-GO")
    assert not (tmp_path / "out" / "bundle").exists()
    assert (tmp_path / "out" / "earlier" / "1" / "bundle" / "manifest.json").exists()


def test_a_controller_that_needs_more_than_the_vehicle_has_is_no_go(tmp_path):
    (tmp_path / "mine.py").write_text("import numpy\n" + CONTROLLER)
    outcome = preflight(tmp_path, write(tmp_path / "a.yaml", "controller: {class: mine.py:Mine}"))
    assert (outcome.exit_code, outcome.output.splitlines()[-1][:5]) == (3, "NO-GO")
    assert "No module named 'numpy'" in outcome.output


def test_an_empty_suite_is_no_go(tmp_path):
    outcome = preflight(tmp_path, tmp_path)
    assert isinstance(outcome.exception, InputError)
    assert outcome.output.startswith("NO-GO")


def test_it_wants_gazebo_unless_told_otherwise_and_its_absence_is_no_go(tmp_path):
    arguments = [write(tmp_path / "a.yaml"), "--px4", tmp_path / "absent", "--out", tmp_path / "o"]
    outcome = CliRunner().invoke(app, ["preflight", *map(str, arguments)])
    assert isinstance(outcome.exception, InputError | SimulatorError)
    assert outcome.output.startswith("NO-GO")
    assert "gazebo" in outcome.output


@pytest.mark.parametrize(
    ("change", "doubt"),
    [
        ({"name": "another"}, "was not flown"),
        ({"onboard_digest": "0"}, "other code"),
        ({"settings_digest": "0"}, "other settings"),
        ({"backend": "px4"}, "did not say its version"),
    ],
)
def test_a_pass_that_does_not_speak_for_the_bundle_is_no_go(change, doubt, passed):
    result = read_results(passed[0])[0]
    digests = {result.name: (result.onboard_digest, result.settings_digest)}
    results = [result.model_copy(update=change)]
    decision = Decision(results, list(find_doubts(results, digests)))
    assert decision.exit_code == 3
    assert doubt in decision.doubts[0]


def test_a_gate_scenario_flies_the_fields_controller_on_its_own_mission(tmp_path):
    own = "controller: {speed: {gain: 0.11}, rest: {}}\nsafety: {min_battery_pct: 40}"
    settings = {
        "objective": "range",
        "controller": {"speed": {"gain": 0.5}},
        "safety": {"min_battery_pct": 30, "link_timeout_s": 0.5, "geofence_radius_m": 35},
    }
    (tmp_path / "field.json").write_text(json.dumps(settings))
    plan = plan_gate(
        [write(tmp_path / "a.yaml", own)], tmp_path / "field.json", {}, {"wind.mean_mps": 4}
    )
    field, gate = (run.scenario for run in plan.runs)
    assert (field.name, field.wind.mean_mps) == ("field[wind.mean_mps=4]", 4)
    assert field.safety.geofence_radius_m == 35
    assert (gate.controller.speed.gain, gate.safety.link_timeout_s) == (0.5, 0.5)
    assert gate.controller.rest
    assert (gate.safety.min_battery_pct, gate.safety.geofence_radius_m) == (40, 100)
    assert (gate.path.radius_m, gate.wind.mean_mps) == (10, 0)


def test_field_settings_must_be_one_set(tmp_path):
    field = write(tmp_path / "f.yaml", "sweep: {start.speed_mps: [3, 4]}")
    with pytest.raises(InputError, match="only one set"):
        plan_gate([write(tmp_path / "a.yaml")], field, {}, {})


def test_the_shipped_gate_takes_a_users_settings_and_bundles_no_fault_scenario(tmp_path):
    plan = plan_gate([], None, {}, {})
    assert all("gate" in run.scenario.tags for run in plan.runs)
    assert not plan.field.scenario.events
    field = write(tmp_path / "f.yaml", "controller: {power_filter_s: 0.7}")
    runs = plan_gate([], field, {}, {}).runs
    assert [run.scenario.controller.power_filter_s for run in runs] == [0.7] * (len(plan.runs) + 1)


def test_a_gate_that_cannot_start_withdraws_an_earlier_bundle_too(passed, tmp_path):
    shutil.copytree(passed[0], tmp_path / "out")
    assert preflight(tmp_path, write(tmp_path / "a.yaml"), "--wind", 99).output.startswith("NO-GO")
    assert not (tmp_path / "out" / "bundle").exists()
    assert (tmp_path / "out" / "earlier" / "1" / "bundle" / "manifest.json").exists()


def test_a_controller_that_exits_on_import_is_bad_input_and_not_exit_code_0(tmp_path):
    (tmp_path / "mine.py").write_text("raise SystemExit(0)")
    outcome = preflight(tmp_path, write(tmp_path / "a.yaml", "controller: {class: mine.py:Mine}"))
    assert isinstance(outcome.exception, InputError)


@pytest.mark.parametrize("named", [False, True])
def test_the_field_flight_gets_the_safety_limits_that_it_does_not_set(named, tmp_path):
    file = tmp_path / "a.yaml"
    file.write_text(SCENARIO.replace("max: 60", "max: 40"))
    expect = plan_gate([file], file if named else None, {}, {}).field.scenario.expect
    assert (expect.max_tilt_deg.max, expect.max_path_error_m.max) == (40, 3)


@pytest.mark.parametrize(
    ("wind_mps", "metric"), [(0, "convergence_time_s"), (2, "final_cost_excess_pct")]
)
def test_plain_settings_are_judged_by_their_cost_in_wind(wind_mps, metric, tmp_path):
    (tmp_path / "f.json").write_text('{"objective": "range"}')
    day = {"wind.mean_mps": wind_mps}
    plan = plan_gate([write(tmp_path / "a.yaml")], tmp_path / "f.json", {}, day)
    limits = set(plan.field.scenario.expect.limits)
    assert limits & {"convergence_time_s", "final_cost_excess_pct"} == {metric}
