"""A low path is flown only while a source that can hold it is live."""

import math

import pytest

from esc_onboard.height_guard import MISLED_ERROR_M, PRECISE_ERROR_M, lowest_path_m
from esc_onboard.mission import Phase
from esc_onboard.safety import Outcome
from esc_onboard.telemetry import HeightSource, Mode, Request
from onboard_bench import (
    ON_THE_GROUND,
    STEP_S,
    Bench,
    assert_smooth,
    bench_settings,
    requests,
    silent,
)

GPS = {"height_source": HeightSource.GPS, "range_time_s": -math.inf}
GPS_M, BAROMETER_M = (
    lowest_path_m(source, bench_settings()) for source in (HeightSource.GPS, HeightSource.BAROMETER)
)
LEAST_CEILING_M = GPS_M + PRECISE_ERROR_M
NO_ROOM = {"safety": {"max_height_m": LEAST_CEILING_M - 0.1}}


class Vehicle(Bench):
    """PX4 goes on giving a distance to the flat ground, whether the range finder reads or not."""

    def __init__(self, height_m, reads=True, take_off=False, state=(), **settings):
        state = GPS | {"down_m": -height_m, "clearance_m": height_m} | dict(state)
        super().__init__(take_off, state, path={"height_m": height_m}, **settings)
        self.reads = reads

    def run(self, seconds, **forced):
        """Its height follows the setpoint as PX4's loops make it."""
        commands = []
        for _ in range(round(seconds / STEP_S)):
            down_m, v_down_mps = forced.get("down_m", self.now.down_m), self.now.v_down_mps
            reading = {"range_time_s": self.now.time_s} if self.reads else {}
            commands += super().run(STEP_S, clearance_m=-down_m, **reading, **forced)
            if (wanted := commands[-1].setpoint) and self.now.mode is Mode.OFFBOARD:
                v_down_mps += 0.1 * (wanted.v_down_mps + wanted.down_m - down_m - v_down_mps)
                down_m += v_down_mps * STEP_S
                self.now = self.now._replace(down_m=down_m, v_down_mps=v_down_mps)
        return commands

    def launch(self):
        self.run(0.1)
        self.run(0.1, mode=Mode.OFFBOARD, armed=True)
        assert self.mission.phase is Phase.TAKEOFF
        return self

    def climb(self):
        """The height at each step, until the take-off is over."""
        heights_m = []
        while self.mission.phase is Phase.TAKEOFF:
            self.run(STEP_S, landed=False)
            heights_m.append(self.height_m)
        return heights_m

    @property
    def height_m(self):
        return -self.now.down_m


def test_each_source_is_allowed_at_least_its_own_error_above_the_floor():
    """A smaller allowance is a claim about the sensors that no test can prove."""
    floor_m = bench_settings().safety.min_height_m
    assert lowest_path_m(HeightSource.RTK_GPS, bench_settings()) == floor_m + PRECISE_ERROR_M
    assert 1.5 <= PRECISE_ERROR_M <= 2.5
    assert 5.0 <= BAROMETER_M - floor_m <= 8.0
    assert 8.5 <= GPS_M - floor_m <= 14.0


def test_with_a_live_range_finder_it_joins_the_low_path_at_once():
    vehicle = Vehicle(2.5, take_off=True, state=ON_THE_GROUND).launch()
    assert STEP_S * len(vehicle.climb()) < 2.5
    vehicle.run(30.0)
    assert (vehicle.mission.phase, vehicle.height_m) == (Phase.SEEK, pytest.approx(2.5, abs=0.05))


def test_without_one_it_waits_for_proof_and_then_climbs_straight_up_before_joining():
    vehicle = Vehicle(2.5, reads=False, take_off=True, state=ON_THE_GROUND).launch()
    waited_s = STEP_S * sum(2.0 < height_m < 2.7 for height_m in vehicle.climb())
    assert 2.0 < waited_s < 5.0
    assert GPS_M - 0.8 < vehicle.height_m <= GPS_M
    assert vehicle.now.north_m == pytest.approx(0.0, abs=0.05)
    assert vehicle.mission.status.height_reference_m == GPS_M


def test_a_reading_on_the_ground_proves_nothing():
    vehicle = Vehicle(GPS_M - 1.0, state={"down_m": 0.0, "landed": True})
    vehicle.run(1.0)
    vehicle.reads, vehicle.now = False, vehicle.now._replace(range_time_s=-math.inf)
    vehicle.glide(down_m=-3.0, landed=False)
    vehicle.run(0.1, mode=Mode.OFFBOARD)
    assert vehicle.mission.status.height_reference_m == GPS_M


