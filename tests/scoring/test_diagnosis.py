import math
import re

import numpy as np
import pytest

from esc_harness.backends.options import BackendOptions
from esc_harness.runs.runner import fly_run
from esc_harness.scenario.loading import run_from_data
from esc_harness.scoring.diagnosis import diagnose
from esc_harness.scoring.target import Target
from esc_harness.trace import Trace
from esc_onboard.mission import Phase
from esc_onboard.settings import Settings

FILTER = "controller.power_filter_s"
ENDURANCE = {
    "objective": "endurance",
    "payload": "box",
    "start": {"speed_mps": 4, "sideslip_deg": 100},
    "duration_s": 250,
    "hold_s": 0,
    "expect": {"speed_convergence_time_s": {"max": 190}},
}


@pytest.fixture
def fly(tmp_path):
    return lambda changes: fly_run(run_from_data(ENDURANCE, changes), BackendOptions(), tmp_path)


def test_figures_are_those_of_known_waves_on_a_drifting_flight():
    t = np.arange(0.0, 200.0, 0.02)
    drift, slip = 3.0 + 0.02 * t, 170.0 + 10.0 * np.sin(0.5 * t)
    columns = {
        "time_s": t + 31.0,
        "phase": np.full_like(t, Phase.SEEK),
        "adapting": np.ones_like(t),
        "cost": 130.0 - 0.1 * t + 2.0 * np.sin(t + math.radians(40.0)),
        "speed_estimate_mps": drift,
        "speed_reference_mps": drift + 0.5 * np.sin(t),
        "speed_mps": drift + 0.4 * np.sin(t - math.radians(25.0)),
        "sideslip_estimate_deg": np.full_like(t, 355.0),
        "sideslip_reference_deg": slip + 185.0,
        "sideslip_deg": (slip + 185.0) % 360.0,
    }
    found = diagnose(Trace(columns), Target(Settings(duration_s=200))).responses
    speed, sideslip = found["speed"], found["sideslip"]
    assert (speed.tracking, speed.cost_swing) == pytest.approx((0.8, 2.0), abs=0.01)
    assert (speed.tracking_lag_deg, speed.cost_lead_deg) == pytest.approx((25.0, 40.0), abs=0.5)
    assert (sideslip.tracking, sideslip.cost_swing) == pytest.approx((1.0, 0.0), abs=0.01)


@pytest.mark.parametrize(("filter_s", "side", "verb"), [(0, "high", "raise"), (2, "low", "lower")])
def test_following_the_advice_on_the_power_filter_cures_the_run(fly, filter_s, side, verb):
    failed = fly({FILTER: filter_s})
    assert failed.verdict == "fail"
    (sentence,) = failed.diagnosis
    advice = re.fullmatch(
        rf"speed settles .* m/s {side}.*; {verb} {FILTER} from .* to (.*)", sentence
    )
    assert advice, sentence
    cured = fly({FILTER: float(advice[1])})
    assert (cured.verdict, cured.diagnosis) == ("pass", [])
    assert set(cured.dither) == {"speed", "sideslip"}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"controller.speed_smoothing_s": 5}, "speed dither is not tracked"),
        ({"vehicle.battery.current_noise_a": 1.5, "bands.speed_mps": 0.2}, "drowned by noise:"),
        ({"controller.speed.gain": 3}, "lower controller.speed.gain"),
        ({"wind.turbulence_mps": 2.5, "bands.speed_mps": 0.5}, "drowned by noise and wind"),
        ({"duration_s": 40}, "too short"),
        ({"controller.speed.gain": 0.01, "start.speed_mps": 1}, "still closing in"),
        ({"controller.speed.gain": 0, "duration_s": 100}, "gain is 0"),
        ({"start.speed_mps": 1, "expect.speed_convergence_time_s.max": 5}, "but slowly"),
        (
            {"objective": "range", "controller.max_speed_mps": 5, "bands.speed_mps": 0.3},
            "held at its limit",
        ),
        (
            {"events": [{"type": "power_sensor", "at_s": 2, "fault": "frozen"}], "duration_s": 80},
            "adaptation was frozen",
        ),
        ({"events": [{"type": "pilot_takeover", "at_s": 10}]}, "cut short after 10 of 250 s"),
    ],
)
def test_each_other_cause_gets_its_own_sentence_and_no_advice_on_the_filter(fly, changes, cause):
    (sentence,) = fly(changes).diagnosis
    assert cause in sentence
    assert FILTER not in sentence


