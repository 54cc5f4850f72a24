# Written by `esc-harness tune` from untuned.yaml.
# Tuned, 3 of 3 fresh flights pass, against 0 before. The energy saved rises by 38.7 ± 1.0 points.
# The expectations are met: 3 of 3 flights pass (95 % interval 29 to 100 %), and 90 % are needed.
objective: range
payload:
  format: 1
  mass_kg: 0.1
  size_m: [0.115, 0.18, 0.08]
  max_speed_mps: 12
  drag: {area_m2: 0.00783, broadside_area_m2: 0.0275, best_sideslip_deg: 96.1}
  download_fraction: 0.0323
  download_fade_mps: 4
start: {speed_mps: 4, sideslip_deg: 100}
controller:
  speed: {gain: 0.11}
duration_s: 60
hold_s: 0
expect:
  final_speed_mps: {min: 6}
