description: Dropping the box lifts the vehicle through a ceiling set just above the path. It holds.
extends: _base.yaml
path: {radius_m: 30, height_m: 5}
safety: {max_height_m: 5.35}
payload: {mass_kg: 0.5, size_m: [0.115, 0.18, 0.08], drag: {area_m2: 0.01, broadside_area_m2: 0.02, best_sideslip_deg: 90}}
events:
  - {at_s: 10, type: payload, payload: none}
expect: {outcome: height_limit, final_mode: hold}
