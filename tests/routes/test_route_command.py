"""`esc-harness route` and `esc_harness.route`."""

import json
from pathlib import Path

import pytest

import esc_harness as esc
from short_flights import PASSES, harness

WAYS = ["planned", "best_fixed", "best"]
FAR = {"path.points_m": [[3000, 0, 20]]}


@pytest.fixture
def command(job, monkeypatch, capsys):
    monkeypatch.chdir(job.parent)

    def run(source, *assignments, out=("--out", "out")):
        options = [word for assignment in assignments for word in ("--set", assignment)]
        code, said = harness("route", source, *options, *out), capsys.readouterr()
        return code, " ".join((said.out + said.err).split())

    return run


def written(folder="out"):
    return json.loads(Path(folder, "route.json").read_text())


def test_a_plan_alone_gives_its_length_its_legs_and_three_energies(command):
    code, said = command("field.plan")
    found = written()
    assert (code, found["length_m"]) == (0, 120 + 50 + 130)
    legs = [
        (leg["length_m"], leg["course_deg"], leg["planned"]["speed_mps"]) for leg in found["legs"]
    ]
    assert legs == [(120, 0, 7), (50, 90, 4), (130, 202.6, 7)]
    assert list(found["energy_wh"]) == WAYS
    assert found["energy_wh"]["planned"] > found["energy_wh"]["best_fixed"]
    assert found["energy_wh"]["best_fixed"] >= found["energy_wh"]["best"]
    assert said.startswith("The battery lasts")
    assert "1 camera item is left out" in said
    assert [path.name for path in Path("out").iterdir() if path.is_dir()] == []


def test_the_function_gives_what_the_command_writes_and_an_earlier_file_is_kept(command):
    command("job.yaml", "payload=box")
    with_box = written()
    assert esc.route("job.yaml", overrides={"payload": "box"}).model_dump() == with_box
    assert esc.route("field.plan", "out").model_dump() == written() != with_box
    assert written("out/earlier/1") == with_box


def test_a_battery_that_does_not_suffice_is_exit_code_1_with_the_figures(command):
    code, said = command("field.plan", "start_battery_pct=22")
    assert (code, written()["battery_suffices"]) == (1, False)
    assert said.startswith("The battery does NOT last")
    assert "No choice of speed mends that" in said


def test_a_battery_that_lasts_only_at_a_better_speed_says_so(command):
    code, said = command("field.plan", "start_battery_pct=27", "start.speed_mps=1.5")
    assert code == 1
    assert "It does at the best fixed choice" in said


def test_the_charge_used_is_the_energy_over_that_of_the_pack(corner):
    found = esc.route(corner, overrides=FAR | {"start_battery_pct": 60})
    used_pct = 100 * found.energy_wh["planned"] / (4 * 3.75 * 4.0)  # 4 cells and 4 Ah, under load
    assert 60 - found.landing_battery_pct["planned"].expected == pytest.approx(used_pct, rel=0.03)


@pytest.mark.parametrize(
    ("overrides", "limit"),
    [
        ({"controller.sideslip.amplitude_deg": 0, "payload": "box"}, None),
        ({"controller.max_speed_mps": 7}, "controller.max_speed_mps"),
        ({"path.speeds_mps": [5]}, "the speed that the route sets"),
        ({"path.points_m": [[0, 0, 20], [100, 0, 120]]}, "the rate of climb or descent"),
        ({"vehicle.px4_parameters.MPC_TILTMAX_AIR": 20}, "MPC_TILTMAX_AIR"),
        ({"path.points_m": [[20, 0, 20]]}, "the length of the leg"),
        (
            {"controller": {"min_speed_mps": 11, "sideslip": {"amplitude_deg": 0}}}
            | {"payload": "box", "start.speed_mps": 11},
            "the lowest speed allowed",
        ),
    ],
)
def test_the_limit_that_decides_a_speed_is_named(overrides, limit, corner):
    assert [leg.limited_by for leg in esc.route(corner, overrides=FAR | overrides).legs] == [limit]


def test_the_command_says_on_which_legs_a_limit_decides(command):
    _, said = command("field.plan", "controller.max_speed_mps=8")
    assert "On legs 1, 3, the best speed is decided by controller.max_speed_mps" in said
    assert "On leg 2, the best speed is decided by the speed that the route sets" in said


def test_px4s_own_speed_limit_is_not_passed_over_in_silence(command):
    assert "MPC_XY_VEL_MAX" not in command("field.plan")[1]
    _, said = command("field.plan", "vehicle.px4_parameters.MPC_XY_VEL_MAX=12")
    assert "MPC_XY_VEL_MAX is 12 m/s" in said


