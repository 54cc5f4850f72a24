import os
from xml.etree import ElementTree

from short_flights import harness, stored

# Read before pytester moves the home folder, so that the simulator is not compiled again.
CACHE = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")


def test_a_new_project_passes_in_parallel_into_one_results_folder(pytester, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", CACHE)
    assert harness("init") == 0
    pytester.runpytest_subprocess("-n", "2", "--junitxml=junit.xml").assert_outcomes(passed=7)
    (out,) = (pytester.path / "results").iterdir()
    runs = stored(out)["runs"]
    assert stored(out)["complete"] is True
    assert [run["name"][:5] for run in runs] == ["breez"] * 3 + ["own-c", "range", "smoke", "tests"]
    assert all((out / run["folder"] / "trace.parquet").exists() for run in runs)
    assert (out / "report.html").exists()
    junit = ElementTree.parse(pytester.path / "junit.xml")
    assert len(junit.findall(".//property[@name='max_tilt_deg']")) == 7


def test_init_overwrites_nothing_and_leaves_pytest_settings_in_force(tmp_path):
    (tmp_path / "README.md").write_text("mine")
    (tmp_path / "pyproject.toml").touch()
    assert harness("init", tmp_path) == 0
    assert (tmp_path / "README.md").read_text() == "mine"
    assert (tmp_path / "scenarios/smoke.yaml").exists()
    assert not (tmp_path / "pytest.ini").exists()


def test_init_in_a_file_is_bad_input(tmp_path):
    (tmp_path / "file").touch()
    assert harness("init", tmp_path / "file") == 2
