format: 1
name: pilot-takeover
description: The pilot selects Hold. Setpoints stop, and the mode is never taken back.
tags: [faults, gate]
vehicle:
  format: 1
  mass_kg: 0.9
  inertia_kg_m2: [0.008, 0.008, 0.014]
  max_speed_mps: 15.0
  rotors: {diagonal_m: 0.33, diameter_m: 0.203, max_thrust_n: 7.0, max_speed_rad_s: 1200.0,
    torque_per_thrust_m: 0.016, time_constant_s: 0.025, drag_n_per_mps: 0.261}
  drag: {area_m2: 0.00554, broadside_area_m2: 0.014, best_sideslip_deg: 109.0}
  power: {induced_factor: 1.16, profile_w: 10.1, efficiency: 0.687, avionics_w: 8.0}
  battery: {cells: 4, capacity_ah: 4.0, resistance_ohm: 0.04, voltage_noise_v: 0.01,
    current_noise_a: 0.1}
  px4_parameters: {}
payload:
  format: 1
  mass_kg: 0.1
  size_m: [0.115, 0.18, 0.08]
  max_speed_mps: 12.0
  drag: {area_m2: 0.00783, broadside_area_m2: 0.0275, best_sideslip_deg: 96.1}
  download_fraction: 0.0323
  download_fade_mps: 4.0
objective: range
start: {speed_mps: 6.0, sideslip_deg: 60.0}
path:
  type: circle
  radius_m: 30.0
  height_m: 5.0
  waypoints_m: []
wind:
  mean_mps: 0.0
  from_deg: 270.0
  turbulence_mps: 0.0
  gusts: []
duration_s: 40.0
hold_s: 0.0
seed: 1
controller:
  method: adaptive
  speed: {amplitude_mps: 0.5, frequency_rad_s: 1.0, gain: null}
  sideslip: {amplitude_deg: 10.0, frequency_rad_s: 0.5, gain: 0.04}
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
link: udp
events:
- {at_s: 10.0, type: pilot_takeover}
bands: {speed_mps: 1.0, sideslip_deg: 15.0, held_s: 50.0}
expect:
  outcome: left_offboard
  final_mode: hold
  max_tilt_deg: {min: null, max: 60.0}
  unplanned_offboard_exits: {min: 1.0, max: 1.0}
  commands_after_exit_s: {min: null, max: 1.1}
paper: null
