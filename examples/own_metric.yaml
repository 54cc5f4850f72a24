# esc-harness run examples/own_metric.yaml
extensions: [own_metrics.py]
objective: range
payload: box
start: {speed_mps: 6, sideslip_deg: 60}
duration_s: 30
hold_s: 0
start_battery_pct: 50
expect:
  lowest_voltage_v: {min: 13.2}
