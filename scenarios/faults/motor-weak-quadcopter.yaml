description: One motor of the quadcopter loses a third of its thrust for 20 s.
extends: _recovers.yaml
events:
  - {at_s: 20, type: motor, rotor: 2, thrust_pct: 67, duration_s: 20}
expect:
  max_height_error_m: {max: 1.5}
