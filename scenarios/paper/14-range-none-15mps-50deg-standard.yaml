name: range-none-15mps-50deg-standard
extends: _standard.yaml
objective: range
payload: none
start: {speed_mps: 15, sideslip_deg: 50}
paper: {converged: false}
