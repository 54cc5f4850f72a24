name: endurance-box-1mps-60deg-standard
extends: _standard.yaml
objective: endurance
payload: box
start: {speed_mps: 1, sideslip_deg: 60}
paper: {convergence_time_s: 200}
