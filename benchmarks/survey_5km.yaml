description: Ten lines of 470 m, 30 m apart, from a plan's usual start of 5 m/s with the nose forward.
objective: range
payload: box
sensors: field
controller: {method: regression}
start: {speed_mps: 5, sideslip_deg: 0}
path:
  type: route
  points_m: [[470, 0, 40], [470, 30, 40], [0, 30, 40], [0, 60, 40], [470, 60, 40], [470, 90, 40],
             [0, 90, 40], [0, 120, 40], [470, 120, 40], [470, 150, 40], [0, 150, 40], [0, 180, 40],
             [470, 180, 40], [470, 210, 40], [0, 210, 40], [0, 240, 40], [470, 240, 40],
             [470, 270, 40], [0, 270, 40]]
expect:
  route_excess_pct: {max: 6}
  max_path_error_m: {max: 3}
