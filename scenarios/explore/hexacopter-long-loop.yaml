description: The regression method on a hexacopter, anticlockwise round a long loop off to one side.
extends: _base.yaml
vehicle: hexacopter
objective: endurance
controller: {method: regression}
path:
  type: waypoints
  waypoints_m: [[10, -40], [15, -27], [27, -17], [46, -11], [70, -9], [94, -11], [113, -17], [125, -27],
                [130, -40], [125, -53], [113, -63], [94, -69], [70, -71], [46, -69], [27, -63], [15, -53]]
  height_m: 15
start: {speed_mps: 3, sideslip_deg: 20}
safety: {geofence_radius_m: 200}
duration_s: 90  # over a lap, so that every waypoint is passed
