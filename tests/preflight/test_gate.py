import errno
import hashlib
import html
import json
import re
import shlex
import shutil
import subprocess

import pytest
from typer.testing import CliRunner

from esc_harness.cli import app
from esc_harness.errors import InputError, SimulatorError
from esc_harness.preflight.gate import Decision, find_doubts
from esc_harness.preflight.package import install_clean
from esc_harness.preflight.plan import plan_gate
from esc_harness.runs.baseline import Baseline, baseline_of
from esc_harness.runs.gate_answer import GateAnswer
from esc_harness.runs.store import read_results
from esc_onboard.bundle import open_bundle
from esc_onboard.cli import main as onboard
from short_flights import STANDS_STILL, harness, numbers, stored, unwrapped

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
    common = ["--backend", "embedded", "--pass-rate", 0.2, "-j1", "--out", folder / "out"]
    common += ["--explore", 0]  # test_exploring.py has that part
    return CliRunner().invoke(app, ["preflight", *map(str, [*common, *arguments])])


def write(path, extra=""):
    path.write_text(SCENARIO + extra)
    return path


@pytest.fixture(scope="module")
def passed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gate")
    (folder / "mine.py").write_text(CONTROLLER)
    field = write(folder / "mine.yaml", "controller: {class: mine.py:Mine}")
    day = ("--wind", 2, "--payload", "box", "--charge", 80)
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
    assert "<h1>GO on the embedded backend" in (out / "bundle" / "report.html").read_text()
    field, *_ = results = read_results(out)
    gate = next(result for result in results if result.name == "gate")
    assert field.settings_digest == manifest["settings_digest"]
    assert field.onboard_digest == gate.onboard_digest == manifest["onboard_digest"]
    assert manifest["field_flight"]["wind"]["mean_mps"] == 2
    assert manifest["field_flight"]["payload"]["mass_kg"] > 0
    assert manifest["power_lag_s"] == 0.1  # a module of 10 Hz, which current PX4 does not filter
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


def test_an_import_that_only_running_shows_is_no_go_if_the_vehicle_would_lack_it(tmp_path):
    (tmp_path / "mine.py").write_text("__import__('numpy')\n" + CONTROLLER)
    outcome = preflight(tmp_path, write(tmp_path / "a.yaml", "controller: {class: mine.py:Mine}"))
    assert (outcome.exit_code, outcome.output.splitlines()[-1][:5]) == (3, "NO-GO")
    assert "No module named 'numpy'" in outcome.output


def test_an_empty_suite_is_no_go(tmp_path):
    outcome = preflight(tmp_path, tmp_path)
    assert isinstance(outcome.exception, InputError)
    assert outcome.stdout.startswith("NO-GO")


def test_it_wants_gazebo_unless_told_otherwise_and_its_absence_is_no_go(tmp_path):
    arguments = [write(tmp_path / "a.yaml"), "--px4", tmp_path / "absent", "--out", tmp_path / "o"]
    outcome = CliRunner().invoke(app, ["preflight", *map(str, arguments)])
    assert isinstance(outcome.exception, InputError | SimulatorError)
    assert outcome.stdout.startswith("NO-GO")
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


def test_field_settings_must_be_one_set(tmp_path):
    field = write(tmp_path / "f.yaml", "sweep: {start.speed_mps: [3, 4]}")
    with pytest.raises(InputError, match="only one set"):
        plan_gate([write(tmp_path / "a.yaml")], field, {}, {})


def test_a_gate_that_cannot_start_withdraws_an_earlier_bundle_too(passed, tmp_path):
    shutil.copytree(passed[0], tmp_path / "out")
    assert preflight(tmp_path, write(tmp_path / "a.yaml"), "--wind", 99).stdout.startswith("NO-GO")
    assert not (tmp_path / "out" / "bundle").exists()
    assert (tmp_path / "out" / "earlier" / "1" / "bundle" / "manifest.json").exists()


def test_a_controller_that_exits_on_import_is_bad_input_and_not_exit_code_0(tmp_path):
    (tmp_path / "mine.py").write_text("raise SystemExit(0)")
    outcome = preflight(tmp_path, write(tmp_path / "a.yaml", "controller: {class: mine.py:Mine}"))
    assert isinstance(outcome.exception, InputError)


def test_go_answers_both_questions_with_the_days_figures(passed):
    out, output = passed
    (case,) = [case for case in stored(out)["cases"] if case["name"].startswith("forecast")]
    assert [question.answer for question in GateAnswer.read(out).questions] == ["YES", "YES"]
    card, count = unwrapped(output), f"{case['flown']} of {case['flown']}"
    assert "GO for a forecast of up to 2 m/s of wind" in card
    assert f"{count} flights passed, enough for a pass rate of 20 %" in card
    assert "2 m/s ±30 %, from 270° ±30°, with 0.38 m/s of turbulence" in card
    assert re.search(r"About 7\d %, and 7\d % in the poorest flight. The cut-off is 20 %", card)
    assert "5 of 5 safety endings passed" in card


def test_the_card_fits_the_terminal_and_the_bundle_has_all_of_it_to_print(passed):
    out, output = passed
    assert max(len(line) for line in output.splitlines() if str(out) not in line) <= 100
    page = unwrapped(html.unescape((out / "bundle" / "card.html").read_text()))
    card = GateAnswer.read(out).card
    assert card[0][1].startswith("The vehicle will refuse this bundle")
    assert {"Expect", "Landing charge", "Take over if"} < dict(card).keys()
    for _, text in card:
        assert text in page
        assert text in unwrapped(output)


