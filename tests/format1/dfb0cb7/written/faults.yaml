# The events that 43b5299 lacked, and a pilot who waits.
objective: endurance
start: {speed_mps: 3, sideslip_deg: 120}
sensors: field
launch: pilot
ground_wait_s: 5
events:
  - {type: gps_jump, at_s: 10, north_m: 1, east_m: 2, up_m: 3}
  - {type: estimator_flag, at_s: 20, duration_s: 0.4}
  - {type: restart, at_s: 30, after_s: 5}
paper: {not_reproduced: the paper has no such flight}
expect: {outcome: terminated, final_mode: hold}
