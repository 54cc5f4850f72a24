description: From A to B over a hill, with the nose forward for a camera. Only the speed is sought.
extends: ../_conduct.yaml
tags: [routes]
objective: range
payload: box
sensors: field
controller: {method: regression, sideslip: {amplitude_deg: 0}}
start: {speed_mps: 5, sideslip_deg: 0}
path:
  type: route
  points_m: [[0, 0, 20], [300, 0, 20], [500, 150, 50], [700, 150, 50], [1000, 0, 20]]
wind: {mean_mps: 3, from_deg: 20, turbulence_mps: 0.6}
expect:
  route_excess_pct: {max: 10}
  max_path_error_m: {max: 3}
