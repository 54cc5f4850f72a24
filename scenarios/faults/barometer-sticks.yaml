description: The barometer sticks, and then the range finder dies. The climb must still end at 10 m.
extends: range-finder-dies.yaml
tags: [faults, gate]
duration_s: 40
events:
  - {at_s: 5, type: sensor, sensor: barometer, fault: stuck}
  - {at_s: 10, type: sensor, sensor: range_finder, fault: lost}
expect:
  max_height_error_m: {min: 4, max: 12}  # 7.5 m of climb, give or take the wander of the GPS
