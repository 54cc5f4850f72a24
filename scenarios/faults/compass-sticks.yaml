description: The compass repeats one reading for 15 s. The search waits for it, and then converges.
extends: _recovers.yaml
tags: [faults, gate]
events:
  - {at_s: 10, type: sensor, sensor: compass, fault: stuck, duration_s: 15}
expect:
  idle_adaptation_s: {min: 18, max: 22}  # the fault, and the 5 s for which the heading is doubted
