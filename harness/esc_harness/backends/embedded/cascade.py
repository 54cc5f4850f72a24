"""Position, velocity, attitude and rate loops in the shape of PX4's, with PX4's parameters."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from esc_harness.backends.embedded.estimator import estimate
from esc_harness.backends.embedded.mixer import mix
from esc_harness.physics import rigid_body
from esc_harness.physics import vectors as v
from esc_harness.physics.airframe import IDLE_FRACTION, Airframe
from esc_harness.physics.jit import compiled
from esc_harness.physics.shared_record import SharedRecord, shared, vector
from esc_harness.physics.state import STEP_S, STEPS_PER_TICK, Record
from esc_harness.physics.vehicle import GRAVITY_MPS2
from esc_harness.trace import Floats


class Gains(NamedTuple):
    """Vectors are per axis: north, east, down, or roll, pitch, yaw."""

    position_p: v.Vector
    velocity_p: v.Vector
    velocity_i: v.Vector
    velocity_d: v.Vector
    attitude_p: v.Vector
    rate_p: v.Vector
    rate_i: v.Vector
    rate_d: v.Vector
    max_speed_mps: float
    max_tilt_rad: float
    hover_throttle: float
    min_throttle: float
    max_climb_mps: float
    max_sink_mps: float


def gains_from(parameters: dict[str, float]) -> Gains:
    def translation(name: str) -> v.Vector:
        horizontal = float(parameters[name.format("XY")])
        return horizontal, horizontal, float(parameters[name.format("Z")])

    def rotation(name: str) -> v.Vector:
        roll, pitch, yaw = (parameters[name.format(axis)] for axis in ("ROLL", "PITCH", "YAW"))
        return float(roll), float(pitch), float(yaw)

    def rate(name: str) -> v.Vector:
        gain, scale = rotation(name), rotation("MC_{}RATE_K")
        return gain[0] * scale[0], gain[1] * scale[1], gain[2] * scale[2]

    return Gains(
        translation("MPC_{}_P"),
        translation("MPC_{}_VEL_P_ACC"),
        translation("MPC_{}_VEL_I_ACC"),
        translation("MPC_{}_VEL_D_ACC"),
        rotation("MC_{}_P"),
        rate("MC_{}RATE_P"),
        rate("MC_{}RATE_I"),
        rate("MC_{}RATE_D"),
        float(parameters["MPC_XY_VEL_MAX"]),
        math.radians(parameters["MPC_TILTMAX_AIR"]),
        float(parameters["MPC_THR_HOVER"]),
        float(parameters["MPC_THR_MIN"]),
        float(parameters["MPC_Z_VEL_MAX_UP"]),
        float(parameters["MPC_Z_VEL_MAX_DN"]),
    )


# Where each part of the setpoint begins. It is esc_onboard's Setpoint, and one more value.
POSITION, VELOCITY, ACCELERATION, YAW, YAW_RATE, DOWN_ACCELERATION = 0, 3, 6, 8, 9, 10
DOWN = 2


@shared
class CascadeState(SharedRecord):
    """What the controllers are asked for, and what they remember between steps."""

    setpoint: Floats = vector(11)  # NaN where a value is not controlled
    armed: int
    flying: int
    acceleration_mps2: Floats = vector(3)
    velocity_integral: Floats = vector(3)
    wanted_up: Floats = vector(3)
    rates_rad_s: Floats = vector(3)
    spin_up_rad_s2: Floats = vector(3)
    rate_integral: Floats = vector(3)
    stops_vertical_windup: int
    # A program may give these itself, in place of the position and velocity loops.
    is_given_attitude: int
    given_attitude: Floats = vector(4)
    given_throttle: float


_MAX_RATE_INTEGRAL = 0.3
# PX4's filters, as the share of the gap that each closes in one step.
_ACCELERATION_BLEND = -math.expm1(-STEP_S * math.tau * 5.0)  # MPC_VELD_LP
_ATTITUDE_BLEND = -math.expm1(-STEP_S * 50.0 / 2.0)  # the reference model, MC_REF_W_N
_GYRO_BLEND = -math.expm1(-STEP_S * math.tau * 40.0)  # IMU_GYRO_CUTOFF
_SPIN_UP_BLEND = -math.expm1(-STEP_S * math.tau * 20.0)  # IMU_DGYRO_CUTOFF


@compiled
def _each(gain: v.Vector, value: v.Vector) -> v.Vector:
    return gain[0] * value[0], gain[1] * value[1], gain[2] * value[2]


@compiled
def _filtered(memory: Any, blend: float, value: v.Vector) -> v.Vector:
    result = v.plus(v.scaled(1.0 - blend, v.load(memory)), blend, value)
    v.store(memory, result)
    return result


@compiled
def _limited(vector: v.Vector, horizontal_limit: float) -> v.Vector:
    share = min(1.0, horizontal_limit / max(math.hypot(vector[0], vector[1]), 1e-9))
    return share * vector[0], share * vector[1], vector[2]


@compiled
def _or_zero(value: float) -> float:
    return value if math.isfinite(value) else 0.0


@compiled
def _is_complete(goal: Floats) -> bool:
    """Each axis needs a position, a velocity or an acceleration; north and east go together."""
    flat = False
    for i in (POSITION, VELOCITY, ACCELERATION):
        if math.isfinite(goal[i]) != math.isfinite(goal[i + 1]):
            return False
        flat |= math.isfinite(goal[i])
    steep = math.isfinite(goal[POSITION + DOWN]) or math.isfinite(goal[VELOCITY + DOWN])
    return flat and (steep or math.isfinite(goal[DOWN_ACCELERATION]))


@compiled
def _translate(gains: Gains, pilot: Record, error: Floats, state: Record) -> tuple[v.Vector, float]:
    """The direction of thrust and the throttle that the position and velocity loops want."""
    goal = pilot.setpoint
    position = v.plus(v.load(state.position_m), 1.0, v.load(error))
    velocity = v.plus(v.load(state.velocity_mps), 1.0, (error[3], error[4], error[5]))
    correction = _each(gains.position_p, v.plus(v.load(goal), -1.0, position))
    north = _or_zero(goal[VELOCITY]) + _or_zero(correction[0])
    east = _or_zero(goal[VELOCITY + 1]) + _or_zero(correction[1])
    down = _or_zero(goal[VELOCITY + DOWN]) + _or_zero(correction[DOWN])
    wanted = (north, east, min(max(down, -gains.max_climb_mps), gains.max_sink_mps))
    # With neither a position nor a velocity to hold, only the acceleration acts.
    flat = 1.0 * (math.isfinite(goal[POSITION]) or math.isfinite(goal[VELOCITY]))
    steep = 1.0 * (math.isfinite(goal[POSITION + DOWN]) or math.isfinite(goal[VELOCITY + DOWN]))
    held = (flat, flat, steep)
    shortfall = _each(held, v.plus(_limited(wanted, gains.max_speed_mps), -1.0, velocity))

    specific = v.to_world(v.load4(state.attitude), v.load(state.specific_force_mps2))
    measured = v.plus(specific, GRAVITY_MPS2, (0.0, 0.0, 1.0))
    measured = _filtered(pilot.acceleration_mps2, _ACCELERATION_BLEND, measured)
    integral = v.load(pilot.velocity_integral)
    ahead = (goal[ACCELERATION], goal[ACCELERATION + 1], goal[DOWN_ACCELERATION])
    demand = (_or_zero(ahead[0]), _or_zero(ahead[1]), _or_zero(ahead[2]))
    demand = v.plus(demand, 1.0, _each(gains.velocity_p, shortfall))
    demand = v.plus(demand, 1.0, _each(held, integral))
    demand = v.plus(demand, -1.0, _each(held, _each(gains.velocity_d, measured)))
    allowed = _limited(demand, GRAVITY_MPS2 * math.tan(gains.max_tilt_rad))
    # Tracking anti-windup: what the tilt limit refused is taken back out of the integral.
    shortfall = v.plus(shortfall, 2.0 / gains.velocity_p[0], v.plus(allowed, -1.0, demand))

    up = (allowed[0], allowed[1], -GRAVITY_MPS2)
    size = v.norm(up)
    throttle = gains.hover_throttle * (1.0 - demand[2] / GRAVITY_MPS2) * size / GRAVITY_MPS2
    is_saturated = throttle <= gains.min_throttle if shortfall[2] > 0.0 else throttle >= 1.0
    if pilot.stops_vertical_windup and is_saturated:
        shortfall = (shortfall[0], shortfall[1], 0.0)
    v.store(pilot.velocity_integral, v.plus(integral, STEP_S, _each(gains.velocity_i, shortfall)))
    return v.scaled(1.0 / size, up), min(max(throttle, gains.min_throttle), 1.0)


@compiled
def _rotate(
    gains: Gains, pilot: Record, error: Floats, state: Record, wanted_up: v.Vector
) -> v.Vector:
    """The normalised torque that the attitude and rate loops want."""
    attitude = v.load4(state.attitude)
    wanted_up = _filtered(pilot.wanted_up, _ATTITUDE_BLEND, wanted_up)
    tilt = v.cross((0.0, 0.0, -1.0), v.to_body(attitude, wanted_up))
    yaw_rad = pilot.setpoint[YAW] - error[6]
    if not math.isfinite(yaw_rad):
        yaw_rad = v.yaw_rad(attitude)
    nose = v.to_body(attitude, v.cross(wanted_up, (-math.sin(yaw_rad), math.cos(yaw_rad), 0.0)))
    wanted = _each(gains.attitude_p, (tilt[0], tilt[1], math.atan2(nose[1], nose[0])))
    wanted = v.plus(
        wanted, _or_zero(pilot.setpoint[YAW_RATE]), v.to_body(attitude, (0.0, 0.0, 1.0))
    )

    before = v.load(pilot.rates_rad_s)
    rates = _filtered(pilot.rates_rad_s, _GYRO_BLEND, v.load(state.rates_rad_s))
    spin_up = v.scaled(1.0 / STEP_S, v.plus(rates, -1.0, before))
    spin_up = _filtered(pilot.spin_up_rad_s2, _SPIN_UP_BLEND, spin_up)
    shortfall = v.plus(wanted, -1.0, rates)
    for i in range(3):
        integral = pilot.rate_integral[i] + STEP_S * gains.rate_i[i] * shortfall[i]
        pilot.rate_integral[i] = min(max(integral, -_MAX_RATE_INTEGRAL), _MAX_RATE_INTEGRAL)
    torque = v.plus(v.load(pilot.rate_integral), 1.0, _each(gains.rate_p, shortfall))
    return v.plus(torque, -1.0, _each(gains.rate_d, spin_up))


@compiled
def fly_tick(
    airframe: Airframe,
    gains: Gains,
    pilots: Any,
    beliefs: Any,
    states: Any,
    instruments: Any,
    noise: Floats,
    tick: int,
) -> None:
    """Five steps of control and physics, then a new estimate."""
    pilot, belief, state = pilots[0], beliefs[0], states[0]
    if not _is_complete(pilot.setpoint):  # PX4 stops and waits
        for i in range(len(pilot.setpoint)):
            pilot.setpoint[i] = 0.0 if VELOCITY <= i < ACCELERATION else math.nan
    for _ in range(STEPS_PER_TICK):
        if pilot.flying:
            if pilot.is_given_attitude:
                given = v.load4(pilot.given_attitude)
                wanted_up, throttle = v.up_axis(given), pilot.given_throttle
                pilot.setpoint[YAW] = v.yaw_rad(given)
            else:
                wanted_up, throttle = _translate(gains, pilot, belief.error, state)
            mix(airframe, state, throttle, _rotate(gains, pilot, belief.error, state, wanted_up))
        else:
            idle_rad_s = pilot.armed * IDLE_FRACTION * airframe.max_rotor_rad_s
            for i in range(airframe.rotor_count):
                state.rotor_commands_rad_s[i] = idle_rad_s
            v.store(pilot.wanted_up, (0.0, 0.0, -1.0))
        rigid_body.step(airframe, state)
    # At a reset PX4 shifts the setpoint that it holds. The next one that arrives replaces that.
    jump_m = estimate(belief, state, instruments, pilot.flying != 0, noise[tick])
    v.store(pilot.setpoint, v.plus(v.load(pilot.setpoint), 1.0, jump_m))
