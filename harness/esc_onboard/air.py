"""Learns the wind and the vehicle's drag from how far it leans.

What the lean does not spend on accelerating, it spends against drag, which points along the
airflow. A Kalman filter explains that drag by a wind and four coefficients. Horizontal vectors are
complex numbers, north + j·east.
"""

from __future__ import annotations

import cmath
import math

from esc_onboard.linear_fit import LinearFit, Prior
from esc_onboard.telemetry import Telemetry

GRAVITY_MPS2 = 9.81
_SAMPLE_S = 0.5
_MEAN_S = 20.0
_NOISE_MPS2, _LEAST_NOISE_MPS2 = 0.15, 0.05
# More than this is a reset of the velocity estimate.
_MOST_ACCELERATION_MPS2 = 7.0
_LEAST_ROTOR_DRAG, _LEAST_BODY_DRAG = 0.02, 0.001

_PRIORS = (
    *[Prior(0.0, 4.0, 0.1)] * 2,  # the wind, m/s, which gusts
    # Drag over mass: of the rotors, with the airspeed, and of the body, with its square.
    Prior(0.22, 0.08, 0.0002),
    Prior(0.014, 0.008, 0.00003),
    *[Prior(0.0, 0.006, 0.00003)] * 2,  # how the body's changes with twice the sideslip
)


class AirEstimate:
    """Without a roll and a pitch it learns nothing, and takes the air to be still."""

    def __init__(self) -> None:
        self._fit = LinearFit(_PRIORS, _NOISE_MPS2, _LEAST_NOISE_MPS2)
        self._first: Telemetry | None = None
        self._samples = 0
        self._lean = self._velocity = self._double_yaw = 0j
        self.wind_mps = 0j
        """Where the air moves to now, gusts included."""
        self.mean_wind_mps = 0j

    def body_drag(self, sideslip_rad: float) -> float:
        """Deceleration over the airspeed squared, at this sideslip through the air."""
        *_, mean, cosine, sine = self._fit.weights
        wave = cosine * math.cos(2.0 * sideslip_rad) + sine * math.sin(2.0 * sideslip_rad)
        return max(mean + wave, _LEAST_BODY_DRAG)

    def drag_mps2(self, airspeed_mps: float, body_drag: float) -> float:
        return (self._fit.weights[2] + body_drag * airspeed_mps) * airspeed_mps

    def watch(self, t: Telemetry, dt_s: float) -> None:
        first = self._first
        is_whole = math.isfinite(t.north_m + t.roll_rad + t.pitch_rad)
        if t.landed or not (0.0 < dt_s < _SAMPLE_S and is_whole):
            self._first = None
        elif first is None:
            self._begin(t)
        else:
            nose = cmath.rect(dt_s, t.yaw_rad)
            forward, right = -math.tan(t.pitch_rad), math.tan(t.roll_rad) / math.cos(t.pitch_rad)
            self._lean += nose * complex(forward, right)
            self._double_yaw += nose * nose
            self._velocity += dt_s * complex(t.v_north_mps, t.v_east_mps)
            if t.time_s - first.time_s >= _SAMPLE_S - 1e-6:
                self._take_sample(first, t)
                self._begin(t)

    def _begin(self, t: Telemetry) -> None:
        self._first = t
        self._lean = self._velocity = self._double_yaw = 0j

    def _take_sample(self, first: Telemetry, last: Telemetry) -> None:
        time_s = last.time_s - first.time_s
        change_mps = complex(
            last.v_north_mps - first.v_north_mps, last.v_east_mps - first.v_east_mps
        )
        up_mps2 = (first.v_down_mps - last.v_down_mps) / time_s
        if not abs(change_mps) / time_s + abs(up_mps2) < _MOST_ACCELERATION_MPS2:
            return
        climb_mps = -0.5 * (first.v_down_mps + last.v_down_mps)
        lean, velocity_mps = self._lean / time_s, self._velocity / time_s
        drag_mps2 = lean * (GRAVITY_MPS2 + up_mps2) - change_mps / time_s
        # A climb through a leaning rotor is a flow across it too.
        self._learn(velocity_mps - climb_mps * lean, 0.5 * cmath.phase(self._double_yaw), drag_mps2)
        self._samples += 1
        blend = max(_SAMPLE_S / _MEAN_S, 2.0 / (self._samples + 1))
        self.mean_wind_mps += blend * (self.wind_mps - self.mean_wind_mps)

    def _learn(self, velocity_mps: complex, yaw_rad: float, drag_mps2: complex) -> None:
        """Along the airflow and across it, with the drag law made linear about what is believed."""
        fit, air_mps = self._fit, velocity_mps - self.wind_mps
        speed_mps, along = abs(air_mps), cmath.rect(1.0, cmath.phase(air_mps))
        sideslip_rad, square = cmath.phase(air_mps) - yaw_rad, abs(air_mps) ** 2
        rotor, body, believed = fit.weights[2], self.body_drag(sideslip_rad), fit.weights
        wave = cmath.rect(square, 2.0 * sideslip_rad)
        by_wind = (
            -(rotor + 2.0 * body * speed_mps) * along,
            -(rotor + body * speed_mps) * 1j * along,
        )
        off_mps2 = drag_mps2 / along - self.drag_mps2(speed_mps, body)
        for slopes, error_mps2 in (
            ([by_wind[1].real, by_wind[1].imag, 0.0, 0.0, 0.0, 0.0], off_mps2.imag),
            (
                [by_wind[0].real, by_wind[0].imag, speed_mps, square, wave.real, wave.imag],
                off_mps2.real,
            ),
        ):
            fit.learn(slopes, error_mps2 + sum(s * w for s, w in zip(slopes, believed)))
        fit.weights[2] = max(fit.weights[2], _LEAST_ROTOR_DRAG)
        fit.weights[3] = max(fit.weights[3], _LEAST_BODY_DRAG)
        self.wind_mps = complex(*fit.weights[:2])
