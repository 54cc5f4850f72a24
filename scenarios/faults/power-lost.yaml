description: Adaptation stops while the reading is unusable, and resumes when it returns.
extends: _recovers.yaml
events:
  - {at_s: 20, type: power_sensor, fault: lost, duration_s: 20}
expect:
  blind_adaptation_s: {max: 0.6}  # safety.power_timeout_s, and latency
