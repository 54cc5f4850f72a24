"""One step of Gazebo, in compiled code: orders out, and its report back in our frames."""

from __future__ import annotations

import math

import numpy as np

from esc_harness.backends.gazebo import host
from esc_harness.backends.machine import syscalls
from esc_harness.backends.world import site_and_sensors as site
from esc_harness.physics import vectors as v
from esc_harness.physics.airframe import Airframe
from esc_harness.physics.drag import body_force_n
from esc_harness.physics.jit import compiled
from esc_harness.physics.rigid_body import airspeed_mps, driven_speed_rad_s, thrust_n
from esc_harness.physics.state import STEP_S, Record
from esc_harness.physics.vehicle import GRAVITY_MPS2
from esc_harness.trace import Floats

HOST_LINK = np.dtype(
    [
        ("socket", int),
        ("stepping", int),  # whether a report is still due
        ("model_mass_kg", float),
        ("legs_m", float),
        ("elevation_m", float),
        ("rotor_slowdown", float),
        ("acceleration_mps2", float, 3),
    ]
)

_ORDERS_BYTES, _REPORT_BYTES = host.ORDERS.size, host.REPORT.size


@compiled
def step(airframe: Airframe, state: Record, link: Record, readings: Record) -> bool:
    """False if Gazebo has not finished the step in time, or has gone. Call again to wait on."""
    rotor_bytes = 8 * airframe.rotor_count
    if not link.stepping:
        orders = np.zeros(_ORDERS_BYTES + rotor_bytes, np.uint8)
        _write_orders(airframe, state, link, orders.view(np.float64))
        link.stepping = syscalls.send(link.socket, orders) == orders.size
    report = np.zeros(_REPORT_BYTES + rotor_bytes, np.uint8)
    if syscalls.receive(link.socket, report, True) != report.size:
        return False
    link.stepping = False
    _read_truth(report.view(np.float64), state, link)
    _read_sensors(report.view(np.float64)[10:], link, readings)
    return True


@compiled
def swap_frame(vector: v.Vector) -> v.Vector:
    """East-north-up to north-east-down, and back."""
    return vector[1], vector[0], -vector[2]


@compiled
def _write_orders(airframe: Airframe, state: Record, link: Record, orders: Floats) -> None:
    """The body's drag is the one force that Gazebo cannot work out itself."""
    attitude = v.load4(state.attitude)
    up, yaw_rad = v.up_axis(attitude), v.yaw_rad(attitude)
    force_n = body_force_n(airframe, airspeed_mps(state), up, yaw_rad, thrust_n(airframe, state))
    # A link's mass cannot change in flight, so a dropped or added payload acts as a force.
    if state.position_m[2] < -0.05:
        weight_less_inertia = v.plus((0.0, 0.0, GRAVITY_MPS2), -1.0, v.load(link.acceleration_mps2))
        force_n = v.plus(force_n, airframe.mass_kg - link.model_mass_kg, weight_less_inertia)
    v.store(orders[0:3], swap_frame(force_n))
    v.store(orders[3:6], swap_frame(v.load(state.ordered_wind_mps)))
    for i in range(airframe.rotor_count):
        orders[6 + i] = driven_speed_rad_s(state, i)


@compiled
def _read_truth(report: Floats, state: Record, link: Record) -> None:
    v.store(state.position_m, swap_frame((report[0], report[1], report[2] - link.legs_m)))
    w, x, y, z = v.load4(report[3:7])
    half = math.sqrt(0.5)
    v.store(state.attitude, (half * (w + z), half * (x + y), half * (x - y), half * (w - z)))
    velocity = swap_frame(v.load(report[7:10]))
    change = v.plus(velocity, -1.0, v.load(state.velocity_mps))
    v.store(link.acceleration_mps2, v.scaled(1.0 / STEP_S, change))
    v.store(state.velocity_mps, velocity)
    for i, joint_rad_s in enumerate(report[26:]):
        state.rotors_rad_s[i] = abs(joint_rad_s) * link.rotor_slowdown
    # The wind is Gazebo's own, read back, so the rotors and the body feel the same air.
    v.store(state.wind_mps, swap_frame(v.load(report[23:26])))


@compiled
def _read_sensors(report: Floats, link: Record, readings: Record) -> None:
    v.store(readings.specific_force_mps2, (report[0], -report[1], -report[2]))
    v.store(readings.rates_rad_s, (report[3], -report[4], -report[5]))
    # Gazebo's barometer takes the ground to be at sea level, whatever the world says.
    readings.pressure_pa = site.pressure_above_pa(report[6], link.elevation_m)
    v.store(readings.fix, v.load(report[7:10]))
    v.store(readings.fix_velocity_mps, swap_frame(v.load(report[10:13])))
