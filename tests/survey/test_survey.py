import json

import pytest
from typer.testing import CliRunner

from esc_harness.cli import app
from esc_harness.errors import InputError
from esc_harness.survey.findings import Cell, cost_map
from esc_harness.survey.plan import parse_axis, plan_survey

SMALL = ["--payload", "box", "--speeds", "0,6,12", "--sideslips", "10,100", "--cell-s", "8"]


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


def test_an_axis_includes_its_last_value():
    assert parse_axis("0:0.3:0.1", "--speeds") == [0.0, 0.1, 0.2, 0.3]


@pytest.mark.parametrize("text", ["", "a", "1:2", "0:5:0", "5:0:1", "nan", "0:inf:1", "0:1e9:1"])
def test_a_bad_axis_is_refused(text):
    with pytest.raises(InputError, match="--speeds"):
        parse_axis(text, "--speeds")
