# The regression method round waypoints, with every key of the sensors.
format: 1
vehicle: quad.yaml
payload: camera.yaml
objective: range
start: {speed_mps: 5, sideslip_deg: 90}
path: {type: waypoints, waypoints_m: [[45, 0], [0, 38], [-45, 0], [0, -38]], height_m: 6}
wind: {mean_mps: 1, from_deg: 200, turbulence_mps: 0.1}
controller: {method: regression}
sensors:
  gps: {rate_hz: 5, horizontal_wander_m: 0.5, vertical_wander_m: 1, wander_time_s: 50}
  compass: {error_deg: 2}
  barometer: {drift_m: 0.4, drift_time_s: 200, suction: 0.05}
  range_finder: {fitted: true, min_range_m: 0.3, max_range_m: 10, noise_m: 0.02}
  power_module:
    rate_hz: 50
    current_step_a: 0.029
    voltage_step_v: 0.015
    current_offset_a: 0.1
    current_filter_s: 0.1
    voltage_filter_s: 0.2
start_battery_pct: 90
duration_s: 120
hold_s: 0
seed: 3
bands: {cost_pct: 3}
expect:
  final_cost_excess_pct: {max: 3}
  energy_saved_pct: {min: 10}
  max_waypoint_miss_m: {max: 5}
