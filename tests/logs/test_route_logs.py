"""Logs of routes. Most are of a vehicle that moves along given points at 5 m/s on 100 W."""

import json
import math
from functools import cache

import numpy as np
import pytest
from pymavlink.dialects.v20 import common as mavlink

from esc_harness.logs.analysis import analyze_flight
from esc_harness.logs.csv.mapping import load_mapping
from esc_harness.logs.phases import Window
from esc_harness.logs.reading import read_logs
from esc_harness.scenario.loading import run_from_data
from esc_onboard.mission import Phase
from ideal_flight import BOOT_S, IdealFlight
from logs.tlog_writer import tlog_bytes
from short_flights import harness
from ulog_writer import write_ulog

HOME_DEG = (60.0, 10.0)
METRES_PER_DEGREE = math.radians(6_371_000.0)
POINTS_M = [(0, 0, 20), (0, 100, 20), (50, 100, 20), (50, 0, 20)]
ROUTE_S, ROUTE_WH = 250 / 5, 100 * 50 / 3600
GROUND, STAND_S, STEP_S = (0, 0, 0), 4.0, 0.1
ORIGIN_M = (-300.0, 200.0, 7.0)  # where PX4 was switched on, from home
START_S = 2 * STAND_S + 20 / 5


def scenario_keys(points_m=POINTS_M, home_deg=HOME_DEG, **more):
    path = {"type": "route", "points_m": [list(point) for point in points_m]}
    return {
        "objective": "range",
        "start": {"speed_mps": 5, "sideslip_deg": 0},
        "path": path | ({"home_deg": list(home_deg)} if home_deg else {}),
        "expect": {"outcome": "completed"},
    } | more


def analyzed(*paths, keys=None, window=None, mapping=None):
    (recording,), problems = read_logs(paths, mapping)
    assert not problems
    keys = scenario_keys() if keys is None else keys
    return analyze_flight(recording, run_from_data(keys).scenario if keys else None, window)[0]


def failures(result):
    return {check.name: check.message for check in result.checks if not check.passed}


def place_deg(north_m, east_m):
    """Good to a few centimetres this near home."""
    latitude_deg = HOME_DEG[0] + north_m / METRES_PER_DEGREE
    return latitude_deg, HOME_DEG[1] + east_m / METRES_PER_DEGREE / np.cos(np.radians(latitude_deg))


def sortie(points_m):
    """A point that is given twice is waited at."""
    down = (*points_m[-1][:2], 0)
    return [*[(*points_m[0][:2], 0)] * 2, points_m[0], *points_m, points_m[-1], down, down]


def motion(points_m):
    """Time, and rows of position and velocity: north, east and up, from home."""
    lengths_m = np.linalg.norm(np.diff(points_m, axis=0), axis=1)
    at_s = np.cumsum([0.0, *np.where(lengths_m > 0, lengths_m / 5.0, STAND_S)])
    time_s = np.arange(0.0, at_s[-1], STEP_S)
    track_m = np.column_stack([np.interp(time_s, at_s, axis) for axis in np.transpose(points_m)])
    return time_s, track_m, np.gradient(track_m, time_s, axis=0)


def mission_ulog(path, points_m, origin_m=ORIGIN_M):
    """In PX4's Mission mode."""
    time_s, track_m, velocity_mps = motion(points_m)
    one, stamps = np.ones(len(time_s)), {"time_s": BOOT_S + time_s}
    local = np.column_stack([track_m - origin_m, velocity_mps]) * [1, 1, -1, 1, 1, -1]
    position = dict(zip(("x", "y", "z", "vx", "vy", "vz"), local.T, strict=True))
    latitude_deg, longitude_deg = place_deg(*origin_m[:2])
    origin = {"ref_lat": one * latitude_deg, "ref_lon": one * longitude_deg}
    topics = {
        "vehicle_local_position": position | origin | {"heading": 0 * one},
        "battery_status": {"voltage_v": 16 * one, "current_a": 6.25 * one},
        "vehicle_land_detected": {"landed": track_m[:, 2] <= 0.0},
        "vehicle_status": {"nav_state": 3 * one.astype(int), "arming_state": 2 * one.astype(int)},
    }
    return write_ulog(path, {name: stamps | fields for name, fields in topics.items()})


