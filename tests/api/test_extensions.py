"""Events and models that a scenario's `extensions` add, and that no other scenario sees."""

import itertools
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import esc_harness as esc
from esc_harness.preflight.plan import plan_gate
from short_flights import PASSES, SHORT, harness, stored

EXAMPLES = Path(__file__).parents[2] / "examples"
HEAD = """\
import os, time
from typing import Literal
import numpy as np
from esc_harness.events import Event
from esc_harness.metric import metric
from esc_harness.physics.power_model import PowerModel
from esc_harness.physics.wind import WindModel
"""
DRAIN = """
class Drain(Event):
    type: Literal["drain"]
    by_pct: float = 30
    def start(self, world): world.set_charge(world.charge_pct - self.by_pct)
    def took_effect(self, seen):
        return seen.before["battery_pct"][-1] - seen.after["battery_pct"][0] > self.by_pct - 1
"""
DRAINED = "events: [{type: drain, at_s: 1}]\n"
CONFLICTS = "    def conflicts(self, sections, others):"
SWELL = """
class Swell(WindModel):
    type: Literal["swell"]
    def variation_mps(self, wind, time_s, height_m, speed_mps, rng):
        return np.outer(np.sin(time_s), (2.0, 0.0, 0.0))
"""
FLAT = """
class Flat(PowerModel):
    type: Literal["flat"]
    def steady_power_w(self, airspeed_mps, sideslip_deg):
        return 400.0 + 2.0 * (airspeed_mps - 3.0) ** 2
"""


def scenario(folder, code, keys="", name="a", base=PASSES):
    (folder / f"{name}.py").write_text(HEAD + code)
    (file := folder / f"{name}.yaml").write_text(f"{base}extensions: [{name}.py]\n{keys}")
    return file


def doing(deed, answer=True):
    """An event that DRAINED flies."""
    head = DRAIN.partition("    def start")[0]
    methods = f"def start(self, world): {deed}", f"def took_effect(self, seen): return {answer}"
    return head + "".join(f"    {method}\n" for method in methods)


def fly(file, **options):
    return esc.run(file, out=file.parent / "out", **{"jobs": 1, **options})


@pytest.mark.parametrize(
    "backend",
    ["embedded", *(pytest.param(n, marks=getattr(pytest.mark, n)) for n in ("px4", "gazebo"))],
)
def test_the_example_event_is_flown_and_drawn(backend, tmp_path):
    (run,) = esc.run(EXAMPLES / "own_event.yaml", backend=backend, out=tmp_path)
    assert run.verdict == "pass"
    assert run.trace["wind_up_mps"].min() == pytest.approx(-4.0, abs=0.01)
    assert run.trace["wind_up_mps"][-1] == pytest.approx(0.0, abs=0.01)
    assert "downdraught: speed_mps 4, duration_s 8" in (tmp_path / "report.html").read_text()


def test_workers_fly_it_and_the_results_open_without_its_file(tmp_path):
    file = scenario(tmp_path, DRAIN, DRAINED + "sweep: {events.0.by_pct: [10, 30]}")
    assert [round(run.metrics["landing_battery_pct"], -1) for run in fly(file, jobs=2)] == [90, 70]
    (tmp_path / "a.py").unlink()
    (tmp_path / "out" / "report.html").unlink()
    assert harness("report", tmp_path / "out") == 0
    assert "drain: by_pct 10" in (tmp_path / "out" / "report.html").read_text()


def test_pytest_flies_it_also_on_its_workers(pytester):
    for name in ("own_event.yaml", "own_events.py"):
        shutil.copy(EXAMPLES / name, pytester.path)
    pytester.runpytest_subprocess("-n", "1").assert_outcomes(passed=1)


def test_the_order_of_loading_changes_nothing(tmp_path):
    declared = "@metric()\ndef figure(trace, target): return {}\n"
    files = [
        scenario(tmp_path, declared.format(1) + DRAIN, DRAINED, "one"),
        scenario(tmp_path, declared.format(2) + DRAIN.replace("= 30", "= 60"), DRAINED, "two"),
        scenario(tmp_path, "", name="plain"),
    ]
    for place, order in enumerate(itertools.permutations(files)):
        out = tmp_path / str(place)
        assert harness("run", *order, "-j1", "--out", out) == 0
        found = {
            run["name"]: (
                run["metrics"].get("figure"),
                round(run["metrics"]["landing_battery_pct"], -1),
            )
            for run in stored(out)["runs"]
        }
        assert found == {"one": (1, 70), "two": (2, 40), "plain": (None, 100)}


def test_a_scenario_cannot_use_what_another_listed(tmp_path):
    esc.load(scenario(tmp_path, DRAIN + "@metric()\ndef figure(trace, target): return 1", DRAINED))
    for keys, problem in [
        (PASSES + DRAINED, "'drain' is not a choice"),
        (SHORT + "expect: {figure: {max: 2}}", "figure"),
    ]:
        (tmp_path / "b.yaml").write_text(keys)
        with pytest.raises(esc.InputError, match=problem):
            esc.load(tmp_path / "b.yaml")


