"""The optimum against brute force, and the shipped model against the paper."""

import numpy as np
import pytest

from esc_harness.physics.airframe import build_airframe
from esc_harness.physics.paper_fit import fit_to_paper, with_values
from esc_harness.physics.steady import CostModel
from esc_harness.scenario.models import load_payload, load_vehicle
from esc_onboard.settings import PathSettings
from scenario_samples import payload, vehicle

CIRCLE = PathSettings()
SQUARE = PathSettings(type="waypoints", waypoints_m=((0, 0), (60, 0), (60, 40), (0, 40)))


@pytest.mark.parametrize(
    ("objective", "quad", "load", "path", "wind_mps", "limits_mps"),
    [
        ("range", vehicle(), None, CIRCLE, (0, 0), (0, 15)),
        ("endurance", vehicle(), payload(download_fraction=0.05), CIRCLE, (0, 0), (0, 12)),
        ("range", vehicle(), payload(), SQUARE, (3, -4), (0, 12)),
        ("endurance", vehicle(), None, CIRCLE, (0, 3), (0, 15)),
        ("range", vehicle(), None, CIRCLE, (0, 0), (2, 5.5)),
        ("endurance", vehicle(drag={"best_sideslip_deg": 178}), None, CIRCLE, (0, 0), (9, 15)),
    ],
)
def test_no_point_of_a_fine_grid_beats_the_optimum(
    objective, quad, load, path, wind_mps, limits_mps
):
    model = CostModel(build_airframe(quad, load), objective, path, wind_mps)
    speeds, sideslips = np.linspace(*limits_mps, 61), np.arange(0, 180, 3)
    grid = model.cost(speeds[:, None], sideslips)
    row, column = np.unravel_index(grid.argmin(), grid.shape)
    best = model.optimum(*limits_mps)
    assert 0.999 * grid.min() <= best.cost <= grid.min() * (1 + 1e-9)
    assert best.speed_mps == pytest.approx(speeds[row], abs=0.25)
    assert np.cos(np.radians(2 * (best.sideslip_deg - sideslips[column]))) > np.cos(np.radians(6))


def test_in_still_air_the_best_sideslip_is_that_of_least_drag():
    model = CostModel(build_airframe(vehicle(), None), "range", CIRCLE)
    assert model.optimum(0, 15).sideslip_deg == pytest.approx(110, abs=0.1)


def test_a_tighter_circle_and_a_wind_each_cost_range():
    def cost(radius_m, wind_mps):
        path = PathSettings(radius_m=radius_m)
        return CostModel(build_airframe(vehicle(), None), "range", path, wind_mps).cost(10, 110)

    assert cost(15, (0, 0)) > cost(30, (0, 0)) < cost(30, (5, 0))
    assert cost(30, (5, 0)) == pytest.approx(cost(30, (0, -5)))


# Wu, Zeng, Tagliabue and Mueller (2022): speed, sideslip, cost, top speed and gain in percent.
@pytest.mark.parametrize(
    ("objective", "load", "speed_mps", "sideslip_deg", "cost", "top_mps", "gain_pct"),
    [
        ("range", "box", 10, 100, 12.8, 12, 19.4),
        ("range", "none", 11, 120, 11.0, 15, 14.3),
        ("endurance", "box", 6, 100, 112.5, 12, 14.4),
        ("endurance", "none", 5, 100, 101, 15, 7.5),
    ],
)
def test_the_shipped_model_has_the_papers_optima(
    objective, load, speed_mps, sideslip_deg, cost, top_mps, gain_pct
):
    model = CostModel(build_airframe(load_vehicle(), load_payload(load)), objective, CIRCLE)
    best = model.optimum(0, top_mps)
    assert best.cost == pytest.approx(cost, rel=0.03)
    assert best.speed_mps == pytest.approx(speed_mps, abs=1.5)
    assert best.sideslip_deg == pytest.approx(sideslip_deg, abs=15)
    reference = model.cost(top_mps if objective == "range" else 0, np.arange(180)).mean()
    assert 100 * (reference / best.cost - 1) == pytest.approx(gain_pct, abs=3)


@pytest.mark.parametrize(("load", "hover_w"), [("box", 128.7), ("none", 108.6)])
def test_the_shipped_model_has_the_papers_hover_power(load, hover_w):
    model = CostModel(build_airframe(load_vehicle(), load_payload(load)), "endurance", CIRCLE)
    assert model.cost(0, 0) == pytest.approx(hover_w, rel=0.03)


def test_the_shipped_values_are_those_that_the_fit_gives():
    shipped = load_vehicle(), load_payload("box")
    fitted = with_values(*shipped, fit_to_paper(*shipped))

    def numbers(data):
        if isinstance(data, dict):
            return [number for value in data.values() for number in numbers(value)]
        return list(np.ravel(data))

    for ours, theirs in zip(shipped, fitted, strict=True):
        # Another machine's arithmetic may move the third figure.
        assert numbers(ours.model_dump()) == pytest.approx(numbers(theirs.model_dump()), rel=0.02)
