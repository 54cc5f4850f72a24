"""The regression method on ideal vehicles, whose power follows no law of the simulator's."""

import cmath
import math
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from esc_onboard import (
    ExtremumSeeker,
    Motion,
    SeekerConfig,
    Settings,
    SpeedChannel,
)
from esc_onboard.controller import build_controller
from esc_onboard.paths import WaypointLoop
from esc_onboard.power_terms import PRIORS, Flown, Lap, power_terms
from esc_onboard.safety import Outcome
from onboard_bench import Bench, bench_settings

ideal = SimpleNamespace(**runpy.run_path(Path(__file__).with_name("other_costs.py")))
REGRESSION = {"method": "regression"}


def fly(law_at, seconds, wind_mps=0.0, lag_s=0.1, **keys):
    settings = bench_settings(**{"objective": "endurance", "controller": REGRESSION} | keys)
    return ideal.fly(law_at, seconds, wind_mps=wind_mps, lag_s=lag_s, **settings.to_dict())


def flown(law, seconds, **keys):
    """Columns of the speed and sideslip (°) asked for, and then of their estimates."""
    law_at = law if keys.pop("changing", False) else lambda _: law
    rows = np.array([(*asked, *best) for asked, best in fly(law_at, seconds, **keys)])
    return (rows * [1.0, 180.0 / math.pi, 1.0, 180.0 / math.pi]).T


def amplitude(asked, estimate, from_s, to_s):
    rows = slice(round(from_s / ideal.STEP_S), round(to_s / ideal.STEP_S))
    return np.abs(asked - estimate)[rows].max()


def bowl(speed_mps, sideslip_rad, best_rad=1.0):
    return 200 + 1.5 * (speed_mps - 8) ** 2 + 5 * speed_mps * math.sin(sideslip_rad - best_rad) ** 2


@pytest.mark.parametrize("wind_mps", [0, 3])
@pytest.mark.parametrize("law", ideal.LAWS)
def test_it_finds_the_cheapest_lap_whatever_the_law(law, wind_mps):
    steps = list(fly(lambda _: law, 120, wind_mps=wind_mps))
    assert ideal.excess_pct(law, steps[0][1], wind_mps) > 5
    assert ideal.excess_pct(law, steps[-1][1], wind_mps) < 1


def test_the_default_tuning_finds_the_cheapest_lap_too():
    keys = bench_settings(objective="endurance").to_dict()
    keys["controller"] = REGRESSION | {"min_speed_mps": 0, "max_speed_mps": 15}
    *_, (_, estimate) = ideal.fly(lambda _: bowl, 120, **keys)
    assert ideal.excess_pct(bowl, estimate) < 2


@pytest.mark.parametrize("lag_s", [0.0, 0.7])
def test_the_lag_of_the_power_reading_does_not_move_the_speed(lag_s):
    *_, speed_mps, sideslip_deg = flown(bowl, 150, lag_s=lag_s)
    assert speed_mps[-1] == pytest.approx(8.0, abs=0.4)
    assert sideslip_deg[-1] == pytest.approx(57.3, abs=5)


def test_for_range_it_finds_the_least_energy_per_metre():
    *_, speed_mps, _ = flown(bowl, 120, objective="range")
    assert speed_mps[-1] == pytest.approx(math.sqrt(64 + 200 / 1.5), abs=0.6)


def test_it_probes_with_the_whole_dither_at_first_and_a_fraction_once_sure():
    speed, sideslip, speed_estimate, sideslip_estimate = flown(bowl, 200)
    for asked, estimate, whole in (speed, speed_estimate, 1.0), (sideslip, sideslip_estimate, 22):
        assert 0.8 * whole < amplitude(asked, estimate, 0, 10) <= whole
        assert 0.15 * whole < amplitude(asked, estimate, 180, 200) < 0.45 * whole


