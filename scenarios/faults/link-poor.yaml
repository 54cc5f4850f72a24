description: A late and lossy link makes the steps uneven, and the mission carries on.
extends: _recovers.yaml
events:
  - {at_s: 10, type: link, delay_s: 0.04, loss_pct: 50, duration_s: 20}
