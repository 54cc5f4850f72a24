description: Setpoints stop with the link. PX4 falls back to Hold, and the mission does not resume.
extends: _base.yaml
tags: [faults, gate]
events:
  - {at_s: 10, type: link, loss_pct: 100, duration_s: 4}
expect:
  outcome: link_lost
  final_mode: hold
  unplanned_offboard_exits: {max: 1}
  commands_after_exit_s: {max: 0}
