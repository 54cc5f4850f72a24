description: PX4 dead-reckons for five seconds, then descends. The mission lets go.
extends: _base.yaml
tags: [faults, gate]
events:
  - {at_s: 10, type: gps_loss}
expect:
  outcome: position_lost
  final_mode: descend
  unplanned_offboard_exits: {max: 1}
  commands_after_exit_s: {max: 1}
