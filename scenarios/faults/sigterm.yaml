description: Stopping the onboard process leaves the vehicle in Hold.
extends: _base.yaml
tags: [faults, gate]
events:
  - {at_s: 10, type: terminate}
expect: {outcome: terminated, final_mode: hold}
