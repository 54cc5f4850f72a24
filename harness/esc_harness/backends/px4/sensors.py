"""What PX4's sensors read. Gazebo has an IMU, a barometer and a GPS; the rest is always ours."""

from __future__ import annotations

import cmath
import math
from typing import Any

from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.link.receiver_and_range import fix_type
from esc_harness.backends.world import site_and_sensors as site
from esc_harness.backends.world.sensor_faults import Sensor, pass_on
from esc_harness.physics import vectors as v
from esc_harness.physics.earth import EARTH_RADIUS_M
from esc_harness.physics.jit import compiled
from esc_harness.physics.shared_record import SharedRecord, shared, vector
from esc_harness.physics.site import PAPERS_FIELD, Site
from esc_harness.physics.state import Record
from esc_harness.physics.vehicle import GRAVITY_MPS2
from esc_harness.trace import Floats


@shared
class Readings(SharedRecord):
    """What the simulator's sensors last read."""

    specific_force_mps2: Floats = vector(3)
    rates_rad_s: Floats = vector(3)
    pressure_pa: float
    fix: Floats = vector(3)  # latitude and longitude in degrees, and altitude, with no error yet
    fix_velocity_mps: Floats = vector(3)
    earth_field_gauss: Floats = vector(3)  # as the compass takes it to be
    barometer_error_m: float
    home: Floats = vector(3)  # as a fix

    def __init__(self, home: Site = PAPERS_FIELD) -> None:
        self.home[:] = home.latitude_deg, home.longitude_deg, home.elevation_m


READINGS = Readings.dtype

NOISE_CHANNELS = 10
_DEG_PER_M_NORTH = math.degrees(1.0 / EARTH_RADIUS_M)
_GPS_NOISE_M, _GPS_NOISE_MPS = 0.03, 0.02
# PX4 stores a reading in 16 bits, so one beyond the accelerometer's 16 g would wrap round.
_MOST_FORCE_MPS2 = 15.9 * GRAVITY_MPS2


@compiled
def read_rigid_body(state: Record, noise: Floats, readings: Record) -> None:
    force, rates = v.load(state.specific_force_mps2), v.load(state.rates_rad_s)
    force = v.plus(force, site.ACCELEROMETER_NOISE_MPS2, v.load(noise))
    v.store(readings.specific_force_mps2, force)
    v.store(readings.rates_rad_s, v.plus(rates, site.GYRO_NOISE_RAD_S, v.load(noise[3:6])))
    north_m, east_m, down_m = v.load(state.position_m)
    fix = _moved(v.load(readings.home), north_m, east_m, down_m)
    v.store(readings.fix, fix)
    v.store(readings.fix_velocity_mps, v.load(state.velocity_mps))
    pressure_pa = site.pressure_above_pa(site.SEA_LEVEL_PA, fix[2])
    readings.pressure_pa = pressure_pa + site.BAROMETER_NOISE_PA * noise[9]


@compiled
def inertial_and_air(state: Record, noise: Floats, readings: Record) -> tuple[float, ...]:
    """Accelerometer, gyroscope, magnetometer and pressure (hPa), as HIL_SENSOR orders them."""
    x, y, z = v.load(readings.specific_force_mps2)
    field_gauss = v.to_body(v.load4(state.attitude), v.load(readings.earth_field_gauss))
    return (
        *(_saturated(x), _saturated(y), _saturated(z)),
        *v.load(readings.rates_rad_s),
        *v.plus(field_gauss, site.MAGNETOMETER_NOISE_GAUSS, v.load(noise[6:9])),
        0.01 * site.pressure_above_pa(readings.pressure_pa, readings.barometer_error_m),
    )


