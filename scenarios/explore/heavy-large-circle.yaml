description: >-
  An octocopter of 16 kg on a circle of 200 m, far above its range finder's reach. Every figure of
  the vehicle is assumed.
extends: _base.yaml
vehicle:
  mass_kg: 16
  inertia_kg_m2: [1.4, 1.4, 2.5]
  max_speed_mps: 16
  rotors: {layout: octo_x, diagonal_m: 1.5, diameter_m: 0.53, max_thrust_n: 46, max_speed_rad_s: 520,
           torque_per_thrust_m: 0.028, time_constant_s: 0.06, drag_n_per_mps: 2.6}
  drag: {area_m2: 0.22, broadside_area_m2: 0.3, best_sideslip_deg: 160}
  power: {induced_factor: 1.2, profile_w: 150, efficiency: 0.75, avionics_w: 40}
  battery: {cells: 12, capacity_ah: 16, resistance_ohm: 0.02, voltage_noise_v: 0.03,
            current_noise_a: 0.4}
path: {radius_m: 200, height_m: 25}
start: {speed_mps: 8, sideslip_deg: 200}
safety: {geofence_radius_m: 215, max_height_m: 45}
expect:
  join_time_s: {max: 110}  # 25 m up and 200 m out
  max_height_overshoot_m: {max: 3}  # by GPS alone
