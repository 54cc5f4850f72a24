description: The box is dropped once the search has converged, and it finds the new optimum.
extends: _base.yaml
controller: {max_speed_mps: 15}
duration_s: 300
events:
  - {at_s: 100, type: payload, payload: none}
expect:
  reconvergence_time_s: {max: 150}
  final_speed_error_mps: {max: 1.0}
  final_sideslip_error_deg: {max: 15}
