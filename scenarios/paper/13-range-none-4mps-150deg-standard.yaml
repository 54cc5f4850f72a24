name: range-none-4mps-150deg-standard
extends: _standard.yaml
objective: range
payload: none
start: {speed_mps: 4, sideslip_deg: 150}
paper: {convergence_time_s: 250}
