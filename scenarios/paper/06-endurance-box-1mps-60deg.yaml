# The limit is the worst of seeds 101 to 150, rounded up; see docs/results-against-the-paper.md.
name: endurance-box-1mps-60deg
extends: _adaptive.yaml
objective: endurance
payload: box
start: {speed_mps: 1, sideslip_deg: 60}
duration_s: 500
expect:
  convergence_time_s: {max: 400}
paper:
  convergence_time_s: 100
  perturbation_cost_pct: 3.5
  not_reproduced: at 1 m/s noise decides which way the first sideslip step goes; 28 of 50 seeds meet 150 s
