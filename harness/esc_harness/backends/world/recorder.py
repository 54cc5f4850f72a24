"""Once a tick: meter the power, read the sensors, note the truth, and move the wind on."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from esc_harness.backends.world.instruments import (
    PowerSensorHealth,
    gps_wander_m,
    sense_position,
    sense_power,
)
from esc_harness.physics import vectors as v
from esc_harness.physics.airframe import Airframe, Pack
from esc_harness.physics.battery import terminal_voltage_v
from esc_harness.physics.jit import compiled
from esc_harness.physics.power import metered_power_w
from esc_harness.physics.power_scale import GRID_SIZE, power_factor
from esc_harness.physics.rigid_body import airspeed_mps, motor_loss_pct, thrust_n
from esc_harness.physics.shared_record import SharedRecord, shared, vector
from esc_harness.physics.state import TICK_S
from esc_harness.trace import Floats
from esc_onboard.telemetry import Mode

_CRASH_SPEED_MPS = 3.0
_BLIND_DESCENT = int(Mode.DESCEND)


@shared
class FlightStatus(SharedRecord):
    """How far the flight has got, which faults are on, and what the autopilot last reported."""

    tick: int
    seek_tick: int  # -1 until seeking begins
    killed_tick: int  # 0 unless the onboard process has been killed
    flag_is_false: int  # during an estimator_flag event
    crashed: int
    last_speed_mps: float
    sensor: int  # a PowerSensorHealth
    current_scale: float
    sensor_voltage_v: float
    sensor_current_a: float
    power_excess: Floats = vector(GRID_SIZE)  # of the scenario's power model: see `PowerScale`
    # From here on they are set by the rig, and copied into the trace.
    mode: float
    armed: float
    gps_fix: float
    measured_power_w: float
    measured_battery_pct: float
    commands_sent: float
    link_dropped: float
    link_delayed: float
    terminated: float
    onboard_dead: float
    false_flags: float


COLUMNS = (
    *("north_m", "east_m", "height_m", "v_north_mps", "v_east_mps", "v_up_mps"),
    *("speed_mps", "sideslip_deg", "yaw_deg", "tilt_deg", "lean_deg"),
    *("wind_north_mps", "wind_east_mps", "wind_up_mps"),
    *("mass_kg", "thrust_n", "power_w", "voltage_v", "battery_pct", "power_unusable"),
    "motor_loss_pct",
    *("gps_error_north_m", "gps_error_east_m", "gps_error_up_m"),
    *("gps_wander_north_m", "gps_wander_east_m", "range_m"),
    *("accelerometer_fault_mps2", "gyro_fault_dps", "compass_fault_deg"),
    *("barometer_fault_m", "range_finder_fault_m"),
    *("mode", "armed", "gps_fix", "measured_power_w", "measured_battery_pct"),
    *("commands_sent", "link_dropped", "link_delayed", "terminated", "onboard_dead", "false_flags"),
)


@compiled
def record_tick(
    airframe: Airframe,
    pack: Pack,
    states: Any,
    statuses: Any,
    instruments: Any,
    wind_mps: Floats,
    power_noise: Floats,
    position_noise: Floats,
    rows: Any,
) -> None:
    state, status, unit = states[0], statuses[0], instruments[0]
    attitude = v.load4(state.attitude)
    up, thrust, yaw_rad = v.up_axis(attitude), thrust_n(airframe, state), v.yaw_rad(attitude)
    power_w = metered_power_w(airframe, airspeed_mps(state), up, state.rotors_rad_s)
    power_w *= power_factor(status.power_excess, airspeed_mps(state), yaw_rad)
    voltage_v = terminal_voltage_v(pack, state.charge, power_w)
    current_a = power_w / voltage_v
    state.charge = max(state.charge - current_a * TICK_S / (3600.0 * pack.capacity_ah), 0.0)

    noise = power_noise[status.tick]
    sense_power(
        unit,
        voltage_v + pack.voltage_noise_v * noise[0],
        current_a + pack.current_noise_a * noise[1],
    )
    if unit.power_is_new and status.sensor != PowerSensorHealth.FROZEN:
        # Rounded as BATTERY_STATUS carries them: millivolts and centiamperes.
        status.sensor_voltage_v = np.rint(1e3 * unit.power_reading[0]) / 1e3
        sensed_a = status.current_scale * unit.power_reading[1]
        status.sensor_current_a = np.rint(100.0 * sensed_a) / 100.0
    unusable = status.sensor != PowerSensorHealth.WORKING or status.current_scale <= 0.0

    position, velocity = v.load(state.position_m), v.load(state.velocity_mps)
    wind, gps_error = v.load(state.wind_mps), v.load(unit.gps_error_taken_m)
    wander = gps_wander_m(unit)
    noise = position_noise[status.tick % len(position_noise)]
    sense_position(unit, -position[2], up, v.norm(airspeed_mps(state)), noise)
    # With no position, an autopilot drifts with the wind, and no onboard code can help that.
    speed_mps = abs(velocity[2]) if status.mode == _BLIND_DESCENT else v.norm(velocity)
    # Hard ground can stop a fall between two ticks, so the speed before it counts too.
    impact_mps, status.last_speed_mps = max(speed_mps, status.last_speed_mps), speed_mps
    if not up[2] < 0.0 or (position[2] > -0.1 and impact_mps > _CRASH_SPEED_MPS):
        status.crashed = 1
    sideslip_rad = (math.atan2(velocity[1], velocity[0]) - yaw_rad) % (2.0 * math.pi)
    row = (
        *(position[0], position[1], -position[2], velocity[0], velocity[1], -velocity[2]),
        math.hypot(velocity[0], velocity[1]),
        math.degrees(sideslip_rad),
        math.degrees(yaw_rad),
        math.degrees(math.atan2(math.hypot(up[0], up[1]), -up[2])),
        math.degrees(math.atan2(up[1], up[0])) % 360.0,
        *(wind[0], wind[1], -wind[2]),
        *(airframe.mass_kg, thrust, power_w, voltage_v, 100.0 * state.charge, 1.0 * unusable),
        motor_loss_pct(airframe, state),
        *(gps_error[0], gps_error[1], -gps_error[2]),
        *(wander[0], wander[1], unit.range_m),
        *(*v.load(unit.fault_errors), unit.fault_errors[3], unit.fault_errors[4]),
        *(status.mode, status.armed, status.gps_fix),
        *(status.measured_power_w, status.measured_battery_pct),
        *(status.commands_sent, status.link_dropped, status.link_delayed),
        *(status.terminated, status.onboard_dead, status.false_flags),
    )
    v.store(rows[status.tick], row)

    status.tick += 1
    v.store(state.ordered_wind_mps, v.load(wind_mps[status.tick]))
    v.store(state.wind_mps, v.load(wind_mps[status.tick]))
