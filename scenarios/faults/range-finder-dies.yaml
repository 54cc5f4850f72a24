description: The range finder falls silent in flight. The vehicle climbs, and seeks on.
extends: _low-path.yaml
tags: [faults, gate]
events:
  - {at_s: 10, type: sensor, sensor: range_finder, fault: lost}
expect:
  min_height_m: {min: 1.5}
  idle_adaptation_s: {min: 4, max: 9}  # it must not learn from the climb
