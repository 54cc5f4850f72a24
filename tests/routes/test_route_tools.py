"""Trials, `tune`, `explore`, the gate and the report, each once on a route."""

import json
import re

import pytest
import yaml

import esc_harness as esc
from esc_onboard.bundle import open_bundle
from esc_onboard.mission import Phase
from plan_samples import HOME_DEG, circle, plan, polygon, take_off, waypoint, write_plan
from short_flights import harness

HOP = "objective: range\npath: {type: route, plan: hop.plan}\nexpect: {outcome: completed}\n"
# For range, the faster of such low speeds is always the cheaper.
CRUISER = """\
from esc_onboard import Reference

class Cruiser:
    def __init__(self, config, speed_mps, sideslip_rad, cruise_mps=3.0):
        self.estimate = Reference(cruise_mps, sideslip_rad)

    def update(self, cost, dt_s):
        return self.estimate

    def hold(self, dt_s):
        return self.estimate
"""


@pytest.fixture
def hop(tmp_path):
    zones = polygon((-30, -30), (90, -30), (90, 60), (-30, 60)), circle(15, 30, 5, inclusion=False)
    items = take_off(5), waypoint(40, 0, 5), waypoint(40, 20, 5)
    write_plan(tmp_path / "hop.plan", plan(*items, zones=zones))
    (file := tmp_path / "hop.yaml").write_text(HOP)
    return file


def panel_of(results):
    pattern = r'<script type="application/json" id="data-0">(.*?)</script>'
    return json.loads(re.search(pattern, results.report.read_text())[1])


def test_trials_fly_the_route_in_a_wind_of_its_own_for_each_seed(hop, tmp_path):
    trials = {"pass_rate": 0.2, "wind_spread": {"strength_pct": 50}}
    day = {"trials": trials, "wind.mean_mps": 4, "expect.route_energy_wh.max": 1}
    results = esc.run(hop, overrides=day, jobs=1, out=tmp_path / "out")
    (case,) = results.cases
    winds_mps = {run.trace.during(Phase.SEEK)["wind_east_mps"][0] for run in results}
    assert case.verdict == "pass"
    assert case.passed == len(winds_mps) > 1


def test_tune_finds_the_cheaper_speed_and_its_scenario_still_finds_the_plan(hop, tmp_path):
    (tmp_path / "mine.py").write_text(CRUISER)
    hop.write_text(HOP + "controller: {class: 'mine.py:Cruiser'}\n")
    key, out = "controller.options.cruise_mps", tmp_path / "elsewhere" / "tuned.yaml"
    tuned = esc.tune(hop, out, vary={key: "2,6"}, seeds=2, check_seeds=3, jobs=1)
    scenario = esc.load(out)[0].scenario
    assert tuned.passed
    assert scenario.controller.options == {"cruise_mps": 6}
    assert scenario.path == esc.load(hop)[0].scenario.path


def test_tune_leaves_a_kept_sideslip_alone(hop, tmp_path):
    kept = {"controller.sideslip.amplitude_deg": 0}
    quick = {"candidates": 2, "seeds": 2, "check_seeds": 3, "jobs": 1}
    tuned = esc.tune(hop, tmp_path / "tuned.yaml", overrides=kept, **quick)
    assert "controller.speed.gain" in tuned.after
    assert [key for key in tuned.after if "sideslip" in key] == []
    assert yaml.safe_load(tuned.out.read_text())["controller"]["sideslip"]["amplitude_deg"] == 0


def test_explore_finds_no_defect_in_a_sound_flight_of_a_route(hop, tmp_path):
    found = esc.explore(hop, tmp_path / "out", flights=2, limits=False, jobs=1)
    assert (found.exit_code, found.errors, found.findings) == (0, {}, [])
    assert found.flights >= 2


