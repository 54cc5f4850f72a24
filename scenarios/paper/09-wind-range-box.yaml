# The paper gives only the peak, 7.43 m/s. Both wind flights blow half of the peak on average, with
# MIL-F-8785C's turbulence for that mean, and one gust of the other half.
# The limits come from the spread over seeds 101 to 150; see docs/results-against-the-paper.md.
name: wind-range-box-6mps-60deg
extends: _adaptive.yaml
tags: [paper, adaptive, wind]
objective: range
payload: box
start: {speed_mps: 6, sideslip_deg: 60}
wind:
  mean_mps: 3.7
  turbulence_mps: 0.7
  gusts: [{at_s: 60, duration_s: 8, peak_mps: 3.73}]
hold_s: 90  # several laps, since power swings round each
bands: {speed_mps: 3, sideslip_deg: 90}
expect:
  convergence_time_s: {max: 350}
  final_speed_error_mps: {max: 2.5}
  final_sideslip_error_deg: {max: 80}
  max_path_error_m: {max: 3.5}
  perturbation_cost_pct: {max: 7}  # turbulence alone moves this figure by up to ±6
paper:
  not_reproduced: the wind drowns the sideslip gradient, so only the speed is held to a band (±3 m/s)
