description: One motor of a hexacopter keeps a third of its thrust, and the search still converges.
extends: _recovers.yaml
vehicle: hexacopter
events:
  - {at_s: 20, type: motor, rotor: 3, thrust_pct: 33}
expect:
  max_height_error_m: {max: 1.5}
