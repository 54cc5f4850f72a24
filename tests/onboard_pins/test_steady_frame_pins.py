"""The manual's table of resets, on both sides of each threshold."""

import logging
import math

import pytest

from onboard.test_steady_frame import (
    AXES,
    DOWN,
    EASED,
    EAST,
    NORTH,
    SIGNS,
    V_EAST,
    V_NORTH,
    YAW,
    Flight,
    nothing,
)
from onboard_bench import HOVERING, STEP_S, assert_smooth


@pytest.mark.parametrize("sign", SIGNS)
@pytest.mark.parametrize(
    ("axis", "velocity_mps", "unnoticed_m", "noticed_m"),
    [
        *((axis, (0.0, 0.0, 0.0), 0.2, 0.31) for axis in AXES),
        (DOWN, (9.0, -12.0, 2.0), 0.2, 0.31),
        (NORTH, (9.0, -12.0, 0.0), 0.35, 0.45),
        (EAST, (-9.0, 12.0, 0.0), 0.35, 0.45),
    ],
)
def test_the_setpoints_move_with_a_jump_for_good(axis, velocity_mps, unnoticed_m, noticed_m, sign):
    assert nothing(Flight(velocity_mps).jump(axis, sign * unnoticed_m).fly(0.2))
    flight, shift = Flight(velocity_mps), [0.0] * 10
    for _ in range(2):
        shift[axis] += sign * noticed_m
        added = flight.jump(axis, sign * noticed_m).fly(0.4)
        assert added[0] == pytest.approx(shift, abs=1e-9)
        assert added[-1] == pytest.approx(shift, abs=1e-9)
        assert flight.seen[:7] == pytest.approx((flight.time_s, *flight.state[:6]))
        assert flight.seen[7:17] == (flight.yaw_rad, *HOVERING[8:17])


@pytest.mark.parametrize(("axis", "sign"), EASED)
@pytest.mark.parametrize(("jump_mps", "eased_mps"), [(0.55, 0.0), (0.65, 0.65), (5.0, 2.0)])
def test_up_to_2_mps_of_a_jump_in_velocity_is_eased_out_over_6_s(axis, sign, jump_mps, eased_mps):
    added, first = Flight().jump(axis + 3, sign * jump_mps).fly(6.5), [0.0] * 10
    first[axis + 3] = sign * eased_mps
    assert added[0] == pytest.approx(first)
    assert_smooth(added)
    assert nothing(added[250:]) == (eased_mps == 0.0)
    assert nothing(added[302:])


@pytest.mark.parametrize(("axis", "field", "size"), [(V_EAST, 4, 0.8), (YAW, 8, -0.5)])
def test_a_jump_during_the_easing_of_another_is_added_to_it(axis, field, size):
    once, twice = Flight().jump(axis, size), Flight().jump(axis, size)
    for flight in (once, twice):
        flight.fly(1.58)
    expected = list(once.fly(STEP_S)[0])
    expected[field] += size
    added = twice.jump(axis, size).fly(12.0)
    assert added[0][:6] == pytest.approx(expected[:6])
    assert added[0][8:] == pytest.approx(expected[8:], abs=0.03)
    assert_smooth(added)
    assert nothing(added[-5:])


@pytest.mark.parametrize("yaw_rate_rad_s", [0.0, 1.2, -1.2])
@pytest.mark.parametrize("sign", SIGNS)
def test_a_jump_in_heading_is_noticed_above_9_degrees(yaw_rate_rad_s, sign):
    def added(jump_deg):
        return Flight(yaw_rate_rad_s=yaw_rate_rad_s).jump(YAW, math.radians(jump_deg)).fly(0.1)

    assert nothing(added(8.5 * sign))
    assert math.degrees(added(10.0 * sign)[-1].yaw_rad) == pytest.approx(10.0 * sign)


@pytest.mark.parametrize("jump_deg", [40.0, -80.0])
def test_the_vehicle_turns_to_a_new_heading_at_about_8_degrees_a_second(jump_deg):
    added = Flight().jump(YAW, math.radians(jump_deg)).fly(14.0)[4:]
    assert_smooth(added)
    turning_s = STEP_S * sum(not nothing([setpoint]) for setpoint in added)
    assert abs(jump_deg) / turning_s == pytest.approx(8.0, rel=0.25)


@pytest.mark.parametrize(
    ("axis", "size", "words"),
    [
        (DOWN, -3.0, "height estimate jumped by +3.0 m"),
        (EAST, -3.0, "position estimate jumped by 3.0 m"),
        (V_NORTH, 1.0, "velocity estimate jumped by 1.0 m/s"),
        (YAW, -0.5, "heading jumped by -29°"),
    ],
)
def test_the_output_names_each_jump(axis, size, words, caplog):
    caplog.set_level(logging.INFO)
    Flight().jump(axis, size).fly(0.2)
    (line,) = caplog.messages
    assert words in line
