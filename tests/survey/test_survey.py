import json
import shutil
import signal

import pytest
from typer.testing import CliRunner

from esc_harness.cli import app
from esc_harness.cli.progress import ProgressDisplay
from esc_harness.errors import InputError
from esc_harness.shipped import MODELS
from esc_harness.survey.campaign import Cell, cost_map
from esc_harness.survey.layout import parse_axis, plan_survey

SMALL = ["--payload", "box", "--speeds", "0,6,12", "--sideslips", "10,100", "--cell-s", "8"]
BRIEF = ["--speeds", "0", "--sideslips", "10", "--cell-s", "2"]
"""One flight for each payload."""


def survey(out, *arguments):
    return CliRunner().invoke(app, ["survey", "--out", str(out), *arguments])


def test_flown_cells_match_the_steady_model_and_a_second_survey_overwrites_nothing(tmp_path):
    assert survey(tmp_path, *SMALL).exit_code == 0
    saved = (tmp_path / "survey.json").read_text()
    by_range, endurance = json.loads(saved)["maps"]
    model = plan_survey("box", [0], [0], 8, {}).targets["endurance"].model
    for sideslip_deg, costs in zip([10, 100], endurance["costs"], strict=True):
        assert costs == pytest.approx(model.power_w([0, 6, 12], sideslip_deg), rel=0.03)
    assert by_range["costs"][0][0] is None
    assert (by_range["paper"]["gain_pct"], endurance["paper"]["gain_pct"]) == (19.4, 14.4)
    assert "2 of 2 optima confirmed" in (tmp_path / "survey.html").read_text()

    assert isinstance(survey(tmp_path, *SMALL).exception, InputError)
    assert (tmp_path / "survey.json").read_text() == saved


def test_a_cheaper_cell_puts_the_optimum_in_doubt_and_sets_the_gain():
    plan = plan_survey("box", [0.0, 3.0], [0.0], 8, {})
    best = plan.targets["endurance"].optimum
    cells = [
        Cell(speed_mps=v, sideslip_deg=b, flown_speed_mps=v, power_w=power_w)
        for v, b, power_w in [(0, 0, 60), (3, 0, 50), (best.speed_mps, best.sideslip_deg, 100)]
    ]
    found = cost_map(plan, "endurance", cells, as_in_paper=False)
    assert found.doubt == "3 m/s at 0° is 50.0 % cheaper"
    assert found.gain_pct == pytest.approx(20.0)
    assert cost_map(plan, "range", cells, as_in_paper=False).gain_pct is None


def test_a_small_battery_takes_more_flights_and_loses_no_cell(tmp_path):
    assert survey(tmp_path, *SMALL, "--set", "vehicle.battery.capacity_ah=0.4").exit_code == 0
    assert len(list(tmp_path.glob("survey-box-*"))) > 1


def test_a_flight_cut_short_is_reported_and_confirms_nothing_unflown(tmp_path):
    result = survey(tmp_path, *SMALL, "--set", "safety.max_speed_mps=5")
    assert result.exit_code == 3
    assert "speed_limit" in result.output
    assert "0 of 2 optima confirmed" in result.output


def maps_in(out):
    return json.loads((out / "survey.json").read_text())["maps"]


@pytest.fixture(scope="module")
def flown_in_turn(tmp_path_factory):
    survey(out := tmp_path_factory.mktemp("in-turn"), *BRIEF, "-j", "1")
    assert all(found["costs"][0][0] for found in maps_in(out)[2:])
    return maps_in(out)


def test_workers_give_the_same_maps_and_each_flight_is_counted(flown_in_turn, tmp_path):
    result = survey(tmp_path, *BRIEF, "-j", "2")
    assert maps_in(tmp_path) == flown_in_turn
    assert "Flown 1 of 2" in result.output


def test_a_dask_cluster_gives_the_same_maps(flown_in_turn, tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, **local
    ) as cluster:
        survey(tmp_path, *BRIEF, "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks == 2
    assert maps_in(tmp_path) == flown_in_turn


def test_the_same_command_flies_only_the_rest_of_an_interrupted_survey(
    flown_in_turn, tmp_path, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setattr(ProgressDisplay, "finished", lambda *_: signal.raise_signal(signal.SIGINT))
        stopped = survey(tmp_path, *BRIEF, "-j", "1")
    assert stopped.exit_code == 130
    assert "--resume --out" in stopped.output
    assert "The survey was interrupted." in (tmp_path / "survey.html").read_text()

    assert "Resuming: 1 of 2 runs" in survey(tmp_path, *BRIEF, "-j", "1").output
    assert sorted(p.name for p in tmp_path.glob("survey-*")) == ["survey-box-1", "survey-none-1"]
    assert maps_in(tmp_path) == flown_in_turn
    assert json.loads((tmp_path / "survey.json").read_text())["problems"] == []


def test_payload_files_of_one_name_each_get_their_own_cells(flown_in_turn, tmp_path):
    file = shutil.copy(MODELS / "paper_quad_box" / "payload.yaml", tmp_path / "none.yaml")
    survey(tmp_path / "out", *BRIEF, "-j", "1", "--payload", str(file), "--payload", "none")
    assert [m["costs"] for m in maps_in(tmp_path / "out")] == [m["costs"] for m in flown_in_turn]


def test_an_axis_includes_its_last_value():
    assert parse_axis("0:0.3:0.1", "--speeds") == [0.0, 0.1, 0.2, 0.3]


@pytest.mark.parametrize("text", ["", "a", "1:2", "0:5:0", "5:0:1", "nan", "0:inf:1", "0:1e9:1"])
def test_a_bad_axis_is_refused(text):
    with pytest.raises(InputError, match="--speeds"):
        parse_axis(text, "--speeds")
