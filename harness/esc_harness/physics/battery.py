"""A lithium-polymer pack: open-circuit voltage by charge, and sag under load."""

from __future__ import annotations

import math

from esc_harness.physics.airframe import Pack
from esc_harness.physics.jit import compiled

# A typical cell at rest, at 0, 10, ... 100 % charge.
_CELL_V = (3.30, 3.69, 3.73, 3.77, 3.80, 3.84, 3.87, 3.95, 4.02, 4.11, 4.20)


@compiled
def terminal_voltage_v(pack: Pack, charge: float, power_w: float) -> float:
    """Voltage while giving this power, at a charge from 0 to 1."""
    tenths = 10.0 * min(max(charge, 0.0), 1.0)
    below = min(int(tenths), 9)
    cell_v = _CELL_V[below] + (tenths - below) * (_CELL_V[below + 1] - _CELL_V[below])
    open_v = pack.cells * cell_v
    return 0.5 * (open_v + math.sqrt(max(open_v**2 - 4.0 * pack.resistance_ohm * power_w, 0.0)))
