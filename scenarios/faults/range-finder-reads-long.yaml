description: The range finder reads 1 m too far for 15 s. The vehicle sinks by that, and stays above its floor.
extends: _low-path.yaml
duration_s: 30
events:
  - {at_s: 5, type: sensor, sensor: range_finder, fault: bias, bias_m: 1, duration_s: 15}
expect:
  min_height_m: {min: 1}
  max_height_error_m: {min: 0.7, max: 1.5}
