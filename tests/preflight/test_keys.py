"""A kept yes that outlived a change would be a false GO, so each part of a key is changed here."""

import platform
import shutil
from dataclasses import replace
from importlib import metadata
from pathlib import Path

import pytest

import esc_harness as esc
from esc_harness import shipped
from esc_harness.backends.gazebo.install import GazeboInstall
from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.preflight import keys
from esc_harness.preflight.plan import plan_gate

SCENARIO = """\
objective: range
start: {speed_mps: 4, sideslip_deg: 60}
vehicle: vehicle.yaml
controller: {class: mine.py:Mine, data_files: [gains.txt]}
expect: {max_tilt_deg: {max: 60}}
"""
CLASS = "import part\nfrom esc_onboard import ExtremumSeeker\nclass Mine(ExtremumSeeker): pass\n"


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """A lab's files. The tools have a test of their own, and take long to read."""
    monkeypatch.setattr(keys, "tools_key", lambda: "tools")
    files = {"field.yaml": SCENARIO, "mine.py": CLASS, "part.py": "X = 1\n", "gains.txt": "1\n"}
    files["vehicle.yaml"] = (shipped.MODELS / "paper_quad" / "vehicle.yaml").read_text()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def both_keys(lab, **overrides):
    runs = esc.load(lab / "field.yaml", overrides)
    return keys.scenarios_key(runs, BackendOptions()), keys.exploration_key(runs, 150)


def differ(before, after):
    return all(old != new for old, new in zip(before, after, strict=True))


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def test_the_same_files_give_the_same_keys(lab):
    assert both_keys(lab) == both_keys(lab)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("field.yaml", "max: 60", "max: 50"),
        ("field.yaml", "speed_mps: 4", "speed_mps: 5"),
        ("field.yaml", "objective", "seed: 7\nobjective"),
        ("vehicle.yaml", "mass_kg: 0.", "mass_kg: 0.7 # "),
        ("mine.py", "pass", "gain = 2"),
        ("part.py", "1", "2"),
        ("gains.txt", "1", "2"),
    ],
)
def test_an_edit_of_any_file_of_the_labs_changes_both_keys(lab, name, old, new):
    before = both_keys(lab)
    edit(lab / name, old, new)
    assert differ(before, both_keys(lab))


def test_both_keys_hold_that_of_the_tools(lab, monkeypatch):
    before = both_keys(lab)
    monkeypatch.setattr(keys, "tools_key", lambda: "other tools")
    assert differ(before, both_keys(lab))


def test_a_longer_exploration_is_another(lab):
    runs = esc.load(lab / "field.yaml")
    assert keys.exploration_key(runs, 150) != keys.exploration_key(runs, 151)


def test_the_days_wind_and_charge_leave_what_is_explored_alone_but_its_payload_does_not(lab):
    def key(**day):
        plan = plan_gate([lab / "field.yaml"], None, {}, day)
        scenarios = keys.scenarios_key(plan.code, BackendOptions())
        return scenarios, keys.exploration_key([plan.on_any_day], 150)

    calm = key()
    assert key(**{"wind.mean_mps": 5, "wind.from_deg": 90, "start_battery_pct": 70}) == calm
    assert key(payload="none")[1] != key(payload="box")[1]


@pytest.fixture
def library(lab, monkeypatch):
    info = lab / "site" / "labmath-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Name: labmath\nVersion: 1.0\n")
    (info / "RECORD").write_text("labmath.py,,\n")
    (lab / "site" / "labmath.py").write_text("GAIN = 1\n")
    monkeypatch.syspath_prepend(lab / "site")
    return info


def test_a_required_library_that_is_built_again_under_its_old_version_changes_both(lab, library):
    before = both_keys(lab, **{"controller.requires": ["labmath"]})
    edit(lab / "site" / "labmath.py", "1", "1.5")
    assert differ(before, both_keys(lab, **{"controller.requires": ["labmath"]}))


def test_an_editable_library_leaves_no_key(lab, library):
    (library / "direct_url.json").write_text('{"dir_info": {"editable": true}}')
    with pytest.raises(keys.NoKey, match="labmath"):
        both_keys(lab, **{"controller.requires": ["labmath"]})


@pytest.mark.parametrize(
    ("example", "why"), [("mavsdk_seeker", "a program"), ("own_event", "an extension")]
)
def test_code_whose_inputs_cannot_be_seen_leaves_no_key(example, why):
    runs = esc.load(Path(__file__).parents[2] / "examples" / f"{example}.yaml")
    with pytest.raises(keys.NoKey, match=why):
        keys.scenarios_key(runs, BackendOptions())


def test_the_backend_px4s_files_and_gazebos_version_each_change_the_scenarios_key(lab, monkeypatch):
    px4 = lab / "px4"
    airframe = "etc/init.d-posix/airframes/10016_none_iris"
    for name in ("bin/px4", "bin/px4-simulator_mavlink", "etc/init.d-posix/rcS", airframe):
        (px4 / name).parent.mkdir(parents=True, exist_ok=True)
        (px4 / name).write_text("as built")
    (px4 / "bin/px4").chmod(0o755)
    gazebo = GazeboInstall(Path("gz"), "10.1.0", "python3", "jetty")
    monkeypatch.setattr(keys, "find_gazebo", lambda: gazebo)
    runs = esc.load(lab / "field.yaml")

    def key(backend):
        return keys.scenarios_key(runs, BackendOptions(backend, px4=px4))

    found = [key(backend) for backend in Backend]
    for name in ("bin/px4", airframe):
        edit(px4 / name, "as built", "as patch")
        found += [key(Backend.PX4), key(Backend.GAZEBO)]
    gazebo = replace(gazebo, version="10.1.1")
    found.append(key(Backend.GAZEBO))
    assert len(set(found)) == len(found)


def test_every_file_that_ships_and_python_and_each_library_change_the_tools_key(
    tmp_path, monkeypatch
):
    places = {name: tmp_path / name for name in ("MODELS", "WORLDS", "SCENARIOS", "BENCH")}
    for name, place in places.items():
        monkeypatch.setattr(shipped, name, place)
    monkeypatch.setattr(keys, "_PACKAGES", tmp_path)
    files = [place / "deep" / "a.yaml" for place in places.values()]
    files += [tmp_path / name for name in ("esc_harness/model.sdf.j2", "esc_onboard/mission.py")]
    files.append(tmp_path / "onboard_bench.py")
    for file in files:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text("old")
    found = [keys.tools_key()]
    (tmp_path / "esc_onboard" / "__pycache__").mkdir()
    shutil.copy(files[0], tmp_path / "esc_onboard" / "__pycache__")
    assert keys.tools_key() == found[0]

    for file in files:
        file.write_text("new")
        found.append(keys.tools_key())
    files[0].rename(files[0].with_name("b.yaml"))
    found.append(keys.tools_key())
    for holder, name in ((platform, "python_version"), (keys, "harness_digest")):
        monkeypatch.setattr(holder, name, lambda: "another")
        found.append(keys.tools_key())
    for library in ("numpy", "llvmlite", "pymavlink"):
        version = property(lambda d, changed=library: "0" if d.name == changed else "1")
        monkeypatch.setattr(type(metadata.distribution(library)), "version", version)
        found.append(keys.tools_key())
    assert len(set(found)) == len(found)


def test_a_harness_that_is_not_installed_has_no_key(monkeypatch):
    monkeypatch.setattr(metadata, "distributions", lambda **_: [])
    with pytest.raises(keys.NoKey, match="not installed"):
        keys.tools_key()
