description: A quadcopter of 250 g on a low circle of 8 m. Every figure of the vehicle is assumed.
extends: _base.yaml
vehicle:
  mass_kg: 0.25
  inertia_kg_m2: [0.0007, 0.0007, 0.0012]
  max_speed_mps: 12
  rotors: {diagonal_m: 0.2, diameter_m: 0.119, max_thrust_n: 1.7, max_speed_rad_s: 1900,
           torque_per_thrust_m: 0.009, time_constant_s: 0.02, drag_n_per_mps: 0.08}
  drag: {area_m2: 0.004, broadside_area_m2: 0.006, best_sideslip_deg: 10}
  power: {induced_factor: 1.25, profile_w: 3, efficiency: 0.62, avionics_w: 4}
  battery: {cells: 2, capacity_ah: 1.5, resistance_ohm: 0.05, voltage_noise_v: 0.01,
            current_noise_a: 0.03}
path: {radius_m: 8, height_m: 3}
start: {speed_mps: 2, sideslip_deg: -40}
safety: {geofence_radius_m: 15, max_height_m: 20, max_turn_acceleration_mps2: 4}
