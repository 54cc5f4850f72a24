description: Range with the box, from anywhere in the envelope, in a light steady wind from any side.
tags: [sweep, wind]
objective: range
payload: box
start: {speed_mps: 6, sideslip_deg: 60}
duration_s: 300
hold_s: 0
expect:
  # 1.5 times the paper's slower flight with this objective and payload.
  speed_convergence_time_s: {max: 150}
  final_speed_error_mps: {max: 1.0}
  # Sideslip is judged by what it costs: in most of these winds it does not stay within ±15°.
  final_cost_excess_pct: {max: 3}
  max_path_error_m: {max: 3}
  unplanned_offboard_exits: {max: 0}
sweep:
  samples: 200
  start.speed_mps: {uniform: [3, 11]}
  start.sideslip_deg: {uniform: [0, 180]}
  wind.mean_mps: {uniform: [0, 2]}
  wind.from_deg: {uniform: [0, 360]}
  seed: {integers: [1, 99999]}
