description: An octocopter loses a motor, flies on, and still finds the optimum.
extends: _recovers.yaml
vehicle: octocopter
events:
  - {at_s: 20, type: motor, rotor: 1, thrust_pct: 0}
expect:
  max_height_error_m: {max: 1.5}
