description: On a 10 m circle, 2.5 m/s² of turn allows 5 m/s. The search stops there.
extends: _base.yaml
start: {speed_mps: 3, sideslip_deg: 100}
path: {radius_m: 10, height_m: 5}
safety: {max_turn_acceleration_mps2: 2.5}
duration_s: 80
expect:
  final_speed_mps: {min: 4, max: 5}
  max_speed_mps: {max: 6}
