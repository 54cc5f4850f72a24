# A quadcopter of 1.5 kg in a gusty 4 m/s, where the paper's settings fail.
objective: range
vehicle:
  format: 1
  mass_kg: 1.5
  inertia_kg_m2: [0.02, 0.02, 0.035]
  max_speed_mps: 15
  rotors: {diagonal_m: 0.45, diameter_m: 0.254, max_thrust_n: 10, max_speed_rad_s: 1000,
    torque_per_thrust_m: 0.016, time_constant_s: 0.03, drag_n_per_mps: 0.35}
  drag: {area_m2: 0.015, broadside_area_m2: 0.02, best_sideslip_deg: 0}
  power: {induced_factor: 1.16, profile_w: 16, efficiency: 0.68, avionics_w: 12}
  battery: {cells: 4, capacity_ah: 5.0, resistance_ohm: 0.03, voltage_noise_v: 0.01,
    current_noise_a: 0.1}
path: {radius_m: 40, height_m: 10}
start: {speed_mps: 6, sideslip_deg: 45}
wind:
  mean_mps: 4
  turbulence_mps: 1
  gusts:
  - {at_s: 100, duration_s: 6, peak_mps: 3}
expect:
  convergence_time_s: {max: 300}
  final_cost_excess_pct: {max: 3}
