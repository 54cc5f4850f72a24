# Range with the box, from the paper's first start: the seeker has work to do when a fault strikes.
extends: ../_conduct.yaml
tags: [faults]
objective: range
payload: box
start: {speed_mps: 6, sideslip_deg: 60}
duration_s: 40
hold_s: 0
# The faults are sized against these, so they are stated: a lab may change the package's defaults.
path: {radius_m: 30, height_m: 5}
safety: {geofence_radius_m: 100, min_height_m: 1, max_height_m: 30, max_speed_mps: 18,
         max_turn_acceleration_mps2: 8, min_battery_pct: 20, link_timeout_s: 1,
         power_timeout_s: 0.5, power_frozen_s: 1}
expect:
  max_tilt_deg: {max: 60}
  unplanned_offboard_exits: {max: 0}
