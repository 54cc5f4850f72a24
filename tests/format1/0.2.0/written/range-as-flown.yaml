format: 1
name: range
description: ""
tags: []
vehicle:
  format: 1
  mass_kg: 1.4
  inertia_kg_m2: [0.017, 0.017, 0.03]
  max_speed_mps: 14.0
  rotors: {diagonal_m: 0.45, diameter_m: 0.254, max_thrust_n: 10.0, max_speed_rad_s: 1000.0,
    torque_per_thrust_m: 0.018, time_constant_s: 0.03, drag_n_per_mps: 0.2}
  drag: {area_m2: 0.03, broadside_area_m2: 0.03, best_sideslip_deg: 40.0}
  power: {induced_factor: 1.3, profile_w: 14.0, efficiency: 0.72, avionics_w: 10.0}
  battery: {cells: 4, capacity_ah: 6.0, resistance_ohm: 0.025, voltage_noise_v: 0.02,
    current_noise_a: 0.15}
  px4_parameters: {MC_ROLLRATE_P: 0.14, MPC_XY_VEL_MAX: 16.0}
  px4_parameters_left_out: {calibration and the battery: CAL_ACC0_ID}
  fit_spread: {}
payload:
  format: 1
  mass_kg: 0.2
  size_m: [0.1, 0.14, 0.08]
  max_speed_mps: 12.0
  drag: {area_m2: 0.008, broadside_area_m2: 0.02, best_sideslip_deg: 50.0}
  download_fraction: 0.02
  download_fade_mps: 5.0
objective: range
start: {speed_mps: 5.0, sideslip_deg: 90.0}
path:
  type: waypoints
  radius_m: 30.0
  height_m: 6.0
  waypoints_m:
  - [45.0, 0.0]
  - [0.0, 38.0]
  - [-45.0, 0.0]
  - [0.0, -38.0]
  max_stray_m: null
wind:
  mean_mps: 1.0
  from_deg: 200.0
  turbulence_mps: 0.1
  gusts: []
sensors:
  gps: {rate_hz: 5.0, horizontal_wander_m: 0.5, vertical_wander_m: 1.0, wander_time_s: 50.0}
  compass: {error_deg: 2.0}
  barometer: {drift_m: 0.4, drift_time_s: 200.0, suction: 0.05}
  range_finder: {fitted: true, min_range_m: 0.3, max_range_m: 10.0, noise_m: 0.02}
  power_module: {rate_hz: 50.0, current_step_a: 0.029, voltage_step_v: 0.015, current_offset_a: 0.1,
    current_filter_s: 0.1, voltage_filter_s: 0.2}
duration_s: 120.0
hold_s: 0.0
seed: 3
trials: null
start_battery_pct: 90.0
controller:
  method: regression
  speed: {amplitude_mps: 1.0, frequency_rad_s: 0.6, gain: null}
  sideslip: {amplitude_deg: 22.0, frequency_rad_s: 1.2, gain: 0.17}
  moment_cutoff_rad_s: 0.5
  epsilon: 1.0e-06
  min_speed_mps: 0.0
  max_speed_mps: 12.0
  power_filter_s: 0.5
  speed_smoothing_s: 0.25
  range_speed_floor_mps: 0.5
  rest: null
  class: null
  options: {}
safety: {geofence_radius_m: 100.0, min_height_m: 1.0, max_height_m: 30.0, max_speed_mps: 18.0,
  max_turn_acceleration_mps2: 8.0, min_battery_pct: 20.0, link_timeout_s: 1.0, power_timeout_s: 0.5,
  power_frozen_s: 1.0}
launch: onboard
ground_wait_s: 0.0
link: udp
events: []
bands: {speed_mps: 1.0, sideslip_deg: 15.0, cost_pct: 3.0, held_s: 50.0}
metrics: []
expect:
  outcome: completed
  final_cost_excess_pct: {min: null, max: 3.0}
  energy_saved_pct: {min: 10.0, max: null}
  max_waypoint_miss_m: {min: null, max: 5.0}
paper: null
