# A hexacopter on a route, at a high site, with a weak motor and a stuck barometer.
vehicle: hexacopter
site: {latitude_deg: 46.5, longitude_deg: 9.8, elevation_m: 1700, temperature_c: 5}
objective: range
start: {speed_mps: 6, sideslip_deg: 0}
path: {type: route, points_m: [[0, 0, 12], [60, 0, 12], [60, 40, 15]], corner_m: 3}
wind: {mean_mps: 2, from_deg: 90}
controller: {method: regression}
events:
  - {type: motor, at_s: 3, rotor: 2, thrust_pct: 90}
  - {type: sensor, at_s: 5, sensor: barometer, fault: stuck, duration_s: 2}
expect:
  max_path_error_m: {max: 3}