def test_a_broken_safety_limit_is_not_blamed_on_the_seeker(fly):
    limits = {"expect.speed_convergence_time_s": None, "expect.max_tilt_deg": {"max": 1}}
    result = fly({**limits, "duration_s": 20})
    assert (result.verdict, result.diagnosis) == ("fail", [])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"controller.speed.gain": 0}, "gain is 0; try 0.9"),
        ({"controller.speed.gain": 0.01, "start.speed_mps": 1}, "still closing in"),
        ({"bands.speed_mps": 0.01}, "assert cost_convergence_time_s instead"),
        (
            {
                "vehicle.battery.current_noise_a": 1.8,
                "bands": {"speed_mps": 0.01, "cost_pct": 0.001},
            },
            "still unsure of the speed",
        ),
    ],
)
def test_the_regression_method_has_its_own_causes(fly, changes, cause):
    result = fly({"controller.method": "regression", "duration_s": 120, **changes})
    (sentence,) = result.diagnosis
    assert cause in sentence
    assert result.dither["speed"].tracking == pytest.approx(1.0, abs=0.2)


FAST = {
    "objective": "range",
    "payload": "none",
    "controller.method": "regression",
    "start.speed_mps": 6,
    "duration_s": 100,
    "expect": {"final_cost_excess_pct": {"max": 3}},
}


def test_a_speed_limit_of_the_autopilots_is_named_and_its_advice_cures_the_run(fly):
    stock = FAST | {"vehicle.px4_parameters.MPC_XY_VEL_MAX": 12}
    (sentence,) = fly(stock).diagnosis
    advice = re.fullmatch(r"PX4's MPC_XY_VEL_MAX of 12 m/s capped .* set (\S+) to (\S+)", sentence)
    cured = fly(stock | {advice[1]: float(advice[2])})
    assert (cured.verdict, cured.caveats) == ("pass", [])


def test_a_tilt_limit_that_caps_a_flight_is_named_even_if_it_passes(fly):
    result = fly(
        FAST | {"vehicle.px4_parameters.MPC_TILTMAX_AIR": 25, "expect": {"outcome": "completed"}}
    )
    assert result.verdict == "pass"
    assert any("MPC_TILTMAX_AIR of 25° capped the tilt" in caveat for caveat in result.caveats)


def test_a_class_is_not_advised_to_change_keys_that_it_need_not_read(fly, tmp_path):
    (tmp_path / "mine.py").write_text(
        "from esc_onboard import ExtremumSeeker, SeekerConfig, SpeedChannel\n"
        "def Mine(config, **start):\n"
        "    return ExtremumSeeker(SeekerConfig(speed=SpeedChannel(gain=0.01)), **start)\n"
    )
    own = {"controller.class": f"{tmp_path}/mine.py:Mine", "controller.speed.gain": 0}
    (sentence,) = fly(own | {"start.speed_mps": 1}).diagnosis
    assert "raise your class's speed gain to 2 times its value" in sentence
    assert "controller." not in sentence


def test_a_loop_has_no_radius_to_widen(fly):
    loop = {"type": "waypoints", "waypoints_m": [[9, 0], [0, 9], [-9, 0], [0, -9]]}
    tight = {"objective": "range", "path": loop, "safety.max_turn_acceleration_mps2": 3}
    sentence, *_ = fly(tight | {"bands.speed_mps": 0.1}).diagnosis
    assert "widen safety.max_turn_acceleration_mps2" in sentence


def test_a_range_finder_lost_to_tilt_is_named_as_the_cause_of_the_climb(fly):
    steep = {"sensors": "field", "start.speed_mps": 15, "path": {"height_m": 2.5}, "duration_s": 20}
    result = fly(
        FAST
        | steep
        | {
            "payload": "box",
            "controller.max_speed_mps": 15,
            "expect": {"max_height_error_m": {"max": 1.5}},
        }
    )
    assert re.search(r"flew at 10 m, not 2.5 m; .* at this tilt, \d\d°", result.diagnosis[-1])
