"""Resets of the estimate: what must be taken for one, what must not, and what follows."""

import logging
import math

import pytest

from esc_onboard.steady_frame import SteadyFrame
from esc_onboard.telemetry import Setpoint, Telemetry
from onboard_bench import HOVERING, STEP_S, assert_smooth

NORTH, EAST, DOWN, V_NORTH, V_EAST, V_DOWN, YAW = range(7)
AXES, SIGNS = (NORTH, EAST, DOWN), (1, -1)


class Flight:
    """A known motion, which is also the setpoint. `error` is added to it for the estimate."""

    def __init__(self, velocity_mps=(0.0, 0.0, 0.0), yaw_rate_rad_s=0.0, steering=True):
        self.frame, self.steering = SteadyFrame(1.0), steering
        self.state, self.error = [20.0, -10.0, -25.0, *velocity_mps, 3.0], [0.0] * 7
        self.push, self.yaw_rate_rad_s = [0.0] * 3, yaw_rate_rad_s
        self.time_s, self.steps, self.attitude_is_lost = 100.0, 0, False
        self.frame.take_in(self._report(), False)
        self.fly(0.4)

    def fly(self, seconds, step_s=STEP_S):
        """What the frame adds to each setpoint."""
        added, state = [], self.state
        for _ in range(round(seconds / step_s)):
            self.time_s += step_s
            self.steps += round(step_s / STEP_S)
            for axis in AXES:
                state[axis] += (state[axis + 3] + 0.5 * self.push[axis] * step_s) * step_s
                state[axis + 3] += self.push[axis] * step_s
            state[YAW] += self.yaw_rate_rad_s * step_s
            self.seen = self.frame.take_in(self._report(), self.steering)
            wanted = Setpoint(*state[:6], 0.3, -0.4, state[YAW], self.yaw_rate_rad_s)
            wanted = wanted._replace(down_m=wanted.down_m - 0.05)  # no vehicle is exactly there
            extra = [a - b for a, b in zip(self.frame.give_out(wanted), wanted, strict=True)]
            extra[8] = math.remainder(extra[8], math.tau)
            added.append(Setpoint(*extra))
        return added

    def _report(self):
        *motion, yaw_rad = (a + b for a, b in zip(self.state, self.error, strict=True))
        # The attitude comes at 10 Hz, and is never quite still.
        if self.steps % 5 == 0 and not self.attitude_is_lost:
            self.yaw_rad = math.remainder(yaw_rad + 1e-12 * (self.steps % 2), math.tau)
        return Telemetry(
            self.time_s, *motion, self.yaw_rad, *HOVERING[8:17], above_home_m=-motion[DOWN]
        )

    def jump(self, axis, size):
        self.error[axis] += size
        return self


def nothing(added):
    return all(abs(value) < 1e-6 for setpoint in added for value in setpoint)


