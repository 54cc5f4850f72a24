description: A miscalibrated sensor changes the cost, but not where its minimum is.
extends: _recovers.yaml
events:
  - {at_s: 20, type: power_sensor, fault: scaled, scale: 1.2}
