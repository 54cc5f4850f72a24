# At 2.5 m, only the range finder keeps the vehicle off the ground. GPS needs a path at 10 m.
extends: _base.yaml
sensors: field
seed: 3  # its fix reads 3 m high after 40 s, and 5 m after 80 s
path: {radius_m: 30, height_m: 2.5}
duration_s: 60
expect:
  final_mode: land
  max_height_error_m: {min: 6}
