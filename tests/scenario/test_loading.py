"""Defaults, inheritance, overrides and folders."""

from pathlib import Path

import pytest

from esc_harness.errors import InputError
from esc_harness.scenario.loading import load_runs, parse_overrides, run_from_data
from scenario_samples import MINIMAL, PAYLOAD, VEHICLE

HERE = [Path()]


def test_defaults_are_the_papers_flight_without_payload_or_wind(load):
    scenario = load(MINIMAL, "first flight.yaml")
    speed, sideslip = scenario.controller.speed, scenario.controller.sideslip
    assert (scenario.name, scenario.payload, scenario.wind.mean_mps) == ("first flight", None, 0)
    assert (scenario.path.radius_m, scenario.path.height_m) == (30, 5)
    assert (speed.amplitude_mps, speed.frequency_rad_s) == (0.5, 1)
    assert (sideslip.amplitude_deg, sideslip.frequency_rad_s, sideslip.gain) == (10, 0.5, 0.04)


def test_the_speed_limit_is_the_controllers_else_the_payloads_else_the_vehicles(write, load):
    write(VEHICLE, "quad.yaml")
    write(PAYLOAD, "box.yaml")
    lines = [f"{MINIMAL}vehicle: quad.yaml", "payload: box.yaml", "controller: {max_speed_mps: 9}"]
    limits = [load("\n".join(lines[:n])).controller.max_speed_mps for n in (1, 2, 3)]
    assert limits == [14, 11, 9]


def test_extends_merges_mappings_replaces_lists_and_keeps_its_own_name(write, load):
    write(MINIMAL + "name: base\ntags: [a, b]\nwind: {mean_mps: 3, from_deg: 10}", "_base.yaml")
    scenario = load("extends: _base.yaml\ntags: [c]\nwind: {from_deg: 20}\nstart: {speed_mps: 2}")
    assert (scenario.name, scenario.tags) == ("a", ("c",))
    assert (scenario.wind.mean_mps, scenario.wind.from_deg) == (3, 20)
    assert (scenario.start.speed_mps, scenario.start.sideslip_deg) == (2, 60)


def test_null_removes_an_inherited_limit(write, load):
    write(MINIMAL, "_base.yaml")
    scenario = load("extends: _base.yaml\nexpect: {convergence_time_s: null, energy_wh: {max: 9}}")
    assert list(scenario.expect.limits) == ["energy_wh"]


def test_null_restores_the_defaults_of_an_inherited_section(write, load):
    write(MINIMAL + "wind: {mean_mps: 3}\ncontroller: {method: standard}", "_base.yaml")
    assert load("extends: _base.yaml\nwind: null\ncontroller: null") == load(MINIMAL)


def test_paths_are_relative_to_the_file_that_holds_them(write):
    write(VEHICLE, "lab/quad.yaml")
    write(PAYLOAD, "lab/crate.yaml")
    write(MINIMAL + "vehicle: quad.yaml\nsweep: {payload: [crate.yaml, none]}", "lab/_base.yaml")
    loaded, empty = load_runs([write("extends: ../lab/_base.yaml", "flights/a.yaml")])
    assert (loaded.scenario.vehicle.mass_kg, loaded.scenario.payload.mass_kg) == (1.0, 0.2)
    assert (empty.name, empty.scenario.payload) == ("a[payload=none]", None)


def test_a_mistake_in_a_base_is_blamed_on_the_base_once(write):
    write(MINIMAL + "seed: -1", "_base.yaml")
    write("extends: _base.yaml", "a.yaml")
    write("extends: _base.yaml", "b.yaml")
    with pytest.raises(InputError, match=r"^_base.yaml:4:1: seed: must be at least 0, got -1$"):
        load_runs(HERE)


def test_a_loop_through_other_files_is_named(write, problems):
    write("extends: _c.yaml", "_b.yaml")
    write("seed: 1\nextends: _b.yaml", "_c.yaml")
    (problem,) = problems("extends: _b.yaml")
    assert problem.startswith("_c.yaml:2:1: extends goes in a loop: a.yaml -> _b.yaml -> _c.yaml")


