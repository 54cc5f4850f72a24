description: The compass falls silent for good. PX4 keeps its heading by GPS, and the search learns no more.
extends: _base.yaml
duration_s: 30
events:
  - {at_s: 10, type: sensor, sensor: compass, fault: lost}
expect:
  final_mode: land
  idle_adaptation_s: {min: 19, max: 20.5}
  max_path_error_m: {max: 3}
