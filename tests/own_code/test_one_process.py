"""Scripts, notebooks and tests that fly more than once, or bring a class of their own."""

import ctypes.util
import shutil
import sys

import pytest

import esc_harness as esc
from own_code_samples import fly, misbehaving, python
from short_flights import PASSES

SWEEP = PASSES + "controller: {class: '__main__:C'}\nsweep: {seed: [1, 2]}\n"
SCRIPT = """\
import os, threading
import esc_harness as esc
from esc_harness.metric import metric
from esc_onboard import ExtremumSeeker

LOCK = threading.Lock()  # which no pickle can carry

@metric()
def figure(trace, target):
    with LOCK:
        return 7

class C(ExtremumSeeker):
    pass

first = esc.run("a.yaml", jobs=2)

class C(ExtremumSeeker):
    def update(self, cost, dt_s):
        os._exit(0)

second = esc.run("a.yaml", jobs=1)
print(first.passed, first[1].metrics["figure"], second[0].outcome)
print(first[0].settings_digest != second[0].settings_digest)
"""


@pytest.mark.parametrize("words", [["script.py"], ["-c", SCRIPT]], ids=["script", "no file"])
def test_a_class_and_a_metric_of_the_main_module_fly_as_last_defined(words, tmp_path):
    (tmp_path / "a.yaml").write_text(SWEEP)
    (tmp_path / "script.py").write_text(SCRIPT)
    done = python(tmp_path, *words)
    assert (done.stdout, done.stderr) == ("True 7.0 controller_fault\nTrue\n", "")


def test_a_class_of_a_test_module_or_a_conftest_flies_with_what_the_test_set(pytester):
    own = "from esc_onboard import ExtremumSeeker\nWORKS = 1\nclass C(ExtremumSeeker):\n"
    own += "    def update(self, *a): return 1 / WORKS and super().update(*a)\n"
    test = """
def test_it(fly_scenario, monkeypatch):
    for module in (__name__, "conftest"):
        keys = {"controller.class": f"{module}:C"}
        fly_scenario("_a.yaml", keys).assert_passed()
        monkeypatch.setattr(f"{module}.WORKS", 0)
        assert fly_scenario("_a.yaml", keys).result.outcome == "controller_fault"
"""
    pytester.makeconftest(own)
    pytester.makepyfile(test_own=own + test)
    pytester.makefile(".yaml", _a=PASSES)
    pytester.runpytest_subprocess().assert_outcomes(passed=1)


def test_a_result_keeps_its_own_trace_when_its_folder_is_used_again(tmp_path):
    (file := tmp_path / "a.yaml").write_text(PASSES)
    runs = [fly(file, overrides={"path.height_m": height_m})[0] for height_m in (2, 4, 6)]
    assert [round(run.trace["height_m"].max()) for run in runs] == [2, 4, 6]
    assert runs[0].path == tmp_path / "out/earlier/1/a"
    shutil.rmtree(tmp_path / "out/earlier")
    with pytest.raises(esc.InputError, match="another flight"):
        _ = runs[0].trace


def test_starting_workers_never_replaces_the_main_module(tmp_path):
    (file := tmp_path / "a.yaml").write_text(PASSES + "sweep: {seed: [1, 2]}\n")
    seen = set()
    sys.setprofile(lambda *_: seen.add(id(sys.modules["__main__"])))  # as another thread could
    try:
        assert fly(file, jobs=2).passed
    finally:
        sys.setprofile(None)
    assert seen == {id(sys.modules["__main__"])}


def test_a_class_may_use_an_openmp_pool_that_the_script_has_used(tmp_path):
    if not ctypes.util.find_library("gomp"):
        pytest.skip("GNU OpenMP is not installed")
    region = "ctypes.CDLL('libgomp.so.1').GOMP_parallel(ctypes.CDLL(None).getpid, None, 2, 0)"
    misbehaving(tmp_path, f"self.bad = ''; {region}")
    script = f"import ctypes, esc_harness as e; {region}; print(e.run('a.yaml').passed)"
    assert python(tmp_path, "-c", script).stdout == "True\n"
