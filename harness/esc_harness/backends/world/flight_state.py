"""Everything about a simulated flight that does not depend on the backend."""

from __future__ import annotations

import math
from enum import IntEnum
from functools import partial
from typing import Any

import numpy as np

from esc_harness.backends.world import recorder
from esc_harness.backends.world.instruments import new_instruments, take_gps_error_m
from esc_harness.backends.world.sensor_faults import Sensor, SensorHealth
from esc_harness.backends.world.unsupported import Unsupported
from esc_harness.events import Restart
from esc_harness.physics.airframe import build_pack
from esc_harness.physics.battery import terminal_voltage_v
from esc_harness.physics.jit import bound
from esc_harness.physics.legs import legs_of
from esc_harness.physics.state import TICK_S, TrueState
from esc_harness.physics.steady import motion_power_w
from esc_harness.physics.vectors import Vector
from esc_harness.physics.wind import wind_series_mps
from esc_harness.scenario.schema import Scenario
from esc_harness.scenario.sensors import CLEAN
from esc_harness.trace import Floats

LAUNCH_TIMEOUT_S = 120.0
_LANDING_ALLOWANCE_S = 60.0
# No route is flown more slowly than this, or on less than this share of the power to hover.
_SLOWEST_MPS, _CORNER_S, _LEAST_POWER_SHARE = 0.8, 5.0, 0.6


class RandomStream(IntEnum):
    """Independent random streams, so that a seed gives one wind whatever else draws numbers."""

    WIND = 0
    POWER_SENSOR = 1
    NAVIGATION = 2
    LINK = 3
    POSITION_SENSORS = 4
    BAROMETER = 5
    LEVELLING = 6


