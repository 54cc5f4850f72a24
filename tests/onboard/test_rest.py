import math

import pytest

from esc_onboard import Reference
from esc_onboard.search import Search
from onboard_bench import bench_settings

STEP_S = 0.1
PERIOD_S = math.tau / 0.5  # of the slower dither


class Scripted:
    """A controller whose estimate is a function of the time, under a `Search` that may rest."""

    def __init__(self, course=lambda _: (7.0, 100.0), **rest):
        self.course, self.time_s, self.updates = course, 0.0, 0
        self.search = Search(self, bench_settings(controller={"rest": rest}).controller)

    @property
    def estimate(self):
        speed_mps, sideslip_deg = self.course(self.time_s)
        return Reference(speed_mps, math.radians(sideslip_deg))

    def hold(self, dt_s):
        self.time_s += dt_s
        return Reference(99.0, 99.0)

    def update(self, _cost, dt_s):
        self.updates += 1
        return self.hold(dt_s)

    def rests_after(self, seconds, cost=100.0):
        for _ in range(round(seconds / STEP_S)):
            self.reference = self.search.seek(cost, STEP_S)
        assert self.search.dithering == (self.reference == (99.0, 99.0))
        return not self.search.dithering


@pytest.mark.parametrize("settled_s", [10, 50])
def test_it_rests_once_the_estimate_has_stayed_put_for_long_enough(settled_s):
    controller = Scripted(settled_s=settled_s)
    assert not controller.rests_after(settled_s + PERIOD_S - 1.0)
    assert controller.rests_after(PERIOD_S)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("speed_mps", "sideslip_deg", "rests"), [(0.45, 5.5, True), (0.55, 0, False), (0, 6.5, False)]
)
def test_it_rests_within_half_a_metre_a_second_and_6_degrees(speed_mps, sideslip_deg, rests, sign):
    def drift(time_s):
        return 7.0 + sign * speed_mps * time_s / 50.0, 100.0 + sign * sideslip_deg * time_s / 50.0

    assert Scripted(drift).rests_after(90.0) is rests


def test_it_rests_at_the_latest_mean_of_a_rippling_estimate_and_learns_nothing_there():
    def ripple(time_s):
        late = time_s > 30.0
        return 7.0 + 0.3 * late + math.sin(time_s), 100.0 + 4.0 * late + 20 * math.cos(0.5 * time_s)

    controller = Scripted(ripple)
    assert controller.rests_after(70.0)
    updates = controller.updates
    assert controller.rests_after(10.0)
    assert controller.reference == pytest.approx((7.3, math.radians(104.0)), abs=0.01)
    assert controller.search.steady() == controller.reference
    assert (controller.updates, controller.time_s) == (updates, pytest.approx(80.0))


@pytest.mark.parametrize(
    ("cost", "rests"), [(104.5, True), (95.5, True), (106, False), (94, False)]
)
def test_a_shift_of_5_percent_in_the_cost_starts_the_search_afresh(cost, rests):
    controller = Scripted()
    assert controller.rests_after(102.0)
    assert controller.rests_after(19.0, cost)  # a window of 20 s is not over
    assert controller.rests_after(40.0, cost) is rests
    assert controller.rests_after(80.0, cost)


def test_a_slow_drift_of_the_cost_adds_up():
    controller = Scripted()
    assert controller.rests_after(103.0)
    assert controller.rests_after(20.0, 103.0)
    assert not controller.rests_after(21.0, 106.0)


def test_a_gust_or_a_gap_in_the_power_does_not_end_the_rest_or_blind_it():
    controller = Scripted()
    assert controller.rests_after(65.0)
    for seconds, cost in [(30.0, math.nan), (25.0, 100.0), (1.0, 150.0), (25.0, 100.0)]:
        assert controller.rests_after(seconds, cost)
    assert not controller.rests_after(40.0, 120.0)


def test_a_frozen_estimate_is_not_mistaken_for_a_settled_one():
    assert not Scripted().rests_after(100.0, math.nan)


@pytest.mark.parametrize(("cost", "rests_on"), [(140.0, False), (96.0, True)])
def test_a_load_that_changes_just_before_the_rest_ends_it_and_the_dithers_cost_does_not(
    cost, rests_on
):
    controller = Scripted(settled_s=20, cost_window_s=10, cost_shift_pct=3)
    assert not controller.rests_after(3 * PERIOD_S - 1.0)
    assert controller.rests_after(2.0, cost)
    assert controller.rests_after(11.0, cost) == rests_on
