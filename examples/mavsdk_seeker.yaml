# pip install 'mavsdk>=4'
# esc-harness run examples/mavsdk_seeker.yaml
objective: range
payload: box
start: {speed_mps: 6, sideslip_deg: 60}   # what the program starts from
launch: pilot
controller:
  command: [python, mavsdk_seeker.py, "udpin://127.0.0.1:{port}", --sign, 1, --clock, autopilot, --gain, "{gain}"]
  options: {gain: 1.0}
  clock: autopilot                        # as the command says; both may be wall
  files: [mavsdk_seeker.py, circle_seeker.py]
  seek_delay_s: 20                        # its time to join the circle
  max_speed_mps: 14                       # its own limit
duration_s: 150
expect:
  convergence_time_s: {max: 100}
  final_cost_excess_pct: {max: 3}
  max_path_error_m: {max: 3}
  max_height_error_m: {max: 1.5}
