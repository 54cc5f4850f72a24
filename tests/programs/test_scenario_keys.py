"""A scenario that names a program."""

import pytest
import yaml

import esc_harness as esc
from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.batches.driver import job_count
from esc_onboard.settings import ControllerSettings
from short_flights import PASSES, harness

STARTS = "command: [sh, -c, 'touch started', '{port}']"


def write(folder, controller, more=""):
    (folder / "a.yaml").write_text(f"{PASSES}controller: {{{controller}}}\n{more}")
    return folder / "a.yaml"


def test_check_never_starts_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert harness("check", write(tmp_path, STARTS)) == 0
    assert [path.name for path in tmp_path.iterdir()] == ["a.yaml"]


@pytest.mark.parametrize(
    ("controller", "more", "problem"),
    [
        ("command: 'python a.py {port}'", "", "is a list of words"),
        ("command: [node, {port}]", "", "put that word in quotes"),
        ("command: [node]", "", "put {port} in one of its words"),
        (f"{STARTS}, class: 'a.py:A'", "", "in place of any class"),
        (f"{STARTS}, files: [absent.py]", "", "there is no file .*absent.py"),
        (f"{STARTS}, folder: absent", "", "there is no folder"),
        (f"{STARTS}, clock: sim", "", "not a choice"),
        (f"{STARTS}, options: {{gain: 1}}", "", 'put "{gain}" there'),
        (f"{STARTS}, options: {{port: 14540}}", "", "set controller.port"),
        ("command: [a, '{port}', '{x}'], options: {x: [1]}", "", "a number or quoted text"),
        (STARTS, "link: serial", "over UDP"),
    ],
)
def test_a_mistake_is_refused_with_its_place(tmp_path, controller, more, problem):
    with pytest.raises(esc.InputError, match=rf"a\.yaml:\d+:\d+: .*{problem}"):
        esc.load(write(tmp_path, controller, more))


def test_it_runs_in_the_folder_of_the_file_that_names_it_also_from_a_stored_copy(tmp_path):
    (tmp_path / "lab").mkdir()
    write(tmp_path / "lab", "command: [node, --gain, 0.5], port: 24599, files: [a.yaml]")
    (tmp_path / "b.yaml").write_text("extends: lab/a.yaml")
    (run,) = esc.load(tmp_path / "b.yaml")
    (tmp_path / "copy.yaml").write_text(run.to_yaml())
    controller = esc.load(tmp_path / "copy.yaml")[0].scenario.controller
    assert (controller.folder, controller.command[2]) == (str(tmp_path / "lab"), "0.5")
    assert controller.form.files == {"a.yaml": tmp_path / "lab/a.yaml"}


def test_a_limit_on_what_only_the_controller_knows_is_warned_of(tmp_path):
    (run,) = esc.load(write(tmp_path, STARTS), {"expect.cost_error_pct.max": 1})
    assert "cannot pass, as it needs the controller's own cost" in run.warnings[0]


def test_a_scenario_without_a_program_stores_and_flies_none_of_its_keys(tmp_path):
    (run,) = esc.load(write(tmp_path, ""))
    assert "command" not in yaml.safe_load(run.to_yaml())["controller"]
    assert type(run.scenario.settings.controller) is ControllerSettings


def test_options_fill_their_placeholders_and_other_braces_stay(tmp_path):
    command = (
        "command: [sh, '--gain={gain}', '{url}', '${HOME}'], options: {gain: 1, url: 'u:{port}'}"
    )
    runs = esc.load(write(tmp_path, command, "sweep: {controller.options.gain: [0.3, 2]}"))
    assert [run.scenario.controller.words[1:] for run in runs] == [
        ("--gain=0.3", "u:{port}", "${HOME}"),
        ("--gain=2", "u:{port}", "${HOME}"),
    ]
    assert len({run.scenario.controller.form.digest() for run in runs}) == 2


@pytest.mark.parametrize(
    ("keys", "backend", "jobs"),
    [
        ("", "embedded", 8),
        ("", "px4", 2),
        (", clock: autopilot", "embedded", 2),
        (", port: 14540", "embedded", 1),
    ],
)
def test_flights_that_mostly_sleep_go_four_to_a_core(keys, backend, jobs, tmp_path, monkeypatch):
    monkeypatch.setattr("esc_harness.batches.driver.default_jobs", lambda: 2)
    runs = esc.load(write(tmp_path, STARTS + keys))
    assert job_count(None, None, BackendOptions(Backend(backend)), runs) == jobs