def test_it_probes_harder_for_longer_on_a_noisier_reading():
    rng = np.random.default_rng(1)
    clear, noisy = flown(bowl, 150), flown(lambda *at: bowl(*at) + rng.normal(0.0, 40.0), 150)
    assert amplitude(noisy[0], noisy[2], 130, 150) > 1.5 * amplitude(clear[0], clear[2], 130, 150)


@pytest.mark.parametrize("scale", [1.3, 0.7])
def test_it_notices_a_changed_payload_and_finds_the_new_optimum(scale):
    def loaded(*at):
        return scale * bowl(*at, best_rad=1.8)

    _, asked, speed_mps, estimate = flown(
        lambda time_s: loaded if time_s > 120 else bowl, 180, changing=True
    )
    assert amplitude(asked, estimate, 130, 150) > 1.5 * amplitude(asked, estimate, 100, 120)
    assert (speed_mps[-1], estimate[-1]) == (pytest.approx(8, abs=0.7), pytest.approx(103, abs=6))


def test_a_gust_is_not_taken_for_a_change():
    def gusty(*at):
        return 1.4 * bowl(*at)

    _, asked, speed_mps, estimate = flown(
        lambda s: gusty if 90 < s < 94 else bowl, 120, changing=True
    )
    assert amplitude(asked, estimate, 95, 120) < 1.5 * amplitude(asked, estimate, 75, 90)
    assert np.abs(speed_mps[-600:] - 8.0).max() < 0.7


@pytest.mark.parametrize(("low_mps", "high_mps", "limit_mps"), [(0, 5, 5), (11, 15, 11)])
def test_it_stays_within_the_speed_limits_and_creeps_up_to_one_that_is_best(
    low_mps, high_mps, limit_mps
):
    limits = REGRESSION | {"min_speed_mps": low_mps, "max_speed_mps": high_mps}
    start = {"speed_mps": low_mps + high_mps - limit_mps, "sideslip_deg": 57}
    asked, _, estimate, _ = flown(bowl, 120, controller=limits, start=start)
    assert low_mps - 1e-9 <= asked.min() < asked.max() <= high_mps + 1e-9
    assert estimate[-1] == pytest.approx(limit_mps, abs=0.2)


def test_a_gain_limits_the_rate_of_its_estimate():
    gains = REGRESSION | {"speed": {"gain": 0.05}, "sideslip": {"gain": 0}}
    *_, speed_mps, sideslip_deg = flown(bowl, 40, controller=gains)
    assert np.abs(np.diff(speed_mps)).max() == pytest.approx(0.05 * ideal.STEP_S)
    assert not sideslip_deg.any()


def test_a_laps_terms_are_the_mean_of_those_met_round_a_lopsided_loop():
    path = WaypointLoop([(60, 0), (20, 30), (-50, 5), (-10, -15)])
    met = []
    for distance_m in np.linspace(0.0, path.length_m, 1000, endpoint=False):
        *_, heading_rad, curvature = path.at(distance_m)
        course = cmath.rect(1.0, heading_rad)
        met.append(power_terms(Flown(7.0, 0.4, course, course**2, 49.0 * curvature)))
    assert len(met[0]) == len(PRIORS)
    assert Lap(path).terms(7.0, 0.4, 7.0) == pytest.approx(np.mean(met, axis=0), abs=0.005)


def test_it_allows_for_a_vehicle_that_flies_faster_and_more_sideways_than_asked():
    start = {"speed_mps": 6, "sideslip_deg": 30}
    keys = {"objective": "endurance", "start": start, "controller": REGRESSION}
    seeker = build_controller(bench_settings(**keys))
    asked = seeker.estimate
    for time_s in np.arange(0.0, 120.0, 0.1):
        point = asked.speed_mps + 1.0, asked.sideslip_rad + 0.3
        seeker.observe_motion(Motion(time_s, *point, time_s / 4, 0.0, bowl(*point)))
        asked = seeker.update(1.0, 0.1)
    assert seeker.estimate == (pytest.approx(7.0, abs=0.3), pytest.approx(0.7, abs=0.06))


