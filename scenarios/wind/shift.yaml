description: A breeze dies down and backs, which moves the optimum.
extends: _base.yaml
wind: {mean_mps: 4, from_deg: 270}
events:
  - {at_s: 60, type: wind, mean_mps: 1, from_deg: 180, ramp_s: 10}
