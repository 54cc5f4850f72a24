import os
import shutil
import sys
from pathlib import Path
from subprocess import run

import pytest

import esc_onboard
from esc_harness import shipped
from esc_harness.errors import SimulatorError
from esc_harness.preflight.package import run_bench


def test_the_correct_code_passes_with_only_what_the_wheel_ships(tmp_path, monkeypatch):
    copy = shutil.copytree(shipped.BENCH, tmp_path / "data" / "tests" / "onboard")
    shutil.copy(shipped.BENCH.with_name("onboard_bench.py"), copy.parent)
    monkeypatch.setattr(shipped, "BENCH", copy)
    monkeypatch.setenv("PYTEST_ADDOPTS", "--an-option-of-the-users")
    installed = tmp_path / "installed"
    shutil.copytree(Path(esc_onboard.__file__).parent, installed / "esc_onboard")
    (installed / "esc_harness.py").write_text("raise ImportError('not on the bench')")
    result = run_bench(installed, tmp_path)
    assert result.failure is None
    assert result.passed > 200


def test_a_check_that_passes_a_bad_vehicle_is_no_go_before_anything_flies(tmp_path):
    copy = shutil.copytree(Path(esc_onboard.__file__).parent, tmp_path / "code" / "esc_onboard")
    file = copy / "pilot_readiness.py"
    file.write_text(file.read_text().replace("_STICKS_DISABLED = 4", "_STICKS_DISABLED = 5"))
    path = {"PYTHONPATH": os.pathsep.join([str(copy.parent), *sys.path])}
    command = [sys.executable, "-m", "esc_harness", "preflight", "--backend", "embedded"]
    done = run(command, cwd=tmp_path, env=os.environ | path, capture_output=True, text=True)
    assert done.returncode == 1
    assert "COM_RC_IN_MODE" in done.stdout
    assert done.stdout.endswith("NO-GO on the bench. No bundle was written.\n")
    assert not list(tmp_path.rglob("*.parquet"))


def test_a_bench_with_no_tests_is_no_pass(tmp_path, monkeypatch):
    monkeypatch.setattr(shipped, "BENCH", tmp_path)
    with pytest.raises(SimulatorError, match="could not be run"):
        run_bench(tmp_path, tmp_path)
