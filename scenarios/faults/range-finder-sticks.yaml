description: The range finder repeats one reading for a while, and PX4 believes it. The vehicle climbs.
extends: range-finder-dies.yaml
tags: [faults]
events:
  - {at_s: 10, type: sensor, sensor: range_finder, fault: stuck, duration_s: 15}
