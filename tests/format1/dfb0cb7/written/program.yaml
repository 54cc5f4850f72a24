objective: range
start: {speed_mps: 6, sideslip_deg: 60}
launch: pilot
controller:
  command: [python, node.py, "udpin://127.0.0.1:{port}"]
  folder: .
  files: [node.py]
  port: 24590
  clock: autopilot
  seek_delay_s: 20
  start_timeout_s: 30
duration_s: 150
expect:
  convergence_time_s: {max: 100}
