"""The detection studies are in benchmarks/detection.py. These keep them from rotting."""

import importlib
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.fixture
def benchmark_module(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    return importlib.import_module


def test_each_planted_fault_still_fits_the_onboard_code(benchmark_module, tmp_path):
    planted = benchmark_module("planted_faults")
    for number, (name, (file, _, new)) in enumerate(planted.FAULTS.items()):
        planted.plant(name, tmp_path / str(number))
        source = (tmp_path / str(number) / "esc_onboard" / file).read_text()
        compile(source, file, "exec")
        assert new in source


def test_a_mutant_changes_one_place_and_a_probe_tells_whether_it_is_reached(
    benchmark_module, tmp_path
):
    mutants = benchmark_module("mutants")
    by_name = {mutant.name: mutant for mutant in mutants.all_mutants()}
    unreached = by_name["cost.py: if power_w <= 0.0: -> if True:"]
    reached = by_name[
        "easing.py: min(1.0, time_s / duration_s) -> 1.0 in u = min(1.0, time_s / duration_s)"
    ]
    script = "from esc_onboard.easing import ease; print(ease(2.0, 0.0, 4.0, 2.0)[0])"

    def half_way(folder):
        return float(subprocess.check_output([sys.executable, "-c", script], cwd=folder))

    reached.plant(tmp_path / "mutant")
    mutants.plant_probes([unreached, reached], tmp_path / "probed", tmp_path / "record")
    assert (half_way(tmp_path / "probed"), half_way(tmp_path / "mutant")) == (1.0, 0.0)
    assert (tmp_path / "record").read_text() == "1\n"


def test_the_study_names_the_flight_that_refuses_a_fault(benchmark_module):
    detection, planted = benchmark_module("detection"), benchmark_module("planted_faults")
    cause = detection.refusal(
        lambda folder: planted.plant("fixed time step", folder), only=["link-halved"], bench=False
    )
    assert cause.startswith("fail in link-halved: dither period error")


@pytest.mark.parametrize("kind", ["harmful", "harmless"])
def test_each_blind_edit_still_fits_the_onboard_code(kind, benchmark_module, tmp_path):
    study = benchmark_module("blind_study")
    edits = study.entries(SimpleNamespace(faults=study.FAULTS, k=None), kind)
    for number, edit in enumerate(edits):
        study.plant([edit], tmp_path / str(number))
    assert len(edits) >= 20
