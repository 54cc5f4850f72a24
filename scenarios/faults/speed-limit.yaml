description: The search passes the speed that is allowed to be measured. The vehicle holds.
extends: _base.yaml
tags: [faults, gate]
safety: {max_speed_mps: 8}
expect:
  outcome: speed_limit
  final_mode: hold
  max_speed_mps: {max: 8.5}
