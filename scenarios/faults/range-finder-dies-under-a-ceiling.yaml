description: The range finder falls silent, and there is no room to climb. The vehicle stops and lands.
extends: _low-path.yaml
safety: {max_height_m: 10}
events:
  - {at_s: 10, type: sensor, sensor: range_finder, fault: lost}
expect:
  outcome: height_source_lost
  min_height_m: {min: 1}
  max_height_error_m: {min: null, max: 1.5}
