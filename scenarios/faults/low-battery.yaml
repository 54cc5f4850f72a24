description: Below safety.min_battery_pct the vehicle brakes and lands.
extends: _base.yaml
tags: [faults, gate]
events:
  - {at_s: 10, type: low_battery, remaining_pct: 18}
expect: {outcome: low_battery, final_mode: land}
