import itertools
import math
import random

import pytest

from esc_onboard import ExtremumSeeker, SeekerConfig
from onboard_bench import bench_settings, paper_cost

# From a tight-tolerance solution of the paper's differential equations.
REFERENCE = {
    "standard": [(3.31, 64.1), (3.78, 87.7), (4.45, 97.4), (5.34, 99.3), (6.22, 99.6)],
    "adaptive": [(4.30, 86.8), (5.53, 97.3), (6.30, 106.8), (6.43, 101.4), (6.12, 99.9)],
}


def start(speed_mps=3.0, **config):
    return ExtremumSeeker(bench_settings(controller=config).controller, speed_mps, math.radians(60))


def seek(seeker, cost, steps_s):
    """Each step's estimate and reference."""
    reference, history = seeker.update(cost(*seeker.estimate), 0.0), []
    for dt_s in steps_s:
        reference = seeker.update(cost(*reference), dt_s)
        history.append((seeker.estimate, reference))
    return history


@pytest.mark.parametrize("method", REFERENCE)
def test_the_estimate_follows_the_solution_of_the_papers_equations(method):
    history = seek(start(method=method), paper_cost, [0.02] * 10_000)
    for time_s, expected in zip((10, 25, 50, 100, 200), REFERENCE[method], strict=True):
        estimate = history[50 * time_s - 1][0]
        assert estimate.speed_mps == pytest.approx(expected[0], abs=0.1)
        assert math.degrees(estimate.sideslip_rad) == pytest.approx(expected[1], abs=1.5)


@pytest.mark.parametrize("method", REFERENCE)
def test_uneven_steps_reach_the_same_point(method):
    draw = random.Random(1)
    times_s = [0.0, *sorted(draw.uniform(0, 100) for _ in range(10_000)), 100.0]
    steps_s = [after - before for before, after in itertools.pairwise(times_s)]
    estimate = seek(start(method=method), paper_cost, steps_s)[-1][0]
    assert estimate.speed_mps == pytest.approx(REFERENCE[method][3][0], abs=0.1)
    assert math.degrees(estimate.sideslip_rad) == pytest.approx(REFERENCE[method][3][1], abs=1.5)


def test_the_reference_is_the_estimate_plus_the_papers_dither():
    reference = start().hold(1.3)
    assert reference.speed_mps == pytest.approx(3.0 + 0.5 * math.sin(1.3))
    assert math.degrees(reference.sideslip_rad) == pytest.approx(60 + 10 * math.sin(0.65))


@pytest.mark.parametrize("method", REFERENCE)
def test_time_against_a_speed_limit_leaves_nothing_to_unwind(method):
    def speed_after_turning_back(periods):
        seeker = start(7.0, method=method, max_speed_mps=8.0)
        seek(seeker, lambda v, _: 10 * (8 - v), [math.tau / 100] * 200 * periods)
        assert seeker.estimate.speed_mps == pytest.approx(7.5, abs=0.05)
        return seek(seeker, lambda v, _: 10 * (v - 7), [0.05] * 300)[-1][0].speed_mps

    soon, late = speed_after_turning_back(3), speed_after_turning_back(40)
    assert late < 7.0
    assert late == pytest.approx(soon, abs=0.01)


@pytest.mark.parametrize("method", REFERENCE)
def test_no_cost_takes_the_reference_past_the_speed_limits(method):
    draw = random.Random(1)
    edges = list(
        itertools.product((-1e6, -1.0, -5e-324, 0.0, 1e-160, 1e6), (0.0, 5e-324, 1e-9, 3.0))
    )

    def sample():
        cost = draw.uniform(-1.0, 1.0) * 10.0 ** draw.randint(-6, 6)
        return draw.choice(edges) if draw.random() < 0.3 else (cost, draw.uniform(0.0, 3.0))

    for first in edges:
        seeker = start(method=method, min_speed_mps=2.0, max_speed_mps=4.0)
        for cost, dt_s in [first, *(sample() for _ in range(29))]:
            reference = seeker.update(cost, dt_s)
            assert 2.0 <= reference.speed_mps <= 4.0
            assert math.isfinite(reference.sideslip_rad)