def test_a_defect_that_explore_finds_on_a_route_flies_again_without_the_plan(hop, tmp_path):
    fragile = CRUISER.replace("cost, dt_s):", "cost, dt_s):\n        assert self.estimate[0] < 5")
    (tmp_path / "mine.py").write_text(fragile)
    hop.write_text(HOP + "controller: {class: 'mine.py:Cruiser'}\n")
    quick = {"flights": 2, "limits": False, "most_defects": 1, "jobs": 1}
    found = esc.explore(hop, tmp_path, vary={"controller.options.cruise_mps": "3,6"}, **quick)
    (finding,) = found.findings
    (tmp_path / "hop.plan").unlink()
    (run,) = esc.run(tmp_path / finding.scenario, out=tmp_path / "again")
    assert (run.verdict, run.outcome) == ("fail", "controller_fault")


def test_the_gate_passes_a_plan_and_its_bundle_carries_the_route(hop, tmp_path, capsys):
    quick = ("--backend", "embedded", "--pass-rate", 0.2, "--explore", 0, "-j1")
    assert harness("preflight", hop, *quick, "--out", tmp_path / "out") == 0
    assert capsys.readouterr().out.splitlines()[-1].startswith("GO on the embedded backend")
    (tmp_path / "hop.plan").unlink()
    path = open_bundle(tmp_path / "out" / "bundle").settings.path
    assert (path.points_m, path.home_deg) == (((0, 0, 5), (40, 0, 5), (40, 20, 5)), HOME_DEG)
    assert [zone.keep for zone in path.fence] == ["inside", "outside"]


def test_the_report_holds_the_legs_the_fence_and_a_table_by_leg(hop, tmp_path):
    results = esc.run(hop, jobs=1, out=tmp_path / "out")
    panel, metrics = panel_of(results), results[0].metrics
    route = panel["route"]
    assert route["points_m"] == [[0, 0], [40, 0], [40, 20]]
    field, mast = route["fence"]
    corners_m = [[-30, -30], [90, -30], [90, 60], [-30, 60], [-30, -30]]
    assert field == {"keep": "inside", "outline_m": corners_m}
    radii_m = [abs(complex(*point) - (15 + 30j)) for point in mast["outline_m"]]
    assert (mast["keep"], radii_m) == ("outside", pytest.approx([5] * len(radii_m), abs=0.1))
    columns = zip(route["headings"], zip(*route["table"], strict=True), strict=True)
    table = {title: [float(cell) for cell in cells] for title, cells in columns}
    assert [table[t] for t in ("Leg", "Length, m", "Course, °")] == [[1, 2], [40, 20], [0, 90]]
    assert sum(table["Energy, Wh"]) == pytest.approx(metrics["route_energy_wh"], abs=0.01)
    assert sum(table["Time, s"]) == pytest.approx(metrics["route_time_s"], abs=1)
    assert len(route["bests"]) == 2
    assert any("lands under its last point" in note for note in panel["notes"])


@pytest.mark.parametrize(("phase", "at_s", "rows"), [("join", 0.5, 0), ("seek", 11, 1)])
def test_the_report_of_an_unfinished_route_draws_all_legs_and_lists_those_flown(
    phase, at_s, rows, hop, tmp_path
):
    events = [{"type": "pilot_takeover", "phase": phase, "at_s": at_s}]
    route = panel_of(esc.run(hop, overrides={"events": events}, out=tmp_path / "out"))["route"]
    assert (len(route["points_m"]), len(route["table"])) == (3, rows)


@pytest.mark.parametrize(("from_mps", "defects"), [(1.0, 0), (0.0, 1)])
def test_a_missed_corner_is_a_defect_only_if_it_is_missed_in_still_air_too(
    from_mps, defects, tmp_path, monkeypatch
):
    def unflown(trace, *_):
        return ["leg 1 was not flown to its end"] * bool(trace["wind_east_mps"][-1] >= from_mps)

    monkeypatch.setattr("esc_harness.scoring.rules._unflown_legs", unflown)
    scenario = {
        "objective": "range",
        "start": {"speed_mps": 5, "sideslip_deg": 0},
        "path": {"type": "route", "points_m": [[0, 0, 10], [15, 0, 10]]},
        "expect": {"outcome": "safe"},
    }
    windy = {"vary": {"wind.mean_mps": "3:4"}, "flights": 1, "limits": False, "jobs": 1}
    found = esc.explore(scenario, tmp_path / "out", **windy)
    assert (len(found.findings), bool(found.beyond_the_vehicle)) == (defects, not defects)
