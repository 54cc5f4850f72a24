description: Dropping a heavy load lifts the vehicle through a ceiling set just above the path. It holds.
extends: _base.yaml
path: {radius_m: 30, height_m: 5}
safety: {max_height_m: 5.8}
payload: {mass_kg: 0.8, size_m: [0.115, 0.18, 0.08], drag: {area_m2: 0.01, broadside_area_m2: 0.02, best_sideslip_deg: 90}}
events:
  - {at_s: 10, type: payload, payload: none}
expect: {outcome: height_limit, final_mode: hold}
