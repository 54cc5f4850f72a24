# The limits are the worst of seeds 101 to 150, rounded up; see docs/results-against-the-paper.md.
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
  not_reproduced: sideslip changes the model's power by under 3 W here, so it settles slowly (band ±20°)
