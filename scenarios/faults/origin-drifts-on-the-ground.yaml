description: >-
  While the vehicle waits for its pilot, the GPS height drifts past the least height. Nothing is
  sent until it has taken off, and heights count from where it did.
extends: _base.yaml
tags: [faults, gate]
sensors: {range_finder: {fitted: false}}
path: {radius_m: 30, height_m: 10}
launch: pilot
seed: 3  # its fix reads over 2 m high from 10 s on
ground_wait_s: 30
duration_s: 5
expect:
  final_mode: land
  commands_before_takeoff: {max: 0}
  min_height_m: {min: 7}
