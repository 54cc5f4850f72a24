# A mapping hexacopter with its camera. Every figure is assumed.
mass_kg: 6
inertia_kg_m2: [0.25, 0.25, 0.45]
max_speed_mps: 17
rotors: {layout: hexa_x, diagonal_m: 0.96, diameter_m: 0.41, max_thrust_n: 24, max_speed_rad_s: 650,
         torque_per_thrust_m: 0.022, time_constant_s: 0.045, drag_n_per_mps: 1.1}
drag: {area_m2: 0.09, broadside_area_m2: 0.06, best_sideslip_deg: 170}
power: {induced_factor: 1.2, profile_w: 60, efficiency: 0.72, avionics_w: 25}
battery: {cells: 6, capacity_ah: 22, resistance_ohm: 0.015, voltage_noise_v: 0.02,
          current_noise_a: 0.3}
