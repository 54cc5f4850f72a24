name: endurance-none-2mps-60deg-standard
extends: _standard.yaml
objective: endurance
payload: none
start: {speed_mps: 2, sideslip_deg: 60}
paper: {convergence_time_s: 175}
