"""From a controller with a bug to a file that shows it."""

import json
import re
import subprocess
import sys
from textwrap import dedent

import pytest
import yaml

import esc_harness as esc
from short_flights import harness

SCENARIO = """\
objective: range
payload: box
start: {speed_mps: 6, sideslip_deg: 60}
duration_s: 100
hold_s: 0
controller: {class: mine.py:Mine}
expect: {final_cost_excess_pct: {max: 3}}
"""
SOUND = "from esc_onboard import ExtremumSeeker\nclass Mine(ExtremumSeeker):\n    held_s = 0.0\n"
COUNTS_GAPS = f"""{SOUND}
    def hold(self, dt_s):
        self.held_s += dt_s
        return super().hold(dt_s)

    def update(self, cost, dt_s):
"""
RAISES_AFTER_A_GAP = f"""{COUNTS_GAPS}
        assert self.held_s < 1.2, "stale"
        return super().update(cost, dt_s)
"""


def scenario_with(folder, controller):
    (folder / "mine.py").write_text(controller)
    (folder / "field.yaml").write_text(SCENARIO)
    return folder / "field.yaml"


def pytest_in(folder, path):
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", path]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout


def first_defect(folder, controller):
    file, quick = scenario_with(folder, controller), {"flights": 0, "limits": False, "jobs": 1}
    (finding,) = esc.explore(file, folder / "out", most_defects=1, **quick).findings
    return finding


def test_a_bug_after_a_power_gap_becomes_a_few_lines_that_fail_until_it_is_mended(tmp_path, capsys):
    file, out = scenario_with(tmp_path, RAISES_AFTER_A_GAP), tmp_path / "out"
    assert harness("run", file, "--out", tmp_path / "plain") == 0
    capsys.readouterr()
    assert harness("explore", file, "--most-defects", 1, "--no-limits", "-j1", "--out", out) == 1
    assert capsys.readouterr().out.startswith("1 defect in ")

    (finding,) = json.loads((out / "explore.json").read_text())["findings"]
    assert finding["scenario"] == "findings/1.yaml"
    assert "mine.py:11" in finding["message"]
    assert finding["confirmed"] == {"embedded": True}
    keys = yaml.safe_load((out / finding["scenario"]).read_text())
    assert keys.keys() == {"extends", "name", "duration_s", "events", "expect"}
    (event,) = keys["events"]
    assert event["type"] == "power_sensor"
    assert event["duration_s"] <= 5
    assert keys["duration_s"] <= 10
    assert "1 defect in " in (out / "report.html").read_text()

    assert harness("run", out / "findings", "--out", tmp_path / "a") == 1
    assert "1 failed" in pytest_in(tmp_path, out / "findings")
    (tmp_path / "mine.py").write_text(SOUND)
    assert harness("run", out / "findings", "--out", tmp_path / "b") == 0


def test_a_search_that_wanders_off_after_a_gap_is_a_defect_though_nothing_raises(tmp_path):
    climbs = "        return super().update(-cost if self.held_s > 1.2 else cost, dt_s)\n"
    finding = first_defect(tmp_path, COUNTS_GAPS + climbs)
    assert (finding.rule, finding.confirmed) == ("final_cost_excess_pct", {"embedded": True})
    assert "the search is lost" in finding.message


def test_learning_while_the_power_cannot_be_trusted_is_a_defect(tmp_path):
    learns = SOUND + "    def hold(self, dt_s): return self.update(15.0 + dt_s, dt_s)\n"
    assert first_defect(tmp_path, learns).rule == "blind_adaptation_s"


def test_a_bug_that_needs_a_long_flight_is_found_and_keeps_no_fault(tmp_path):
    fills_up = """
        def update(self, cost, dt_s):
            self.held_s += dt_s
            assert self.held_s < 450
            return super().update(cost, dt_s)
    """
    finding = first_defect(tmp_path, SOUND + dedent(fills_up).replace("\n", "\n    "))
    keys = yaml.safe_load(finding.keys)
    assert (keys["duration_s"], "events" in keys) == (500, False)


def test_a_hang_is_found_with_its_line(tmp_path, monkeypatch):
    monkeypatch.setenv("ESC_HARNESS_HANG_TIMEOUT_S", "0.5")
    hangs = "        while self.held_s > 1.2: pass\n        return super().update(cost, dt_s)\n"
    assert "mine.py:10" in first_defect(tmp_path, COUNTS_GAPS + hangs).message


def test_in_pytest_sound_code_passes_and_a_defect_fails_with_its_finding(tmp_path):
    tests = """
        def test_sound(explore_scenario):
            found = explore_scenario("field.yaml", {"controller": {}}, flights=5, jobs=1)
            assert found.flights > 40

        def test_faulty(explore_scenario):
            explore_scenario("field.yaml", most_defects=1, jobs=1)
    """
    (tmp_path / "test_mine.py").write_text(dedent(tests))
    scenario_with(tmp_path, RAISES_AFTER_A_GAP)
    output = pytest_in(tmp_path, "test_mine.py")
    assert "1 failed, 1 passed" in output
    assert re.search(
        r"Defect 1: .*stale.*type: power_sensor.*repeat: esc-harness run", output, re.S
    )


def test_a_gale_that_no_controller_could_fly_is_no_defect(tmp_path):
    keys = yaml.safe_load(SCENARIO) | {"controller": {}, "duration_s": 15}
    quick = {"flights": 6, "limits": False, "jobs": 1}
    found = esc.explore(keys, tmp_path, vary={"wind.mean_mps": "22:25"}, **quick)
    assert (found.findings, found.exit_code) == ([], 0)
    assert found.beyond_the_vehicle


def test_an_event_of_the_users_is_explored_if_it_says_how_to_draw_it(tmp_path):
    (tmp_path / "lab.py").write_text(
        dedent("""
        from typing import Literal
        from esc_harness.events import Event

        class Surge(Event):
            type: Literal["surge"]
            commonness = 1e6

            @classmethod
            def draw(cls, rng, scenario): return {}
            def start(self, world): world.set_power_sensor("working", 9.0)
            def took_effect(self, seen): return False  # which must not hide the exception
        """)
    )
    overflows = (
        SOUND + "    def update(self, cost, dt_s):\n        assert cost < 9e2\n"
        "        return super().update(cost, dt_s)\n"
    )
    own = {"extensions": [tmp_path / "lab.py"], "objective": "endurance"}
    found = esc.explore(
        scenario_with(tmp_path, overflows),
        tmp_path / "out",
        overrides=own,
        flights=5,
        limits=False,
        most_defects=1,
        jobs=1,
    )
    assert "type: surge" in found.findings[0].keys


@pytest.mark.px4
def test_a_finding_is_confirmed_on_real_px4(tmp_path):
    file = scenario_with(tmp_path, RAISES_AFTER_A_GAP)
    found = esc.explore(file, tmp_path / "out", backend="px4", limits=False, most_defects=1)
    assert found.findings[0].confirmed == {"embedded": True, "px4": True}