@compiled
def with_faults(unit: Record, attitude: v.Quaternion, sound: Any) -> tuple[float, ...]:
    """The readings of `inertial_and_air` as PX4 is to get them. A lost sensor's are NaN."""
    force, rates, field = sound[0:3], sound[3:6], sound[6:9]
    accelerometer, gyro = Sensor.ACCELEROMETER.value, Sensor.GYRO.value
    compass, barometer = Sensor.COMPASS.value, Sensor.BAROMETER.value
    each_axis = (1.0, 1.0, 1.0)

    x, y, z = v.plus(force, unit.bias[accelerometer], each_axis)
    sent_force = pass_on(unit, accelerometer, (_saturated(x), _saturated(y), _saturated(z)))
    sent_rates = pass_on(unit, gyro, v.plus(rates, math.radians(unit.bias[gyro]), each_axis))
    down = v.to_body(attitude, (0.0, 0.0, 1.0))
    sent_field = pass_on(unit, compass, _turned(field, down, -math.radians(unit.bias[compass])))
    hpa, bias_m = sound[9], unit.bias[barometer]
    biased_hpa = 0.01 * site.pressure_above_pa(100.0 * hpa, bias_m) if bias_m else hpa
    sent_hpa = pass_on(unit, barometer, (biased_hpa, 0.0, 0.0))[0]

    unit.fault_errors[accelerometer] = sent_force[0] - force[0]
    unit.fault_errors[gyro] = math.degrees(sent_rates[0] - rates[0])
    unit.fault_errors[compass] = math.degrees(_angle_rad(sent_field, field, down))
    unit.fault_errors[barometer] = site.altitude_m(100.0 * sent_hpa) - site.altitude_m(100.0 * hpa)
    return (*sent_force, *sent_rates, *sent_field, sent_hpa)


@compiled
def _turned(vector: v.Vector, axis: v.Vector, angle_rad: float) -> v.Vector:
    across = v.cross(axis, vector)
    turned = v.plus(vector, math.sin(angle_rad), across)
    return v.plus(turned, 1.0 - math.cos(angle_rad), v.cross(axis, across))


@compiled
def _angle_rad(start: v.Vector, end: v.Vector, axis: v.Vector) -> float:
    """From one vector to the other, seen along the axis."""
    start, end = v.cross(axis, start), v.cross(axis, end)
    return math.atan2(v.dot(axis, v.cross(start, end)), v.dot(start, end))


def earth_field_gauss(compass_error_rad: float, home: Site = PAPERS_FIELD) -> v.Vector:
    """The field, north, east and down, in which a compass reads this much to the right."""
    north, east, down = site.magnetic_field_gauss(home)
    turned = complex(north, east) * cmath.rect(1.0, -compass_error_rad)
    return turned.real, turned.imag, down


def gps_message(
    time_us: int,
    readings: Readings,
    error_m: v.Vector,
    noise: Floats,
    available: bool,
    is_rtk: bool = False,
) -> Any:
    """HIL_GPS, from the receiver's slow error and six unit normal numbers."""
    north_m, east_m, down_m = (error_m + _GPS_NOISE_M * noise[:3]).tolist()
    latitude_deg, longitude_deg, altitude_m = _moved(v.load(readings.fix), north_m, east_m, down_m)
    vn, ve, vd = (100.0 * (readings.fix_velocity_mps + _GPS_NOISE_MPS * noise[3:])).tolist()
    return mavlink.MAVLink_hil_gps_message(
        time_usec=time_us,
        fix_type=fix_type(available, is_rtk),
        lat=round(1e7 * latitude_deg),
        lon=round(1e7 * longitude_deg),
        alt=round(1e3 * altitude_m),
        eph=90 if available else 10_000,
        epv=180 if available else 10_000,
        vel=round(math.hypot(vn, ve)),
        vn=round(vn),
        ve=round(ve),
        vd=round(vd),
        cog=0xFFFF,
        satellites_visible=10 if available else 0,
    )


@compiled
def _moved(fix: v.Vector, north_m: float, east_m: float, down_m: float) -> v.Vector:
    """By PX4's projection, to the second order: within centimetres for ten kilometres."""
    bend = math.tan(math.radians(fix[0])) / EARTH_RADIUS_M  # of a parallel, per metre
    north_m, east_m = north_m - 0.5 * bend * east_m * east_m, east_m * (1.0 + bend * north_m)
    east_deg = _DEG_PER_M_NORTH * east_m / math.cos(math.radians(fix[0]))
    longitude_deg = (fix[1] + east_deg + 180.0) % 360.0 - 180.0
    return fix[0] + _DEG_PER_M_NORTH * north_m, longitude_deg, fix[2] - down_m


@compiled
def _saturated(force_mps2: float) -> float:
    return min(max(force_mps2, -_MOST_FORCE_MPS2), _MOST_FORCE_MPS2)
