description: A current sensor that reads backwards must not turn the search uphill.
extends: _recovers.yaml
tags: [faults, gate]
events:
  - {at_s: 20, type: power_sensor, fault: scaled, scale: -1, duration_s: 20}
expect:
  blind_adaptation_s: {max: 0.1}
