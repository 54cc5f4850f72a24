"""A metric that hangs or dies is an error with its line, and never a pass."""

import pytest

import esc_harness as esc
from own_code_samples import DEATHS, HANGS, RAISES, fly
from short_flights import PASSES

FAULTS = {"sleep": HANGS["sleep"], **DEATHS, **RAISES}
METRIC = """\
import ctypes, os, sys, time
from esc_harness.metric import metric
IMPORT
def words(*facts):
    WORDING

@metric(wording=words)
def top_m(trace, target):
    MEASURE
    return 1.0
"""


def scenario(folder, place, statement):
    source = METRIC.replace(place, statement)
    for other in ("IMPORT", "WORDING", "MEASURE"):
        source = source.replace(other, "pass")
    (folder / "mine.py").write_text(source)
    (folder / "a.yaml").write_text(PASSES.replace("max_tilt_deg", "top_m") + "metrics: [mine.py]")
    return folder / "a.yaml"


@pytest.mark.parametrize("fault", FAULTS)
def test_in_the_function_it_makes_the_run_an_error(fault, tmp_path):
    results = fly(scenario(tmp_path, "MEASURE", FAULTS[fault]))
    assert results.exit_code == 3
    assert results[0].error.startswith("your metric 'top_m' ")
    assert "mine.py:9 in top_m" in results[0].error.replace('", line ', ":").replace(", in", " in")


def test_in_its_wording_too(tmp_path):
    (run,) = fly(scenario(tmp_path, "WORDING", DEATHS["os._exit"]))
    assert run.verdict == "error"
    assert "mine.py:5 in words" in run.error


@pytest.mark.parametrize("fault", ["sleep", "os._exit", "segfault", "KeyboardInterrupt"])
def test_in_its_file_it_is_bad_input(fault, tmp_path):
    with pytest.raises(esc.InputError, match=r"mine\.py:3"):
        esc.load(scenario(tmp_path, "IMPORT", FAULTS[fault]))
