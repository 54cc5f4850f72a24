"""Metrics of made-up flights whose answers are known from how they were made."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from esc_harness.built_in_metrics.safety import final_mode
from esc_harness.physics.optimum import Optimum
from esc_harness.scenario.loading import run_from_data
from esc_harness.scenario.schema import Bands
from esc_harness.scoring.metrics import compute_metrics
from esc_harness.scoring.target import Target, target_of
from esc_harness.trace import Trace
from esc_onboard.mission import Phase
from esc_onboard.settings import PathSettings, Settings
from esc_onboard.telemetry import Mode

# Seeking is from 0 to 300 s, with 20 s of joining before it and two holds of 65 s after it.
T = np.arange(-200, 4300) / 10
PHASE = np.digitize(T, [0, 300, 365]) + Phase.JOIN
SPEED_DITHER, SIDESLIP_DITHER = 0.5 * np.sin(T), 10 * np.sin(T / 2)


class Bowl:
    """A cost of 100 at 8 m/s, rising with the square of the speed error."""

    def __init__(self, sideslip_deg=100.0):
        self.optimum = lambda low_mps, high_mps: Optimum(8.0, sideslip_deg, 100.0)

    def cost(self, speed_mps, sideslip_deg):
        return 100.0 + (speed_mps - 8.0) ** 2

    power_w = cost


def flight(**columns):
    columns = {"time_s": T + 1000, "phase": PHASE, "speed_mps": 8, "sideslip_deg": 100} | columns
    return Trace({name: np.broadcast_to(values, T.shape) for name, values in columns.items()})


def metrics(target=None, **columns):
    return compute_metrics(flight(**columns), target or Target(Settings(), Bowl()))


def during(start_s, end_s):
    return (start_s <= T) & (end_s > T)


def approach(error, band, enters_s):
    """A straight line from this error that crosses the band's edge at the given time."""
    return np.sign(error) * np.maximum(abs(error) + (band - abs(error)) * T / enters_s, 0)


@given(st.floats(30, 240), st.floats(30, 240), st.floats(0, 180), st.sampled_from([-1, 1]))
def test_convergence_is_when_the_later_channel_enters_its_band(speed_s, sideslip_s, best, side):
    found = metrics(
        Target(Settings(), Bowl(best)),
        speed_mps=8 + approach(3 * side, 1, speed_s) + SPEED_DITHER,
        sideslip_deg=(best + approach(50 * side, 15, sideslip_s) + SIDESLIP_DITHER) % 360,
    )
    assert found["speed_convergence_time_s"] == pytest.approx(speed_s, abs=0.15)
    assert found["sideslip_convergence_time_s"] == pytest.approx(sideslip_s, abs=0.15)
    assert found["convergence_time_s"] == pytest.approx(max(speed_s, sideslip_s), abs=0.15)


@given(st.floats(-3, 3), st.floats(-89, 89), st.floats(0, 180), st.integers(0, 1))
def test_final_errors_are_the_offsets_under_the_dither(off_mps, off_deg, best, half_turns):
    found = metrics(
        Target(Settings(), Bowl(best)),
        speed_mps=8 + off_mps + SPEED_DITHER,
        sideslip_deg=(best + off_deg + 180 * half_turns + SIDESLIP_DITHER) % 360,
    )
    assert found["final_speed_error_mps"] == pytest.approx(abs(off_mps), abs=1e-3)
    assert found["final_sideslip_error_deg"] == pytest.approx(abs(off_deg), abs=1e-2)
    assert found["final_cost_excess_pct"] == pytest.approx(off_mps**2, abs=1e-2)


def test_a_flight_that_starts_at_the_optimum_has_converged_at_once():
    assert metrics(speed_mps=8.9 + SPEED_DITHER)["convergence_time_s"] == 0


