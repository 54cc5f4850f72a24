"""The flight as events see it, on any rig."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial, wraps
from typing import Any

from pydantic import validate_call

from esc_harness.backends.rig import Rig
from esc_harness.backends.world.flight_state import FlightState
from esc_harness.backends.world.instruments import PowerSensorHealth
from esc_harness.backends.world.sensor_faults import Sensor, SensorHealth
from esc_harness.errors import SimulatorError
from esc_harness.events import Event, World
from esc_harness.events.motor import is_ridden_out
from esc_harness.events.sensor import unmodelled
from esc_harness.physics.vehicle import Payload
from esc_onboard.mission import Phase
from esc_onboard.telemetry import Request

_Order = tuple[str, tuple[Any, ...], dict[str, Any]]


class EventWorld:
    """Its public names, but for `apply`, are those of `events.World`."""

    def __init__(self, state: FlightState, rig: Rig) -> None:
        self._state, self._rig = state, rig
        self.mean_wind_mps = state.scenario.wind.velocity_mps
        self.dead_s = 0.0

    def apply(self, event: Event, on: bool) -> None:
        """An event may be the user's code, so it only gives orders, which are carried out here."""

        def give_orders() -> list[_Order]:
            notebook: Any = _Notebook(self)
            (event.start if on else event.stop)(notebook)
            return list(notebook.orders)

        for name, arguments, named in self._state.scenario.catalogue.call(event, give_orders):
            getattr(self, name)(*arguments, **named)

    @property
    def charge_pct(self) -> float:
        return 100.0 * self._state.truth.charge

    def set_payload(self, payload: Payload | None) -> None:
        self._state.airframe = self._state.scenario.airframe_with(payload)

    def set_motor(self, rotor: int, thrust_pct: float) -> None:
        state = self._state
        shares = state.truth.thrust_shares[: state.airframe.rotor_count]
        if rotor > len(shares):
            raise SimulatorError(f"an event set motor {rotor}, but the vehicle has {len(shares)}")
        shares[rotor - 1] = thrust_pct / 100.0
        falls = len(shares) == 4 and shares.min() == 0.0
        if thrust_pct < 100.0 and not (falls or is_ridden_out(state.airframe, shares)):
            fault = f"motor {rotor} at {thrust_pct:g} %"
            state.needs_px4 = f"{fault} as PX4 does, as it drives the motors to their limits"

    def add_wind(self, north_mps: float, east_mps: float, up_mps: float, ramp_s: float) -> None:
        self._state.add_wind((north_mps, east_mps, -up_mps), ramp_s)
        self.mean_wind_mps = self.mean_wind_mps[0] + north_mps, self.mean_wind_mps[1] + east_mps

    def set_charge(self, charge_pct: float) -> None:
        self._state.truth.charge = charge_pct / 100.0

    def set_power_sensor(self, health: str, current_scale: float = 1.0) -> None:
        self._state.sensor = PowerSensorHealth[health.upper()]
        self._state.current_scale = current_scale

    def set_sensor(self, sensor: str, health: str, bias: float = 0.0) -> None:
        unit, place = self._state.instruments, Sensor[sensor.upper()]
        unit.health[place], unit.bias[place] = SensorHealth[health.upper()], bias
        if health != "working":
            self._state.spoiled_sensors.add(place)
            if reason := unmodelled(sensor, health):
                self._state.needs_px4 = f"the {sensor}'s fault '{health}' as PX4 does, as {reason}"

    def set_gps(self, has_fix: bool) -> None:
        self._rig.set_gps(has_fix)

    def set_gps_offset(self, north_m: float, east_m: float, up_m: float) -> None:
        self._state.instruments.gps_jump_m[:] = north_m, east_m, -up_m

    def call_position_invalid(self, invalid: bool) -> None:
        self._state.flag_is_false = invalid

    def set_link(self, delay_s: float = 0.0, loss_pct: float = 0.0) -> None:
        link = self._rig.onboard.link
        link.delay_s, link.loss_pct = delay_s, loss_pct

    def select_hold(self) -> None:
        self._rig.pilot(Request.HOLD)

    def terminate_onboard(self) -> None:
        self._rig.onboard.terminate()
        self._state.terminated = 1.0

    def kill_onboard(self, dead_s: float) -> None:
        state, onboard = self._state, self._rig.onboard
        if onboard.phase is not Phase.DONE:
            onboard.kill()
            state.killed_tick, state.onboard_dead, self.dead_s = state.tick, 1.0, dead_s

    def restart_onboard(self) -> None:
        if self._state.onboard_dead:
            self._rig.onboard.restart()
            self._state.onboard_dead = 0.0


class _Notebook:
    """Reads as the world does, and writes down what is asked of it."""

    __slots__ = ("_world", "orders")  # so that an assignment is an error

    def __init__(self, world: EventWorld) -> None:
        self._world = world
        self.orders: list[_Order] = []

    def __getattr__(self, name: str) -> Any:
        is_order = callable(getattr(World, name))
        return partial(self._note, name) if is_order else getattr(self._world, name)

    def _note(self, name: str, /, *arguments: Any, **named: Any) -> None:
        self.orders.append(_checked(name)(None, *arguments, **named))


@cache
def _checked(name: str) -> Callable[..., _Order]:
    """Holds a call's arguments to the annotations of that method of `World`."""

    @validate_call(config={"allow_inf_nan": False})
    @wraps(getattr(World, name))
    def order(_world: None, *arguments: Any, **named: Any) -> _Order:
        return name, arguments, named

    return order