class FlightState(recorder.FlightStatus):
    """The true state, the wind, the sensors and the record of one flight.

    Its own numbers, such as `tick` and `crashed`, are declared in `recorder.FlightStatus`.
    `instruments.py` says what a backend must pass on to its autopilot.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.airframe = scenario.airframe_with(scenario.payload)
        self.pack = build_pack(scenario.vehicle)
        self.power_excess[:] = scenario.power_scale().excess
        self.truth = TrueState()
        self.truth.charge = scenario.start_battery_pct / 100.0
        self.seek_tick = -1
        self.current_scale = 1.0
        self.detected_failures: list[str] = []
        """Filled in by a rig whose autopilot has a failure detector, as it shuts down."""
        self.spoiled_sensors: set[Sensor] = set()
        """Those of which the autopilot has a right to complain."""
        self.needs_px4 = ""
        """Set when an event has done what the embedded autopilot cannot answer, and why not."""
        self.unsupported = Unsupported()
        self.in_mission_mode = False
        """Whether real PX4 flies a mission of its own. `mode` has no name for that."""

        flight_s = self._longest_mission_s() + scenario.ground_wait_s
        flight_s += scenario.controller.form.seek_delay_s
        flight_s += sum(event.after_s for event in scenario.events if isinstance(event, Restart))
        self.max_ticks = math.ceil((LAUNCH_TIMEOUT_S + flight_s + _LANDING_ALLOWANCE_S) / TICK_S)
        self._seeking_wind_mps = self._wind_from_seeking()
        self._wind_mps = np.tile(self._seeking_wind_mps[0], (self.max_ticks + 1, 1))  # by tick
        self.truth.wind_mps[:] = self.truth.ordered_wind_mps[:] = self._wind_mps[0]
        self._rows = np.empty((self.max_ticks, len(recorder.COLUMNS)), np.float32)
        power_noise = self.random(RandomStream.POWER_SENSOR).standard_normal((self.max_ticks, 2))
        # Clean sensors multiply their noise by zero, so one row of it will do.
        rows = 1 if scenario.sensors == CLEAN else self.max_ticks
        position_noise = self.random(RandomStream.POSITION_SENSORS).standard_normal((1 + rows, 5))
        self.instruments = new_instruments(scenario.sensors, position_noise[0, :3])
        self.set_px4_version(None)
        records = (self.truth.array, self.array, self.instruments.array)
        self.arrays = (*records, self._wind_mps, power_noise, position_noise[1:], self._rows)
        """For compiled code that calls `recorder.record_tick` itself, in place of `record`."""
        self._record = bound(recorder.record_tick, self.airframe, self.pack, *self.arrays)

    def random(self, stream: RandomStream) -> np.random.Generator:
        return np.random.default_rng([self.scenario.seed, stream])

    def set_px4_version(self, version: str | None) -> None:
        """Filter the power reading as this PX4, like '1.15.4', would a real module's.

        PX4 does not filter a battery that is sent over MAVLink, so a rig with real PX4 calls this
        before take-off. None, the default, stands for current PX4.
        """
        module = self.scenario.sensors.power_module
        current_s, voltage_s = module.filters_s(version)
        self.instruments.power_filters_s[:] = voltage_s, current_s

    def begin_seeking(self) -> None:
        """The gusts and the turbulence begin now, so that they do not depend on the take-off."""
        self.seek_tick = self.tick
        ahead_mps, series_mps = self._wind_mps[self.tick :], self._seeking_wind_mps
        ahead_mps += series_mps[: len(ahead_mps)] - series_mps[0]

    def add_wind(self, velocity_mps: Vector, ramp_s: float) -> None:
        """North, east and down, from now on."""
        ahead_mps = self._wind_mps[self.tick :]
        share = np.minimum(TICK_S * np.arange(len(ahead_mps)) / max(ramp_s, TICK_S), 1.0)
        ahead_mps += np.outer(share, velocity_mps)

    def has_lost(self, sensor: Sensor) -> bool:
        # As a Python number, since numpy takes many times as long to compare with an enum.
        return bool(self.instruments.health.item(sensor) == SensorHealth.LOST)

    def take_gps_error_m(self) -> Vector:
        """What to add to the true position, north, east and down, in a fix that is sent now."""
        return take_gps_error_m(self.instruments.array)

    def record(self) -> None:
        """Close one tick."""
        self._record(self.airframe, self.pack, *self.arrays)

    def columns(self, first_time_s: float) -> dict[str, Any]:
        count = self.tick
        columns = dict(zip(recorder.COLUMNS, self._rows[:count].T, strict=True))
        return {"time_s": first_time_s + TICK_S * np.arange(count), **columns}

    def _longest_mission_s(self) -> float:
        """Generous for the way out, the climb and the descent; the arrays fill only as used."""
        scenario, path = self.scenario, self.scenario.path
        travel_s = path.reach_m + 3.0 * path.highest_m
        if not path.is_route:
            return scenario.duration_s + 2.0 * scenario.hold_s + travel_s
        legs = legs_of(path)
        slowest_mps = np.fmin(legs.planned_mps, _SLOWEST_MPS)
        route_s = float(np.sum(legs.length_m / slowest_mps + _CORNER_S)) + travel_s
        still = np.zeros((1, 3))
        lightest = (scenario.airframe_with(load) for load in (scenario.payload, None))
        hover_w = min(motion_power_w(a, still, still, still[:, 0])[0] for a in lightest)
        pack_j = 3600.0 * self.pack.capacity_ah * terminal_voltage_v(self.pack, 1.0, 0.0)
        least_w = _LEAST_POWER_SHARE * hover_w * (1.0 + min(np.min(self.power_excess), 0.0))
        return float(min(route_s, pack_j / least_w))

    def _wind_from_seeking(self) -> Floats:
        scenario = self.scenario
        time_s = TICK_S * np.arange(self.max_ticks + 1, dtype=np.float64)
        flight = (
            scenario.path.start_height_m,
            scenario.start.speed_mps,
            self.random(RandomStream.WIND),
        )
        series = partial(wind_series_mps, scenario.wind, time_s, *flight, scenario.wind_model)
        return scenario.catalogue.call(scenario.wind_model, series)