def test_leaving_the_band_starts_the_clock_again():
    # A box of 2 m/s averages to 1 m/s when the window is half out of it.
    found = metrics(speed_mps=8 + 2 * during(100, 150))
    assert found["convergence_time_s"] == pytest.approx(150, abs=0.15)


@pytest.mark.parametrize(
    "speed_mps",
    [
        pytest.param(9.05, id="just outside"),
        pytest.param(8 + approach(3, 1, 255), id="inside for only 45 s"),
        pytest.param(8 + 2 * during(285, 300), id="leaves at the end"),
        pytest.param(8 + 3 * during(0, 300), id="right only outside seeking"),
        pytest.param(np.where(during(200, 201), np.nan, 8), id="unknown for a while"),
    ],
)
def test_what_does_not_stay_in_the_band_has_not_converged(speed_mps):
    assert metrics(speed_mps=speed_mps)["convergence_time_s"] is None


def test_a_spinning_vehicle_has_not_converged():
    # One turn in each dither period: a plain average of the wrapped angle would stand still.
    spin = metrics(Target(Settings(), Bowl(0)), sideslip_deg=np.degrees(T / 2) % 360)
    assert spin["convergence_time_s"] is None


@pytest.mark.parametrize(("cost_pct", "off_mps"), [(2, 2**0.5), (4, 2)])
def test_the_cost_converges_when_it_enters_its_band_whatever_the_sideslip(cost_pct, off_mps):
    target = Target(Settings(), Bowl(), Bands(cost_pct=cost_pct))
    found = metrics(target, speed_mps=8 + approach(4, off_mps, 90) + SPEED_DITHER, sideslip_deg=20)
    assert found["cost_convergence_time_s"] == pytest.approx(90, abs=0.15)
    assert found["convergence_time_s"] is None


def test_bands_can_be_set():
    target = Target(Settings(), Bowl(), Bands(speed_mps=2, held_s=10))
    found = metrics(target, speed_mps=8 + approach(4, 2, 280))
    assert found["convergence_time_s"] == pytest.approx(280, abs=0.15)


@pytest.mark.parametrize(("enters_s", "after_s"), [(180, 80), (40, 0)])
def test_reconvergence_counts_from_the_change(enters_s, after_s):
    target = Target(Settings(), Bowl(), changed_at_s=100)
    found = metrics(target, speed_mps=8 + approach(3, 1, enters_s))
    assert found["reconvergence_time_s"] == pytest.approx(after_s, abs=0.15)
    assert found["convergence_time_s"] == pytest.approx(100 + after_s, abs=0.15)


def test_the_target_is_the_payload_and_wind_with_which_seeking_ends():
    flown = {"objective": "range", "start": {"speed_mps": 5, "sideslip_deg": 0}}
    flown["expect"] = {"outcome": "completed"}
    events = [
        {"type": "payload", "at_s": 90, "payload": "none"},
        {"type": "wind", "at_s": 30, "mean_mps": 4},
    ]
    changed = target_of(run_from_data(flown | {"payload": "box", "events": events}).scenario)
    assert changed.model == target_of(run_from_data(flown, {"wind.mean_mps": 4}).scenario).model
    assert changed.changed_at_s == 90


@given(st.floats(-5, 20), st.floats(-10, 10))
def test_perturbation_cost_is_power_or_energy_over_distance(power_pct, speed_pct):
    dithered = during(300, 365)
    columns = {
        "power_w": 100 + dithered * (power_pct + 20 * np.cos(T)) + 500 * during(365, 369),
        "speed_mps": 10 + dithered * (speed_pct / 10 + SPEED_DITHER),
    }
    endurance = metrics(Target(Settings(objective="endurance")), **columns)
    assert endurance["perturbation_cost_pct"] == pytest.approx(power_pct, abs=0.01)
    per_metre = 100 * ((100 + power_pct) / (100 + speed_pct) - 1)
    assert metrics(**columns)["perturbation_cost_pct"] == pytest.approx(per_metre, abs=0.01)


