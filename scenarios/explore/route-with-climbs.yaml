description: The regression method on a route, with sharp corners, a climb, a descent and a fence.
extends: _base.yaml
payload: box
controller: {method: regression}
path:
  type: route
  points_m: [[0, 0, 15], [150, 0, 15], [150, 25, 15], [20, 25, 25], [90, 90, 15]]
  fence: [{keep: inside, centre_m: [75, 30], radius_m: 140}]
start: {speed_mps: 5, sideslip_deg: 0}
