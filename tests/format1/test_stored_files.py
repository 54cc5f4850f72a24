"""Files of each release. Expected values are in the files, or are what that release printed."""

import csv
import json
import subprocess
from pathlib import Path

import pyarrow.parquet as pq
import pytest
import yaml
from esc_harness.logs.csv_mapping import load_mapping

from esc_harness import open_results
from esc_harness.batches import receipts
from esc_harness.batches.receipts import finished_runs
from esc_harness.exploration.answer import Exploration
from esc_harness.logs.analysis import FlightResult, analyze_flight
from esc_harness.logs.calibration import Calibration
from esc_harness.logs.reading import read_log
from esc_harness.preflight.package import install_clean
from esc_harness.route_estimate import RouteEstimate
from esc_harness.runs import fingerprint
from esc_harness.runs.gate_answer import GateAnswer
from esc_harness.runs.store import read_results
from esc_harness.scenario.loading import load_runs
from esc_harness.scenario.models import load_payload, load_vehicle
from esc_harness.scoring.metrics import compute_metrics
from esc_harness.scoring.target import target_of
from esc_harness.trace import Trace
from esc_harness.tune import session
from esc_harness.tune.search import read_entries
from esc_onboard import SettingError, bundle
from esc_onboard.flight_log import read_flight_log
from esc_onboard.settings_file import dump_settings, read_settings
from releases import (
    FIRST,
    SECOND,
    THIRD,
    of_each_release,
    of_the_second_release,
    of_the_third_release,
)
from short_flights import harness, stored

pytestmark = pytest.mark.usefixtures("written")
BUNDLES = {FIRST: Path("bundle"), SECOND: Path("gate/bundle"), THIRD: Path("gate/bundle")}


def data_in(name):
    text = Path(name).read_text(encoding="utf-8")
    return json.loads(text) if name.endswith(".json") else yaml.safe_load(text)


def as_data(model):
    return model.model_dump(mode="json", by_alias=True)


