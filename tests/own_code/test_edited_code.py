"""What flies is what is on disk, and the digest is that of what flew."""

import importlib
import os
import py_compile
import sys

import pytest

import esc_harness as esc
from esc_harness.backends.options import BackendOptions
from esc_harness.batches.cluster import fly_packed, pack
from esc_harness.runs.runner import fly_run
from own_code_samples import fly
from short_flights import PASSES

CLASS = """\
from esc_onboard import ExtremumSeeker
{imports}
class C(ExtremumSeeker):
    def update(self, cost, dt_s):
        {later}
        1 / WORKS
        return super().update(cost, dt_s)
"""
METRIC = """\
from esc_harness.metric import metric
{imports}
@metric()
def figure(trace, target):
    return WORKS
"""
BESIDE = "import os, sys; sys.path.insert(0, os.path.dirname(__file__))\n"
# The class's name, its file, how it gets WORKS at its top and in flight, and the file that has it.
LAYOUTS = {
    "module": ("edited:C", "edited.py", "WORKS = 1", "", "edited.py"),
    "helper": ("edited:C", "edited.py", "from gains import WORKS", "", "gains.py"),
    "late import": ("edited:C", "edited.py", "", "from gains import WORKS", "gains.py"),
    "beside": ("b/c.py:C", "b/c.py", BESIDE + "from gains import WORKS", "", "b/gains.py"),
    "package": ("lab.c:C", "lab/c.py", "from .gains import WORKS", "", "lab/gains.py"),
}


@pytest.fixture(autouse=True)
def _importable(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    yield
    for name in ("edited", "gains", "lab", "lab.c", "lab.gains"):
        sys.modules.pop(name, None)


def write(folder, layout):
    name, file, imports, later, helper = LAYOUTS[layout]
    (folder / file).parent.mkdir(exist_ok=True)
    (folder / helper).write_text("WORKS = 1")
    (folder / file).write_text(CLASS.format(imports=imports, later=later))
    if layout == "package":
        (folder / "lab/__init__.py").touch()
    (folder / "a.yaml").write_text(f"{PASSES}controller: {{class: '{name}'}}\n")
    return folder / "a.yaml", folder / helper


def edit_unseen(file, old, new):
    """With the same size and time, so that Python would trust the bytecode from before."""
    py_compile.compile(file)
    before = file.stat()
    file.write_text(file.read_text().replace(old, new))
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_edit_flies_under_a_new_digest_also_when_resuming(layout, tmp_path):
    file, helper = write(tmp_path, layout)
    (first,) = fly(file)
    edit_unseen(helper, "WORKS = 1", "WORKS = 0")
    (second,) = fly(file, resume=True)
    assert (first.verdict, second.outcome) == ("pass", "controller_fault")
    assert first.settings_digest != second.settings_digest


def test_over_the_wire_too_and_with_the_same_digest(tmp_path):
    file, helper = write(tmp_path, "package")
    edit_unseen(helper, "WORKS = 1", "WORKS = 0")
    (wired,), (inline,) = fly(file, wire=True), fly(file)
    assert (wired.outcome, wired.settings_digest) == ("controller_fault", inline.settings_digest)


def test_a_module_that_the_caller_imported_is_neither_flown_nor_touched(tmp_path):
    file, helper = write(tmp_path, "helper")
    ours = importlib.import_module("edited")
    edit_unseen(helper, "WORKS = 1", "WORKS = 0")
    assert fly(file)[0].outcome == "controller_fault"
    assert (sys.modules["edited"], ours.WORKS) == (ours, 1)


def test_a_cluster_worker_flies_the_package_as_it_is_now(tmp_path):
    file, helper = write(tmp_path, "package")

    def on_the_worker():
        return fly_packed(pack(esc.load(file)[0], BackendOptions())).result.outcome

    assert on_the_worker() == "completed"
    edit_unseen(helper, "WORKS = 1", "WORKS = 0")
    assert on_the_worker() == "controller_fault"


def test_an_edit_in_flight_changes_neither_the_flight_nor_its_digest(tmp_path):
    file, helper = write(tmp_path, "late import")
    edit = f"[Path(file).write_text('WORKS = 0') for file in (__file__, '{helper}') if go.exists()]"
    source = (tmp_path / "edited.py").read_text().replace("from gains", f"{edit}; from gains")
    start = f"from pathlib import Path\ngo = Path('{tmp_path}/go')\n"
    (tmp_path / "edited.py").write_text(start + source)
    (calm,) = fly(file)
    (tmp_path / "go").touch()
    (edited,) = fly(file)
    assert (edited.verdict, edited.settings_digest) == ("pass", calm.settings_digest)


def test_a_run_that_flew_an_edit_is_not_resumed_as_the_code_from_before(tmp_path):
    file, source = write(tmp_path, "module")
    file.write_text(file.read_text() + "sweep: {seed: [1, 2]}\n")

    class Editor:
        notice = flying = lambda *_: None

        def finished(self, result):
            source.write_text(source.read_text().replace("WORKS = 1", "WORKS = 0"))

    assert [run.verdict for run in fly(file, observer=Editor())] == ["pass", "fail"]
    source.write_text(source.read_text().replace("WORKS = 0", "WORKS = 1"))
    assert fly(file, resume=True).passed


def with_metric(folder, imports):
    (folder / "own.py").write_text(METRIC.format(imports=imports))
    (folder / "a.yaml").write_text(PASSES + "metrics: [own.py]\n")
    return folder / "a.yaml"


def test_a_metrics_file_that_is_changed_back_measures_as_before(tmp_path):
    figures = [fly(with_metric(tmp_path, f"WORKS = {n}"))[0].metrics["figure"] for n in (1, 2, 1)]
    assert figures == [1, 2, 1]


def test_an_edit_to_what_a_metrics_file_imports_is_measured_also_by_workers(tmp_path):
    file = with_metric(tmp_path, "from gains import WORKS")
    (tmp_path / "gains.py").write_text("import threading\nLOCK, WORKS = threading.Lock(), 1")
    assert fly(file)[0].metrics["figure"] == 1
    edit_unseen(tmp_path / "gains.py", ", 1", ", 2")
    results = fly(file, resume=True, jobs=2, overrides={"sweep.seed": [1, 2]})
    assert [run.metrics["figure"] for run in results] == [2, 2]


def test_a_metric_that_was_deleted_from_its_file_is_measured_no_more(tmp_path):
    file = with_metric(tmp_path, "WORKS = 1")
    fly(file)
    (tmp_path / "own.py").write_text("")
    assert "figure" not in fly(file)[0].metrics


def test_a_cluster_worker_forgets_the_metrics_of_the_command_before(tmp_path):
    (tmp_path / "plain.yaml").write_text(PASSES)
    plain = pack(esc.load(tmp_path / "plain.yaml")[0], BackendOptions())
    fly_packed(pack(esc.load(with_metric(tmp_path, "WORKS = 1"))[0], BackendOptions()))
    assert "figure" not in fly_packed(plain).result.metrics


def test_a_run_keeps_the_metric_that_it_was_loaded_with(tmp_path):
    file = with_metric(tmp_path, "WORKS = 1")
    (run,) = esc.load(file, {"expect.figure.max": 0})
    (tmp_path / "own.py").write_text("")
    esc.load(file)
    assert fly_run(run, BackendOptions(), tmp_path).verdict == "fail"
