description: >-
  The dither stops once the search has settled. Picking up the box shifts the cost, which starts
  it again.
extends: _base.yaml
payload: none
start: {speed_mps: 10, sideslip_deg: 110}
controller: {max_speed_mps: 15, rest: {}}
duration_s: 320
events:
  - {at_s: 170, type: payload, payload: box}
expect:
  resting_s: {min: 40}
  dither_restarts: {min: 1, max: 1}
  final_speed_error_mps: {max: 1.0}
  final_sideslip_error_deg: {max: 15}
