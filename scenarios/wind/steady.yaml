extends: _base.yaml
wind: {mean_mps: 2, from_deg: 270}
