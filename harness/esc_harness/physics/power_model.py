"""A steady power that is not our law's: a measured table, or a function of the user's."""

from __future__ import annotations

import math
from abc import abstractmethod
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field, model_validator

from esc_harness.strict_model import StrictModel
from esc_onboard.validation import SettingError

if TYPE_CHECKING:  # `check` loads this module, and has no use for pyarrow
    from esc_harness.trace import Floats


class PowerModel(StrictModel):
    """Declare `type` as a `Literal` and the other keys as fields, and write `steady_power_w`.

    Turns, climbs and changes of payload raise or lower it in the proportion that they do our law.
    """

    type: str

    @abstractmethod
    def steady_power_w(self, airspeed_mps: Floats, sideslip_deg: Floats) -> Floats:
        """At the battery, in straight and level flight with the payload of the take-off.

        The arguments and the result have one shape. Sideslip is to the air, from 0 to under 180:
        a vehicle that is turned half round is taken to need the same power.
        """

    @property
    def known_airspeeds_mps(self) -> tuple[float, float]:
        """It is asked only about these. Beyond them, it goes on in the shape of our law."""
        return 0.0, math.inf


class PowerTable(PowerModel):
    """Measured power, joined by curves that never overshoot the measurements.

    It is the power at the battery in straight and level flight, with the scenario's `payload` and
    at its `site`: changing those keys does not change the table. It sets what the battery gives,
    the optimum and every metric of cost. Turns, climbs, gusts and a change of payload scale it as
    they scale the built-in physics, which also continues it beyond its ends. Drag, and so how the
    vehicle moves, still comes from `vehicle` and `payload`.
    """

    type: Literal["table"]
    airspeeds_mps: tuple[Annotated[float, Field(ge=0, le=40)], ...] = Field(min_length=2)
    """The airspeeds measured, in rising order. They must span the speeds that the controller may
    command."""
    sideslips_deg: tuple[Annotated[float, Field(ge=0, lt=180)], ...] = Field(min_length=1)
    """The sideslips measured, relative to the air, in rising order from 0 to under 180. The vehicle
    is taken to need the same power when turned half round."""
    power_w: tuple[tuple[Annotated[float, Field(ge=1, le=1e5)], ...], ...]
    """The power: a row for each airspeed, with a value for each sideslip."""

    def steady_power_w(self, airspeed_mps: Floats, sideslip_deg: Floats) -> Floats:
        from scipy.interpolate import PchipInterpolator  # slow to import

        # Three half turns side by side, so that the curve joins up at 0° and 180°.
        around_deg = np.add.outer((-180.0, 0.0, 180.0), self.sideslips_deg).ravel()
        around_deg = np.append(around_deg, around_deg[0] + 540.0)
        rows_w = np.tile(self.power_w, 4)[:, : len(around_deg)]
        sideslips_deg, column = np.unique(sideslip_deg, return_inverse=True)
        speeds_mps, row = np.unique(airspeed_mps, return_inverse=True)
        columns_w = PchipInterpolator(around_deg, rows_w, axis=1)(sideslips_deg)
        grid_w = PchipInterpolator(self.airspeeds_mps, columns_w)(speeds_mps)
        return np.asarray(grid_w[row, column]).reshape(np.shape(airspeed_mps))

    @property
    def known_airspeeds_mps(self) -> tuple[float, float]:
        return self.airspeeds_mps[0], self.airspeeds_mps[-1]

    @model_validator(mode="after")
    def _is_a_grid(self) -> PowerTable:
        for key in ("airspeeds_mps", "sideslips_deg"):
            for first, second in pairwise(getattr(self, key)):
                if second <= first:
                    raise SettingError(key, f"{second:g} follows {first:g}; give them rising")
        rows, columns = len(self.airspeeds_mps), len(self.sideslips_deg)
        if len(self.power_w) != rows:
            problem = f"has {len(self.power_w)} rows for {rows} airspeeds; give one for each"
            raise SettingError("power_w", problem)
        for index, row in enumerate(self.power_w):
            if len(row) != columns:
                problem = f"has {len(row)} values for {columns} sideslips; give one for each"
                raise SettingError(f"power_w.{index}", problem)
        return self