def mission_tlog(path, local_every, global_every, sends_origin=False):
    heard = []
    for row, (time_s, (north, east, up), velocity_mps) in enumerate(
        zip(*motion(sortie(POINTS_M)), strict=True)
    ):
        ms, down_mps = round(1000 * (BOOT_S + time_s)), velocity_mps * [1, 1, -1]
        messages = [
            mavlink.MAVLink_attitude_message(ms, *[0] * 6),
            mavlink.MAVLink_sys_status_message(0, 0, 0, 0, 16000, 625, 80, *[0] * 6),
        ]
        if local_every and row % local_every == 0:
            local_m = np.subtract((north, east, up), ORIGIN_M) * [1, 1, -1]
            messages.append(mavlink.MAVLink_local_position_ned_message(ms, *local_m, *down_mps))
        if global_every and row % global_every == 0:
            scaled = [*1e7 * np.array(place_deg(north, east)), 0, 1e3 * up, *100 * down_mps, 0]
            messages.append(mavlink.MAVLink_global_position_int_message(ms, *map(round, scaled)))
        if sends_origin and row == 20:
            origin = (round(1e7 * angle_deg) for angle_deg in place_deg(*ORIGIN_M[:2]))
            messages.append(mavlink.MAVLink_gps_global_origin_message(*origin, 0))
        heard += [(1.7e9 + time_s, message) for message in messages]
    path.write_bytes(tlog_bytes(heard))
    return path


@cache
def onboard_flight(takeover_s=math.inf):
    """The real mission, on a route that has no home on Earth."""
    keys = scenario_keys(home_deg=None)
    return IdealFlight(run_from_data(keys).scenario.settings, takeover_s)


def assert_is_the_whole_route(result):
    assert (result.verdict, result.outcome, result.route_legs_flown) == ("pass", "completed", 3)
    assert result.seek_start_s == pytest.approx(START_S, abs=0.3)
    assert result.metrics["route_time_s"] == pytest.approx(ROUTE_S, abs=0.5)
    assert result.metrics["route_energy_wh"] == pytest.approx(ROUTE_WH, rel=0.01)
    assert result.metrics["max_path_error_m"] < 0.4
    assert result.metrics["max_height_error_m"] < 0.1


def test_a_plan_flown_in_mission_mode_is_found_wherever_px4_was_switched_on(tmp_path):
    result = analyzed(mission_ulog(tmp_path / "a", sortie(POINTS_M)))
    assert_is_the_whole_route(result)
    assert result.phase_source == "track"
    assert result.metrics["route_excess_pct"] is not None
    assert "a baseline" in " ".join(result.notes)


@pytest.mark.parametrize("rates", [(1, 10), (10, 2), (0, 2), (1, 0, True)])
def test_a_telemetry_log_is_placed_by_whichever_messages_it_has(tmp_path, rates):
    assert_is_the_whole_route(analyzed(mission_tlog(tmp_path / "a", *rates)))


def test_a_csv_without_an_origin_counts_from_home_and_says_so(tmp_path):
    time_s, track_m, velocity_mps = motion(sortie(POINTS_M))
    rows = np.column_stack([time_s, track_m, velocity_mps, 0 * time_s, 0 * time_s + 100])
    np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header="t,n,e,u,vn,ve,vu,yaw,w")
    (tmp_path / "map.yaml").write_text(
        "time: t\npower: w\nattitude: {frame: ned, yaw: yaw, unit: deg}\n"
        "position: {columns: [e, n, u], frame: enu}\n"
        "velocity: {columns: [ve, vn, vu], frame: enu}\n"
    )
    result = analyzed(tmp_path / "a.csv", mapping=load_mapping(tmp_path / "map.yaml"))
    assert_is_the_whole_route(result)
    assert "does not say where on Earth" in " ".join(result.notes)


@pytest.mark.parametrize("source", ["track", "esc_phase", "onboard_log", "flag"])
def test_every_source_of_phases_finds_the_onboard_codes_route(tmp_path, source):
    flight = onboard_flight()
    start_s, end_s = flight.start_s(Phase.SEEK), flight.start_s(Phase.STOP)
    paths = [write_ulog(tmp_path / "a.ulg", flight.topics(announced=source == "esc_phase"))]
    if source == "onboard_log":
        paths.append(flight.write_onboard_log(tmp_path / "a.csv"))
    window = Window(start_s) if source == "flag" else None
    result = analyzed(*paths, keys=scenario_keys(home_deg=None), window=window)
    assert (result.phase_source, result.outcome, result.verdict) == (source, "completed", "pass")
    assert result.seek_start_s == pytest.approx(start_s, abs=0.3)
    assert result.metrics["route_time_s"] == pytest.approx(end_s - start_s, abs=0.5)
    assert "baseline" not in " ".join(result.notes)


