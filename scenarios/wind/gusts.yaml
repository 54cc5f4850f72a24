extends: _base.yaml
tags: [wind, gate]
duration_s: 200
wind:
  gusts:
    - {at_s: 20, duration_s: 6, peak_mps: 5}
    - {at_s: 70, duration_s: 4, peak_mps: 4, from_deg: 20}
