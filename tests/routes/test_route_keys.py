"""What a plan brings to a scenario, and what is refused on a route."""

import pytest

import esc_harness as esc
from plan_samples import HOME_DEG, HOME_ELEVATION_M, plan, position, waypoint, write_plan


def loaded(source, overrides=None):
    (run,) = esc.load(source, overrides)
    return run


def standing_at(north_m, east_m):
    latitude_deg, longitude_deg = position(north_m, east_m)
    return {"site.latitude_deg": latitude_deg, "site.longitude_deg": longitude_deg}


def test_a_plan_brings_its_points_speeds_home_fence_start_and_site(job):
    scenario = loaded(job).scenario
    path, site, start = scenario.path, scenario.site, scenario.start
    assert path.points_m == ((0, 0, 30), (120, 0, 30), (120, 50, 30), (0, 0, 30))
    assert path.speeds_mps == (None, None, 4, None)
    assert path.home_deg == (site.latitude_deg, site.longitude_deg) == HOME_DEG
    assert site.elevation_m == HOME_ELEVATION_M
    assert [(z.keep, z.centre_m, z.radius_m) for z in path.fence] == [("inside", (60, 0), 100)]
    assert (start.speed_mps, start.sideslip_deg) == (7, 0)


def test_what_the_user_wrote_stays_beside_a_plan(job):
    written = {"start.speed_mps": 3, "site.elevation_m": 50, "path.fence": []}
    scenario = loaded(job, written | standing_at(-20, 10)).scenario
    assert (scenario.start.speed_mps, scenario.site.elevation_m, scenario.path.fence) == (3, 50, ())
    assert scenario.path.home_deg == HOME_DEG
    assert scenario.start_m == pytest.approx((-20, 10), abs=0.01)


def test_what_a_plan_does_not_fly_or_say_is_a_warning(job):
    assert any("1 camera item is left out" in text for text in loaded(job).warnings)
    write_plan(job.with_name("field.plan"), plan(waypoint(50, 0, 10), home_elevation_m=None))
    assert any("Set site.elevation_m" in text for text in loaded(job).warnings)
    assert not any("elevation" in text for text in loaded(job, {"site.elevation_m": 9}).warnings)


def test_the_plans_return_is_at_the_vehicles_own_return_height(job):
    path = loaded(job, {"vehicle.px4_parameters.RTL_RETURN_ALT": 55}).scenario.path
    assert path.points_m[-2:] == ((120, 50, 55), (0, 0, 55))


@pytest.mark.parametrize(
    ("point_m", "written", "radius_m", "height_m"),
    [
        ([300, 400, 80], {}, 550, 95),
        ([30, 0, 10], {}, 100, 30),
        ([300, 400, 80], {"safety.geofence_radius_m": 510}, 510, 95),
        ([300, 400, 80], {"safety.max_height_m": 82}, 550, 82),
    ],
)
def test_default_limits_grow_to_hold_the_route_and_a_written_one_stays(
    point_m, written, radius_m, height_m, corner
):
    safety = loaded(corner, {"path.points_m": [point_m], **written}).scenario.safety
    assert (safety.geofence_radius_m, safety.max_height_m) == (radius_m, height_m)


def test_a_stored_run_flies_again_without_the_plan_file(job, fly):
    first = fly(scenario=job)
    job.with_name("field.plan").unlink()
    again = fly(scenario=first.path / "scenario.yaml")
    assert first.verdict == again.verdict == "pass"
    assert (again.settings_digest, again.metrics) == (first.settings_digest, first.metrics)


@pytest.mark.parametrize(
    ("overrides", "problem"),
    [
        ({"path.radius_m": 5}, "path.radius_m: a route is given by its points alone"),
        ({"path.waypoints_m": [[1, 2]]}, "write them as points_m"),
        ({"path.type": "circle"}, "only a route has this key; write 'type: route'"),
        ({"path.points_m": [[1, 2]]}, "path.points_m.0: too few values"),
        ({"path.points_m": "north"}, "path.points_m: expected a list"),
        ({"path.speeds_mps": [4]}, "give one for each of the 3 points"),
        ({"objective": "endurance"}, "a route has a fixed length, so write range"),
        ({"safety.geofence_radius_m": 100}, "reaches 134 m .* raise safety.geofence_radius_m"),
        ({"safety.max_height_m": 15}, r"heights of 10 to 20 m .* safety.max_height_m \(15\)"),
        ({"path.fence": [{"radius_m": 130}]}, "path.fence: leg 2 leaves the fence's zone 1"),
        (
            {"events": [{"type": "low_battery", "phase": "hold_steady", "at_s": 1}]},
            "events.0.phase: a route has no holds; write seek",
        ),
    ],
)
def test_a_mistake_on_a_route_is_named(overrides, problem, corner):
    with pytest.raises(esc.InputError, match=problem):
        esc.load(corner, overrides)


@pytest.mark.parametrize(
    ("overrides", "problem"),
    [
        ({"path.plan": "absent.plan"}, "path.plan: there is no file .*absent.plan"),
        ({"path.type": "circle"}, r"job.yaml:2:\d+: path.plan: a plan is a route"),
        ({"path.points_m": [[9, 9, 9]]}, "it brings its own points_m; remove one of the two"),
        (standing_at(300, 400), "site: is 500 m from the plan's home"),
        (standing_at(-50, 0), "site: is outside the fence's zone 1"),
    ],
)
def test_a_mistake_beside_a_plan_is_named(overrides, problem, job):
    with pytest.raises(esc.InputError, match=problem):
        esc.load(job, overrides)


@pytest.mark.parametrize(
    "metric", ["convergence_time_s", "final_cost_excess_pct", "perturbation_cost_pct"]
)
def test_a_limit_for_closed_paths_is_said_not_to_pass_on_a_route(metric, corner):
    (warning,) = loaded(corner, {f"expect.{metric}.max": 5}).warnings
    assert f"expect.{metric}: cannot pass, as a route has no single optimum" in warning


def test_a_limit_for_routes_is_said_not_to_pass_on_a_closed_path(corner):
    limit = {"expect.route_excess_pct.max": 5}
    assert loaded(corner, limit).warnings == ()
    (warning,) = loaded(corner | {"path": {}}, limit).warnings
    assert "cannot pass, as the path is no route" in warning
