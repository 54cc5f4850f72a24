# Its speed gain is far too low, so that a short search finds a better one.
objective: range
payload: box
start: {speed_mps: 4, sideslip_deg: 100}
controller: {speed: {gain: 0.005}}
duration_s: 60
hold_s: 0
expect:
  final_speed_mps: {min: 6}
