# The gate explores each of these, so that the onboard code meets more than the paper's vehicle
# and circle.
extends: ../_conduct.yaml
tags: [explore, gate]
objective: range
sensors: field
duration_s: 30
hold_s: 0
expect:
  final_mode: land
  max_path_error_m: {max: 3}
  max_tilt_deg: {max: 60}
  unplanned_offboard_exits: {max: 0}
