objective: range
start: {speed_mps: 2, sideslip_deg: 0}
path: {radius_m: 5, height_m: 3}
duration_s: 2
hold_s: 0
expect:
  max_tilt_deg: {max: 60}
