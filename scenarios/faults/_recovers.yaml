# A fault that the search must ride out. The paper's limit of 75 s, plus the fault's 20 s.
extends: _base.yaml
duration_s: 150
expect:
  convergence_time_s: {max: 95}
  final_speed_error_mps: {max: 1.0}
  final_sideslip_error_deg: {max: 15}
  sideslip_tracking_error_deg: {max: 10}  # the dither's amplitude
  max_path_error_m: {max: 3}
