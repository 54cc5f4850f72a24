"""A measured table in place of the law of power."""

import re
from pathlib import Path

import numpy as np
import pytest

import esc_harness as esc
from esc_harness.physics.steady import power_on_course_w
from esc_harness.scoring.target import target_of

EXAMPLE = Path(__file__).parents[2] / "examples" / "power_table.yaml"
STRAIGHT = np.zeros(1), np.zeros(1)


def example(**overrides):
    return esc.load(EXAMPLE, overrides)[0].scenario


def power_w(scenario, speed_mps, sideslip_deg, wind_mps=(0, 0, 0), airframe=None):
    model = target_of(scenario).model
    point = np.array([float(speed_mps)]), np.array([float(sideslip_deg)])
    airframe = airframe or model.airframe
    return power_on_course_w(airframe, *point, *STRAIGHT, wind_mps, model.scale)[0]


def test_straight_flight_draws_what_was_measured_from_either_end():
    scenario = example(payload="box")
    table = scenario.power_model
    for speed_mps, row in zip(table.airspeeds_mps[1:], table.power_w[1:], strict=True):
        for sideslip_deg, measured_w in zip(table.sideslips_deg, row, strict=True):
            for turned_deg in (-180, 0, 180):
                found_w = power_w(scenario, speed_mps, sideslip_deg + turned_deg)
                assert found_w == pytest.approx(measured_w, rel=1e-6)


def test_it_is_read_at_the_airspeed():
    assert power_w(example(), 4, 60, wind_mps=(-4, 0, 0)) == pytest.approx(150)


def test_between_the_measurements_it_never_overshoots():
    rng = np.random.default_rng(1)
    found_w = example().power_model.steady_power_w(
        rng.uniform(0, 12, 500), rng.uniform(0, 180, 500)
    )
    assert 150 <= found_w.min() < found_w.max() <= 230


def test_beyond_them_and_with_another_load_it_follows_the_law():
    measured, plain = example(payload="box"), example(payload="box", power_model=None)
    edge = power_w(measured, 12, 60) / power_w(plain, 12, 60)
    assert power_w(measured, 15, 60) / power_w(plain, 15, 60) == pytest.approx(edge)
    bare = plain.airframe_with(None)
    lighter = power_w(plain, 8, 60, airframe=bare) / power_w(plain, 8, 60)
    assert power_w(measured, 8, 60, airframe=bare) == pytest.approx(150 * lighter)


def test_the_seeker_finds_the_tables_optimum_and_is_judged_by_it(tmp_path):
    (run,) = esc.run(EXAMPLE, out=tmp_path)
    assert run.verdict == "pass"
    assert (run.optimum.speed_mps, run.optimum.sideslip_deg) == pytest.approx((8, 60), abs=0.3)
    assert run.metrics["final_sideslip_deg"] == pytest.approx(60, abs=5)
    assert run.metrics["energy_saved_pct"] == pytest.approx(100 * (1 - 151 / 172), abs=2)
    assert "There is no cost map" not in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("key", "value", "problem"),
    [
        ("power_model.airspeeds_mps", [0, 8, 4, 12], "4 follows 8; give them rising"),
        ("power_model.airspeeds_mps", [0, 4, 12], "has 4 rows for 3 airspeeds"),
        ("power_model.sideslips_deg", [0, 90], "has 3 values for 2 sideslips"),
        ("power_model.sideslips_deg", [0, 90, 180], "180"),
        ("power_model.power_w.0", [0.19, 0.19, 0.19], "0.19"),
        ("controller.max_speed_mps", 14, "covers 0 to 12 m/s, but the controller may fly 0 to 14"),
    ],
)
def test_a_mistake_is_named(key, value, problem):
    with pytest.raises(esc.InputError, match=re.escape(problem)):
        example(**{key: value})
