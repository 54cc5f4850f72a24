# A few seconds of flight, which the pilot ends.
objective: endurance
start: {speed_mps: 1, sideslip_deg: 0}
path: {radius_m: 2, height_m: 2}
duration_s: 5
hold_s: 0
events: [{type: pilot_takeover, at_s: 1}]
expect:
  outcome: left_offboard
  max_tilt_deg: {max: 1}   # fails, so that the results hold a failure