def test_with_no_room_to_climb_it_lands_where_it_took_off():
    vehicle = Vehicle(2.5, reads=False, take_off=True, state=ON_THE_GROUND, **NO_ROOM).launch()
    vehicle.climb()
    assert vehicle.mission.outcome is Outcome.HEIGHT_SOURCE_LOST
    assert f"{GPS_M:g}" in vehicle.mission.detail
    assert set(requests(vehicle.run(4.0))) == {Request.LAND}
    assert vehicle.height_m < 2.6


@pytest.mark.parametrize(
    ("ceiling_m", "offers"), [(LEAST_CEILING_M - 0.1, False), (LEAST_CEILING_M, True)]
)
def test_with_no_room_a_pilot_cannot_hand_over(ceiling_m, offers):
    vehicle = Vehicle(2.5, reads=False, safety={"max_height_m": ceiling_m})
    assert silent(vehicle.run(1.0)) is not offers


@pytest.mark.parametrize(
    ("height_m", "least_s", "most_s"), [(2.0, 1.5, 3.3), (2.5, 1.5, 3.3), (5.0, 4.5, 9.5)]
)
def test_when_the_range_finder_dies_it_climbs_soon_smoothly_and_for_good(height_m, least_s, most_s):
    vehicle = Vehicle(height_m).seeking()
    vehicle.reads = False
    commands = vehicle.run(least_s)
    assert vehicle.height_m == pytest.approx(height_m, abs=0.05)
    while vehicle.mission.status.height_reference_m == height_m:
        commands += vehicle.run(STEP_S)
        assert len(commands) * STEP_S < most_s
    commands += vehicle.run(2.0)
    assert vehicle.height_m > height_m + 1.0
    assert not vehicle.mission.status.adapting
    setpoints = [command.setpoint for command in commands + vehicle.run(5.0)]
    assert_smooth(setpoints)
    assert -3.0 <= min(setpoint.v_down_mps for setpoint in setpoints) <= -1.0  # MPC_Z_VEL_MAX_UP
    vehicle.reads = True
    vehicle.run(10.0)
    assert vehicle.height_m == pytest.approx(GPS_M, abs=0.05)
    assert vehicle.mission.status.adapting


def test_a_gap_that_the_paths_height_allows_for_changes_nothing():
    vehicle = Vehicle(5.0).seeking()
    for reads, seconds in ((False, 4.5), (True, 0.1), (False, 4.5)):
        vehicle.reads = reads
        vehicle.run(seconds)
    assert vehicle.mission.status.height_reference_m == 5.0


def test_a_range_finder_that_px4_has_dropped_does_not_count():
    bench = Bench(state=GPS | {"clearance_m": 5.0, "range_time_s": math.nan}).seeking()
    bench.run(8.0, clearance_m=math.nan)
    assert bench.mission.status.height_reference_m == GPS_M


def test_each_source_that_goes_leaves_it_at_the_height_that_the_next_needs():
    vehicle = Vehicle(2.5, reads=False, state={"height_source": HeightSource.RTK_GPS}).seeking()
    assert vehicle.height_m == pytest.approx(2.5)
    for source, height_m in ((HeightSource.BAROMETER, BAROMETER_M), (HeightSource.GPS, GPS_M)):
        vehicle.run(10.0, height_source=source)
        assert vehicle.height_m == pytest.approx(height_m, abs=0.05)


def test_with_no_room_it_stops_on_the_path_and_lands_when_the_source_goes():
    vehicle = Vehicle(2.5, **NO_ROOM).seeking()
    vehicle.reads = False
    assert requests(vehicle.run(9.0))[:1] == [Request.LAND]
    assert vehicle.mission.outcome is Outcome.HEIGHT_SOURCE_LOST
    assert math.hypot(vehicle.now.north_m, vehicle.now.east_m) == pytest.approx(30.0, abs=0.1)


def test_a_path_that_is_high_enough_for_gps_needs_nothing_more():
    vehicle = Vehicle(GPS_M, reads=False, safety={"max_height_m": GPS_M + 0.5}).seeking()
    assert (vehicle.mission.outcome, vehicle.height_m) == (None, pytest.approx(GPS_M))


@pytest.mark.parametrize(("seconds", "height_m"), [(3.0, 1.0 + MISLED_ERROR_M), (120.0, 3.0)])
def test_an_rtk_fix_that_leaves_the_barometer_faster_than_drift_no_longer_counts(seconds, height_m):
    state = {"height_source": HeightSource.RTK_GPS, "barometer_m": 103.0}
    vehicle, steps = Vehicle(3.0, reads=False, state=state).seeking(), round(seconds / STEP_S)
    for step in range(steps):
        true_m = vehicle.height_m - 2.0 * step / steps
        vehicle.run(STEP_S, barometer_m=100.0 + true_m, barometer_time_s=vehicle.now.time_s)
    assert vehicle.mission.status.height_reference_m == height_m
