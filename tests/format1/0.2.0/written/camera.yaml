format: 1
mass_kg: 0.2
size_m: [0.1, 0.14, 0.08]
max_speed_mps: 12
drag: {area_m2: 0.008, broadside_area_m2: 0.02, best_sideslip_deg: 50}
download_fraction: 0.02
download_fade_mps: 5