def test_a_mission_holds_the_estimate_but_dithers_on_while_power_is_missing():
    bench = Bench(controller=REGRESSION, start={"speed_mps": 3, "sideslip_deg": 60}).seeking()
    bench.run(3.0)
    before = bench.mission.status
    bench.run(2.0, power_w=math.nan)
    after = bench.mission.status
    assert after.speed_estimate_mps == before.speed_estimate_mps
    assert after.sideslip_reference_deg != before.sideslip_reference_deg
    bench.run(90.0)
    assert bench.mission.status.speed_estimate_mps == pytest.approx(7.0, abs=0.5)
    assert bench.mission.status.sideslip_estimate_deg == pytest.approx(100.0, abs=6)


def test_without_the_motion_it_says_so():
    with pytest.raises(ValueError, match="observe_motion"):
        build_controller(Settings.from_dict({"controller": REGRESSION})).update(100.0, 0.02)


def test_a_value_that_is_set_wins_over_the_methods_own_default():
    papers_mps = SeekerConfig("adaptive").speed.amplitude_mps
    own = SeekerConfig("regression", SpeedChannel(amplitude_mps=papers_mps))
    assert own.speed.amplitude_mps == papers_mps
    assert own.speed.frequency_rad_s == SeekerConfig("regression").speed.frequency_rad_s
    assert own.speed.frequency_rad_s < own.sideslip.frequency_rad_s  # or a lag passes for a slope
    assert SeekerConfig.from_dict(own.to_dict()) == own
    with pytest.raises(ValueError, match="adaptive"):
        ExtremumSeeker(own, 3.0, 0.0)


WATCHER = """
from esc_onboard import ExtremumSeeker

class Watcher(ExtremumSeeker):
    def __init__(self, config, seen, **start):
        super().__init__(config, **start)
        self.seen = seen

    def observe_motion(self, motion):
        self.seen.append(motion)
        if motion.power_w > 500:
            raise RuntimeError("too much")
"""


def test_a_class_of_the_users_is_given_the_motion_and_may_fail_on_it_safely(tmp_path):
    (file := tmp_path / "watcher.py").write_text(WATCHER)
    seen = []
    bench = Bench(controller={"class": f"{file}:Watcher", "options": {"seen": seen}}).seeking()
    bench.run(1.0)
    measured = bench.now
    bench.run(0.02, v_down_mps=-0.1, power_w=123.0)
    motion = seen[-1]
    velocity_mps = complex(measured.v_north_mps, measured.v_east_mps)
    assert cmath.rect(motion.speed_mps, motion.course_rad) == pytest.approx(velocity_mps)
    asked_deg = bench.mission.status.sideslip_reference_deg
    assert asked_deg > 5
    assert math.degrees(motion.sideslip_rad) == pytest.approx(asked_deg, abs=0.5)
    assert (motion.time_s, motion.climb_mps, motion.power_w) == (bench.now.time_s, 0.1, 123.0)
    bench.run(0.02, power_w=600.0)
    assert bench.mission.outcome is Outcome.CONTROLLER_FAULT


def test_it_flies_one_lap_at_a_fair_speed_before_it_believes_that_a_crawl_is_best():
    *_, speed_mps, _ = flown(lambda speed_mps, _: 200 + 2 * speed_mps**2, 100)
    flown_m = np.cumsum(speed_mps) * ideal.STEP_S
    assert 2.7 < speed_mps[np.searchsorted(flown_m, 0.9 * math.tau * 30)] < 5.5
    assert speed_mps[-1] < 1.5


@pytest.mark.parametrize("scale", [0.4, 2.6])
def test_a_reading_that_steps_while_the_fit_is_still_unsure_does_not_bend_it(scale):
    def misread(*at):
        return scale * bowl(*at)

    *_, speed_mps, sideslip_deg = flown(lambda s: misread if s < 8 else bowl, 150, changing=True)
    assert speed_mps[-1] == pytest.approx(8.0, abs=0.7)
    assert sideslip_deg[-1] == pytest.approx(57.3, abs=6)
