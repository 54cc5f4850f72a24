import ast
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pymavlink
import pytest

from esc_harness.preflight.package import build_wheel, install_clean

STEP = """
import importlib, pkgutil, sys
sys.path[:0] = sys.argv[1:]
import esc_onboard
for module in pkgutil.iter_modules(esc_onboard.__path__):
    if module.name != "__main__":
        importlib.import_module("esc_onboard." + module.name)
from onboard_bench import Bench
bench = Bench(path={"type": "waypoints", "waypoints_m": [[30, 0], [0, 30], [-30, 0], [0, -30]]})
bench.seeking().run(25.0)
print(esc_onboard.__file__, bench.mission.status.speed_estimate_mps)
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return build_wheel(tmp_path_factory.mktemp("wheel"))


def find_python38():
    for python in [shutil.which("python3.8"), *Path.home().glob(".pyenv/versions/3.8*/bin/python")]:
        if python and subprocess.run([python, "-V"], capture_output=True).returncode == 0:
            return python
    return None


def test_the_wheel_is_the_same_bytes_each_time(wheel, tmp_path):
    assert build_wheel(tmp_path).read_bytes() == wheel.read_bytes()


def test_pip_installs_the_wheel_with_its_command(wheel, tmp_path):
    pytest.importorskip("pip")
    options = ["--no-index", "--no-deps", "--no-compile", "--disable-pip-version-check", "--target"]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, tmp_path, wheel], check=True)
    assert (tmp_path / "bin" / "esc-onboard").is_file()


def test_the_clean_environment_holds_the_wheel_and_nothing_of_the_harness(wheel, tmp_path):
    names = ("esc_onboard", "esc_harness", "numpy")
    script = f"from importlib.util import find_spec as f\nfor n in {names}: print(f(n))"
    found = subprocess.check_output([install_clean(wheel, tmp_path), "-I", "-c", script], text=True)
    assert str(tmp_path) in found.splitlines()[0]
    assert found.splitlines()[1:] == ["None", "None"]


def test_the_wheel_imports_and_steps_on_python_38_with_pymavlink_alone(wheel, tmp_path):
    if not (python := find_python38()):
        pytest.skip("no python3.8; the syntax and API check stands in")
    (tmp_path / "pymavlink").symlink_to(Path(pymavlink.__file__).parent)
    command = [python, "-I", "-S", "-B", "-c", STEP, wheel, tmp_path, Path(__file__).parents[1]]
    file, speed_mps = subprocess.check_output(command, text=True).rsplit(maxsplit=1)
    assert file.startswith(str(wheel))
    assert 4.5 < float(speed_mps) < 7.0  # on its way from 3 m/s to the cost's minimum at 7


def test_the_wheel_uses_no_syntax_or_well_known_api_newer_than_python_38(wheel):
    newer = {"removeprefix", "removesuffix", "is_relative_to", "with_stem", "pairwise", "cache"}
    newer |= {"lcm", "nextafter", "cbrt", "bit_count", "strict", "slots", "kw_only", "Annotated"}
    newer |= {"TypeAlias", "Self", "StrEnum", "tomllib", "zoneinfo", "file_digest"}
    with zipfile.ZipFile(wheel) as archive:
        for name in (name for name in archive.namelist() if name.endswith(".py")):
            nodes = list(ast.walk(ast.parse(archive.read(name), feature_version=(3, 8))))
            used = {getattr(node, key, None) for node in nodes for key in ("attr", "arg", "name")}
            assert not used & newer, name