@pytest.mark.parametrize("with_ulog", [False, True])
def test_the_onboard_logs_origin_places_it_and_a_ulog_that_has_none(tmp_path, with_ulog):
    flight = IdealFlight(onboard_flight().settings)
    flight.settings = run_from_data(scenario_keys()).scenario.settings
    north_m, east_m, _ = ORIGIN_M
    latitude_deg, longitude_deg = place_deg(north_m, east_m)
    origin = {"origin_latitude_deg": latitude_deg, "origin_longitude_deg": longitude_deg}
    flight.rows = [
        (t._replace(north_m=t.north_m - north_m, east_m=t.east_m - east_m, **origin), status)
        for t, status in flight.rows
    ]
    flight.columns["north_m"] -= north_m
    flight.columns["east_m"] -= east_m
    paths = [write_ulog(tmp_path / "a.ulg", flight.topics())] * with_ulog
    result = analyzed(*paths, flight.write_onboard_log(tmp_path / "a.csv"))
    assert (result.verdict, len(result.files)) == ("pass", 1 + with_ulog)
    assert result.metrics["max_path_error_m"] < 1.5  # the most by which a corner is cut


@pytest.mark.parametrize(
    ("points_m", "words"),
    [
        ([(n + 500, e, h) for n, e, h in POINTS_M], "no nearer than 500 m to its start"),
        ([(n, e, 60) for n, e, _ in POINTS_M], "took no leg of it"),
        ([(0, 0, 20), *POINTS_M[:0:-1]], "took no leg of it"),
        ([*POINTS_M[:2], (30, 100, 20)], "20 m from the end of leg 2 of 3"),
        ([*POINTS_M[:3], (50, 8, 20)], "8 m from the end of leg 3 of 3"),
        ([*POINTS_M[:2], (25, 160, 20), *POINTS_M[2:]], "from the end of leg 2 of 3"),
    ],
    ids=["elsewhere", "higher", "backwards", "landed_early", "stopped_short", "detour"],
)
def test_a_log_of_anything_but_the_whole_route_fails_and_says_why(tmp_path, points_m, words):
    result = analyzed(mission_ulog(tmp_path / "a", sortie(points_m)))
    assert words in failures(result)["route"]
    assert result.outcome is result.metrics["route_energy_wh"] is None


def test_a_turn_as_early_as_px4s_acceptance_radius_needs_a_corner_that_allows_it(tmp_path):
    log = mission_ulog(tmp_path / "a", sortie([(0, 0, 20), (0, 90, 20), (0, 0, 20)]))
    keys = scenario_keys([(0, 0, 20), (0, 100, 20), (0, 0, 20)])
    assert "turned 10 m short of the end of leg 1" in failures(analyzed(log, keys=keys))["route"]
    keys["path"]["corner_m"] = 10
    assert analyzed(log, keys=keys).verdict == "pass"


@pytest.mark.parametrize("lacking", ["vehicle_local_position", "x"])
def test_a_log_without_a_position_cannot_show_the_route(tmp_path, lacking):
    topics = onboard_flight().topics()
    del (topics if lacking in topics else topics["vehicle_local_position"])[lacking]
    assert "no position" in failures(analyzed(write_ulog(tmp_path / "a", topics)))["route"]


def test_standing_still_does_not_fly_a_small_route(tmp_path):
    log = mission_ulog(tmp_path / "a", sortie([(0, 0, 5)]))
    result = analyzed(log, keys=scenario_keys([(0, 0, 5), (0, 8, 5), (0, 0, 5)]))
    assert "not flown" in failures(result)["route"]


def test_announced_phases_do_not_make_a_parallel_track_the_route(tmp_path):
    log = write_ulog(tmp_path / "a", onboard_flight().topics(announced=True))
    wider_m = [(0, 0, 20), (-40, 100, 20), (50, 100, 20), (50, 0, 20)]
    result = analyzed(log, keys=scenario_keys(wider_m, home_deg=None))
    assert "leg 1 of 3" in failures(result)["route"]
    assert result.metrics["route_energy_wh"] is None


