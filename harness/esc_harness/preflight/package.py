"""`esc_onboard` as a wheel of its own, a clean environment with it, and its bench tests.

None needs a network or a build tool, so the gate also runs on a laptop in the field.
The bench tests reach what no simulated flight does: `esc-onboard check`, a paused process, a full
disk, and the rarer resets of an estimator.
"""

from __future__ import annotations

import base64
import hashlib
import os
import re
import subprocess
import sys
import sysconfig
import venv
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from importlib.metadata import Distribution
from importlib.util import find_spec
from pathlib import Path

import esc_onboard
from esc_harness import shipped
from esc_harness.errors import SimulatorError
from esc_harness.scenario.class_imports import with_dependencies

_DISTRIBUTION = f"esc_onboard-{esc_onboard.__version__}"
_METADATA = {
    "METADATA": "Metadata-Version: 2.1\nName: esc-onboard\n"
    f"Version: {esc_onboard.__version__}\n"
    "Summary: Extremum seeking on a PX4 vehicle's companion computer\n"
    "License: MIT\nRequires-Python: >=3.8\nRequires-Dist: pymavlink>=2.4.43\n",
    "WHEEL": "Wheel-Version: 1.0\nGenerator: esc-harness\nRoot-Is-Purelib: true\n"
    "Tag: py3-none-any\n",
    "entry_points.txt": "[console_scripts]\nesc-onboard = esc_onboard.cli:main\n",
}
# The second is pymavlink's own, optional, checksum routine.
_DEPENDENCIES = ("pymavlink", "fastcrc")
# They take well under a minute, so only code that hangs comes near this.
_MOST_S = 600.0
_OPTIONS = ("-x", "-q", "--tb=short", "--import-mode=importlib", "-p", "no:cacheprovider")


def build_wheel(folder: Path) -> Path:
    """The same code gives the same bytes, wherever and whenever it is built."""
    package = Path(esc_onboard.__file__).parent
    sources = sorted([*package.rglob("*.py"), package / "py.typed"])
    files = {path.relative_to(package.parent).as_posix(): path.read_bytes() for path in sources}
    info = f"{_DISTRIBUTION}.dist-info"
    files |= {f"{info}/{name}": text.encode() for name, text in _METADATA.items()}
    record = [f"{name},sha256={_record_hash(data)},{len(data)}\n" for name, data in files.items()]
    files[f"{info}/RECORD"] = "".join([*record, f"{info}/RECORD,,\n"]).encode()

    wheel = folder / f"{_DISTRIBUTION}-py3-none-any.whl"
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)  # dated 1980
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, data)
    return wheel


def install_clean(wheel: Path, folder: Path, requires: Iterable[str] = ()) -> Path:
    """The interpreter of a new environment that holds the wheel, pymavlink and `requires` alone.

    Those are linked from where they are installed, with all that they need in turn.
    """
    venv.create(folder, symlinks=True)
    packages = packages_of(folder)
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(packages)
    for name in _DEPENDENCIES:
        if (spec := find_spec(name)) and spec.origin:
            (packages / name).symlink_to(Path(spec.origin).parent)
    for library in with_dependencies(requires).values():
        for name in _top_entries(library) - {path.name for path in packages.iterdir()}:
            (packages / name).symlink_to(Path(str(library.locate_file(name))))
    return folder / "bin" / "python"


def _top_entries(library: Distribution) -> set[str]:
    """Its files and folders among the installed packages, the record of its version included."""
    if library.files:
        return {file.parts[0] for file in library.files} - {"..", "__pycache__"}
    # A system's package manager may keep the list of files to itself.
    names = (library.read_text("top_level.txt") or library.name).split()
    folder, stem = Path(str(library.locate_file(""))), re.sub(r"\W", "?", library.name)
    patterns = [*names, *(f"{name}.*" for name in names), f"{stem}-*-info"]
    return {path.name for pattern in patterns for path in folder.glob(pattern)}


def packages_of(environment: Path) -> Path:
    prefixes = {"base": str(environment), "platbase": str(environment)}
    scheme = "venv" if "venv" in sysconfig.get_scheme_names() else "posix_prefix"
    return Path(sysconfig.get_path("purelib", scheme, prefixes))


def _record_hash(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()


@dataclass(frozen=True)
class BenchResult:
    passed: int
    failure: str | None = None
    """The first test that failed, as pytest reports it."""


def run_bench(installed: Path, scratch: Path) -> BenchResult:
    """`installed` is the folder that holds the `esc_onboard` to test."""
    tests, configuration = shipped.BENCH, scratch / "pytest.ini"
    configuration.touch()  # so that none of the user's is found
    path = os.pathsep.join(map(str, [installed, tests.parent, *sys.path]))
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PYTEST_")}
    environment |= {"PYTHONPATH": path, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "pytest", *_OPTIONS, "-c", str(configuration), str(tests)]
    command += [f"--rootdir={tests}", f"--confcutdir={tests}", f"--basetemp={scratch / 'tests'}"]
    try:
        done = subprocess.run(
            command, cwd=scratch, env=environment, capture_output=True, text=True, timeout=_MOST_S
        )
    except subprocess.TimeoutExpired:
        return BenchResult(0, f"The bench tests had not ended after {_MOST_S:g} s.")
    count = re.search(r"(\d+) passed", done.stdout.strip().rpartition("\n")[2])
    passed = int(count[1]) if count else 0
    if passed and not done.returncode:
        return BenchResult(passed)
    if report := re.search(r"^=+ (FAILURES|ERRORS) =+\n(.*)", done.stdout, re.M | re.S):
        return BenchResult(passed, report[2].strip())
    output = (done.stdout + done.stderr).strip()[-2000:]
    raise SimulatorError(f"the bench tests in {tests} could not be run:\n{output}")