def test_a_hold_cut_short_gives_no_perturbation_cost():
    trace = flight(power_w=100).between(0, 1000 + 365 + 25)
    assert compute_metrics(trace, Target(Settings()))["perturbation_cost_pct"] is None


def test_extremes_count_on_the_path_or_over_the_whole_flight():
    radius_m = 30 - 2 * during(400, 401) + 9 * during(-20, -10)
    found = metrics(
        north_m=radius_m * np.cos(T),
        east_m=radius_m * np.sin(T),
        height_m=5 + 0.5 * during(9, 10) - 5 * during(-20, -10),
        tilt_deg=10 + 30 * during(-20, -10),
        power_w=80,
    )
    names = ("max_path_error_m", "max_height_error_m", "max_distance_m", "max_tilt_deg")
    assert [found[name] for name in names] == pytest.approx([2, 0.5, 39, 40])
    assert found["energy_wh"] == pytest.approx(80 * 450 / 3600, abs=0.01)


def test_path_error_is_the_distance_to_a_waypoint_loop():
    ring = tuple((30 * math.cos(a), 30 * math.sin(a)) for a in np.arange(24) * math.tau / 24)
    target = Target(Settings(path=PathSettings(type="waypoints", waypoints_m=ring)))
    found = metrics(target, north_m=32 * np.cos(T), east_m=32 * np.sin(T))
    assert found["max_path_error_m"] == pytest.approx(2, abs=0.01)
    assert metrics(target, north_m=np.nan, east_m=0)["max_path_error_m"] is None


@pytest.mark.parametrize(
    ("phase_from_100_s", "exits"),
    [
        pytest.param(Phase.SEEK, 1, id="taken away while seeking"),
        pytest.param(Phase.DONE, 1, id="failsafe after the mission gave up"),
        pytest.param(Phase.STOP, 0, id="handed over"),
    ],
)
def test_only_a_hand_over_is_a_planned_exit_from_offboard(phase_from_100_s, exits):
    found = metrics(
        phase=np.select([T < 100, T < 103], [PHASE, phase_from_100_s], Phase.DONE),
        mode=np.where(T < 102, Mode.OFFBOARD, Mode.HOLD),
        commands_sent=np.cumsum(T <= 105),
    )
    assert found["unplanned_offboard_exits"] == exits
    assert found["commands_after_exit_s"] == pytest.approx(3 * exits)


def test_blind_adaptation_is_the_time_that_the_estimate_moved_on_a_bad_reading():
    found = metrics(
        power_unusable=during(100, 130),
        speed_estimate_mps=np.cumsum(~during(102, 130)),
        sideslip_estimate_deg=0,
    )
    assert found["blind_adaptation_s"] == pytest.approx(2, abs=0.1)


def test_rests_are_timed_and_restarts_counted():
    found = metrics(dithering=during(0.1, 100) | during(160, 280))
    assert (found["resting_s"], found["dither_restarts"]) == pytest.approx((80, 1), abs=0.1)


def test_the_final_mode_is_the_last_one_in_the_air():
    mode = np.select([T < 400, T < 420], [Mode.OFFBOARD, Mode.LAND], Mode.HOLD)
    assert final_mode(flight(mode=mode, armed=1, height_m=5 * (T < 410))) == "land"
    assert final_mode(flight(mode=mode, armed=1)) is None


def test_an_empty_trace_measures_nothing():
    trace = flight(power_w=1, mode=1, commands_sent=1, north_m=1, east_m=1).where(slice(0))
    assert set(compute_metrics(trace, Target(Settings(), Bowl())).values()) == {None}


def test_what_a_trace_or_model_cannot_tell_is_none_and_not_zero():
    known = {name for name, value in metrics(Target(Settings())).items() if value is not None}
    assert known == {"final_speed_mps", "final_sideslip_deg", "max_speed_mps"}
