description: A gust pushes the vehicle through a fence drawn just outside the path. It holds.
extends: _base.yaml
tags: [faults, gate]
path: {radius_m: 30, height_m: 5}
safety: {geofence_radius_m: 31.5}
wind:
  gusts:
    - {at_s: 5, duration_s: 4, peak_mps: 18, from_deg: 0}
    - {at_s: 12, duration_s: 4, peak_mps: 18, from_deg: 90}
    - {at_s: 19, duration_s: 4, peak_mps: 18, from_deg: 0}
    - {at_s: 26, duration_s: 4, peak_mps: 18, from_deg: 90}
expect:
  outcome: geofence
  final_mode: hold
  max_tilt_deg: {max: 70}
  max_distance_m: {max: 45}
