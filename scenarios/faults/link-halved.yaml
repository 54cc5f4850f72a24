description: >-
  Half of all messages are lost, each way. The search keeps the autopilot's time, and so its pace.
  The jerky setpoints shake the power too much for a convergence time to show that.
extends: _base.yaml
tags: [faults, gate]
events:
  - {at_s: 0, type: link, loss_pct: 50, duration_s: 40}
expect:
  dither_period_error_pct: {max: 5}
  sideslip_tracking_error_deg: {max: 10}  # the dither's amplitude
  max_path_error_m: {max: 3}
