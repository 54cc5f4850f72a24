name: endurance-none-2mps-60deg
extends: _adaptive.yaml
objective: endurance
payload: none
start: {speed_mps: 2, sideslip_deg: 60}
expect:
  convergence_time_s: {max: 112.5}
paper: {convergence_time_s: 75, perturbation_cost_pct: 4.2}
