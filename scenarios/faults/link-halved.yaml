description: Half of all messages are lost throughout. The search keeps the autopilot's time, and its pace.
extends: _recovers.yaml
tags: [faults, gate]
events:
  - {at_s: 0, type: link, loss_pct: 50, duration_s: 150}
expect:
  convergence_time_s: {max: 75}
