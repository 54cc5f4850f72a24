"""Six and eight rotors, against PX4's generic airframes and momentum theory."""

import math

import numpy as np
import pytest

from esc_harness.backends.embedded.mixer import MIX
from esc_harness.physics.airframe import build_airframe
from esc_harness.physics.layouts import LAYOUTS
from esc_harness.physics.power import electric_power_w, metered_power_w
from esc_harness.physics.rigid_body import motor_loss_pct, step, thrust_n
from esc_harness.physics.state import STEP_S, TrueState
from esc_harness.physics.vehicle import Rotors
from scenario_samples import vehicle

G, UP, STILL = 9.80665, (0.0, 0.0, -1.0), (0.0, 0.0, 0.0)
# What PX4's airframes set, on a circle of radius 0.5: forward, right, and the sign of KM.
PX4 = {
    "quad_x": ".35 .35 +, -.35 -.35 +, .35 -.35 -, -.35 .35 -",
    "quad_plus": "0 .5 +, 0 -.5 +, .5 0 -, -.5 0 -",
    "hexa_x": "0 .5 -, 0 -.5 +, .433 -.25 -, -.433 .25 +, .433 .25 +, -.433 -.25 -",
    "hexa_plus": ".5 0 -, -.5 0 +, -.25 -.433 -, .25 .433 +, .25 -.433 +, -.25 .433 -",
    "octo_x": ".46 .19 -, -.46 -.19 -, .19 .46 +, -.46 .19 +, .46 -.19 +, -.19 -.46 +,"
    ".19 -.46 -, -.19 .46 -",
    "octo_plus": ".5 0 -, -.5 0 -, .35 .35 +, -.35 .35 +, .35 -.35 +, -.35 -.35 +, 0 -.5 -, 0 .5 -",
    "octo_coax": ".35 .35 +, .35 -.35 -, -.35 -.35 +, -.35 .35 -, .35 -.35 +, .35 .35 -,"
    "-.35 .35 +, -.35 -.35 -",
}
each_layout = pytest.mark.parametrize("layout", LAYOUTS)


def px4_rotors(layout):
    rows = map(str.split, PX4[layout].split(","))
    return np.array([(float(x), float(y), float(f"{sign}1")) for x, y, sign in rows])


def airframe_of(layout, **power):
    ideal = {"induced_factor": 1, "profile_w": 0, "efficiency": 1, "avionics_w": 0}
    rotors = {"layout": layout, "diagonal_m": 1.0}
    return build_airframe(vehicle(rotors=rotors, power=ideal | power), None)


def in_the_air(speeds_rad_s):
    state = TrueState()
    state.position_m[2] = -100
    state.rotors_rad_s[: len(speeds_rad_s)] = speeds_rad_s
    state.rotor_commands_rad_s[:] = state.rotors_rad_s
    return state


@each_layout
def test_each_motor_turns_the_body_as_px4s_airframe_expects(layout):
    airframe, rotors = airframe_of(layout), px4_rotors(layout)
    for motor, (forward, right, spin) in enumerate(rotors):
        state = in_the_air(500 * np.eye(len(rotors))[motor])
        force_n = thrust_n(airframe, state.array[0])
        step(airframe, state.array[0])
        lever_m = state.rates_rad_s / STEP_S * (0.01, 0.012, 0.02) / force_n
        assert lever_m == pytest.approx([-right, forward, 0.02 * spin], abs=0.004)


@each_layout
def test_the_mixer_is_the_pseudo_inverse_at_px4s_scale(layout):
    forward, right, spin = px4_rotors(layout).T
    mix = np.linalg.pinv(np.array([-right, forward, spin]))
    mix[:, :2] /= max(math.sqrt(2 * np.mean(c[abs(c) > 1e-3] ** 2)) for c in mix.T[:2])
    mix[:, 2] /= mix[:, 2].max()
    assert MIX[list(LAYOUTS).index(layout), : len(mix)] == pytest.approx(mix, abs=0.005)


@pytest.mark.parametrize(
    ("layout", "discs", "loss"),
    # The lower rotor of a pair induces (√17 − 1) / 2 times the upper one's velocity.
    [("hexa_x", 6, 1), ("octo_plus", 8, 1), ("octo_coax", 8, (1 + math.sqrt(17)) / 4)],
)
def test_hover_takes_momentum_theorys_power(layout, discs, loss):
    ideal_w = G**1.5 / math.sqrt(2 * 1.225 * discs * math.pi * 0.1**2)
    power_w = electric_power_w(airframe_of(layout), STILL, UP, G)
    assert power_w == pytest.approx(loss * ideal_w, rel=1e-3)


def test_half_of_the_rotors_lift_the_same_weight_on_root_two_times_the_power():
    airframe = airframe_of("octo_x")
    all_w = metered_power_w(airframe, STILL, UP, np.full(8, 400.0))
    half_w = metered_power_w(airframe, STILL, UP, np.tile([400.0 * math.sqrt(2), 0.0], 4))
    assert all_w == pytest.approx(electric_power_w(airframe, STILL, UP, 8 * 8 * 0.4**2))
    assert half_w == pytest.approx(math.sqrt(2) * all_w)


def test_a_weak_motor_gives_its_share_of_thrust_and_the_loss_is_measured():
    airframe, state = airframe_of("hexa_x"), in_the_air([500] * 6)
    state.thrust_shares[5] = 0.25
    assert motor_loss_pct(airframe, state.array[0]) == 0  # it has yet to slow down
    for _ in range(200):
        step(airframe, state.array[0])
    assert thrust_n(airframe, state.array[0]) == pytest.approx(5.25 * 8 * 0.5**2)
    assert motor_loss_pct(airframe, state.array[0]) == pytest.approx(75)


@each_layout
def test_rearranged_rotors_are_possible_and_keep_the_thrust_and_the_power_to_hover(layout):
    quad = vehicle(rotors={"diagonal_m": 0.3})
    rotors = Rotors.model_validate(dict(quad.rotors.rearranged(layout)))
    before, after = (build_airframe(v, None) for v in (quad, vehicle(rotors=dict(rotors))))
    assert after.hover_throttle == pytest.approx(before.hover_throttle, rel=0.002)
    assert electric_power_w(after, STILL, UP, G) == pytest.approx(
        electric_power_w(before, STILL, UP, G), rel=0.002
    )


def test_rotors_that_clear_each_other_as_four_overlap_as_eight():
    with pytest.raises(ValueError, match=r"hubs of this octo_x are 0\.153 m apart"):
        vehicle(rotors={"layout": "octo_x"})