def lost(old, new, key=""):
    """The keys whose stored value is missing or changed. Today's code may add others."""
    if isinstance(old, dict) and isinstance(new, dict):
        names = [name for name in old if name != "format"]
        return [k for name in names for k in lost(old[name], new.get(name), f"{key}.{name}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [k for pair in zip(old, new, strict=True) for k in lost(*pair, f"{key}[]")]
    return [] if old == new else [f"{key}: {old!r} became {new!r}"]


def scenario_in(name):
    (run,) = load_runs([Path(name)])
    return run.scenario


def table_in(name):
    with open(name, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("release", "load", "name"),
    [
        (FIRST, load_vehicle, "quad.yaml"),
        (FIRST, load_vehicle, "fitted.yaml"),
        (FIRST, load_payload, "camera.yaml"),
        (SECOND, load_vehicle, "fitted.yaml"),
        (SECOND, load_payload, "camera.yaml"),
        (THIRD, load_vehicle, "fitted.yaml"),
    ],
)
def test_vehicles_and_payloads_keep_every_value(load, name):
    assert lost(data_in(name), as_data(load(name))) == []


@of_each_release
@pytest.mark.parametrize("name", ["range.yaml", "range-as-flown.yaml"])
def test_a_scenario_keeps_its_values_and_the_defaults_that_it_had(name):
    assert lost(data_in("range-as-flown.yaml"), as_data(scenario_in(name))) == []


def test_events_sweeps_and_an_own_controller_still_load():
    first, second = load_runs([Path("faults.yaml")])
    assert (first.name, second.name) == ("all faults[seed=1]", "all faults[seed=2]")
    old = data_in("faults.yaml")
    old["events"][0]["payload"] = None
    del old["name"], old["sweep"], old["payload"], old["controller"]["class"]
    assert lost(old, as_data(first.scenario)) == []


@of_each_release
def test_the_baseline_holds_for_a_fresh_flight():
    assert harness("run", "range.yaml", "--baseline", "baseline.json", "--out", "new") == 0
    checks = {check["name"] for check in stored(Path("new"))["runs"][0]["checks"]}
    metrics = data_in("baseline.json")["backends"]["embedded"]["range"]["metrics"]
    assert {f"baseline.{name}" for name in metrics} <= checks


@pytest.mark.parametrize(
    ("release", "folder"),
    [(FIRST, "flown")]
    + [(SECOND, name) for name in ("flown", "seeds", "measured", "gate", "tuned.tuning/check")]
    + [(THIRD, name) for name in ("flown", "gate", "routed", "explored/flights/embedded")],
)
def test_results_keep_every_value(folder):
    results, old = open_results(folder), data_in(f"{folder}/results.json")
    assert lost(old["runs"], [as_data(run) for run in results]) == []
    assert lost(old.get("cases", []), [as_data(case) for case in results.cases]) == []


@of_each_release
def test_the_report_renders_from_old_results(release):
    assert harness("report", "flown") == 0
    page = Path("flown/report.html").read_text(encoding="utf-8")
    assert f"max tilt {16.8 if release == THIRD else 17}°, limit 1°" in page
    assert "seeking was cut short after 1 of 5 s" in page


@of_each_release
def test_a_trace_keeps_its_columns_and_its_score():
    path = Path("flown/hop/trace.parquet")
    trace, old = Trace.read(path), data_in("flown/hop/result.json")["metrics"]
    assert set(pq.read_schema(path).names) <= set(trace.columns)
    metrics = compute_metrics(trace, target_of(scenario_in("flown/hop/scenario.yaml")))
    assert set(old) <= set(metrics)
    for name in ("energy_wh", "max_tilt_deg", "max_path_error_m", "unplanned_offboard_exits"):
        assert metrics[name] == pytest.approx(old[name], abs=1e-3)


@of_each_release
@pytest.mark.parametrize("name", ["field.json", "flown/hop/settings.json", "{}/settings.json"])
def test_onboard_settings_keep_every_value(release, name):
    name = name.format(BUNDLES[release])
    assert lost(data_in(name), json.loads(dump_settings(read_settings(Path(name))))) == []


@pytest.mark.parametrize(
    ("release", "seek_start_s", "energy_wh"), [(FIRST, 20.28, 0.5574), (SECOND, 19.3, 0.5511)]
)
def test_an_onboard_log_gives_its_rows_settings_and_outcome(seek_start_s, energy_wh):
    path = Path("flown/hop/onboard.csv")
    header, *rows = (line for line in path.read_text().splitlines() if line[0] != "#")
    log = read_flight_log(path)
    assert {len(log.columns[name]) for name in header.split(",")} == {len(rows)}
    recording = read_log(path)
    assert recording.settings == read_settings(Path("flown/hop/settings.json"))
    result, _ = analyze_flight(recording)
    assert (result.outcome, result.seek_start_s) == ("left_offboard", seek_start_s)
    assert result.energy_wh == pytest.approx(energy_wh, abs=1e-3)


def test_a_mapping_reads_its_log_as_before():
    result, _ = analyze_flight(read_log(Path("logger.csv"), load_mapping(Path("mapping.yaml"))))
    totals = result.energy_wh, result.duration_s, result.max_speed_mps
    assert totals == pytest.approx((7.4509, 129.6, 11.8406), abs=1e-3)


@of_each_release
def test_calibration_findings_keep_every_value():
    old = data_in("fitted.calibration.json")
    assert lost(old, as_data(Calibration.model_validate(old))) == []


@of_each_release
def test_a_bundle_opens_with_its_own_wheel(release, tmp_path):
    folder = BUNDLES[release]
    (wheel,) = folder.glob("*.whl")
    script = "import pathlib, esc_onboard.bundle as b; print(b.open_bundle(pathlib.Path()))"
    command = [install_clean(wheel, tmp_path / "environment"), "-I", "-c", script]
    assert "backend='embedded'" in subprocess.check_output(command, cwd=folder, text=True)
    assert {result.verdict for result in read_results(folder)} == {"pass"}


@of_each_release
def test_other_onboard_code_finds_a_bundle_sound_and_asks_for_its_wheel(release, monkeypatch):
    monkeypatch.setattr(bundle, "code_digest", lambda: "of code that has changed since")
    with pytest.raises(SettingError, match=r"not the code that passed.*bundle/\*\.whl"):
        bundle.open_bundle(BUNDLES[release])


@of_the_second_release
@pytest.mark.parametrize("name", ["faults.yaml", "program.yaml", "trials.yaml", "tuned.yaml"])
def test_a_scenario_keeps_the_values_that_are_written_in_it(name):
    old = data_in(name)
    for key in ("extends", "vehicle", "sensors"):  # each names what stands in its place once loaded
        old.pop(key, None)
    if "folder" in old.get("controller", {}):
        old["controller"] |= {"folder": str(Path.cwd()), "files": [str(Path.cwd() / "node.py")]}
    assert lost(old, as_data(scenario_in(name))) == []


@of_the_second_release
def test_every_scenario_that_a_command_wrote_keeps_its_values():
    folders = ("flown", "seeds", "gate", "tuned.tuning/check")
    names = [str(path) for folder in folders for path in Path(folder).glob("*/scenario.yaml")]
    assert len(names) == 1 + 13 + 16 + 6
    assert [key for name in names for key in lost(data_in(name), as_data(scenario_in(name)))] == []


@of_the_second_release
def test_a_parameter_file_gives_its_tuning_and_not_its_calibration():
    vehicle = scenario_in("range.yaml").vehicle
    assert vehicle.px4_parameters == {"MC_ROLLRATE_P": 0.14, "MPC_XY_VEL_MAX": 16}
    assert "CAL_ACC0_ID" in str(vehicle.px4_parameters_left_out)


@of_the_second_release
def test_an_own_metric_is_still_measured_and_judged():
    assert harness("run", "own-metric.yaml", "--out", "new") == 0
    old, new = open_results("measured")[0], open_results("new")[0]
    assert new.metrics["least_voltage_v"] == pytest.approx(old.metrics["least_voltage_v"], abs=0.2)
    assert "least_voltage_v" in {check.name for check in new.checks}


@of_the_second_release
@pytest.mark.parametrize(
    ("folder", "words"),
    [
        ("seeds", ["9 of 9 flights passed", "sweep[controller.method=standard,"]),
        ("measured", ["least voltage"]),
        ("gate", ["Will this flight work today?", "5 of 5 passed"]),
        ("tuned.tuning/check", ["before", "after", "final speed"]),
    ],
)
def test_the_report_renders_from_the_results_of_each_command(folder, words):
    assert harness("report", folder) == 0
    page = Path(folder, "report.html").read_text(encoding="utf-8")
    assert [word for word in words if word not in page] == []


def receipts_in(folder):
    return [data_in(str(path)) for path in sorted(Path(folder).glob("*/.receipt.json"))]


@of_the_second_release
def test_receipts_keep_every_value():
    old = receipts_in("seeds")
    found = finished_runs(Path("seeds"), {receipt["fingerprint"] for receipt in old})
    assert len(found) == 13
    assert lost([receipt["result"] for receipt in old], [as_data(run) for run in found]) == []


RESUME = ("run", "trials.yaml", "sweep.yaml", "--resume", "--out", "seeds", "-j", 1)


@of_the_second_release
def test_a_resume_that_accepts_the_receipts_flies_nothing_and_sums_them_up_as_before(monkeypatch):
    # A fingerprint covers the source, which has changed since.
    known = {receipt["result"]["name"]: receipt["fingerprint"] for receipt in receipts_in("seeds")}
    monkeypatch.setattr(receipts, "run_fingerprint", lambda run, _: known.get(run.name, run.name))
    readers = {"results.json": data_in, "sweeps.json": data_in, "results.csv": table_in}
    old = {name: read(f"seeds/{name}") for name, read in readers.items()}
    assert harness(*RESUME) == 0
    assert lost(old, {name: read(f"seeds/{name}") for name, read in readers.items()}) == []


@of_the_second_release
def test_a_resume_by_other_code_flies_the_same_runs_again_and_keeps_the_old_ones(monkeypatch):
    monkeypatch.setattr(fingerprint, "harness_digest", lambda: "of code that has changed since")
    old = open_results("seeds")
    flown = [data_in(str(run.path / "scenario.yaml")) for run in old]
    assert harness(*RESUME) == 0
    # Each seed draws the wind, and the calibrated vehicle, that it drew then.
    again = [as_data(scenario_in(run.path / "scenario.yaml")) for run in open_results("seeds")]
    assert lost(flown, again) == []
    assert read_results(Path("seeds/earlier/1"))[0].wall_time_s == old[0].wall_time_s
    assert len(receipts_in("seeds/earlier/1")) == 13


@of_the_second_release
def test_the_tuned_scenario_passes_where_the_untuned_one_fails():
    assert harness("run", "untuned.yaml", "tuned.yaml", "--out", "new", "-j", 1) == 1
    assert [run.verdict for run in open_results("new")] == ["fail", "pass"]


@of_the_second_release
def test_a_journal_keeps_every_value():
    (path,) = Path("tuned.tuning").glob("search-*.jsonl")
    old = [json.loads(line) for line in path.read_text().splitlines() if line]
    assert len(old) == 6
    assert lost(old, [as_data(entry) for entry in read_entries(path)]) == []


@of_the_second_release
def test_a_search_that_accepts_the_journal_goes_on_from_it(monkeypatch):
    (path,) = Path("tuned.tuning").glob("search-*.jsonl")
    old = path.read_bytes()
    monkeypatch.setattr(session, "_journal_name", lambda *_: path.name)  # it covers the source
    vary = {"controller.speed.gain": "0.05,0.11"}
    tuned = session.tune("untuned.yaml", vary=vary, candidates=3, seeds=2, check_seeds=2, jobs=1)
    assert (tuned.flights, tuned.after) == (6, {"controller.speed.gain": 0.11})
    assert path.read_bytes() == old


@pytest.mark.parametrize("release", [SECOND, THIRD])
def test_the_answer_of_a_gate_keeps_every_value():
    assert lost(data_in("gate/gate.json"), as_data(GateAnswer.read(Path("gate")))) == []


@of_the_second_release
def test_an_analysis_keeps_every_value_and_its_log_gives_the_same_totals_again():
    (old,) = data_in("analysis/results.json")["flights"]
    assert lost(old, as_data(FlightResult.model_validate(old))) == []
    trace = Trace.read(Path("analysis", old["folder"], "trace.parquet"))
    assert trace["speed_mps"].max() == pytest.approx(old["max_speed_mps"], abs=1e-3)
    assert harness("analyze", *old["files"], "--out", "analysis") == 0
    (new,) = data_in("analysis/results.json")["flights"]
    assert set(old) <= set(new)
    for name in ("energy_wh", "duration_s", "airborne_s", "seek_start_s", "seek_duration_s"):
        assert new[name] == pytest.approx(old[name], abs=1e-3)


@of_the_third_release
@pytest.mark.parametrize(
    ("model", "name"),
    [(RouteEstimate, "estimate/route.json"), (Exploration, "explored/explore.json")],
)
def test_an_estimate_and_an_exploration_keep_every_value(model, name):
    assert lost(data_in(name), as_data(model.model_validate(data_in(name)))) == []


@of_the_third_release
@pytest.mark.parametrize("name", ["route.yaml", "routed/route/scenario.yaml"])
def test_a_route_keeps_its_site_rotors_and_faults(name):
    assert lost(data_in("routed/route/scenario.yaml"), as_data(scenario_in(name))) == []


@of_the_third_release
def test_a_finding_still_shows_its_defect():
    moved = f"controller.class={Path.cwd()}/brittle.py:Brittle"
    assert harness("run", "explored/findings", "--set", moved, "--out", "new") == 1
    assert open_results("new")[0].outcome == "controller_fault"
