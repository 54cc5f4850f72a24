# The limits come from the spread over seeds, which has no upper end; see docs/results-against-the-paper.md.
name: endurance-none-2mps-60deg
extends: _adaptive.yaml
objective: endurance
payload: none
start: {speed_mps: 2, sideslip_deg: 60}
duration_s: 1000
bands: {sideslip_deg: 20}
expect:
  convergence_time_s: {max: 950}
  final_sideslip_error_deg: {max: 20}
paper:
  convergence_time_s: 75
  perturbation_cost_pct: 4.2
  not_reproduced: sideslip is worth under 3 W here and settles slowly (band ±20°); 3 of 150 seeds miss even 950 s
