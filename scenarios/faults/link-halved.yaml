description: >-
  Half of all messages are lost, each way, throughout. The search keeps the autopilot's time, and
  so its pace. The jerky setpoints shake the power, so the sideslip may stray from its band.
extends: _recovers.yaml
tags: [faults, gate]
events:
  - {at_s: 0, type: link, loss_pct: 50, duration_s: 150}
expect:
  convergence_time_s: null
  speed_convergence_time_s: {max: 75}
