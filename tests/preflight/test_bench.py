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

# The file, the text that is there, and what replaces it.
HARMLESS_EDITS = [
    (
        "settings.py",
        "geofence_radius_m: float = setting(100.0",
        "geofence_radius_m: float = setting(90.0",
    ),
    (
        "settings.py",
        "min_battery_pct: float = setting(20.0",
        "min_battery_pct: float = setting(30.0",
    ),
    ("settings.py", "height_m: float = setting(5.0", "height_m: float = setting(8.0"),
    ("settings.py", '"adaptive": 0.11', '"adaptive": 0.09'),
    (
        "settings.py",
        "    hold_s: float",
        '    pilot: str = setting("", "Who flies.")\n    hold_s: float',
    ),
    ("height_guard.py", "HeightSource.GPS: 9.0", "HeightSource.GPS: 11.0"),
    ("mission.py", "_JOIN_SETTLE_S = 10.0", "_JOIN_SETTLE_S = 13.0"),
    ("trajectory.py", "_BRAKING_MPS2 = 3.0", "_BRAKING_MPS2 = 2.5"),
    ("readiness.py", "_LEAST_POSITION_HZ = 20.0", "_LEAST_POSITION_HZ = 25.0"),
    ("pilot_readiness.py", "do not override", "cannot take over from"),
    (
        "mission.py",
        "        self._enter(Phase.JOIN)",
        '        _logger.info("joining")\n        self._enter(Phase.JOIN)',
    ),
    ("mission.py", "self._search", "self._seeking"),
    ("__init__.py", '__version__ = "', '__version__ = "1'),
]


def test_harmless_edits_pass_with_only_what_the_wheel_ships_and_no_hypothesis(
    tmp_path, monkeypatch
):
    """The unedited code meets the same tests in the project's own run of tests/onboard/."""
    copy = shutil.copytree(shipped.BENCH, tmp_path / "data" / "tests" / "onboard")
    shutil.copy(shipped.BENCH.with_name("onboard_bench.py"), copy.parent)
    monkeypatch.setattr(shipped, "BENCH", copy)
    monkeypatch.setenv("PYTEST_ADDOPTS", "--an-option-of-the-users")
    installed = tmp_path / "installed"
    package = shutil.copytree(Path(esc_onboard.__file__).parent, installed / "esc_onboard")
    for name, old, new in HARMLESS_EDITS:
        source = (package / name).read_text()
        assert old in source, f"{name} has changed; bring HARMLESS_EDITS up to date"
        (package / name).write_text(source.replace(old, new))
    for absent in ("esc_harness", "hypothesis", "onboard_pins"):
        (installed / f"{absent}.py").write_text("raise ImportError('not on the bench')")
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
