"""A class of several files, with libraries and data, from `check` to the vehicle."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest

import esc_harness as esc
from esc_harness.backends.options import BackendOptions
from esc_harness.batches.cluster import fly_packed, pack
from esc_harness.preflight.package import install_clean
from esc_harness.scenario.class_imports import with_dependencies
from own_code_samples import fly
from short_flights import PASSES, harness

CLASS = "from esc_onboard import ExtremumSeeker\nclass C(ExtremumSeeker): pass\n"
PACKAGE = {
    "lab/__init__.py": "",
    "lab/seek/__init__.py": "",
    "lab/seek/core.py": """\
import json, pathlib
from esc_onboard import ExtremumSeeker
from ..algebra import length

class C(ExtremumSeeker):
    def __init__(self, *given, **named):
        super().__init__(*given, **named)
        self.sides = json.loads((pathlib.Path(__file__).parent / "data/sides.json").read_text())
        self.signals = {"length": None}

    def update(self, cost, dt_s):
        from lab.late import SCALE
        self.signals["length"] = SCALE * length(self.sides)
        return super().update(cost, dt_s)
""",
    "lab/seek/data/sides.json": "[3, 4]",
    "lab/algebra.py": "import numpy as np\nlength = np.linalg.norm\n",
    "lab/late.py": "SCALE = 2",
    "lab/plots.py": "import matplotlib",
}
WHOLE = "class: 'lab/seek/core.py:C', requires: [numpy], data_files: [data/sides.json]"


def project(folder, files, controller):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    (folder / "a.yaml").write_text(f"{PASSES}controller: {{{controller}}}\n")
    return folder / "a.yaml"


@pytest.mark.parametrize(
    ("files", "name"),
    [
        ({"c.py": "import gains\n" + CLASS, "gains.py": ""}, "c.py"),
        ({"c.py": "import lab.gains\n" + CLASS, "lab/gains.py": ""}, "c.py"),
        ({"lab/c.py": "from . import gains\n" + CLASS, "lab/gains.py": ""}, "lab/c.py"),
        ({"lab/__init__.py": "from . import g\n" + CLASS, "lab/g.py": ""}, "lab/__init__.py"),
        ({"lab/__init__.py": "1 / 0", "lab/c.py": CLASS}, "lab/c.py"),
    ],
    ids=["beside", "a folder beside", "no __init__", "in __init__", "alone in a package"],
)
def test_a_class_imports_its_own_files_with_nothing_on_the_path(files, name, tmp_path):
    file = project(tmp_path, files, f"class: '{name}:C'")
    assert harness("check", file) == 0
    assert fly(file).passed
    assert not {"lab", "gains"} & set(sys.modules)


@pytest.mark.parametrize("name", ["lab/late.py", "lab/__init__.py", "lab/seek/data/sides.json"])
def test_the_digest_covers_each_file_that_it_uses(name, tmp_path):
    file = project(tmp_path, PACKAGE, WHOLE)
    (before,) = fly(file)
    (tmp_path / name).write_text(PACKAGE[name] + "\n")
    assert fly(file)[0].settings_digest != before.settings_digest


def test_a_cluster_worker_is_sent_all_of_it(tmp_path):
    packed = pack(esc.load(project(tmp_path, PACKAGE, WHOLE))[0], BackendOptions())
    shutil.rmtree(tmp_path / "lab")
    assert fly_packed(packed).result.verdict == "pass"


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (WHOLE.replace("[numpy]", "[]"), "lab/algebra.py:1 imports numpy, which the vehicle would"),
        (WHOLE.replace("[data/sides.json]", "[]"), "list what it reads in controller.data_files"),
        (WHOLE.replace("[numpy]", "[numpy, nosuch]"), "nosuch is not installed"),
        (WHOLE.replace("[numpy]", "['numpy>=1']"), "give the name alone"),
        (WHOLE.replace("data/sides", "../sides"), "is not within the class's folder"),
        (WHOLE.replace("sides", "other"), "cannot read"),
        ("requires: [numpy]", "only applies to a class"),
    ],
)
@pytest.mark.parametrize("command", ["check", "preflight"])
def test_what_the_vehicle_would_lack_is_bad_input(command, keys, said, tmp_path, capsys):
    more = ("--backend", "embedded", "--out", tmp_path / "out") * (command == "preflight")
    assert harness(command, project(tmp_path, PACKAGE, keys), *more) == 2
    assert said in capsys.readouterr().err


@pytest.mark.parametrize(
    ("source", "said"),
    [
        (
            "def plot():\n    import yaml\n",
            "c.py:2 imports yaml, which the vehicle would lack; add PyYAML",
        ),
        ("def later():\n    import nosuch\n", "imports nosuch"),
        ("import esc_harness\n", "import only from esc_onboard"),
        ("try:\n    import yaml\nexcept KeyError:\n    pass\n", "imports yaml"),
        ("try:\n    import yaml\nexcept ImportError:\n    pass\n", None),
        ("if __name__ == '__main__':\n    import yaml\n", None),
        ("from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    import yaml\n", None),
        ("import os.path, pymavlink\nfrom collections import abc\n", None),
    ],
)
def test_an_import_counts_wherever_it_is_unless_the_code_does_without(
    source, said, tmp_path, capsys
):
    file = project(tmp_path, {"c.py": source + CLASS}, "class: 'c.py:C'")
    assert harness("check", file) == (2 if said else 0)
    assert not said or said in capsys.readouterr().err


def test_a_class_with_an_unlisted_library_still_flies_in_simulation(tmp_path):
    assert fly(project(tmp_path, {"c.py": "import numpy\n" + CLASS}, "class: 'c.py:C'")).passed


def test_a_library_brings_those_that_it_needs(tmp_path):
    assert set(with_dependencies(["SciPy"])) == {"numpy", "scipy"}
    file = project(
        tmp_path, {"c.py": "import numpy\n" + CLASS}, "class: 'c.py:C', requires: [scipy]"
    )
    assert harness("check", file) == 0


def test_the_bundle_holds_all_of_it_and_the_vehicle_needs_only_the_libraries(tmp_path, monkeypatch):
    monkeypatch.delenv("ESC_HARNESS_HANG_TIMEOUT_S")
    file = project(tmp_path, PACKAGE, WHOLE)
    day = {"backend": "embedded", "explored": 0, "jobs": 1, "overrides": {"trials.pass_rate": 0.2}}
    gate = esc.preflight(out=tmp_path / "out", scenarios=file, **day)
    assert gate.go
    assert np.nanmax(gate.results["field-flight"].trace["signal_length"]) == 10
    manifest = json.loads((gate.bundle / "manifest.json").read_text())
    assert {n for n in manifest["files"] if n.startswith("lab/")} == set(PACKAGE) - {"lab/plots.py"}
    assert (gate.bundle / "requirements.txt").read_text() == f"numpy=={np.__version__}\n"
    shutil.rmtree(tmp_path / "lab")

    def on_a_vehicle(name, requires):
        python = install_clean(next(gate.bundle.glob("*.whl")), tmp_path / name, requires)
        link = ("--link", "udpin:127.0.0.1:0", "--silence-timeout", "0.1")
        command = [python, "-I", "-m", "esc_onboard", "fly", "--bundle", gate.bundle, *link]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    assert on_a_vehicle("ready", ["numpy"]).returncode == 3  # as far as the silent link
    assert "numpy is not installed" in on_a_vehicle("bare", []).stderr
    (gate.bundle / "lab/late.py").write_text("SCALE = 3")
    assert "late.py: has changed" in on_a_vehicle("edited", ["numpy"]).stderr
