"""Real Gazebo with no autopilot: the rotors are commanded directly, and the laws worked by hand."""

import math
import time
from contextlib import ExitStack, closing

import pytest

from esc_harness.backends.gazebo import coupling
from esc_harness.backends.gazebo.install import find_gazebo
from esc_harness.backends.gazebo.server import GazeboServer
from esc_harness.backends.machine.processes import Children
from esc_harness.backends.px4.sensors import READINGS
from esc_harness.backends.world import site_and_sensors as site
from esc_harness.physics.airframe import build_airframe
from esc_harness.physics.shared_record import new_record
from esc_harness.physics.state import STEP_S, state_on_the_ground
from esc_harness.scenario.loading import run_from_data

pytestmark = pytest.mark.gazebo_alone

GRAVITY_MPS2 = 9.80665
SCENARIO = run_from_data(
    {
        "objective": "range",
        "start": {"speed_mps": 2, "sideslip_deg": 0},
        "expect": {"outcome": "completed"},
    }
).scenario
VEHICLE = SCENARIO.vehicle
ROTORS = VEHICLE.rotors


class Bench:
    def __init__(self, server):
        self.server = server
        self.state, self.readings = state_on_the_ground()[0], new_record(READINGS)[0]
        self.run(0.2)

    def run(self, duration_s):
        airframe, link = build_airframe(VEHICLE, None), self.server.links[0]
        for _ in range(round(duration_s / STEP_S)):
            since_s = time.monotonic()
            while not coupling.step(airframe, self.state, link, self.readings):
                self.server.check_waiting(since_s)

    def push(self, weights):
        """Give each rotor a quarter of this many times the vehicle's weight."""
        thrusts_n = [share * VEHICLE.mass_kg * GRAVITY_MPS2 / 4 for share in weights]
        speeds = [ROTORS.max_speed_rad_s * math.sqrt(n / ROTORS.max_thrust_n) for n in thrusts_n]
        self.state["rotor_commands_rad_s"][: len(speeds)] = speeds

    def hover(self):
        self.push([1.2] * 4)
        self.run(0.6)
        self.push([1.0] * 4)
        self.run(0.2)

    def acceleration_mps2(self):
        before = self.state["velocity_mps"].copy()
        self.run(0.02)
        return (self.state["velocity_mps"] - before) / 0.02


@pytest.fixture
def bench(tmp_path):
    with ExitStack() as stack:
        children = stack.enter_context(closing(Children(tmp_path)))
        yield Bench(GazeboServer(find_gazebo(), False, SCENARIO, children, stack))


def test_the_parked_vehicle_stays_put_and_its_sensors_read_the_site(bench):
    bench.push([0.9] * 4)
    bench.run(1.0)
    assert bench.state["position_m"] == pytest.approx([0, 0, 0], abs=0.005)
    assert bench.readings["specific_force_mps2"] == pytest.approx([0, 0, -GRAVITY_MPS2], abs=0.05)
    place = [site.LATITUDE_DEG, site.LONGITUDE_DEG]
    assert bench.readings["fix"][:2] == pytest.approx(place, abs=1e-7)
    assert bench.readings["pressure_pa"] == pytest.approx(
        101_325 - 1.225 * GRAVITY_MPS2 * site.ELEVATION_M, abs=12
    )


def test_thrust_lifts_the_vehicle_as_newton_says(bench):
    bench.push([1.2] * 4)
    bench.run(0.3)
    assert bench.acceleration_mps2() == pytest.approx([0, 0, -0.2 * GRAVITY_MPS2], abs=0.02)
    bench.run(0.48)
    assert bench.state["position_m"][2] < -0.3
    assert bench.readings["specific_force_mps2"][2] == pytest.approx(-1.2 * GRAVITY_MPS2, abs=0.06)
    # The fix is this very step's, not the last one.
    assert bench.readings["fix_velocity_mps"] == pytest.approx(bench.state["velocity_mps"])


def test_a_weak_motor_loses_its_share_of_the_lift(bench):
    bench.hover()
    bench.state["thrust_shares"][:2] = 0.5  # opposite each other, so it stays level
    bench.run(0.12)
    assert bench.acceleration_mps2()[2] == pytest.approx(0.25 * GRAVITY_MPS2, abs=0.1)


@pytest.mark.parametrize(
    ("weights", "axis"),
    [([0.99, 1.01, 1.01, 0.99], 0), ([1.01, 0.99, 1.01, 0.99], 1), ([1.05, 1.05, 0.95, 0.95], 2)],
    ids=["left rotors roll right", "front rotors pitch up", "anticlockwise rotors yaw right"],
)
def test_the_rotors_and_the_gyroscope_are_in_px4s_order_and_axes(bench, weights, axis):
    bench.hover()
    bench.push(weights)
    bench.run(0.2)
    rates = bench.readings["rates_rad_s"].tolist()
    assert rates.pop(axis) > 0.05
    assert rates == pytest.approx([0, 0], abs=0.01)


@pytest.mark.parametrize(("wind_mps", "towards_deg"), [(5, 120), (9, 20)])
def test_wind_pushes_the_body_and_the_rotors_once_each(bench, wind_mps, towards_deg):
    bench.hover()
    north, east = math.cos(math.radians(towards_deg)), math.sin(math.radians(towards_deg))
    bench.state["ordered_wind_mps"] = (wind_mps * north, wind_mps * east, 0)
    bench.run(0.06)
    assert bench.state["wind_mps"] == pytest.approx(bench.state["ordered_wind_mps"], abs=1e-3)

    drag, velocity = VEHICLE.drag, bench.state["velocity_mps"]
    air_mps = wind_mps - math.hypot(*velocity[:2])
    off_best_rad = math.radians(towards_deg + 180 - 90 - drag.best_sideslip_deg)  # the nose is east
    area_m2 = drag.area_m2 + drag.broadside_area_m2 * math.sin(off_best_rad) ** 2
    body_n = 0.5 * 1.225 * area_m2 * air_mps * math.hypot(air_mps, velocity[2])
    # Rotor drag is stated at half the top speed, where four rotors give one's full thrust.
    rotor_speed = math.sqrt(VEHICLE.mass_kg * GRAVITY_MPS2 / ROTORS.max_thrust_n)
    push_mps2 = (body_n + ROTORS.drag_n_per_mps * rotor_speed * air_mps) / VEHICLE.mass_kg
    expected = [push_mps2 * north, push_mps2 * east]
    assert bench.acceleration_mps2()[:2] == pytest.approx(expected, rel=0.02)
