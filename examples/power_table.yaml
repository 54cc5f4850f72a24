# esc-harness run examples/power_table.yaml
# Invented figures, with their least power at 8 m/s and 60°.
objective: endurance
start: {speed_mps: 4, sideslip_deg: 100}
controller: {max_speed_mps: 12}
path: {radius_m: 60}
hold_s: 0
power_model:
  type: table
  airspeeds_mps: [0, 4, 8, 12]
  sideslips_deg: [0, 60, 120]
  power_w:
    - [190, 190, 190]
    - [175, 165, 175]
    - [175, 150, 175]
    - [230, 185, 230]
expect:
  final_cost_excess_pct: {max: 2}
