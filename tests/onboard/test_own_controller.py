import math
import sys

import pytest

from esc_onboard import SettingError, Settings
from esc_onboard.controller import build_controller, controller_file
from esc_onboard.libraries import judge_libraries
from esc_onboard.safety import Outcome
from esc_onboard.telemetry import Request
from onboard_bench import Bench, bench_settings, requests

SOURCE = """
from esc_onboard import Reference

class Mine:
    def __init__(self, config, speed_mps, sideslip_rad, wanted_mps=4.0):
        self.estimate, self.time_s = Reference(wanted_mps, sideslip_rad), 0.0
        self.given = (config.max_speed_mps, speed_mps, sideslip_rad, __file__)

    def hold(self, dt_s):
        return self.estimate

    def update(self, cost, dt_s):
        self.time_s += dt_s
        return self.estimate if self.time_s < 2 else LATER
"""
DATACLASS = """
@dataclasses.dataclass
class LooksItsModuleUp:
    gain: float
"""


def bench_with(tmp_path, source, name="Mine", **options):
    (tmp_path / "mine.py").write_text(source)
    return Bench(controller={"class": f"{tmp_path / 'mine.py'}:{name}", "options": options})


@pytest.mark.parametrize(("wanted_mps", "flown_mps"), [(5.0, 5.0), (99.0, 15.0), (-3.0, 0.0)])
def test_it_gets_its_options_and_is_held_to_the_speed_limits(wanted_mps, flown_mps, tmp_path):
    bench = bench_with(tmp_path, SOURCE.replace("LATER", "self.estimate"), wanted_mps=wanted_mps)
    setpoint = bench.seeking().run(10.0)[-1].setpoint
    assert math.hypot(*setpoint[3:5]) == pytest.approx(flown_mps, abs=0.01)


@pytest.mark.parametrize(
    "later", ["1 / 0", "None", "Reference(float('nan'), 0)", "Reference(4, 1e999)", "exit(1)"]
)
def test_one_that_fails_in_flight_ends_in_hold(later, tmp_path):
    bench = bench_with(tmp_path, SOURCE.replace("LATER", later)).seeking()
    assert set(requests(bench.run(3.0))) == {Request.HOLD}
    assert bench.mission.outcome is Outcome.CONTROLLER_FAULT


@pytest.mark.parametrize(
    ("source", "name", "cause"),
    [
        (SOURCE, "Other", "Other"),
        (SOURCE.replace("def hold", "def wait"), "Mine", r"\bhold\b"),
        ("def broken(", "Mine", "SyntaxError"),
        ("exit(1)", "Mine", "SystemExit"),
        (SOURCE, "", "module:Class"),
    ],
)
def test_one_that_cannot_be_built_is_refused_on_the_ground(source, name, cause, tmp_path):
    with pytest.raises(SettingError, match=cause):
        bench_with(tmp_path, source, name)


def test_a_fault_names_the_line_and_the_calls_that_led_there_and_brakes_in_that_step(tmp_path):
    source = SOURCE.replace("LATER", "fail()") + "def fail(): return 1 / 0"
    bench = bench_with(tmp_path, source).seeking()
    assert all(command.setpoint for command in bench.run(3.0))
    file, lines = tmp_path / "mine.py", source.count("\n") + 1
    for token in ("ZeroDivisionError", f"{file}:{lines}", f"{file}:{lines - 1}"):
        assert token in bench.mission.detail


@pytest.mark.parametrize("as_module", [False, True])
def test_it_is_given_the_start_and_the_speed_that_the_turn_allows(as_module, tmp_path, monkeypatch):
    file = tmp_path / "a_users_controller.py"
    file.write_text(f"from __future__ import annotations\nimport dataclasses\n{SOURCE}{DATACLASS}")
    monkeypatch.syspath_prepend(tmp_path)
    name = f"{file.stem if as_module else file}:Mine"
    flight = {"start": {"speed_mps": 2, "sideslip_deg": 90}, "path": {"radius_m": 8}}
    controller = build_controller(bench_settings(controller={"class": name}, **flight))
    assert controller.given == (8.0, 2.0, math.pi / 2, str(file))
    assert controller_file(name) == file
    sys.modules.pop(file.stem, None)


@pytest.mark.parametrize(
    ("controller", "cause"),
    [({"options": {"gain": 1}}, "controller.options"), ({"class": "Mine"}, "module:Class")],
)
def test_options_need_a_class_and_a_class_needs_its_module(controller, cause):
    with pytest.raises(SettingError, match=cause):
        build_controller(Settings.from_dict({"controller": controller}))


def test_a_library_of_another_version_than_was_tested_is_a_warning():
    found = judge_libraries({"numpy": "1.24.4", "scipy": "1.10"}, {"numpy": "2.1", "scipy": "1.10"})
    assert [finding.level for finding in found] == ["warn", "ok"]
