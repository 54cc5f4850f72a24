# The lab's 450 mm quadcopter.
format: 1
mass_kg: 1.4
inertia_kg_m2: [0.017, 0.017, 0.03]
max_speed_mps: 14
rotors:
  diagonal_m: 0.45
  diameter_m: 0.254
  max_thrust_n: 10
  max_speed_rad_s: 1000
  torque_per_thrust_m: 0.018
  time_constant_s: 0.03
  drag_n_per_mps: 0.2
drag: {area_m2: 0.03, broadside_area_m2: 0.03, best_sideslip_deg: 40}
power: {induced_factor: 1.3, profile_w: 14, efficiency: 0.72, avionics_w: 10}
battery: {cells: 4, capacity_ah: 6, resistance_ohm: 0.025, voltage_noise_v: 0.02, current_noise_a: 0.15}
px4_parameters: quad.params
