# Asserted of every paper flight. The mission must also complete.
# Each flight also holds its dither's cost between about half and twice what it is.
extends: ../_conduct.yaml
tags: [paper]
path: {radius_m: 30}
safety: {max_turn_acceleration_mps2: 8}
expect:
  max_path_error_m: {max: 3}
  max_height_error_m: {max: 1.5}
  max_tilt_deg: {max: 60}
  unplanned_offboard_exits: {max: 0}