def left_pct(scenario, overrides):
    return esc.route(scenario, overrides=FAR | overrides).landing_battery_pct["planned"]


def test_the_spread_lies_within_the_forecasts_ends_and_its_low_end_decides(corner):
    def headwind(mps, strength_pct=0):
        trials = {
            "pass_rate": 0.9,
            "wind_spread": {"strength_pct": strength_pct, "direction_deg": 0},
        }
        return {"wind": {"mean_mps": mps, "from_deg": 0}, "trials": trials}

    light, exact, strong = (left_pct(corner, headwind(mps)) for mps in (3, 6, 9))
    spread = left_pct(corner, headwind(6, 50))
    assert exact.low == exact.expected == exact.high == spread.expected
    assert strong.expected <= spread.low < (strong.expected + exact.expected) / 2
    assert light.expected >= spread.high > (light.expected + exact.expected) / 2
    between = {"safety.min_battery_pct": (spread.low + spread.expected) / 2}
    codes = [esc.route(corner, overrides=FAR | between | headwind(6, p)).exit_code for p in (0, 50)]
    assert codes == [0, 1]


def test_the_spread_over_a_calibration_is_that_of_its_vehicles(corner):
    spread = left_pct(corner, {"vehicle.fit_spread": {"power": {"efficiency": [0.9, 1.1]}}})
    ends = [
        left_pct(corner, {"vehicle.power.efficiency": 0.687 * f}).expected for f in (0.9, 1, 1.1)
    ]
    assert [spread.low, spread.expected, spread.high] == pytest.approx(ends, abs=0.11)
    assert spread.high - spread.low > 2


def test_a_wind_that_the_vehicle_cannot_lean_into_is_no_yes(command):
    tilt = "vehicle.px4_parameters.MPC_TILTMAX_AIR=20"
    code, said = command("field.plan", "wind.mean_mps=15", tilt)
    assert code == 1
    assert said.startswith("This route CANNOT be flown as it is: at any speed, leg")
    assert "The battery lasts" not in said


def test_a_route_across_its_fence_is_figured_and_said_not_to_be_flyable(command):
    _, said = command("job.yaml", "path.fence=[{radius_m: 125}]")
    assert said.startswith("This route CANNOT be flown as it is: leg 2 leaves the fence's zone 1")
    assert written()["length_m"] == 300


@pytest.mark.parametrize(
    ("words", "problem"),
    [
        (["absent.plan"], "there is no file"),
        (["."], "is a folder; name one .plan or scenario file"),
        (["circle.yaml"], "its path is closed; give a .plan, or path.type: route"),
        (["swept.yaml"], "choose one value with --set wind.mean_mps=VALUE"),
        (["torn.plan"], "torn.plan"),
        (["field.plan", "wind.mean_ms=3"], "did you mean 'mean_mps'"),
    ],
)
def test_bad_input_is_exit_code_2_and_leaves_no_results(words, problem, command, job):
    Path("circle.yaml").write_text(PASSES)
    Path("swept.yaml").write_text(job.read_text() + "sweep: {wind.mean_mps: [1, 2]}\n")
    Path("torn.plan").write_text(Path("field.plan").read_text()[:200])
    code, said = command(*words, out=())
    assert (code, list(Path().glob("results/*"))) == (2, [])
    assert problem in said


@pytest.mark.parametrize("wind_mps", [0, 5])
def test_a_flight_at_the_best_fixed_choice_takes_what_was_estimated(wind_mps, corner, fly):
    day = {"path.points_m": [[300, 0, 20], [300, 100, 30], [0, 0, 20]], "payload": "box"}
    day |= {"wind.mean_mps": wind_mps}
    found = esc.route(corner, overrides=day)
    start = {"speed_mps": found.best_fixed_speed_mps, "sideslip_deg": found.best_fixed_sideslip_deg}
    frozen = {"speed": {"gain": 0}, "sideslip": {"amplitude_deg": 0}}
    run = fly(day | {"start": start, "controller": frozen})
    legs = [leg.best_fixed for leg in found.legs]
    estimated = {
        "route_time_s": sum(leg.time_s for leg in legs),
        "route_energy_wh": sum(leg.energy_wh for leg in legs),
        "energy_wh": found.energy_wh["best_fixed"],
    }
    assert {name: run.metrics[name] for name in estimated} == pytest.approx(estimated, rel=0.05)
    left_pct = found.landing_battery_pct["best_fixed"].expected
    assert run.trace["battery_pct"][-1] == pytest.approx(left_pct, abs=0.4)
