# esc-harness run examples/own_event.yaml
extensions: [own_events.py]
objective: range
payload: box
start: {speed_mps: 6, sideslip_deg: 60}
duration_s: 30
hold_s: 0
events:
  - {type: downdraught, at_s: 10, speed_mps: 4, duration_s: 8}
expect:
  max_height_error_m: {max: 1}