@pytest.mark.parametrize(
    ("code", "keys", "problem"),
    [
        (DRAIN, "events: [{type: drain, at_s: 1, by_pc: 3}]", r"a.yaml:\d+.*by_pc.*'by_pct'"),
        (DRAIN, "events: [{type: drian, at_s: 1}]", "did you mean 'drain'"),
        (DRAIN, "events: [{type: drain, at_s: 9}]", "after seeking ends"),
        (DRAIN.replace('"drain"', '"wind"'), "", "already has the .*'wind'; rename it"),
        (DRAIN.replace('Literal["drain"]', "str"), "", "Drain has no name"),
        (DRAIN.replace("def took_effect", "def worked"), "", "Drain lacks took_effect"),
        (DRAIN + "    def stop(self, world): pass", DRAINED, "Drain is never stopped"),
        (DRAIN + "    duration_s: float = 0", DRAINED, "duration_s.*give 0.1 s or more"),
        (DRAIN + f"{CONFLICTS} yield 'no'  * 9", DRAINED, "`conflicts` failed.*unpack"),
        (DRAIN + f"{CONFLICTS} sections['vehicel']", DRAINED, "`conflicts` failed.*vehicel"),
        ("import no_such_module", "", "put its folder on PYTHONPATH"),
        (FLAT, "wind_model: {type: flat}", "'flat' is not a choice"),
    ],
)
def test_a_mistake_is_refused_before_flying(code, keys, problem, tmp_path):
    with pytest.raises(esc.InputError, match=problem):
        esc.load(scenario(tmp_path, code, keys))


@pytest.mark.parametrize(
    ("code", "keys", "problem"),
    [
        (DRAIN.replace("- self.by_pct)", ")"), DRAINED, "drain event at 1 s had no effect"),
        (DRAIN.replace("world.set_charge", "world.set_fuel"), DRAINED, r"(?s)your Drain.*a\.py"),
        (DRAIN.replace("world.set_charge(", "os._exit(3) or ("), DRAINED, "your Drain"),
        (
            DRAIN.replace("set_charge(world.charge_pct - self.by_pct)", "set_power_sensor('off')"),
            DRAINED,
            "(?s)your Drain.*'frozen'.*'off'",
        ),
        (
            DRAIN.replace("world.charge_pct - self.by_pct", "np.nan"),
            DRAINED,
            "(?s)your Drain.*set_charge.*nan",
        ),
        (doing("pass", "np.nan"), DRAINED, "returned a float; return True or False"),
        (doing("world.charge_pct = 10"), DRAINED, "(?s)your Drain.*charge_pct"),
        (doing("world.set_motor(6, 0)"), DRAINED, "motor 6, but the vehicle has 4"),
        (doing("world.set_motor(1.0, 40)"), DRAINED, "cannot answer motor 1 at 40 %"),
        (SWELL, "wind_model: {type: swell}\nwind: {turbulence_mps: 1}", "ignores wind.turb"),
        (SWELL.replace(", 0.0, 0.0", ", 0.0"), "wind_model: {type: swell}", "your Swell"),
        (FLAT.replace("400.0", "-1.0"), "power_model: {type: flat}", "(?s)your Flat.* W at "),
    ],
)
def test_broken_code_is_an_error_and_no_verdict_on_the_controller(code, keys, problem, tmp_path):
    (run,) = fly(scenario(tmp_path, code, keys))
    assert run.verdict == "error"
    assert re.search(problem, run.error)
    assert "internal error" not in run.error


@pytest.mark.parametrize(
    ("deed", "said"),
    [
        ("world.set_payload(None)", "seeking ended with 0.9 kg, where the keys say 1,"),
        ("world.add_wind(3, 0, 0, 0.1)", "the mean wind was 3.0 m/s off"),
        ("world.add_wind(0, 0, 1, 0.1)", None),
    ],
)
def test_no_flight_is_judged_by_an_optimum_that_an_event_has_moved(deed, said, tmp_path):
    base = SHORT.replace("_s: 2", "_s: 20") + "expect: {final_cost_excess_pct: {max: 9999}}\n"
    (run,) = fly(scenario(tmp_path, doing(deed), DRAINED + "payload: box", base=base))
    assert (run.verdict, run.optimum is None) == (("fail", True) if said else ("pass", False))
    assert not said or run.caveats[0].startswith(said)


def test_the_gate_takes_no_other_payload_than_a_power_models_own(tmp_path):
    file = scenario(tmp_path, FLAT, "power_model: {type: flat}")
    with pytest.raises(esc.InputError, match="--payload box: the power_model is that of"):
        plan_gate([], file, {}, {"payload": "box"})


def test_a_wind_model_moves_the_air_from_the_start_of_seeking(tmp_path):
    (run,) = fly(scenario(tmp_path, SWELL, "wind_model: {type: swell}"))
    seek = run.trace.where(run.trace["phase"] == 3)
    expected_mps = 2.0 * np.sin(seek["time_s"] - seek["time_s"][0])
    assert seek["wind_north_mps"] == pytest.approx(expected_mps, abs=0.1)


def test_a_power_model_sets_the_power_and_the_optimum(tmp_path):
    wide = "objective: endurance\nstart: {speed_mps: 3, sideslip_deg: 0}\npath: {radius_m: 80}\n"
    base = wide + "duration_s: 20\nhold_s: 0\nexpect: {outcome: completed}\n"
    (run,) = fly(scenario(tmp_path, FLAT, "power_model: {type: flat}", base=base))
    assert (run.optimum.speed_mps, run.optimum.cost) == pytest.approx((3.0, 400.0), rel=0.01)
    assert run.trace["power_w"][run.trace["phase"] == 3].mean() == pytest.approx(400.0, rel=0.01)
    assert "There is no cost map" in (tmp_path / "out" / "report.html").read_text()
