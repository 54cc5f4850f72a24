import itertools

import pytest

import esc_harness as esc
from plan_samples import (
    change_speed,
    circle,
    item,
    plan,
    return_to_launch,
    take_off,
    waypoint,
    write_plan,
)


@pytest.fixture(scope="session")
def corner():
    """The keys of a route that goes 120 m north, and then 60 m east and 10 m up."""
    return {
        "objective": "range",
        "start": {"speed_mps": 6, "sideslip_deg": 0},
        "path": {"type": "route", "points_m": [[0, 0, 10], [120, 0, 10], [120, 60, 20]]},
        "expect": {"outcome": "completed"},
    }


@pytest.fixture
def job(tmp_path):
    """A scenario beside its plan: 120 m north at 7 m/s, 50 m east at 4 m/s, and 130 m home."""
    camera = item(206, 5)
    items = take_off(30), waypoint(120, 0, 30), change_speed(4), camera, waypoint(120, 50, 30)
    document = plan(*items, return_to_launch(), zones=(circle(60, 0, 100),), hoverSpeed=7)
    write_plan(tmp_path / "field.plan", document)
    (file := tmp_path / "job.yaml").write_text(
        "objective: range\npath: {type: route, plan: field.plan}\nexpect: {outcome: completed}\n"
    )
    return file


@pytest.fixture(scope="session")
def fly(corner, tmp_path_factory):
    out, numbers = tmp_path_factory.mktemp("routes"), itertools.count()

    def flown(overrides=None, scenario=corner):
        (run,) = esc.run(scenario, overrides=overrides, jobs=1, out=out / str(next(numbers)))
        assert run.error is None
        return run

    return flown


@pytest.fixture(scope="session")
def calm(fly):
    """The flight of `corner` as it is."""
    return fly()
