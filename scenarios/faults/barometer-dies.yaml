description: The barometer falls silent while it alone keeps a wrong GPS height from sinking the vehicle.
extends: _gps-step.yaml
duration_s: 50
events:
  - {at_s: 5, type: gps_jump, up_m: 5}
  - {at_s: 35, type: sensor, sensor: barometer, fault: lost}
expect:
  max_height_error_m: {max: 3}
