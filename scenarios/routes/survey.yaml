description: A survey from a QGroundControl plan, with its fence and its return, across 4 m/s of wind.
extends: ../_conduct.yaml
tags: [routes]
objective: range
payload: box
sensors: field
controller: {method: regression}
path: {type: route, plan: survey.plan}
wind: {mean_mps: 4, from_deg: 90, turbulence_mps: 0.8}
expect:
  route_excess_pct: {max: 10}
  max_path_error_m: {max: 3}
