description: >-
  As on a field day. The link is a serial port, the pilot takes off and selects offboard, and the
  mission joins a waypoint loop from there.
extends: _base.yaml
tags: [faults, gate]
launch: pilot
link: serial
path:
  type: waypoints
  waypoints_m: [[40, 0], [20, 28], [-25, 25], [-40, -5], [0, -30]]
  height_m: 6
expect:
  final_mode: land
  commands_before_takeoff: {max: 0}
  max_path_error_m: {max: 3}
  max_height_error_m: {max: 1.5}
