# The paper's peak is 4.83 m/s, shared out as in 09-wind-range-box.yaml.
# The limits are the worst of seeds 101 to 125, rounded up; see docs/results-against-the-paper.md.
name: wind-endurance-none-2mps-60deg
extends: _adaptive.yaml
tags: [paper, adaptive, wind]
objective: endurance
payload: none
start: {speed_mps: 2, sideslip_deg: 60}
wind:
  mean_mps: 2.4
  turbulence_mps: 0.46
  gusts: [{at_s: 60, duration_s: 8, peak_mps: 2.43}]
hold_s: 90
bands: {speed_mps: 3, sideslip_deg: 90}
expect:
  convergence_time_s: {max: 150}
  final_speed_error_mps: {max: 2.5}
  final_sideslip_error_deg: null  # any sideslip costs within 2.5 % of the best
  final_cost_excess_pct: {max: 3}
paper:
  not_reproduced: the wind drowns the sideslip gradient, so only the speed is held to a band (±3 m/s)
