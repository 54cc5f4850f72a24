# The paper's quadcopter. `esc-harness fit` reproduces the fitted values; see docs/model.md.
format: 1
mass_kg: 0.9                          # published
inertia_kg_m2: [0.008, 0.008, 0.014]  # assumed
max_speed_mps: 15                     # published
rotors:
  diagonal_m: 0.33                    # published
  diameter_m: 0.203                   # published
  max_thrust_n: 7.0                   # assumed
  max_speed_rad_s: 1200               # assumed
  torque_per_thrust_m: 0.016          # assumed
  time_constant_s: 0.025              # assumed
  drag_n_per_mps: 0.261               # fitted
drag:
  area_m2: 0.00554                    # fitted
  broadside_area_m2: 0.014            # assumed
  best_sideslip_deg: 109              # fitted
power:
  induced_factor: 1.16                # fitted
  profile_w: 10.1                     # fitted
  efficiency: 0.687                   # fitted
  avionics_w: 8                       # assumed
battery:                              # all assumed
  cells: 4
  capacity_ah: 4.0
  resistance_ohm: 0.04
  voltage_noise_v: 0.01
  current_noise_a: 0.1
