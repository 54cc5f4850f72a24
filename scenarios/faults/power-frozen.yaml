description: Adaptation stops while the reading is unusable, and resumes when it returns.
extends: _recovers.yaml
tags: [faults, gate]
events:
  - {at_s: 20, type: power_sensor, fault: frozen, duration_s: 20}
expect:
  blind_adaptation_s: {max: 1.1}  # safety.power_frozen_s, and latency
