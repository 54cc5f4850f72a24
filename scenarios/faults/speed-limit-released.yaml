description: >-
  The optimum lies above the speed limit until a bulky load is picked up. Having waited at the
  limit must not delay the way down.
extends: _base.yaml
tags: [faults, gate]
payload: none
start: {speed_mps: 9, sideslip_deg: 110}
controller: {max_speed_mps: 10}
duration_s: 250
events:
  - at_s: 120
    type: payload
    payload:
      mass_kg: 0.05
      size_m: [0.3, 0.3, 0.3]
      drag: {area_m2: 0.09, broadside_area_m2: 0.03, best_sideslip_deg: 110}
expect:
  reconvergence_time_s: {max: 45}
  final_speed_error_mps: {max: 1.0}
  max_speed_mps: {max: 10.6}
