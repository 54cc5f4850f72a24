description: Picking up a heavy load pulls the vehicle below a floor set just under the path. It holds.
extends: _base.yaml
tags: [faults, gate]
path: {radius_m: 30, height_m: 5}
safety: {min_height_m: 4.6}
events:
  - at_s: 10
    type: payload
    payload:
      mass_kg: 0.6
      size_m: [0.115, 0.18, 0.08]
      drag: {area_m2: 0.01, broadside_area_m2: 0.02, best_sideslip_deg: 90}
expect: {outcome: height_limit, final_mode: hold}
