import math

import pytest

from esc_onboard.mission import Phase
from esc_onboard.safety import Outcome
from esc_onboard.telemetry import HeightSource, Request
from onboard.test_height_guard import GPS, Vehicle
from onboard_bench import ON_THE_GROUND, STEP_S, Bench, assert_smooth, requests, silent

NO_ROOM = {"safety": {"max_height_m": 11.4}}


def test_with_a_live_range_finder_it_joins_the_low_path_at_once():
    vehicle = Vehicle(2.5, take_off=True, state=ON_THE_GROUND).launch()
    assert STEP_S * len(vehicle.climb()) < 2.0
    vehicle.run(30.0)
    assert (vehicle.mission.phase, vehicle.height_m) == (Phase.SEEK, pytest.approx(2.5, abs=0.05))


def test_without_one_it_waits_for_proof_and_then_climbs_straight_up_before_joining():
    vehicle = Vehicle(2.5, reads=False, take_off=True, state=ON_THE_GROUND).launch()
    waited_s = STEP_S * sum(2.0 < height_m < 2.7 for height_m in vehicle.climb())
    assert waited_s == pytest.approx(3.0, abs=0.3)
    assert (vehicle.height_m, vehicle.now.north_m) == pytest.approx((9.5, 0.0), abs=0.05)
    assert vehicle.mission.status.height_reference_m == 10.0


def test_with_no_room_to_climb_it_lands_where_it_took_off():
    vehicle = Vehicle(2.5, reads=False, take_off=True, state=ON_THE_GROUND, **NO_ROOM).launch()
    vehicle.climb()
    assert vehicle.mission.outcome is Outcome.HEIGHT_SOURCE_LOST
    assert "needs 10 m, not 2.5 m" in vehicle.mission.detail
    assert requests(vehicle.run(2.5)) == [Request.LAND]
    assert vehicle.height_m < 2.6


@pytest.mark.parametrize(("ceiling_m", "offers"), [(11.4, False), (11.5, True)])
def test_with_no_room_a_pilot_cannot_hand_over(ceiling_m, offers):
    vehicle = Vehicle(2.5, reads=False, safety={"max_height_m": ceiling_m})
    assert silent(vehicle.run(1.0)) is not offers


# A reading stands for 1.5 s. Then the error may grow, from the next second on, by 0.5 m/s.
@pytest.mark.parametrize(("height_m", "delay_s"), [(2.0, 2.5), (2.5, 2.5), (5.0, 7.5)])
def test_when_the_range_finder_dies_it_climbs_smoothly_and_for_good(height_m, delay_s):
    vehicle = Vehicle(height_m).seeking()
    vehicle.reads = False
    before = vehicle.run(delay_s - 0.1)
    assert vehicle.height_m == pytest.approx(height_m, abs=0.05)
    during = vehicle.run(2.0)
    assert vehicle.height_m > height_m + 1.5
    assert not vehicle.mission.status.adapting
    after = vehicle.run(5.0)
    setpoints = [command.setpoint for command in (*before, *during, *after)]
    assert_smooth(setpoints)
    assert min(setpoint.v_down_mps for setpoint in setpoints) == -1.5
    vehicle.reads = True
    vehicle.run(10.0)
    assert vehicle.height_m == pytest.approx(10.0, abs=0.05)
    assert vehicle.mission.status.adapting


def test_a_gap_that_the_paths_height_allows_for_changes_nothing():
    vehicle = Vehicle(5.0).seeking()
    for reads, seconds in ((False, 7.0), (True, 0.1), (False, 7.0)):
        vehicle.reads = reads
        vehicle.run(seconds)
    assert vehicle.mission.status.height_reference_m == 5.0


def test_a_range_finder_that_px4_has_dropped_does_not_count():
    bench = Bench(state=GPS | {"clearance_m": 5.0, "range_time_s": math.nan}).seeking()
    bench.run(6.1, clearance_m=math.nan)
    assert bench.mission.status.height_reference_m == 10.0


def test_each_source_that_goes_leaves_it_at_the_height_that_the_next_needs():
    vehicle = Vehicle(2.5, reads=False, state={"height_source": HeightSource.RTK_GPS}).seeking()
    assert vehicle.height_m == pytest.approx(2.5)
    for source, height_m in ((HeightSource.BAROMETER, 6.0), (HeightSource.GPS, 10.0)):
        vehicle.run(6.0, height_source=source)
        assert vehicle.height_m == pytest.approx(height_m, abs=0.05)


def test_with_no_room_it_stops_on_the_path_and_lands_when_the_source_goes():
    vehicle = Vehicle(2.5, **NO_ROOM).seeking()
    vehicle.reads = False
    assert requests(vehicle.run(6.0))[:1] == [Request.LAND]
    assert vehicle.mission.outcome is Outcome.HEIGHT_SOURCE_LOST
    assert math.hypot(vehicle.now.north_m, vehicle.now.east_m) == pytest.approx(30.0, abs=0.1)
