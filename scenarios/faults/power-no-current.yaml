description: Adaptation stops while the reading is unusable, and resumes when it returns.
extends: _recovers.yaml
events:
  - {at_s: 20, type: power_sensor, fault: no_current, duration_s: 20}
expect:
  blind_adaptation_s: {max: 0.1}