@pytest.mark.parametrize("method", REFERENCE)
def test_the_default_tuning_finds_most_of_the_saving(method):
    config = SeekerConfig(method=method, min_speed_mps=0.0, max_speed_mps=15.0)
    seeker = ExtremumSeeker(config, 3.0, math.radians(60))
    before, least = paper_cost(*seeker.estimate), paper_cost(7.0, math.radians(100))
    after = paper_cost(*seek(seeker, paper_cost, [0.1] * 4000)[-1][0])
    assert after - least < 0.25 * (before - least)


@pytest.mark.parametrize("method", REFERENCE)
@pytest.mark.parametrize("level", [-1e4, 0.0, 110.0])
def test_a_flat_cost_moves_nothing(method, level):
    history = seek(start(method=method), lambda *_: level, [0.1] * 100)
    assert history[-1][0] == pytest.approx((3.0, math.radians(60)))


@pytest.mark.parametrize(("scale", "offset"), [(1, -500), (1000, 0), (30, 500)])
def test_the_adaptive_method_ignores_the_costs_unit_and_zero(scale, offset):
    plain = seek(start(), paper_cost, [0.05] * 600)
    scaled = seek(start(), lambda v, b: scale * paper_cost(v, b) + offset, [0.05] * 600)
    assert scaled[-1][0] == pytest.approx(plain[-1][0], abs=0.05)


@pytest.mark.parametrize(("skew", "best_mps"), [(0.05, 9.0), (0.15, 5.0)])
def test_the_standard_methods_final_error_shrinks_with_the_square_of_the_dither(skew, best_mps):
    """Averaging puts the rest point of x² + c·x³ at x = -3·c·a²/8."""
    for amplitude_mps in (1.0, 0.5, 0.25):
        seeker = start(
            best_mps,
            method="standard",
            speed={"amplitude_mps": amplitude_mps, "gain": 0.04 / amplitude_mps},
            sideslip={"gain": 0.0},
        )
        history = seek(
            seeker,
            lambda v, _: (v - best_mps) ** 2 + skew * (v - best_mps) ** 3,
            [math.tau / 80] * 4000,
        )
        error_mps = sum(estimate.speed_mps for estimate, _ in history[-80:]) / 80 - best_mps
        assert error_mps == pytest.approx(-3 * skew * amplitude_mps**2 / 8, rel=0.15)


def test_a_jump_in_cost_across_a_hold_is_not_taken_for_a_gradient():
    seeker = start(method="standard")
    seek(seeker, lambda *_: 100.0, [0.02] * 50)
    seeker.hold(2.0)
    assert seek(seeker, lambda *_: 200.0, [0.02] * 200)[-1][0].speed_mps == 3.0


@pytest.mark.parametrize(
    ("cost", "dt_s"), [(math.nan, 0.02), (math.inf, 0.02), (1.0, -0.02), (1.0, math.nan)]
)
def test_a_bad_sample_is_refused_and_leaves_no_trace(cost, dt_s):
    seeker = start()
    with pytest.raises(ValueError, match=r"nan|inf|-0\.02"):
        seeker.update(cost, dt_s)
    assert seek(seeker, paper_cost, [0.02] * 50) == seek(start(), paper_cost, [0.02] * 50)


def test_a_bad_start_or_a_bad_step_of_a_hold_is_refused():
    for attempt in (
        lambda: start(math.nan),
        lambda: ExtremumSeeker(start().config, 3.0, math.inf),
        lambda: start().hold(-0.02),
        lambda: start().hold(math.inf),
    ):
        with pytest.raises(ValueError, match=r"nan|inf|-0\.02"):
            attempt()


@pytest.mark.parametrize(("speed_mps", "kept_mps"), [(2.0, 2.5), (9.0, 8.5)])
def test_a_start_at_a_speed_limit_leaves_room_for_the_dither(speed_mps, kept_mps):
    assert start(speed_mps, min_speed_mps=2.0, max_speed_mps=9.0).estimate.speed_mps == kept_mps


@pytest.mark.parametrize("method", REFERENCE)
def test_one_long_step_learns_what_many_short_ones_do(method):
    def after(steps_s):
        seeker = start(method=method)
        seek(seeker, paper_cost, [0.02] * 100)
        for dt_s in steps_s:
            seeker.update(150.0, dt_s)
        return [*seeker.estimate]

    assert after([3.0]) == pytest.approx(after([0.02] * 150), abs=0.1)


def test_a_subclass_finds_its_settings_as_config():
    config = bench_settings(controller={"max_speed_mps": 9.0}).controller
    assert ExtremumSeeker(config, 3.0, 0.0).config == config
