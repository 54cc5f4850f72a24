"""Files as a user writes them, with round figures that owe nothing to the shipped model."""

import yaml

from esc_harness.physics.vehicle import Payload, Vehicle

MINIMAL = """\
objective: range
start: {speed_mps: 6, sideslip_deg: 60}
expect: {convergence_time_s: {max: 75}}
"""

VEHICLE = """\
mass_kg: 1.0
inertia_kg_m2: [0.01, 0.012, 0.02]
max_speed_mps: 14
rotors:
  diagonal_m: 0.4
  diameter_m: 0.2
  max_thrust_n: 8
  max_speed_rad_s: 1000
  torque_per_thrust_m: 0.02
  time_constant_s: 0.04
  drag_n_per_mps: 0.2
drag: {area_m2: 0.01, broadside_area_m2: 0.02, best_sideslip_deg: 110}
power: {induced_factor: 1.2, profile_w: 10, efficiency: 0.7, avionics_w: 8}
battery:
  cells: 4
  capacity_ah: 4
  resistance_ohm: 0.05
  voltage_noise_v: 0.01
  current_noise_a: 0.1
"""

PAYLOAD = """\
mass_kg: 0.2
size_m: [0.1, 0.2, 0.3]
max_speed_mps: 11
drag: {area_m2: 0.01, broadside_area_m2: 0.03, best_sideslip_deg: 70}
"""


def vehicle(**sections):
    """The vehicle above, with some keys of some sections replaced."""
    data = yaml.safe_load(VEHICLE)
    return Vehicle.model_validate(data | {name: data[name] | v for name, v in sections.items()})


def payload(**keys):
    return Payload.model_validate(yaml.safe_load(PAYLOAD) | keys)
