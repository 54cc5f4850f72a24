name: endurance-box-1mps-60deg
extends: _adaptive.yaml
tags: [paper, adaptive, gate]
objective: endurance
payload: box
start: {speed_mps: 1, sideslip_deg: 60}
duration_s: 250
expect:
  convergence_time_s: {max: 150}
paper: {convergence_time_s: 100, perturbation_cost_pct: 3.5}