def test_no_flight_of_the_gate_showed_a_sign_for_taking_over(passed):
    out, output = passed
    signs = r"strays (\d+) m from the path, or (\d+) m from its height - it flies faster than (\d+)"
    figures = re.search(signs, unwrapped(output)).groups()
    flights = [r for r in read_results(out) if r.name.startswith(("field-flight", "forecast"))]
    metrics = ("max_path_error_m", "max_height_error_m", "max_speed_mps")
    for name, figure in zip(metrics, figures, strict=True):
        assert max(flight.metrics[name] for flight in flights) <= int(figure) < 12


def test_a_flight_that_works_on_its_own_seed_but_not_over_the_forecast_is_no_go(tmp_path):
    (field := tmp_path / "lucky.yaml").write_text(STANDS_STILL.replace("2.8", "2"))
    arguments = ("--settings", field, "--wind-spread", 100, "--pass-rate", 1, "--turbulence", 0)
    outcome = preflight(tmp_path, write(tmp_path / "a.yaml"), *arguments)
    verdicts = {
        case["name"].partition("[")[0]: case["verdict"]
        for case in stored(tmp_path / "out")["cases"]
    }
    assert verdicts == {"field-flight": "pass", "forecast": "fail"}
    assert (outcome.exit_code, outcome.output.splitlines()[-1][:5]) == (1, "NO-GO")
    assert "\nNO-GO. Will this flight work today? NO.\n" in outcome.output
    assert "too few for a pass rate of 100 %" in unwrapped(outcome.output)


def test_each_repeat_line_gives_its_flights_figures_and_verdict(passed, tmp_path):
    baseline = baseline_of(read_results(passed[0])).model_dump()
    baseline["backends"]["embedded"]["gate"]["metrics"]["max_tilt_deg"] = [1.0]
    Baseline.model_validate(baseline).write(tmp_path / "base.json")
    field = write(tmp_path / "f.yaml")
    options = ("--set", "expect.max_tilt_deg.max=1", "--baseline", tmp_path / "base.json")
    outcome = preflight(tmp_path, write(tmp_path / "gate.yaml"), "--settings", field, *options)
    lines = re.findall(r"repeat: esc-harness (.*)", outcome.output)
    field_line, *_, gate_line, forecast_line = lines
    assert "--wire" in field_line
    assert "--baseline" in gate_line
    for line in (field_line, gate_line, forecast_line):
        assert harness(*shlex.split(line), "--out", tmp_path / "again") == 1
        assert numbers(tmp_path / "again")[0] in numbers(tmp_path / "out")


FROZEN = """
from esc_onboard import Reference
class Frozen:
    def __init__(self, config, **start): self.estimate = Reference(**start)
    def update(self, cost, dt_s): return self.estimate
    def hold(self, dt_s): return self.estimate
"""


def test_a_controller_that_never_moves_is_no_go_though_it_meets_its_own_limit(tmp_path):
    (tmp_path / "frozen.py").write_text(FROZEN)
    field = write(tmp_path / "a.yaml", "controller: {class: frozen.py:Frozen}")
    own = ("--set", "duration_s=15", "--set", "expect.final_speed_mps.max=12")
    outcome = preflight(tmp_path, write(tmp_path / "gate.yaml"), "--settings", field, *own)
    assert (outcome.exit_code, outcome.output.splitlines()[-1][:5]) == (1, "NO-GO")
    assert "must end within 3 % of the best cost, the gate's default" in outcome.output


def test_a_loop_that_strays_is_no_go_with_nothing_flown_and_no_backend_needed(tmp_path):
    square = "{type: waypoints, waypoints_m: [[45, 45], [-45, 45], [-45, -45], [45, -45]]}"
    arguments = ("--set", f"path={square}", "--backend", "px4", "--px4", tmp_path / "absent")
    outcome = preflight(tmp_path, write(tmp_path / "a.yaml"), *arguments)
    assert outcome.exit_code == 1
    assert "strays 17 m from the straight legs" in outcome.output  # 3/16 of the side
    assert not (tmp_path / "out").exists()


def test_go_says_what_a_vehicle_with_stock_values_must_change_and_the_bundle_has_its_tilt(passed):
    out, output = passed
    stock = unwrapped(output).partition("If PX4 is stock")[2]
    assert re.search(r"low battery: .* set COM_LOW_BAT_ACT to 2", stock)
    assert re.search(r"offboard loss: .* set COM_OBL_RC_ACT to 5", stock)
    ours = [r for r in read_results(out) if r.name.startswith(("field-flight", "forecast"))]
    manifest = json.loads((out / "bundle" / "manifest.json").read_text())
    assert manifest["max_tilt_deg"] == max(r.metrics["max_tilt_deg"] for r in ours)


def says_go(out):
    answer, report = GateAnswer.read(out), out / "report.html"
    return bool(answer and answer.go) or (report.exists() and "<h1>GO" in report.read_text())


@pytest.mark.parametrize("step", ["esc_onboard.bundle.seal", "esc_harness.report.write_report"])
def test_no_go_stands_without_its_bundle_when_the_disk_fills(step, tmp_path, monkeypatch):
    out = tmp_path / "out"

    def fill(*_):
        # A kill at this moment would leave the same.
        assert not says_go(out) or open_bundle(out / "bundle")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(step, fill)
    outcome = preflight(tmp_path, write(tmp_path / "a.yaml"))
    assert (outcome.exception.errno, outcome.output.splitlines()[-1][:5]) == (errno.ENOSPC, "NO-GO")
    assert not says_go(out)
    assert not (out / "bundle").exists()
