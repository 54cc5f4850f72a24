description: On a route that its charge cannot finish, it asks for Return while it still gets home.
extends: ../_conduct.yaml
tags: [faults, gate]
objective: range
payload: box
controller: {method: regression}
start: {speed_mps: 8, sideslip_deg: 90}
path: {type: route, points_m: [[60, 0, 15], [60, 40, 20], [3000, 40, 20]]}
wind: {mean_mps: 4, from_deg: 180, turbulence_mps: 0.8}  # behind it, so the way home is dearer
start_battery_pct: 32
safety: {min_battery_pct: 20}
expect:
  outcome: low_battery
  landing_battery_pct: {min: 20}
  max_path_error_m: {max: 3}
  max_tilt_deg: {max: 60}
