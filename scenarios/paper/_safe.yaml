# Asserted of every paper flight. The mission must also complete.
tags: [paper]
expect:
  perturbation_cost_pct: {max: 4.2}
  max_path_error_m: {max: 3}
  max_height_error_m: {max: 1.5}
  max_tilt_deg: {max: 60}
  unplanned_offboard_exits: {max: 0}