def test_an_override_reaches_into_a_named_model_and_replaces_a_sweep(write):
    path = write(MINIMAL + "sweep: {seed: [1, 2], start.speed_mps: [3, 4], hold_s: [0, 9]}")
    sets = [
        "payload.mass_kg=0.15",
        "payload=box",
        "seed=7",
        "start={speed_mps: 1, sideslip_deg: 2}",
    ]
    runs = load_runs([path], parse_overrides(sets))
    assert [run.name for run in runs] == ["a[hold_s=0]", "a[hold_s=9]"]
    assert {(r.scenario.seed, r.scenario.payload.mass_kg) for r in runs} == {(7, 0.15)}


def test_an_override_can_add_or_remove_a_sweep(write):
    path = write(MINIMAL + "sweep: {seed: [1, 2]}")
    assert len(load_runs([path], parse_overrides(["sweep.wind.mean_mps=[0, 1, 2]"]))) == 6
    assert len(load_runs([path], parse_overrides(["sweep=null"]))) == 1


@pytest.mark.parametrize(
    "assignment", ["wind.mean_ms=3", "seed", "seed=", "seed.x=1", "hold_s=1,5"]
)
def test_a_wrong_override_is_blamed_on_the_command_line(assignment, write):
    with pytest.raises(InputError, match=r"^--set "):
        load_runs([write(MINIMAL)], parse_overrides([assignment]))


def test_a_scenario_given_in_python_equals_its_file(load):
    data = {
        "objective": "range",
        "start": {"speed_mps": 6, "sideslip_deg": 60},
        "expect": {"convergence_time_s": {"max": 75}},
    }
    assert run_from_data(data).scenario == load(MINIMAL, "scenario.yaml")


def test_a_folder_gives_its_scenarios_but_not_bases_models_or_results(write):
    for name in ("b.yml", "sub/a.YAML", "_base.yaml", ".hidden/c.yaml", "out/run/scenario.yaml"):
        write(MINIMAL, name)
    write("{}", "out/results.json")
    write(VEHICLE, "quad.yaml")
    write(PAYLOAD, "box.yaml")
    Path("sub/up").symlink_to("..")
    assert [run.name for run in load_runs([Path(), Path("b.yml")])] == ["b", "a"]


@pytest.mark.parametrize(
    "text",
    [
        "objectve: range\nstrat: {}\nexpects: {}",
        "OBJECTIVE: range",
        "objective: [",
        "",
        "ziel: reichweite",
    ],
)
def test_a_file_gone_wrong_in_a_folder_is_never_skipped(text, write):
    write(MINIMAL, "good.yaml")
    write(text, "bad.yaml")
    with pytest.raises(InputError, match=r"^bad.yaml:1:"):
        load_runs(HERE)


def test_two_runs_of_one_name_are_both_located(write):
    write(MINIMAL + "name: same", "a.yaml")
    write("name: same\n" + MINIMAL, "b.yaml")
    with pytest.raises(InputError, match=r"b.yaml:1:1: .*'same' is also at a.yaml:4:1; change"):
        load_runs(HERE)


def test_a_vehicle_file_is_not_mistaken_for_a_scenario(problems):
    (problem,) = problems(VEHICLE, "quad.yaml")
    assert "this is a vehicle, not a scenario" in problem


@pytest.mark.parametrize(
    ("limit", "lines", "words"),
    [
        ("convergence_time_s", "duration_s: 40", "more than 50"),
        ("convergence_time_s", "duration_s: 100", "in effect 50 s"),
        ("convergence_time_s", "events: [{type: wind, at_s: 380}]", "more than 430"),
        ("reconvergence_time_s", "", "nothing changes"),
        ("final_speed_mps", "duration_s: 10", "more than 12.57"),
        ("perturbation_cost_pct", "hold_s: 30", "more than 30.13"),
        ("energy_wh", "wind: {gusts: [{at_s: 900, duration_s: 1, peak_mps: 1}]}", "ends at 530 s"),
    ],
)
def test_a_flight_too_short_for_its_expectations_is_warned_of(limit, lines, words, write):
    (run,) = load_runs([write(MINIMAL.replace("convergence_time_s", limit) + lines)])
    (warning,) = run.warnings
    assert warning.startswith("a.yaml:")
    assert words in warning
