"""Routes flown on the embedded backend, judged here by the track and not by the metrics."""

import numpy as np
import pytest

from esc_onboard.mission import Phase
from esc_onboard.telemetry import Mode
from plan_samples import position

# It leaves 2 m to the west of the first leg.
FENCE = [{"corners_m": [[-20, -2], [200, -2], [200, 80], [-20, 80]]}]
OUT_AND_BACK = {
    "path.points_m": [[0, 0, 15], [500, 0, 15], [0, 10, 15]],
    "wind": {"mean_mps": 5, "from_deg": 180},
}
STEADY = """\
from esc_onboard import Reference

class Steady:
    def __init__(self, config, speed_mps, sideslip_rad):
        self.estimate = Reference(9.0, 0.5)

    def update(self, cost, dt_s):
        return self.estimate

    hold = lambda self, dt_s: self.estimate
"""


def nearest_m(trace, north_m, east_m):
    return np.hypot(trace["north_m"] - north_m, trace["east_m"] - east_m).min()


def assert_landed_at(trace, north_m, east_m):
    assert nearest_m(trace.where(slice(-1, None)), north_m, east_m) < 1.5
    assert trace["height_m"][-1] < 0.1


def assert_flew_the_corner(run):
    seek = run.trace.during(Phase.SEEK)
    north_m, east_m = seek["north_m"], seek["east_m"]
    assert (run.verdict, run.outcome) == ("pass", "completed")
    assert np.minimum(abs(east_m), abs(north_m - 120)).max() < 1.5
    assert nearest_m(seek, 120, 0) < 2.0
    assert seek["height_m"] == pytest.approx(10 + np.clip(east_m, 0, 60) / 6, abs=0.7)
    assert_landed_at(run.trace, 120, 60)


def test_it_stays_on_the_legs_climbs_with_them_and_lands_at_the_end(calm):
    assert_flew_the_corner(calm)


@pytest.mark.parametrize(
    "overrides",
    [
        {"launch": "pilot"},
        {"controller.method": "regression", "wind.mean_mps": 4},
        {"controller.method": "standard"},
        {"duration_s": 5, "hold_s": 60},
    ],
    ids=str,
)
def test_the_route_is_the_same_whoever_launches_or_seeks_and_has_no_schedule(overrides, fly):
    run = fly(overrides)
    assert_flew_the_corner(run)
    assert not {Phase.HOLD_DITHER, Phase.HOLD_STEADY} & set(run.trace["phase"])


def test_a_users_class_flies_the_route_at_its_own_speed_and_sideslip(fly, tmp_path):
    (tmp_path / "steady.py").write_text(STEADY)
    run = fly({"controller.class": f"{tmp_path / 'steady.py'}:Steady"})
    assert_flew_the_corner(run)
    middle = run.trace.where(abs(run.trace["north_m"] - 70) < 10)
    assert middle["speed_mps"] == pytest.approx(9, abs=0.3)
    assert middle["yaw_deg"] == pytest.approx(-28.6, abs=2)


def test_a_sideslip_amplitude_of_zero_keeps_the_nose_along_each_leg(fly):
    trace = fly({"controller.sideslip.amplitude_deg": 0, "wind.mean_mps": 4}).trace
    first, second = abs(trace["north_m"] - 60) < 40, abs(trace["east_m"] - 35) < 15
    assert trace["yaw_deg"][first] == pytest.approx(0, abs=2)
    assert trace["yaw_deg"][second] == pytest.approx(90, abs=2)


@pytest.mark.parametrize("launch", ["onboard", "pilot"])
def test_a_vehicle_switched_on_away_from_home_flies_the_plans_places(launch, job, fly):
    site = dict(zip(("latitude_deg", "longitude_deg"), position(-10, 40), strict=True))
    run = fly({"site": site, "launch": launch}, job)
    trace = run.trace
    assert run.verdict == "pass"
    assert (trace["north_m"][0], trace["east_m"][0]) == pytest.approx((-10, 40), abs=0.1)
    assert max(nearest_m(trace, 120, 0), nearest_m(trace, 120, 50)) < 2.0
    assert trace["speed_mps"][(trace["north_m"] > 119) & (trace["east_m"] > 10)].max() < 4.4
    assert_landed_at(trace, 0, 0)


def test_a_battery_too_small_for_the_way_back_upwind_turns_home_in_time(fly):
    expect = {"outcome": "low_battery", "final_mode": "return"}
    run = fly(OUT_AND_BACK | {"start_battery_pct": 28, "expect": expect})
    trace = run.trace
    assert run.verdict == "pass"
    assert 50 < trace["north_m"].max() < 450
    assert trace["battery_pct"][-1] >= 20
    assert_landed_at(trace, 0, 0)


def test_a_battery_that_is_just_large_enough_is_not_turned_home(fly):
    run = fly(OUT_AND_BACK | {"start_battery_pct": 35})
    assert (run.verdict, run.outcome) == ("pass", "completed")
    assert 20 < run.trace["battery_pct"][-1] < 30


@pytest.mark.parametrize(
    "cause",
    [
        {"wind.gusts": [{"at_s": 5, "duration_s": 4, "peak_mps": 22, "from_deg": 90}]},
        {"events": [{"type": "gps_jump", "at_s": 5, "east_m": -20}]},
    ],
    ids=["blown", "led by its GPS"],
)
def test_the_fence_ends_a_flight_that_crosses_it(cause, fly):
    run = fly({"path.fence": FENCE, "expect.outcome": "geofence", **cause})
    trace = run.trace
    assert (run.verdict, trace["mode"][-1]) == ("pass", Mode.HOLD)
    crossed_s = trace["time_s"][trace["estimated_east_m"] < -2][0]
    assert 0 <= trace["time_s"][trace["mode"] == Mode.OFFBOARD][-1] - crossed_s < 0.5


def test_a_flight_close_inside_the_fence_is_not_ended(fly):
    assert fly({"path.fence": FENCE}).outcome == "completed"


def test_an_event_after_the_routes_end_fails_the_run_and_such_a_gust_is_a_caveat(fly):
    gusts = [{"at_s": at_s, "duration_s": 2, "peak_mps": 1} for at_s in (5, 500)]
    run = fly({"events": [{"type": "gps_loss", "at_s": 450}], "wind.gusts": gusts})
    (failure,) = run.failures
    assert "before the gps_loss event at 450 s" in failure
    (caveat,) = (text for text in run.caveats if "gust" in text)
    assert "before the gust at 500 s" in caveat
