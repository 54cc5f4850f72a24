description: The range finder reads nothing at the path's height. The vehicle climbs before it joins.
extends: _low-path.yaml
tags: [faults, gate]
sensors: {range_finder: {min_range_m: 5}}
duration_s: 10
expect:
  min_height_m: {min: 7}