def test_an_onboard_log_of_another_route_fails_but_is_scored_by_its_own(tmp_path):
    log = onboard_flight().write_onboard_log(tmp_path / "a.csv")
    result = analyzed(log, keys=scenario_keys([*POINTS_M[:3], (80, 0, 20)], home_deg=None))
    assert failures(result) == {
        "route": "the log is of another route than the scenario's: leg 3 ends 30 m away"
    }
    assert result.metrics["max_path_error_m"] < 1.5


def test_a_route_and_a_closed_path_do_not_pass_for_each_other(tmp_path):
    circle = scenario_keys(path={"radius_m": 10}, duration_s=5, hold_s=0)
    of_circle = IdealFlight(run_from_data(circle).scenario.settings)
    result = analyzed(of_circle.write_onboard_log(tmp_path / "a.csv"))
    assert failures(result)["route"] == "the log is of a closed path, and the scenario has a route"
    result = analyzed(onboard_flight().write_onboard_log(tmp_path / "b.csv"), keys=circle)
    assert failures(result)["route"] == "the log is of a route, and the scenario has a closed path"


def test_a_part_of_a_route_fails_though_the_scenario_expects_that_ending(tmp_path):
    flight = onboard_flight(takeover_s=onboard_flight().start_s(Phase.SEEK) + 8.0)
    log = flight.write_onboard_log(tmp_path / "a.csv")
    keys = scenario_keys(home_deg=None, expect={"outcome": "left_offboard"})
    assert list(failures(analyzed(log, keys=keys))) == ["route"]
    assert "only a part of the route" in " ".join(analyzed(log, keys={}).notes)


def test_a_false_start_is_passed_over_and_a_second_flight_is_named(tmp_path):
    points_m = [*sortie([POINTS_M[0], (0, 40, 20), POINTS_M[0]]), *sortie(POINTS_M), GROUND]
    log = mission_ulog(tmp_path / "a", [*points_m, *sortie(POINTS_M)])
    first = analyzed(log)
    assert "flown 2 times" in " ".join(first.notes)
    second = analyzed(log, window=Window(motion([*points_m, GROUND])[0][-1] + START_S))
    for result in (first, second):
        assert result.metrics["route_time_s"] == pytest.approx(ROUTE_S, abs=0.5)
    assert second.seek_start_s > first.seek_start_s + ROUTE_S


def test_a_route_that_passes_home_and_ends_there_is_taken_whole(tmp_path):
    points_m = [(0, 0, 20), (0, 50, 20)] * 2 + [(0, 0, 20)]
    result = analyzed(mission_ulog(tmp_path / "a", sortie(points_m)), keys=scenario_keys(points_m))
    assert result.metrics["route_time_s"] == pytest.approx(200 / 5, abs=0.5)


@pytest.mark.parametrize("method", ["adaptive", "regression"])
def test_a_closed_paths_dither_is_found_when_the_sideslip_is_kept(tmp_path, method):
    controller = {"method": method, "sideslip": {"amplitude_deg": 0}}
    keys = scenario_keys(path={"radius_m": 60}, duration_s=60, hold_s=30, controller=controller)
    flight = IdealFlight(run_from_data(keys).scenario.settings)
    result = analyzed(write_ulog(tmp_path / "a", flight.topics()), keys=keys)
    assert result.seek_start_s == pytest.approx(flight.start_s(Phase.SEEK), abs=0.5)
    assert result.seek_duration_s == pytest.approx(60.0, abs=0.5)


def test_the_command_prints_the_routes_figures_and_reports_its_legs(tmp_path, capsys):
    log = mission_ulog(tmp_path / "a.ulg", sortie(POINTS_M))
    (scenario := tmp_path / "route.yaml").write_text(json.dumps(scenario_keys()))
    out = tmp_path / "out"
    assert harness("analyze", log, "--scenario", scenario, "--out", out) == 0
    printed = capsys.readouterr().out
    for words in ("3 of 3", f"route energy {ROUTE_WH:.2f} Wh", "above the route's least", "path"):
        assert words in printed
    assert "Off the leg" in (out / "report.html").read_text()
