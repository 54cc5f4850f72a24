"""The full detection run is benchmarks/detection.py. These keep it from rotting."""

import runpy
import subprocess
import sys
from pathlib import Path

import pytest

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
PLANTED = runpy.run_path(str(BENCHMARKS / "planted_faults.py"))


@pytest.mark.parametrize("name", PLANTED["FAULTS"])
def test_each_fault_still_fits_the_onboard_code(name, tmp_path):
    PLANTED["plant"](name, tmp_path)
    file, _, new = PLANTED["FAULTS"][name]
    source = (tmp_path / "esc_onboard" / file).read_text()
    compile(source, file, "exec")
    assert new in source


@pytest.mark.parametrize(
    ("fault", "symptom"),
    [("mirrored sideslip", "sideslip tracking error"), ("fixed time step", "dither period error")],
)
def test_the_gate_fails_a_fault_that_still_converges(fault, symptom):
    code = f"import detection; print(detection.catch({fault!r}))"
    output = subprocess.check_output([sys.executable, "-c", code], cwd=BENCHMARKS, text=True)
    assert symptom in output
