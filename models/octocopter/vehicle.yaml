# The paper's vehicle on eight smaller rotors, with the same total thrust and disc area. It has
# the same optima, so the paper's tasks apply to it. No such vehicle has been measured.
format: 1
mass_kg: 0.9
inertia_kg_m2: [0.011, 0.011, 0.02]
max_speed_mps: 15
rotors:
  layout: octo_x
  diagonal_m: 0.4
  diameter_m: 0.144
  max_thrust_n: 3.5
  max_speed_rad_s: 1700
  torque_per_thrust_m: 0.0113
  time_constant_s: 0.025
  drag_n_per_mps: 0.261
drag:
  area_m2: 0.00554
  broadside_area_m2: 0.014
  best_sideslip_deg: 109
power:
  induced_factor: 1.16
  profile_w: 10.1
  efficiency: 0.687
  avionics_w: 8
battery:
  cells: 4
  capacity_ah: 4.0
  resistance_ohm: 0.04
  voltage_noise_v: 0.01
  current_noise_a: 0.1