@pytest.mark.parametrize("sign", SIGNS)
@pytest.mark.parametrize(
    ("axis", "velocity_mps", "unnoticed_m", "noticed_m"),
    [
        *((axis, (0.0, 0.0, 0.0), 0.15, 0.36) for axis in AXES),
        (DOWN, (9.0, -12.0, 2.0), 0.15, 0.36),
        (NORTH, (9.0, -12.0, 0.0), 0.27, 0.55),
        (EAST, (-9.0, 12.0, 0.0), 0.27, 0.55),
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


@pytest.mark.parametrize("step_s", [STEP_S, 0.1, 0.9])
@pytest.mark.parametrize("sign", SIGNS)
def test_hard_flying_is_no_reset_however_many_samples_are_lost(step_s, sign):
    flight = Flight((12.0 * sign, -9.0 * sign, 3.0 * sign), yaw_rate_rad_s=1.5 * sign)
    flight.push = [-7.0 * sign, 6.0 * sign, -4.0 * sign]
    assert nothing(flight.fly(2.7, step_s))


@pytest.mark.parametrize("axis", AXES)
def test_a_gust_between_samples_far_apart_is_no_reset_but_a_few_metres_are(axis):
    """5 m/s², there and back again, covers a metre in 0.9 s."""
    assert nothing(Flight().jump(axis, 1.0).fly(0.9, 0.9))
    assert Flight().jump(axis, 4.0).fly(0.9, 0.9)[0][axis] == pytest.approx(4.0)


def test_before_the_mission_steers_only_the_height_is_kept_steady():
    flight = Flight(steering=False)
    flight.error = [5.0, 5.0, 5.0, 1.0, 1.0, 0.0, 1.0]
    assert flight.fly(0.2)[-1] == pytest.approx((0, 0, 5.0, 0, 0, 0, 0, 0, 0, 0))


def test_the_fence_is_given_px4s_own_distance_and_the_ceiling_the_steady_height():
    flight = Flight().jump(NORTH, 10.0).jump(EAST, 50.0).jump(DOWN, -7.0)
    flight.fly(0.1)
    assert (flight.frame.reported_distance_m, flight.frame.above_take_off_m) == (50.0, 25.0)


@pytest.mark.parametrize("axis", range(7))
def test_a_sample_that_is_not_finite_has_no_position_and_spoils_no_other(axis):
    flight = Flight()
    flight.fly(0.08)
    assert nothing(flight.jump(axis, math.nan).fly(STEP_S))
    assert math.isnan(flight.seen.north_m)
    flight.error[axis] = 0.0
    assert nothing(flight.fly(0.2))
    assert flight.seen[1:4] == (20.0, -10.0, -25.0)


EASED = [(NORTH, 1), (NORTH, -1), (EAST, 1), (EAST, -1), (DOWN, -1)]


@pytest.mark.parametrize(("axis", "sign"), EASED)
@pytest.mark.parametrize(("jump_mps", "eased_mps"), [(0.4, 0.0), (0.85, 0.85), (5.0, 2.0)])
def test_a_jump_in_velocity_is_eased_out_over_some_seconds_up_to_a_limit(
    axis, sign, jump_mps, eased_mps
):
    added, first = Flight().jump(axis + 3, sign * jump_mps).fly(8.5), [0.0] * 10
    first[axis + 3] = sign * eased_mps
    if eased_mps < jump_mps and eased_mps:
        assert added[0][axis + 3] == pytest.approx(first[axis + 3], rel=0.35)
        first[axis + 3] = added[0][axis + 3]
    assert added[0] == pytest.approx(first)
    assert_smooth(added)
    assert nothing(added[200:]) == (eased_mps == 0.0)
    assert nothing(added[402:])


def test_a_sink_is_not_eased():
    assert nothing(Flight().jump(V_DOWN, 1.5).fly(1.0))


@pytest.mark.parametrize(("axis", "field", "size"), [(V_EAST, 4, 0.85), (YAW, 8, -0.5)])
def test_a_jump_during_the_easing_of_another_is_added_to_it(axis, field, size):
    once, twice = Flight().jump(axis, size), Flight().jump(axis, size)
    for flight in (once, twice):
        flight.fly(1.58)
    expected = list(once.fly(STEP_S)[0])
    expected[field] += size
    added = twice.jump(axis, size).fly(12.0)
    assert added[0][:6] == pytest.approx(expected[:6])
    assert added[0][8:] == pytest.approx(expected[8:], abs=0.05)
    assert_smooth(added)
    assert nothing(added[-5:])


@pytest.mark.parametrize(
    ("first", "second"), [((YAW, 2.0), (V_EAST, 1)), ((V_EAST, 1), (YAW, 0.2))]
)
def test_a_short_easing_does_not_cut_off_a_long_one(first, second):
    flight = Flight().jump(*first)
    flight.fly(0.48)
    assert_smooth(flight.jump(*second).fly(16.0))


def test_a_turn_that_was_asked_for_just_before_a_gap_and_never_made_is_no_jump():
    flight = Flight(yaw_rate_rad_s=1.3)
    flight.yaw_rate_rad_s = 0.1
    assert nothing(flight.fly(0.3, step_s=0.3))


@pytest.mark.parametrize("yaw_rate_rad_s", [0.0, 1.2, -1.2])
@pytest.mark.parametrize("sign", SIGNS)
def test_a_jump_in_heading_is_noticed_at_13_degrees_and_not_at_6(yaw_rate_rad_s, sign):
    def added(jump_deg):
        return Flight(yaw_rate_rad_s=yaw_rate_rad_s).jump(YAW, math.radians(jump_deg)).fly(0.1)

    assert nothing(added(6.0 * sign))
    assert math.degrees(added(13.0 * sign)[-1].yaw_rad) == pytest.approx(13.0 * sign)


@pytest.mark.parametrize(("before_rad_s", "last_rad_s"), [(0.2, 1.3), (1.3, -0.2), (-1.3, 0.2)])
def test_a_change_of_turn_while_the_attitude_is_lost_is_no_jump(before_rad_s, last_rad_s):
    flight = Flight(yaw_rate_rad_s=before_rad_s)
    flight.attitude_is_lost = True
    flight.fly(0.76)
    flight.yaw_rate_rad_s, flight.attitude_is_lost = last_rad_s, False
    assert nothing(flight.fly(1.0))


@pytest.mark.parametrize("jump_deg", [40.0, -80.0])
def test_the_vehicle_turns_to_a_new_heading_slowly(jump_deg):
    added = Flight().jump(YAW, math.radians(jump_deg)).fly(16.0)[4:]
    assert_smooth(added)
    turning_s = STEP_S * sum(not nothing([setpoint]) for setpoint in added)
    assert 5.2 < abs(jump_deg) / turning_s < 12.0


@pytest.mark.parametrize(
    ("axis", "size", "figure"),
    [
        (DOWN, -3.0, "3.0"),
        (EAST, -3.0, "3.0"),
        (V_NORTH, 1.0, "1.0"),
        (YAW, -0.5, "29"),
    ],
)
def test_the_output_gives_the_size_of_each_jump_once(axis, size, figure, caplog):
    caplog.set_level(logging.INFO)
    Flight().jump(axis, size).fly(0.2)
    assert sum(figure in line for line in caplog.messages) == 1
