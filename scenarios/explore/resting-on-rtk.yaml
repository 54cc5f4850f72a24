description: A low flight whose height comes from RTK GPS, with a dither that stops once settled.
extends: _base.yaml
payload: box
sensors:
  gps: {horizontal_wander_m: 0.02, vertical_wander_m: 0.04}
  range_finder: {fitted: false}
controller: {rest: {settled_s: 20}}
path: {radius_m: 45, height_m: 3}
start: {speed_mps: 9, sideslip_deg: 80}
