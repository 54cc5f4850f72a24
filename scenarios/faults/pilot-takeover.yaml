description: The pilot selects Hold. Setpoints stop, and the mode is never taken back.
extends: _base.yaml
tags: [faults, gate]
events:
  - {at_s: 10, type: pilot_takeover}
expect:
  outcome: left_offboard
  final_mode: hold
  unplanned_offboard_exits: {min: 1, max: 1}
  commands_after_exit_s: {max: 1.1}  # PX4 before 1.15 reports its mode once a second
