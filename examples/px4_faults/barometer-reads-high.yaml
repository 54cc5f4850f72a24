description: PX4 takes its height from a barometer that starts to read 4.5 m high. The vehicle stays up.
extends: _base.yaml
sweep:
  vehicle.px4_parameters.EKF2_HGT_REF: [0]
path: {height_m: 6}  # the lowest that a barometer may hold
events:
  - {at_s: 5, type: sensor, sensor: barometer, fault: bias, bias_m: 4.5}
expect:
  min_height_m: {min: 3.5}  # the path, less the largest step that goes unnoticed
